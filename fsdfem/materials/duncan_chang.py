"""Duncan and Chang's hyperbolic E–B model, with unloading and creep."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.units import ATMOSPHERE
from ..jit import compiled
from ..uncertainty.quantities import Quantity, mean_of
from .creep import NO_CREEP, Creep, final_strains
from .material import (
    ANGLE,
    NOT_NEGATIVE,
    POSITIVE,
    Criterion,
    Internal,
    Parameters,
    Range,
    Values,
)
from .mohr_coulomb import mohr_circle
from .solid import Solid
from .tensors import Tensor, deviator, dot, hooke, isotropic, mean

_LARGEST_POISSON = 0.49
_BLEND = 0.25  # the fall of the loading function, from its peak, over which Et turns into Eur
_ROUNDING = 1e-8  # keeps σ3 differentiable where two or three principal stresses are equal
_SMALL_DEVIATOR = 2e-3  # of pa: below it, creep loses the infinite slope of its powers
_CREEP_PER_STEP = 0.25  # α Δt

_TOLERANCE = 1e-3  # of the stress plus pa, on the second-order estimate of a third-order answer
_WEIGHTS, _ERROR_WEIGHTS = (1 / 6, 2 / 3, 1 / 6), (1 / 6, -1 / 3, 1 / 6)  # Kutta's rule
_MOST_SUBSTEPS = 3**7


class Mobilised(NamedTuple):
    """What the moduli and the creep need to know of a stress."""

    log_confinement: float  # log(σ3/pa), with σ3 positive in compression and above its floor
    q: float  # σ1 − σ3
    level: float  # S, under its cap
    loading: float  # S (σ3/pa)^¼, without the cap
    sin_phi: float


@compiled
def _extremes(stress: Tensor, pa: float) -> tuple[float, float]:
    """The least compression and q, from the invariants: no principal axes are needed."""
    s = deviator(stress)
    radius = math.sqrt(dot(s, s) * (1.0 / 6.0) + _ROUNDING * pa * pa)
    j3 = s.xx * (s.yy * s.zz - s.yz * s.yz) - s.xy * (s.xy * s.zz - 2.0 * s.yz * s.xz)
    j3 -= s.yy * s.xz * s.xz
    cosine = 0.5 * (1.0 - _ROUNDING) * j3 / (radius * radius * radius)
    lode = math.cos(math.acos(min(max(cosine, _ROUNDING - 1.0), 1.0 - _ROUNDING)) * (1.0 / 3.0))
    q = radius * (3.0 * lode + math.sqrt(3.0 - 3.0 * lode * lode))
    return -mean(stress) - 2.0 * radius * lode, q


@compiled
def _mobilised(p: Parameters, stress: Tensor) -> Mobilised:
    least, q = _extremes(stress, p.pa)
    confinement = max(least / p.pa, p.min_confinement)
    logarithm = math.log(confinement)
    phi = min(max(p.phi0 - p.dphi * logarithm * (1.0 / math.log(10.0)), 1e-6), 89.0)
    sine = math.sin(math.radians(phi))
    strength = 2.0 * (p.c * math.sqrt(1.0 - sine * sine) + confinement * p.pa * sine)
    level = q * (1.0 - sine) / strength
    loading = level * math.sqrt(math.sqrt(confinement))
    return Mobilised(logarithm, q, min(level, p.max_stress_level), loading, sine)


@compiled
def _moduli(p: Parameters, at: Mobilised, peak: float) -> tuple[float, float]:
    """The bulk and shear moduli, where the loading function has been as high as `peak`."""
    softening = 1.0 - p.Rf * at.level
    number = p.K * softening * softening
    if at.loading < peak:
        number += (p.Kur - number) * min((peak - at.loading) / max(_BLEND * peak, 1e-4), 1.0)
    young = number * p.pa * math.exp(p.n * at.log_confinement)
    bulk = p.Kb * p.pa * math.exp(p.m * at.log_confinement)
    bulk = min(max(bulk, young * (1.0 / 3.0)), young * (1.0 / (3.0 - 6.0 * _LARGEST_POISSON)))
    return bulk, 3.0 * bulk * young / (9.0 * bulk - young)


@compiled
def _rates(
    p: Parameters, stress: Tensor, strain: Tensor, past: Internal, peak: float, decay: float
) -> tuple[Tensor, float, float, float]:
    """The changes of stress and of both creep strains over the increment, at the pace of `stress`.

    `decay` is 1 − exp(−α days). The last number returned is the loading function.
    """
    at = _mobilised(p, stress)
    volume, shear_strain = 0.0, 0.0
    if decay > 0:
        s, small = deviator(stress), _SMALL_DEVIATOR * p.pa
        squared = 2.0 / 3.0 * dot(s, s)
        fade = squared / (squared + small * small)
        final_volume, final_shear = final_strains(p, at.log_confinement, at.q, at.level, fade)
        volume = decay * max(final_volume - past.volume_creep, 0.0)
        shear_strain = decay * max(final_shear - past.shear_creep, 0.0)
        size = math.sqrt(squared + _ROUNDING * p.pa * p.pa)
        strain = strain + isotropic(volume * (1.0 / 3.0)) - s * (shear_strain / size)
    bulk, shear = _moduli(p, at, peak)
    return hooke(strain, bulk, shear), volume, shear_strain, at.loading


@compiled
def _in_substeps(
    p: Parameters,
    stress: Tensor,
    strain: Tensor,
    past: Internal,
    decay: float,
    count: int,
    limit: float,
) -> tuple[Tensor, tuple[float, float, float], float]:
    """The stress, the history and the relative error by Kutta's rule. It gives up at `limit`."""
    peak, volume, shear = past.past_loading, past.volume_creep, past.shear_creep
    length, squares = 1.0 / count, 0.0
    for _ in range(count):
        start, probe, first, error = stress, stress, isotropic(0.0), isotropic(0.0)
        for i in range(3):
            rate, of_volume, of_shear, loading = _rates(p, probe, strain, past, peak, decay)
            if i == 0:
                first, peak = rate, max(peak, loading)
            probe = start + length * (0.5 * rate if i == 0 else 2.0 * rate - first)
            weight = length * _WEIGHTS[i]
            stress, error = stress + weight * rate, error + length * _ERROR_WEIGHTS[i] * rate
            volume, shear = volume + weight * of_volume, shear + weight * of_shear
        squares += dot(error, error) / (dot(start, start) + dot(stress, stress) + p.pa * p.pa)
        if not squares < limit * limit:
            break
    return stress, (peak, volume, shear), math.sqrt(squares)


@dataclass(eq=False, repr=False)
class DuncanChang(Solid):
    """Rockfill or soil whose stiffness grows with confinement and falls with the stress level S.

    Its moduli in loading and in unloading, its bulk modulus and its friction angle are::

        Et = K pa (σ3/pa)ⁿ (1 − Rf S)²     Eur = Kur pa (σ3/pa)ⁿ     B = Kb pa (σ3/pa)ᵐ
        φ = phi0 − dphi log10(σ3/pa)

    Args:
        K, Kur: The modulus numbers in loading and in unloading, which have no unit.
        n: Their exponent.
        Rf: The failure ratio, from 0 to 1.
        c: The cohesion, a stress.
        phi0, dphi: The friction angle at σ3 = pa, and its fall for a tenfold σ3, in degrees.
        Kb, m: The bulk modulus number and its exponent.
        creep: A `Creep`; by default there is none.
        pa: The atmospheric pressure; by default 101.4 kPa, in the model's units.
        min_confinement: The moduli take σ3 as at least this share of `pa`.
        max_stress_level: They take S as at most this.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.
        permeability, storage, retention, undrained: As in `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> rockfill = fs.DuncanChang(1100, 2000, 0.3, 0.75, c=0, phi0=50, dphi=8, Kb=450, m=0.25)
    """

    K: Quantity
    Kur: Quantity
    n: Quantity
    Rf: Quantity
    c: Quantity
    phi0: Quantity
    dphi: Quantity
    Kb: Quantity
    m: Quantity
    creep: Creep | None = None
    _: KW_ONLY
    pa: Quantity = ATMOSPHERE
    min_confinement: Quantity = 0.1
    max_stress_level: Quantity = 0.95

    ranges: ClassVar[Mapping[str, Range]] = {
        **dict.fromkeys(("K", "Kur", "Kb", "pa", "min_confinement"), POSITIVE),
        **dict.fromkeys(("c", "dphi", *NO_CREEP), NOT_NEGATIVE),
        "n": Range(0, 1.5),
        "m": Range(-1, 1.5),
        "Rf": Range(0, 1),
        "phi0": ANGLE,
        "max_stress_level": Range(0, 1, "()"),
    }
    internal: ClassVar[tuple[str, ...]] = ("past_loading", "volume_creep", "shear_creep")
    stiffness: ClassVar[tuple[str, ...]] = ("K", "Kur", "Kb")
    plastic: ClassVar[bool] = False

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        """The increment in 1, 3, 9, … equal substeps, until the error is within the tolerance.

        Between once and twice the tolerance an answer fades into the next finer one. So the new
        stress has no jumps in it, as Newton's method and the sensitivities need.
        """
        decay = -math.expm1(-p.creep_alpha * days)
        total, peak, volume, shear = isotropic(0.0), 0.0, 0.0, 0.0
        left, count = 1.0, 1
        while left > 0:
            limit = 2.0 * _TOLERANCE if count < _MOST_SUBSTEPS else math.inf
            new, reached, error = _in_substeps(p, stress, strain, internal, decay, count, limit)
            if error < limit or count == _MOST_SUBSTEPS:
                x = max(error * (1.0 / _TOLERANCE) - 1.0, 0.0) if count < _MOST_SUBSTEPS else 0.0
                share = left * (1.0 - x * x * (3.0 - 2.0 * x))
                total, peak = total + share * new, peak + share * reached[0]
                volume, shear = volume + share * reached[1], shear + share * reached[2]
                left -= share
            count *= 3
        return total, (peak, volume, shear)

    @staticmethod
    def moduli(p: Parameters, stress: Tensor) -> tuple[float, float]:
        """The bulk and shear moduli in first loading."""
        return _moduli(p, _mobilised(p, stress), 0.0)

    @staticmethod
    def coulomb(p: Parameters, stress: Tensor) -> tuple[float, float]:
        return p.c, _friction(p, stress)

    @staticmethod
    def shear(p: Parameters, stress: Tensor) -> tuple[float, float]:
        """Mohr-Coulomb's condition, with the friction angle at this confinement."""
        return mohr_circle(p.c, _friction(p, stress), stress)

    def criteria(self) -> dict[str, Criterion]:
        return {"shear": self.shear}

    def quantities(self) -> dict[str, Quantity]:
        return super().quantities() | (self.creep.quantities() if self.creep else {})

    def parameters(self) -> dict[str, Quantity]:
        return super().parameters() | ({} if self.creep else NO_CREEP)

    def longest_step(self) -> float:
        rate = float(np.max(mean_of(self.creep.alpha))) if self.creep else 0.0
        return _CREEP_PER_STEP / rate if rate else math.inf

    def weakened(self, values: Values, factor: Any) -> Values:
        raise InputError(
            f"{self.label} is hyperbolic and never collapses, so it has no factor of strength "
            "reduction; use MohrCoulomb for stability"
        )

    def __post_init__(self) -> None:
        if not isinstance(self.creep, Creep | None):
            raise InputError(f"creep of {self.label} is {self.creep!r}; give a Creep or None")
        super().__post_init__()
        if np.any((mean_of(self.c) == 0) & (mean_of(self.phi0) == 0)):
            raise InputError(f"c and phi0 of {self.label} are both 0; give it some strength")


@compiled
def _friction(p: Parameters, stress: Tensor) -> float:
    sine = _mobilised(p, stress).sin_phi
    return sine / math.sqrt(1.0 - sine * sine)
