"""A block that slides on one rough joint."""

import numpy as np

from ...base.errors import warn
from .ranges import Values, require, require_positive

_STEEPEST_FRICTION = 70.0


def barton_bandis_strength(
    normal_stress: Values, *, phi_r: Values, jrc: Values, jcs: Values
) -> Values:
    """Compute the shear strength of a rough joint, τ = σn tan(φr + JRC log10(JCS / σn)).

    The angle is kept between φr, once the asperities are crushed, and Barton's limit of 70°.

    Args:
        normal_stress: σn, positive in compression.
        phi_r: The joint's residual friction angle, in degrees.
        jrc: Its roughness coefficient.
        jcs: The compressive strength of its walls, a stress.

    Returns:
        The strength, in the unit of the stresses. It is 0 for an open joint.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.formulas.barton_bandis_strength(100, phi_r=30, jrc=5, jcs=1e5):.1f}")
        100.0
    """
    require_positive(jcs=jcs)
    closed = np.maximum(normal_stress, 0.0)
    roughness = jrc * np.log10(jcs / np.clip(closed, 1e-30 * jcs, jcs))
    return closed * np.tan(np.radians(np.minimum(phi_r + roughness, _STEEPEST_FRICTION)))


def planar_safety_factor(
    *,
    height: Values,
    face: Values,
    dip: Values,
    unit_weight: Values,
    phi_r: Values,
    jrc: Values,
    jcs: Values,
    crack_depth: Values = 0.0,
    water_depth: Values = 0.0,
    kh: Values = 0.0,
    water_unit_weight: float = 9.81,
) -> Values:
    """Compute the safety factor of a block on a Barton-Bandis joint that meets the toe of a slope.

    Args:
        height: That of the slope, whose top is level.
        face: The angle of its face, in degrees.
        dip: The angle of the joint, in degrees.
        unit_weight: That of the rock.
        phi_r: The joint's residual friction angle, in degrees.
        jrc: Its roughness coefficient.
        jcs: The compressive strength of its walls, a stress.
        crack_depth: How far below the top a vertical crack cuts the joint.
        water_depth: How deep the water stands in that crack. Its pressure falls linearly to the
            toe.
        kh: The horizontal seismic coefficient, out of the slope.
        water_unit_weight: That of the water; the default is in kN/m³.

    Returns:
        The resisting over the driving force.

    Example:
        >>> import fsdfem as fs
        >>> factor = fs.formulas.planar_safety_factor(
        ...     height=30, face=65, dip=30, unit_weight=26, phi_r=45, jrc=0, jcs=8e4
        ... )
        >>> print(f"{factor:.3f}")  # tan 45° / tan 30°
        1.732
    """
    require_positive(height=height, unit_weight=unit_weight, dip=dip)
    require(
        np.greater(face, dip) & np.less_equal(face, 90), "face", face, "above dip, and 90 at most"
    )
    require(
        np.greater_equal(crack_depth, 0) & np.less(crack_depth, height),
        "crack_depth",
        crack_depth,
        "from 0 to below height",
    )
    ratio = float(np.mean(unit_weight)) / water_unit_weight if water_unit_weight else 1.0
    if not 0.1 < ratio < 8 and np.any(water_depth):
        warn(
            f"unit_weight is far from water_unit_weight = {water_unit_weight:g}, so they look like "
            "mixed units; give both in the same"
        )
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    length, slope = (height - crack_depth) / sin, np.tan(np.radians(face))
    reach = length * cos
    top = np.minimum(height, reach * slope)  # of the crack, which may open in the face
    require(
        np.greater_equal(water_depth, 0)
        & np.less_equal(water_depth, (top - length * sin) + 1e-9 * height),
        "water_depth",
        water_depth,
        "from 0 to the depth of the crack",
    )
    weight = unit_weight * (reach * top - top**2 / (2 * slope) - reach * length * sin / 2)
    push = water_unit_weight * water_depth**2 / 2 + kh * weight
    normal = weight * cos - push * sin - water_unit_weight * water_depth * length / 2
    strength = barton_bandis_strength(normal / length, phi_r=phi_r, jrc=jrc, jcs=jcs)
    return strength * length / np.abs(weight * sin + push * cos)
