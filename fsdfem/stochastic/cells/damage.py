"""Fuzzy damage: from the stress in a cell to its damage Ω, between 0 and 1."""

import itertools
import math
from dataclasses import astuple, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array
from ...base.checks import brief, not_negative
from ...base.errors import InputError
from ...base.units import Default
from ...jit import compiled
from ...materials.tensors import Tensor, mean, root_j2

_CT_DROPS = (0.02, 0.04, 0.06, 0.08, 0.10 + 1e-12)
_CT_DAMAGE = np.array([0.05, 0.25, 0.45, 0.65, 0.85, 1.0])
_CRUSHING = Default(45_000.0, "stress")
_NARROWEST = 1e-3  # of a fitted membership's ramp


@compiled
def damage_index(cohesion: float, friction: float, stress: Tensor) -> float:
    """The damage measuring index (|p| tan φ + c) / √J2, vast where there is no shear."""
    return (abs(mean(stress)) * friction + cohesion + 1e-100) / (root_j2(stress) + 1e-200)


@compiled
def defuzzified(index: Any, pressure: Any, constants: tuple[float, ...]) -> Any:
    """Ω for the constants of a `FuzzyDamage`: on numbers in a kernel, or on arrays."""
    a, b, a_prime, b_prime, crushing = constants
    shear = _unit((b - index) * (1 / (b - a)))
    volumetric = _unit((index - b_prime) * (1 / (a_prime - b_prime)))
    if crushing > 0:
        volumetric = np.minimum(volumetric, _unit(pressure * (1 / crushing)))
    return (shear * shear + volumetric * volumetric) / (shear + volumetric + 1e-300)


@compiled
def _unit(x: Any) -> Any:
    return np.minimum(np.maximum(x, 0.0), 1.0)


@dataclass(frozen=True)
class FuzzyDamage:
    """Damage as the centroid of two memberships of the damage measuring index.

    Give it to `local_reliability`, or call it with an index and a mean pressure for the damage Ω.
    The defaults are those of the quartz of Jianshan mine, and do not apply to soil. Damage takes
    away cohesion and tensile strength, so it changes no β in ground that has neither.

    Args:
        a: The index up to which the shear membership is 1.
        b: The index at which it has fallen to 0.
        a_prime: The index at which the volumetric membership has risen to 1.
        b_prime: The index up to which it is 0.
        crushing_pressure: The volumetric membership never exceeds the mean pressure over this
            stress. By default it is 45 MPa, in the model's units, and 0 lifts the limit.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.FuzzyDamage()(dmi=1.14, mean_pressure=5000):.2f}")
        0.50
    """

    a: float = 0.630
    b: float = 1.65
    a_prime: float = 2.304
    b_prime: float = 1.35
    crushing_pressure: float = _CRUSHING

    def __post_init__(self) -> None:
        for field in fields(self):
            number = not_negative(getattr(self, field.name), f"{field.name} of FuzzyDamage")
            if not isinstance(getattr(self, field.name), Default):
                object.__setattr__(self, field.name, number)
        for low, high in (("a", "b"), ("b_prime", "a_prime")):
            if getattr(self, low) >= getattr(self, high):
                raise InputError(
                    f"FuzzyDamage has {low}={getattr(self, low):g} and "
                    f"{high}={getattr(self, high):g}; give {low} below {high}"
                )

    @property
    def constants(self) -> tuple[float, ...]:
        """The five constants, as plain numbers."""
        return tuple(map(float, astuple(self)))

    def __call__(self, dmi: ArrayLike, mean_pressure: ArrayLike) -> Any:
        """Ω at this index and mean pressure, which is positive in compression."""
        dmi, pressure = np.broadcast_arrays(
            np.asarray(dmi, float), np.asarray(mean_pressure, float)
        )
        return defuzzified(dmi, pressure, self.constants)[()]

    @staticmethod
    def dmi(stress: ArrayLike, c: float, phi: float) -> Array:
        """Compute the damage measuring index, `(|p| tan φ + c) / √J2`.

        Args:
            stress: Rows of three principal values or of six components, positive in tension.
            c: The cohesion, in the unit of the stress.
            phi: The friction angle, in degrees.

        Returns:
            The index of each row.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.FuzzyDamage.dmi([(100, 0, -100)], c=150, phi=30).round(3))
            [1.5]
        """
        cohesion, angle = not_negative(c, "c"), not_negative(phi, "phi")
        if angle >= 90:
            raise InputError(f"phi is {angle:g}; give an angle below 90 degrees")
        friction = math.tan(math.radians(angle))
        return np.array([damage_index(cohesion, friction, Tensor(*row)) for row in _six(stress)])

    @staticmethod
    def from_ct(hounsfield: ArrayLike, initial: ArrayLike) -> Any:
        """Class the damage that CT scans show, by the drop in their density.

        Args:
            hounsfield: The density in each scan, in Hounsfield units.
            initial: The density before loading: one value, or one for each scan.

        Returns:
            The damage of each scan, from 0.05 for a drop under 2 % to 1 for one over 10 %.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.FuzzyDamage.from_ct([1990, 1900, 1700], initial=2000))
            [0.05 0.45 1.  ]
        """
        now, before = _numbers(hounsfield, "hounsfield"), _numbers(initial, "initial")
        if np.any(before <= 0) or (before.size > 1 and before.shape != now.shape):
            raise InputError(
                f"initial is {brief(initial)}; give Hounsfield units above 0, one or one a scan"
            )
        return _CT_DAMAGE[np.searchsorted(_CT_DROPS, np.round(1 - now / before, 12), "right")]

    @classmethod
    def fit(cls, stress: ArrayLike, damage: ArrayLike, c: float, phi: float) -> "FuzzyDamage":
        """Fit the five constants to tests, by least squares.

        A constant on which the tests have no bearing stays at its default.

        Args:
            stress: A row of three principal values or of six components for each of five tests or
                more, positive in tension.
            damage: The damage seen in each test, from 0 to 1, as from `from_ct`.
            c: The cohesion, in the unit of the stress.
            phi: The friction angle, in degrees.

        Returns:
            A `FuzzyDamage`.

        Example:
            >>> import fsdfem as fs
            >>> stress = [(0, 0, -axial) for axial in (4500, 5000, 6000, 7000, 8000)]
            >>> synthetic = (1.8 - fs.FuzzyDamage.dmi(stress, c=3280, phi=18)) / 1.2
            >>> print(f"{fs.FuzzyDamage.fit(stress, synthetic, c=3280, phi=18).b:.1f}")
            1.8
        """
        from scipy.optimize import least_squares

        index, pressure = cls.dmi(stress, c, phi), -_six(stress)[:, :3].mean(axis=1)
        seen = _checked_damage(damage, len(index))
        if pressure.max() <= 0:
            raise InputError("no test is in compression; give compressive stress as negative")
        default = np.array(astuple(cls()))

        def constants(x: Array) -> tuple[float, ...]:
            return x[0], x[0] + x[1], x[2] + x[3], x[2], x[4] * pressure.max()

        def misfit(x: Array) -> Array:
            # A faint pull picks, of fits that are equally good, the one nearest the defaults.
            pull = 1e-4 * np.log1p(np.abs(np.array(constants(x)) / default - 1))
            return np.append(defuzzified(index, pressure, constants(x)) - seen, pull)

        # The kinks make local minima, so the ramps start at several places among the tests.
        places = np.quantile(np.clip(index, 0.1, 10.0), [0.25, 0.5, 0.75])
        starts = itertools.product(places, places, (0.5, 1.5))
        lowest = [0.0, _NARROWEST, 0.0, _NARROWEST, _NARROWEST]
        fits = [
            least_squares(misfit, [0.4 * b, 0.6 * b, rise, rise, crush], bounds=(lowest, np.inf))
            for b, rise, crush in starts
        ]
        return cls(*constants(min(fits, key=lambda fit: fit.cost).x))


def _numbers(given: Any, name: str) -> Array:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise InputError(f"{name} is {brief(given)}; give an array of finite numbers")
    return values


def _six(stress: ArrayLike) -> Array:
    rows = np.atleast_2d(_numbers(stress, "stress"))
    if rows.ndim != 2 or rows.shape[1] not in (3, 6):
        raise InputError(
            f"stress has shape {rows.shape}; give rows of three principal values or six components"
        )
    return np.pad(rows, ((0, 0), (0, 6 - rows.shape[1])))


def _checked_damage(damage: ArrayLike, count: int) -> Array:
    seen = _numbers(damage, "damage")
    if seen.shape != (count,):
        raise InputError(
            f"damage has shape {seen.shape}; give one for each of the {count} stresses"
        )
    if len(wrong := seen[(seen < 0) | (seen > 1)]):
        outside = wrong[0]
        raise InputError(f"a damage is {outside:g}; give values from 0 to 1, as from `from_ct`")
    if count < len(fields(FuzzyDamage)):
        raise InputError(f"there are {count} tests for five constants; give at least five")
    return seen
