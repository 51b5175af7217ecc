"""How ground holds water: retention curves, and the pore water of undrained ground."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from ..base.arrays import Array
from ..base.checks import brief
from ..base.errors import InputError
from ..uncertainty.quantities import Quantity, as_quantity, has_position, mean_of

_AIR_ENTRY = 0.02  # of 1/alpha: the suction within which Mualem's infinite slope is rounded off


@dataclass(eq=False)
class _Part:
    """A part of a material with numbers of its own, whose names there begin with `prefix`."""

    prefix: ClassVar[str]

    def __post_init__(self) -> None:
        for name, given in self._given().items():
            setattr(self, name, as_quantity(given, f"{name} of {type(self).__name__}"))
        self.check({n: mean_of(q) for n, q in self._given().items() if not has_position(q)})

    def quantities(self) -> dict[str, Quantity]:
        """The parameters, by the names that they have in a material."""
        return {self.prefix + name: given for name, given in self._given().items()}

    def check(self, values: dict[str, Any]) -> None:
        """Refuse parameters outside their ranges."""
        limits = {"alpha": 0.0, "n": 1.0, "water_modulus": 0.0}
        for name, numbers in values.items():
            least, most = np.min(numbers), np.max(numbers)
            what = f"{name} of {type(self).__name__} is"
            if name in limits and not least > limits[name]:
                raise InputError(f"{what} {least:g}; it must be above {limits[name]:g}")
            if name in ("theta_r", "theta_s", "porosity", "specific_yield"):
                if most > 1:
                    raise InputError(f"{what} {most:g}; give a fraction, not a percentage")
                if least < 0 or (least == 0 and name != "theta_r"):
                    raise InputError(f"{what} {least:g}; give a fraction above 0")
        if np.any(values.get("theta_r", 0.0) >= values.get("theta_s", np.inf)):
            raise InputError(f"theta_r of {type(self).__name__} must be below its theta_s")

    def _given(self) -> dict[str, Any]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in given.items() if value is not None}


@dataclass(eq=False)
class Retention(_Part):
    """The base of retention curves. A subclass is a dataclass with `theta_r` and `theta_s`.

    Its methods find the parameters in `p`, and are given a `suction` head above 0. The numbers may
    be complex, to carry derivatives: keep to NumPy's analytic functions.

    Example:
        >>> import fsdfem as fs
        >>> curve = fs.Gardner(alpha=0.5)
        >>> print(f"{curve.relative_permeability(curve, 2.0):.3f}")
        0.368
    """

    prefix: ClassVar[str] = "retention_"

    @staticmethod
    def effective_saturation(p: Any, suction: Array) -> Array:
        """From 1 without suction to 0 at the residual water content."""
        raise NotImplementedError

    @staticmethod
    def relative_permeability(p: Any, suction: Array) -> Array:
        """The share of the saturated permeability that is left."""
        raise NotImplementedError

    @staticmethod
    def fringe(p: Any) -> Any:
        """The suction head over which the permeability falls by about a factor of e."""
        raise NotImplementedError


@dataclass(eq=False)
class VanGenuchten(Retention):
    """Van Genuchten's retention curve, with Mualem's permeability.

    Args:
        alpha: The scale of the curve, per length of suction head.
        n: Its exponent, above 1.
        theta_r, theta_s: The residual and the saturated water content, as fractions of the volume.

    Example:
        >>> import fsdfem as fs
        >>> sand = fs.Elastic(3e4, 0.3, permeability=7, retention=fs.VanGenuchten(14.5, 2.68))
    """

    alpha: Quantity
    n: Quantity
    theta_r: Quantity = 0.0
    theta_s: Quantity = 0.4

    @staticmethod
    def effective_saturation(p: Any, suction: Array) -> Array:
        return np.exp((1 / p.n - 1) * np.log(1 + np.exp(p.n * np.log(p.alpha * suction))))

    @staticmethod
    def relative_permeability(p: Any, suction: Array) -> Array:
        x = p.alpha * suction
        power = np.exp(p.n * np.log(x))
        root = np.exp((0.5 / p.n - 0.5) * np.log(1 + power))  # of the effective saturation
        return root * (1 - power * root**2 * x / (x**2 + _AIR_ENTRY**2 / (1 + power) ** 2)) ** 2

    @staticmethod
    def fringe(p: Any) -> Any:
        return 1 / (p.alpha * (p.n + 1 / (p.n - 1)))


@dataclass(eq=False)
class Gardner(Retention):
    """Gardner's law: the permeability and the drainable water fall as exp(−alpha × suction head).

    Args:
        alpha: The rate of that fall, per length.
        theta_r, theta_s: The residual and the saturated water content, as fractions of the volume.

    Example:
        >>> import fsdfem as fs
        >>> silt = fs.Elastic(1e4, 0.3, permeability=0.1, retention=fs.Gardner(1.0))
    """

    alpha: Quantity
    theta_r: Quantity = 0.0
    theta_s: Quantity = 0.4

    @staticmethod
    def effective_saturation(p: Any, suction: Array) -> Array:
        return np.exp(-p.alpha * suction)

    relative_permeability = effective_saturation

    @staticmethod
    def fringe(p: Any) -> Any:
        return 1 / p.alpha


@dataclass(eq=False)
class FreeSurface(Retention):
    """Ground that is saturated below the phreatic surface and drained above it, without suction.

    Ground without a `retention` is taken so.

    Args:
        specific_yield: The share of its volume that drains as the surface falls. It matters only in
            transient flow.

    Example:
        >>> import fsdfem as fs
        >>> fill = fs.Elastic(3e4, 0.3, permeability=1, retention=fs.FreeSurface(0.2))
    """

    specific_yield: Quantity = 0.4


@dataclass(eq=False)
class Undrained(_Part):
    """Pore water that cannot escape. `undrained=True` stands for `Undrained()`.

    Args:
        porosity: That of the ground, as a fraction.
        water_modulus: The bulk modulus of the water; by default 2.2e6 kPa, in the model's units.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(2e4, 0.3, c=5, phi=25, psi=0, undrained=fs.Undrained(0.5))
    """

    porosity: Quantity = 0.4
    water_modulus: Quantity | None = None

    prefix: ClassVar[str] = "undrained_"


def as_permeability(given: Any, label: str) -> Any:
    """One quantity, or a tuple with one for each axis."""
    name = f"permeability of {label}"
    listed = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim)
    if listed and len(given) in (2, 3):
        if any(isinstance(k, list | tuple | np.ndarray) and len(k) == len(given) for k in given):
            raise InputError(f"{name} is a matrix; give one value for each axis")
        return tuple(as_quantity(each, name) for each in given)
    return None if given is None else as_quantity(given, name)


def hydraulic_parts(retention: Any, undrained: Any, label: str) -> list[_Part]:
    """Those of a material's parts that have numbers."""
    if not (retention is None or isinstance(retention, Retention)):
        raise InputError(
            f"retention of {label} is {brief(retention)}; give VanGenuchten(alpha, n), "
            "Gardner(alpha) or FreeSurface(specific_yield)"
        )
    if not isinstance(undrained, bool | np.bool_ | Undrained):
        raise InputError(
            f"undrained of {label} is {brief(undrained)}; give True or Undrained(porosity)"
        )
    return [part for part in (retention, undrained) if isinstance(part, _Part)]
