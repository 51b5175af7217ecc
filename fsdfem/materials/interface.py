"""Goodman's interface, with Clough and Duncan's hyperbolic shear stiffness.

It is a material like the others. Its "strain" is sym(jump ⊗ n), for the jump of displacement across
the interface and its normal n, and its stress is a tensor σ whose σ · n is the traction.
"""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from ..base.errors import InputError
from ..base.units import ATMOSPHERE, WATER_UNIT_WEIGHT
from ..jit import compiled
from ..uncertainty.quantities import Quantity, mean_of
from .frictional import reduced_angle
from .material import POSITIVE, Internal, Material, Parameters, Range, Values
from .tensors import Tensor, dot

NORMAL = ("normal_x", "normal_y", "normal_z")  # parameters that the mesh fills in
OPEN_STIFFNESS = 1e-7  # of the closed one

_LEAST_PRESSURE = 0.01  # of pa, in the initial shear stiffness
_LARGEST_RF = 0.999  # the hyperbola must reach the strength at a finite slip
_SUBSTEPS = 8


@compiled
def _split(p: Parameters, t: Tensor) -> tuple[float, Tensor]:
    """n · t · n, and the tensor s ⊗ n + n ⊗ s of the part s of t · n that lies in the plane."""
    x, y, z = p.normal_x, p.normal_y, p.normal_z
    a, b = t.xx * x + t.xy * y + t.xz * z, t.xy * x + t.yy * y + t.yz * z
    c = t.xz * x + t.yz * y + t.zz * z
    normal = a * x + b * y + c * z
    a, b, c = a - normal * x, b - normal * y, c - normal * z
    xy, yz, xz = a * y + b * x, b * z + c * y, a * z + c * x
    return normal, Tensor(2.0 * a * x, 2.0 * b * y, 2.0 * c * z, xy, yz, xz)


@compiled
def _length(in_plane: Tensor) -> float:
    return math.sqrt(0.5 * dot(in_plane, in_plane))


@compiled
def _normal_stiffness(p: Parameters, opening: float) -> float:
    return p.Kn * p.water_unit_weight * (OPEN_STIFFNESS if opening > 0 else 1.0)


@compiled
def _initial_stiffness(p: Parameters, pressure: float) -> float:
    return p.K1 * p.water_unit_weight * max(pressure / p.pa, _LEAST_PRESSURE) ** p.n


@compiled
def _strength(p: Parameters, pressure: float, friction: float) -> float:
    """An open joint has no cohesion. It fades over the tiny opening c / kn, and not in a jump."""
    return p.c + pressure * (friction if pressure > 0 else max(friction, 1.0))


@compiled
def _capped(shear: Tensor, strength: float) -> Tensor:
    size = _length(shear)
    return shear * (strength / size) if size > strength else shear


@dataclass(eq=False, repr=False)
class Interface(Material):
    """A contact for `Model.interface` that is stiff when closed, free when open, and slides.

    Its stiffnesses in shear and across it are::

        ks = K1 γw (σn/pa)ⁿ (1 − Rf τ/τf)²     up to τ = τf = c + σn tan δ
        kn = Kn γw

    Args:
        K1, n: The number of the shear stiffness, which has no unit, and its exponent.
        Rf: The failure ratio, from 0 to 1.
        delta: The friction angle δ, in degrees.
        Kn: The number of the normal stiffness.
        pa: The atmospheric pressure; by default 101.4 kPa, in the model's units.
        water_unit_weight: γw; by default 9.81 kN/m³, in the model's units.
        c: The cohesion, a stress, which acts while the contact is closed.
        correlation, name: As in `Material`.
        unit_weight, saturated_unit_weight: Leave these out, since a contact has no thickness.

    Example:
        >>> import fsdfem as fs
        >>> cushion = fs.Interface(K1=4800, n=0.56, Rf=0.74, delta=fs.Normal(36, std=2))
    """

    K1: Quantity
    n: Quantity
    Rf: Quantity
    delta: Quantity
    _: KW_ONLY
    Kn: Quantity = 1e6
    pa: Quantity = ATMOSPHERE
    water_unit_weight: Quantity = WATER_UNIT_WEIGHT
    c: Quantity = 0.0

    ranges: ClassVar[Mapping[str, Range]] = {
        **dict.fromkeys(("K1", "Kn", "pa", "water_unit_weight"), POSITIVE),
        "c": Range(0),
        "n": Range(0, 1.5),
        "Rf": Range(0, 1),
        "delta": Range(0, 90, "[)"),
    }
    internal: ClassVar[tuple[str, ...]] = ("opening", "slip_x", "slip_y", "slip_z")
    stiffness: ClassVar[tuple[str, ...]] = ()
    plastic: ClassVar[bool] = False

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        """Each substep moves along the hyperbola of its mean pressure, in closed form."""
        x, y, z = p.normal_x, p.normal_y, p.normal_z
        normal, shear = _split(p, stress)
        widening, half_slip = _split(p, strain)
        opening, slip = normal / _normal_stiffness(p, normal), 2.0 * half_slip
        closed, ratio = p.Kn * p.water_unit_weight, min(p.Rf, _LARGEST_RF)
        friction = math.tan(math.radians(p.delta))
        for i in range(_SUBSTEPS):
            pressure = -closed * (opening + widening * ((i + 0.5) / _SUBSTEPS))
            strength = max(_strength(p, pressure, friction), 1e-12 * p.pa)
            initial, shear = _initial_stiffness(p, pressure), _capped(shear, strength)
            linear = shear / (1.0 - ratio * _length(shear) / strength)
            linear += slip * (initial / _SUBSTEPS)
            shear = linear / (1.0 + ratio * _length(linear) / strength)
        opening += widening
        normal = opening * _normal_stiffness(p, opening)
        shear = _capped(shear, max(_strength(p, -closed * opening, friction), 0.0))
        history = (
            opening,
            internal.slip_x + slip.xx * x + slip.xy * y + slip.xz * z,
            internal.slip_y + slip.xy * x + slip.yy * y + slip.yz * z,
            internal.slip_z + slip.xz * x + slip.yz * y + slip.zz * z,
        )
        return shear + normal * Tensor(x * x, y * y, z * z, x * y, y * z, x * z), history

    @staticmethod
    def moduli(p: Parameters, stress: Tensor) -> tuple[float, float]:
        """Those with which Hooke's law gives the normal and the initial shear stiffness."""
        normal = _split(p, stress)[0]
        across = _normal_stiffness(p, normal)
        along = min(_initial_stiffness(p, -normal), across)
        return across - 4.0 / 3.0 * along, along

    def parameters(self) -> dict[str, Quantity]:
        return super().parameters() | dict(zip(NORMAL, (0.0, 0.0, 1.0), strict=True))

    def weakened(self, values: Values, factor: Any) -> Values:
        return values | {"delta": reduced_angle(values["delta"], factor), "c": values["c"] / factor}

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.any(mean_of(self.unit_weight)):
            raise InputError(
                f"{self.label} has no thickness and so no unit_weight; "
                "the γw of its stiffness is `water_unit_weight`"
            )
