"""The generalised Hoek-Brown criterion for rock masses."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.units import Default
from ..jit import compiled
from ..uncertainty.quantities import Quantity
from .frictional import reduced_angle
from .material import POSITIVE, Criterion, Internal, Parameters, Range, Values
from .mohr_coulomb import between, plastic_flow
from .solid import Solid
from .spectral import Vector
from .tensors import Tensor, compose, hooke, principal, root, spectrum, value

_OF_MASS, _OF_INTACT_ROCK, _OF_GSI = range(3)  # what `p.E` is the modulus of
_GSI_MODULUS = Default(1e8, "stress")
_ASSOCIATED = 90.0  # no friction angle exceeds this dilation angle
_LEAST_CONFINEMENT = 1e-12  # keeps the friction angle below 90° where s = 0


class _Envelope(NamedTuple):
    """The failure circles, numbered by v = (mb σ3/σci + s)^(1 − a) from 0 at the tensile tip."""

    sigma_ci: float
    mb: float
    s: float
    a: float
    factor: float  # divides the shear stress of the envelope


class _Circle(NamedTuple):
    first: float  # principal stresses, tension positive
    third: float
    sine: float  # of the friction angle where the circle touches the envelope


class _Return(NamedTuple):
    trial: Vector
    envelope: _Envelope
    dilation: float  # sin ψ
    bulk: float
    shear: float


@compiled
def _envelope(p: Parameters) -> _Envelope:
    mb = p.mi * math.exp((p.gsi - 100.0) / (28.0 - 14.0 * p.disturbance))
    s = p.s * math.exp((p.gsi - 100.0) / (9.0 - 3.0 * p.disturbance))
    a = p.a + (math.exp(-p.gsi / 15.0) - math.exp(-20.0 / 3.0)) / 6.0
    return _Envelope(p.sigma_ci, mb, s, a, p.factor)


@compiled
def _moduli(p: Parameters, stress: Tensor) -> tuple[float, float]:
    young, d = p.E, p.disturbance
    if p.modulus == _OF_INTACT_ROCK:
        young *= 0.02 + (1.0 - 0.5 * d) / (1.0 + math.exp((60.0 + 15.0 * d - p.gsi) / 11.0))
    elif p.modulus == _OF_GSI:
        young *= (1.0 - 0.5 * d) / (1.0 + math.exp((75.0 + 25.0 * d - p.gsi) / 11.0))
    return young / (3.0 * (1.0 - 2.0 * p.nu)), young / (2.0 * (1.0 + p.nu))


@compiled
def _tip(envelope: _Envelope) -> float:
    return envelope.s * envelope.sigma_ci / envelope.mb


@compiled
def _circle(v: float, envelope: _Envelope) -> _Circle:
    """The circle that touches the weakened envelope at the normal stress of Hoek-Brown's circle."""
    sigma_ci, mb, _, a, factor = envelope
    diameter = sigma_ci * v ** (a / (1.0 - a))
    ratio = v / (v + a * mb)  # dσ3/dσ1
    secant = math.sqrt(4.0 * ratio * factor * factor + (1.0 - ratio) * (1.0 - ratio))
    shift = ratio / (1.0 + ratio) * (1.0 - 2.0 / (secant + 1.0 - ratio))
    first = _tip(envelope) - diameter * (v / mb + shift)
    third = first - diameter * secant / ((1.0 + ratio) * factor * factor)
    return _Circle(first, third, (1.0 - ratio) / secant)


@compiled
def _wider_than(diameter: float, envelope: _Envelope) -> float:
    """The number of a circle at least this wide."""
    sigma_ci, _, _, a, factor = value(envelope)
    return (value(diameter) * max(factor, factor * factor) / sigma_ci) ** ((1.0 - a) / a)


@compiled
def _misfit_of_flow(v: float, given: _Return) -> float:
    """Zero where the plastic strain of a return to circle `v` obeys the flow rule."""
    circle = _circle(v, given.envelope)
    stress = between(given.trial, circle.first, circle.third, given.bulk, given.shear)
    extension, shortening = plastic_flow(given.trial, stress, given.bulk, given.shear)
    sine = min(circle.sine, given.dilation)
    return shortening * (1.0 + sine) - extension * (1.0 - sine)


@compiled
def _misfit_of_centre(v: float, given: tuple[_Envelope, float]) -> float:
    envelope, centre = given
    circle = _circle(v, envelope)
    return 0.5 * (circle.first + circle.third) - centre


@compiled
def _shear_criterion(p: Parameters, stress: Tensor) -> tuple[float, float]:
    """The radius of the concentric failure circle, which runs on smoothly below 0 past the tip."""
    envelope = _envelope(p)
    first, _, third = principal(stress)
    centre = 0.5 * (first + third)
    radius = _tip(envelope) - centre
    if radius > 0:
        widest = _wider_than(2.0 * radius, envelope)
        circle = _circle(root(_misfit_of_centre, (envelope, centre), 0.0, widest), envelope)
        radius = 0.5 * (circle.first - circle.third)
    return radius, 0.5 * (first - third)


@compiled
def _tension_criterion(p: Parameters, stress: Tensor) -> tuple[float, float]:
    return _tip(_envelope(p)), principal(stress)[0]


@dataclass(eq=False, repr=False)
class HoekBrown(Solid):
    """Perfect plasticity on σ1 = σ3 + σci (mb σ3/σci + s)^a, here with compression positive.

    mb, s and a follow from `gsi`, `mi` and `disturbance` (Hoek, Carranza-Torres and Corkum, 2002),
    or are given in their place.

    Args:
        E: Young's modulus of the rock mass. With `None` it is Hoek and Diederichs's: from `Ei` if
            that is given, or else from GSI and disturbance alone, in the model's units.
        nu: Poisson's ratio.
        sigma_ci: The uniaxial strength of the intact rock, a stress.
        gsi: The Geological Strength Index, from 0 to 100.
        mi: The constant of the intact rock.
        disturbance: The factor D, from 0 for undisturbed rock to 1.
        psi: A cap on the dilation angle, in degrees. By default flow is associated.
        Ei: Young's modulus of the intact rock, for `E=None`.
        mb, s, a: The constants of the rock mass, in place of `gsi` and `mi`. By default `a` is 0.5.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.
        permeability, storage, retention, undrained: As in `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> rock = fs.HoekBrown(None, 0.25, sigma_ci=6e4, gsi=fs.Normal(45, std=5), mi=12, Ei=2e7)
    """

    E: Quantity | None
    nu: Quantity
    sigma_ci: Quantity
    gsi: Quantity | None = None
    mi: Quantity | None = None
    disturbance: Quantity = 0.0
    _: KW_ONLY
    psi: Quantity | None = None
    Ei: Quantity | None = None
    mb: Quantity | None = None
    s: Quantity | None = None
    a: Quantity | None = None

    ranges: ClassVar[Mapping[str, Range]] = {
        "sigma_ci": POSITIVE,
        "gsi": Range(0, 100),
        "mi": POSITIVE,
        "disturbance": Range(0, 1),
        "psi": Range(0, _ASSOCIATED),
        "Ei": POSITIVE,
        "mb": POSITIVE,
        "s": Range(0, 1),
        "a": Range(0.5, 1, "[)"),
    }

    moduli = staticmethod(_moduli)

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        bulk, shear = _moduli(p, stress)
        trial = stress + hooke(strain, bulk, shear)
        axes = spectrum(trial)
        given = _Return(axes.values, _envelope(p), math.sin(math.radians(p.psi)), bulk, shear)
        if _misfit_of_flow(0.0, value(given)) <= 0:
            tip = _tip(given.envelope)
            return Tensor(tip, tip, tip, 0.0, 0.0, 0.0), internal
        # A return only ever narrows the circle.
        widest = _wider_than(axes.values[0] - axes.values[2], given.envelope)
        if _misfit_of_flow(widest, value(given)) >= 0:
            return trial, internal
        circle = _circle(root(_misfit_of_flow, given, 0.0, widest), given.envelope)
        if circle.first - circle.third >= axes.values[0] - axes.values[2]:
            return trial, internal
        returned = between(axes.values, circle.first, circle.third, bulk, shear)
        return compose(axes, returned), internal

    @staticmethod
    def coulomb(p: Parameters, stress: Tensor) -> tuple[float, float]:
        """The tangent to the envelope at this confinement, or at none where there is tension."""
        envelope = _envelope(p)
        confinement = max(-principal(stress)[0], 0.0) * envelope.mb / envelope.sigma_ci
        v = max(confinement + envelope.s, _LEAST_CONFINEMENT) ** (1.0 - envelope.a)
        first, third, sine = _circle(v, envelope)
        cosine = math.sqrt(1.0 - sine * sine)
        return 0.5 * (first - third + (first + third) * sine) / cosine, sine / cosine

    def criteria(self) -> dict[str, Criterion]:
        return {"shear": _shear_criterion, "tension": _tension_criterion}

    def parameters(self) -> dict[str, Quantity]:
        given = self.quantities()
        modulus = _OF_MASS if "E" in given else _OF_INTACT_ROCK if "Ei" in given else _OF_GSI
        # At GSI = 100 the formulas pass mi, s and a on unchanged, so one kernel serves both inputs.
        return {
            "E": given.get("E", given.get("Ei", vars(self).get("gsi_modulus", _GSI_MODULUS))),
            "modulus": float(modulus),
            "nu": self.nu,
            "sigma_ci": self.sigma_ci,
            "gsi": given.get("gsi", 100.0),
            "mi": given["mi" if "mi" in given else "mb"],
            "disturbance": self.disturbance,
            "s": given.get("s", 1.0),
            "a": given.get("a", 0.5),
            "psi": given.get("psi", _ASSOCIATED),
            "factor": 1.0,
        }

    def is_symmetric(self, values: Values) -> bool:
        return self.psi is None

    def weakened(self, values: Values, factor: Any) -> Values:
        psi = values["psi"] if self.psi is None else reduced_angle(values["psi"], factor)
        return values | {"psi": psi, "factor": values["factor"] * factor}

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.quantities()
        named = [name for name in ("gsi", "mi", "mb", "s", "a") if name in given]
        if named not in (["gsi", "mi"], ["mb", "s"], ["mb", "s", "a"]):
            raise InputError(
                f"{self.label} has {', '.join(named) or 'only sigma_ci'} for its strength; "
                "give either gsi and mi, or mb, s and a"
            )
        if "E" in given and "Ei" in given:
            raise InputError(f"{self.label} has both E and Ei; give E=None to derive it from Ei")
        if "mb" in given and "E" not in given:
            raise InputError(f"E of {self.label} is None, and there is no gsi to derive it; give E")
        if "E" not in given and "Ei" not in given:
            self.gsi_modulus: float = _GSI_MODULUS  # kept here for a model to convert
        if "mb" in given and np.any(self.disturbance != 0):
            raise InputError(
                f"disturbance of {self.label} is {self.disturbance!r}, but mb and s already "
                "include it; leave it out"
            )
