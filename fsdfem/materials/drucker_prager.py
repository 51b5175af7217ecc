"""The Drucker-Prager cone, with a tension cut-off."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.errors import InputError
from ..jit import compiled
from ..uncertainty.quantities import Quantity
from .frictional import Frictional, cut_off
from .material import Internal, Parameters, elastic_moduli
from .spectral import Vector
from .tensors import (
    Tensor,
    compose,
    deviator,
    hooke,
    isotropic,
    mean,
    principal,
    root,
    root_j2,
    spectrum,
)

_CONES = ("inscribed", "outer", "inner", "equal-area")
_INSCRIBED, _OUTER, _INNER, _EQUAL_AREA = range(len(_CONES))
_ROOT_3 = math.sqrt(3.0)


class _Cone(NamedTuple):
    k: float
    alpha: float
    dilation: float  # α of the plastic potential
    bulk: float
    shear: float


@compiled
def _match(cone: float, sine: float) -> float:
    """The m in α = m sin φ and k = 3 m c cos φ, which fits the cone to Mohr-Coulomb's pyramid."""
    if cone == _INSCRIBED:
        return 1.0 / math.sqrt(9.0 + 3.0 * sine * sine)
    if cone == _EQUAL_AREA:
        return math.sqrt(2.0 * _ROOT_3 / (math.pi * (9.0 - sine * sine)))
    return 2.0 / (_ROOT_3 * (3.0 - sine if cone == _OUTER else 3.0 + sine))


@compiled
def _k_and_alpha(p: Parameters, degrees: float) -> tuple[float, float]:
    angle = math.radians(degrees)
    sine = math.sin(angle)
    m = _match(p.cone, sine)
    return 3.0 * m * p.c * math.cos(angle), m * sine


@compiled
def _excess(stress: Tensor, cone: _Cone) -> float:
    return root_j2(stress) + 3.0 * cone.alpha * mean(stress) - cone.k


@compiled
def _onto_cone(trial: Tensor, cone: _Cone) -> Tensor:
    excess = _excess(trial, cone)
    if excess <= 0:
        return trial
    flow = excess / (cone.shear + 9.0 * cone.bulk * cone.alpha * cone.dilation)
    remaining = 1.0 - cone.shear * flow / root_j2(trial)
    if remaining < 0 and cone.alpha > 0:
        return isotropic(cone.k / (3.0 * cone.alpha))
    dilated = mean(trial) - 3.0 * cone.bulk * cone.dilation * flow
    return remaining * deviator(trial) + isotropic(dilated)


@compiled
def _diagonal(values: Vector) -> Tensor:
    return Tensor(values[0], values[1], values[2], 0.0, 0.0, 0.0)


@compiled
def _after_opening(opening: float, trial: Vector, cone: _Cone) -> Tensor:
    """The return to the cone after a plastic strain `opening` along the first axis."""
    correction = hooke(_diagonal((opening, 0.0, 0.0)), cone.bulk, cone.shear)
    return _onto_cone(_diagonal(trial) - correction, cone)


@compiled
def _excess_tension(opening: float, given: tuple[Vector, _Cone, float]) -> float:
    trial, cone, tension = given
    return _after_opening(opening, trial, cone).xx - tension


@compiled
def _onto_cut_cone(trial: Vector, cone: _Cone, tension: float) -> Vector:
    """The return where the cone alone leaves too much tension."""
    if trial[0] > tension:
        capped = cut_off(trial, tension, cone.bulk, cone.shear)
        if _excess(_diagonal(capped), cone) <= 0:
            return capped
    widest = 2.0 * abs(trial[0] - tension) / cone.bulk
    opening = root(_excess_tension, (trial, cone, tension), 0.0, widest)
    stress = _after_opening(opening, trial, cone)
    if stress.yy <= tension:
        return tension, stress.yy, stress.zz
    span = (cone.k - 3.0 * cone.alpha * tension) / (1.0 / _ROOT_3 - cone.alpha)
    return tension, tension, tension - max(span, 0.0)


@dataclass(eq=False, repr=False)
class DruckerPrager(Frictional):
    """Perfect plasticity on the cone √J2 + α I1 = k, with I1 positive in tension.

    Args:
        E: Young's modulus, a stress.
        nu: Poisson's ratio.
        c: The cohesion, a stress.
        phi: The friction angle, in degrees.
        psi: The dilation angle, in degrees. By default it equals `phi`, so that flow is associated.
        tension: A cap on all three principal stresses, no higher than c / tan φ. By default there
            is none.
        cone: How α and k follow from `c` and `phi`. The "inscribed" cone, with α = sin φ / √(9 + 3
            sin²φ) and k = 3 c cos φ / √(9 + 3 sin²φ), matches Mohr-Coulomb in plane strain. "outer"
            matches it in triaxial compression, "inner" in extension, and "equal-area" in the area
            of the deviatoric section.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.
        permeability, storage, retention, undrained: As in `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> sand = fs.DruckerPrager(5e4, 0.3, c=0, phi=30, cone="outer")
        >>> print(f"{fs.triaxial_test(sand, 100, steps=10).q[-1]:.0f}")
        200
    """

    cone: str = field(default="inscribed", kw_only=True)

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        bulk, shear = elastic_moduli(p, stress)
        k, alpha = _k_and_alpha(p, p.phi)
        cone = _Cone(k, alpha, _k_and_alpha(p, p.psi)[1], bulk, shear)
        trial = stress + hooke(strain, bulk, shear)
        returned = _onto_cone(trial, cone)
        if p.tension < math.inf and principal(returned)[0] > p.tension:
            axes = spectrum(trial)
            returned = compose(axes, _onto_cut_cone(axes.values, cone, p.tension))
        return returned, internal

    @staticmethod
    def shear(p: Parameters, stress: Tensor) -> tuple[float, float]:
        k, alpha = _k_and_alpha(p, p.phi)
        return k - 3.0 * alpha * mean(stress), root_j2(stress)

    def parameters(self) -> dict[str, Quantity]:
        return super().parameters() | {"cone": float(_CONES.index(self.cone))}

    def __post_init__(self) -> None:
        if self.cone not in _CONES:
            raise InputError(f"cone is {self.cone!r}; choose from {', '.join(_CONES)}")
        super().__post_init__()
