"""A gravity wall with a smooth vertical back and level fill, per unit length."""

import numpy as np

from .ranges import Values, require, require_positive


def active_thrust(*, height: Values, unit_weight: Values, c: Values, phi: Values) -> Values:
    """Compute Rankine's thrust below the crack, ½ γ Ka (H - 2c / (γ √Ka))².

    Args:
        height: H, that of the wall, which has a smooth vertical back and level fill.
        unit_weight: γ of the fill.
        c: Its cohesion, a stress.
        phi: Its friction angle in degrees, with Ka = tan²(45° - φ/2).

    Returns:
        The force on a unit of the wall's length.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.formulas.active_thrust(height=6, unit_weight=20, c=0, phi=30):.0f}")
        120
    """
    require_positive(height=height, unit_weight=unit_weight)
    require(np.abs(phi) < 90, "phi", phi, "below 90 degrees")
    root = np.tan(np.radians(45 - phi / 2))
    return 0.5 * unit_weight * np.maximum(height * root - 2 * c / unit_weight, 0) ** 2


def wall_sliding(*, weight: Values, friction: Values, thrust: Values) -> Values:
    """Compute a gravity wall's reserve against sliding.

    Args:
        weight: That of a unit of the wall's length.
        friction: The coefficient of friction under its base.
        thrust: The horizontal force on that length.

    Returns:
        The resisting less the driving force.

    Example:
        >>> import fsdfem as fs
        >>> fs.formulas.wall_sliding(weight=300, friction=0.5, thrust=120)
        30.0
    """
    return weight * friction - thrust


def wall_overturning(
    *, weight: Values, weight_arm: Values, thrust: Values, thrust_arm: Values
) -> Values:
    """Compute a gravity wall's reserve against overturning.

    Args:
        weight, weight_arm: The weight of a unit of the wall's length, and its distance from the
            toe.
        thrust, thrust_arm: The horizontal force on that length, and its height above the toe.

    Returns:
        The resisting less the driving moment about the toe.

    Example:
        >>> import fsdfem as fs
        >>> fs.formulas.wall_overturning(weight=300, weight_arm=1.5, thrust=120, thrust_arm=2)
        210.0
    """
    return weight * weight_arm - thrust * thrust_arm
