"""The Mohr-Coulomb pyramid, with dilation and a tension cut-off."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..jit import compiled
from .frictional import Frictional, cut_off
from .material import Internal, Parameters, elastic_moduli
from .spectral import Vector
from .tensors import Tensor, compose, hooke, principal, spectrum


class Pyramid(NamedTuple):
    """The planes `friction` σ1 − σ3 = `compression` and σ1 = `tension`, for σ1 ≥ σ2 ≥ σ3."""

    friction: float
    dilation: float  # takes the place of `friction` in the plastic potential
    compression: float
    tension: float


@compiled
def pyramid_of(c: float, tan_phi: float, tan_psi: float, tension: float) -> Pyramid:
    """The cut-off is lowered to the apex where it lies beyond it."""
    passive = tan_phi + math.sqrt(1.0 + tan_phi * tan_phi)  # tan(45° + φ/2)
    dilating = tan_psi + math.sqrt(1.0 + tan_psi * tan_psi)
    limit = c / tan_phi if tan_phi > 0 and c < tension * tan_phi else tension
    return Pyramid(passive * passive, dilating * dilating, 2.0 * c * passive, limit)


@compiled
def _excess(stress: Vector, pyramid: Pyramid) -> float:
    return pyramid.friction * stress[0] - stress[2] - pyramid.compression


@compiled
def is_outside(stress: Vector, pyramid: Pyramid) -> bool:
    return _excess(stress, pyramid) > 0 or stress[0] > pyramid.tension


@compiled
def _onto_sides(trial: Vector, pyramid: Pyramid, bulk: float, shear: float) -> Vector:
    """The return to a face or an edge. On an edge two principal stresses share the flow."""
    first, second, third = trial
    k, m = pyramid.friction, pyramid.dilation
    dilation = (bulk - 2.0 / 3.0 * shear) * (m - 1.0)
    fall, rise = 2.0 * shear * m + dilation, 2.0 * shear - dilation  # of σ1 and σ3 per unit flow
    flow = _excess(trial, pyramid) / (k * fall + rise)
    middle = second - flow * dilation
    if first - flow * fall >= middle >= third + flow * rise:
        return first - flow * fall, middle, third + flow * rise
    if first - second < m * (second - third):
        first, fall = 0.5 * (first + second), shear * m + dilation
        flow = _excess((first, first, third), pyramid) / (k * fall + rise)
        return first - flow * fall, first - flow * fall, third + flow * rise
    third, rise = 0.5 * (second + third), shear - dilation
    flow = _excess((first, third, third), pyramid) / (k * fall + rise)
    return first - flow * fall, third + flow * rise, third + flow * rise


@compiled
def between(trial: Vector, first: float, third: float, bulk: float, shear: float) -> Vector:
    """The return to given extreme principal stresses: the middle one is elastic up to an edge."""
    poisson = (3.0 * bulk - 2.0 * shear) / (6.0 * bulk + 2.0 * shear)
    middle = trial[1] + poisson * (first - trial[0] + third - trial[2])
    return first, min(max(middle, third), first), third


@compiled
def plastic_flow(trial: Vector, stress: Vector, bulk: float, shear: float) -> tuple[float, float]:
    """The plastic extension and shortening of a return, each summed over its principal axes."""
    first, second, third = trial[0] - stress[0], trial[1] - stress[1], trial[2] - stress[2]
    lateral = (first + second + third) * (1.0 / 3.0 - 2.0 * shear / (9.0 * bulk))
    middle, compliance = second - lateral, 0.5 / shear
    extension = first - lateral + max(middle, 0.0)
    return extension * compliance, (lateral - third - min(middle, 0.0)) * compliance


@compiled
def onto_pyramid(trial: Vector, pyramid: Pyramid, bulk: float, shear: float) -> Vector:
    """The exact return of ordered principal stresses."""
    stress = _onto_sides(trial, pyramid, bulk, shear) if _excess(trial, pyramid) > 0 else trial
    if stress[0] <= pyramid.tension:
        return stress
    if trial[0] > pyramid.tension:
        stress = cut_off(trial, pyramid.tension, bulk, shear)
        if _excess(stress, pyramid) <= 0:
            return stress
    least = pyramid.friction * pyramid.tension - pyramid.compression
    return between(trial, pyramid.tension, least, bulk, shear)


@compiled
def mohr_circle(c: float, tan_phi: float, stress: Tensor) -> tuple[float, float]:
    """The radius of the concentric circle that touches Coulomb's line, and the circle's own."""
    first, _, third = principal(stress)
    resisting = (c - 0.5 * (first + third) * tan_phi) / math.sqrt(1.0 + tan_phi * tan_phi)
    return resisting, 0.5 * (first - third)


@compiled
def slope(degrees: float) -> float:
    return math.tan(math.radians(degrees))


@dataclass(eq=False, repr=False)
class MohrCoulomb(Frictional):
    """Perfect plasticity on ½(σ1 − σ3) + ½(σ1 + σ3) sin φ = c cos φ, with tension positive.

    Faces, edges and the apex are exact, with no rounding. `phi=0` is Tresca's prism.

    Args:
        E: Young's modulus, a stress.
        nu: Poisson's ratio.
        c: The cohesion, a stress.
        phi: The friction angle, in degrees.
        psi: The dilation angle, in degrees. By default it equals `phi`, so that flow is associated.
        tension: A cap on all three principal stresses, no higher than c / tan φ. By default there
            is none.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.
        permeability, storage, retention, undrained: As in `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(2e4, 0.3, c=fs.Lognormal(40, cov=0.3), phi=0, unit_weight=18)
        >>> print(f"{fs.triaxial_test(clay, 100, steps=10).q[-1]:.0f}")
        80
    """

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        bulk, shear = elastic_moduli(p, stress)
        pyramid = pyramid_of(p.c, slope(p.phi), slope(p.psi), p.tension)
        trial = stress + hooke(strain, bulk, shear)
        axes = spectrum(trial)
        if not is_outside(axes.values, pyramid):
            return trial, internal
        return compose(axes, onto_pyramid(axes.values, pyramid, bulk, shear)), internal

    @staticmethod
    def shear(p: Parameters, stress: Tensor) -> tuple[float, float]:
        return mohr_circle(p.c, slope(p.phi), stress)
