"""A deep circular tunnel in Hoek-Brown rock under a hydrostatic stress."""

from typing import NamedTuple

import numpy as np

from .ranges import Values, require, require_positive


class TunnelResponse(NamedTuple):
    plastic_radius: Values  # the tunnel's own radius where the rock stays elastic
    convergence: Values  # the inward movement of the wall
    critical_pressure: Values  # the support pressure below which the rock yields


def convergence_confinement(
    *,
    radius: Values,
    stress: Values,
    E: Values,
    nu: Values,
    sigma_ci: Values,
    mb: Values,
    s: Values,
    a: Values = 0.5,
    support: Values = 0.0,
) -> TunnelResponse:
    """Solve a deep circular tunnel in Hoek-Brown rock under a hydrostatic stress.

    It is the exact plane-strain answer for perfectly plastic rock that yields at constant volume.
    The axial stress is taken to stay the intermediate one.

    Args:
        radius: That of the tunnel.
        stress: The far-field pressure.
        E, nu: Young's modulus and Poisson's ratio of the rock mass.
        sigma_ci: The uniaxial strength of the intact rock.
        mb, s, a: The Hoek-Brown constants.
        support: The pressure on the wall. An array gives the ground reaction curve.

    Returns:
        A named tuple of the `plastic_radius`, the inward `convergence` of the wall, and the
        `critical_pressure` of support below which the rock yields.

    Example:
        >>> import fsdfem as fs
        >>> tunnel = fs.formulas.convergence_confinement(
        ...     radius=2, stress=30, E=5500, nu=0.25, sigma_ci=30, mb=1.7, s=0.0039, support=5
        ... )
        >>> print(f"{tunnel.plastic_radius:.2f}")
        3.25
    """
    require_positive(radius=radius, stress=stress, E=E, sigma_ci=sigma_ci, mb=mb)
    require(np.greater(nu, -1) & np.less_equal(nu, 0.5), "nu", nu, "above -1, and 0.5 at most")
    require(np.abs(s - 0.5) <= 0.5, "s", s, "from 0 to 1")
    require(np.abs(a - 0.5) < 0.5, "a", a, "between 0 and 1")
    require(
        np.greater_equal(support, 0) & np.less_equal(support, stress),
        "support",
        support,
        "from 0 to stress",
    )
    # With t = (σ1 - σ3)/σci at first yield, t^(1/a) + mb t/2 is known. That is convex in t, so
    # Newton's method falls to the root without fail from any start above it.
    known = mb * stress / sigma_ci + s
    t = np.minimum(known**a, 2 * known / mb)
    for _ in range(50):
        power = t ** (1 / a)
        change = (power + mb * t / 2 - known) / (power / (a * t) + mb / 2)
        t = t - change
        if np.all(change <= 1e-9 * t):
            break
    critical = stress - sigma_ci * t / 2
    boundary = np.maximum(critical, support)  # the radial stress where the elastic rock begins
    outer, inner = ((mb * p / sigma_ci + s) ** (1 - a) for p in (boundary, support))
    ratio = np.exp((outer - inner) / ((1 - a) * mb))
    strain = 2 * (1 - nu) * (stress - boundary) * ratio**2 - (1 - 2 * nu) * (stress - support)
    return TunnelResponse(radius * ratio, radius * (1 + nu) / E * strain, critical)
