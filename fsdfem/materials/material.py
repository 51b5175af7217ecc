"""What a material is."""

import math
from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from functools import cache
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, cast

import numpy as np

from ..base.errors import InputError
from ..base.units import Default
from ..jit import compiled
from ..jit.dual import Tensor
from ..uncertainty.quantities import (
    Quantity,
    as_quantity,
    has_position,
    is_function,
    length_of,
    mean_of,
    sources_of,
)
from .hints import likely_slip
from .hydraulic import Retention, Undrained, hydraulic_parts

Parameters: TypeAlias = Any  # a named tuple with a number for each of `Material.parameters()`
Internal: TypeAlias = Any  # a named tuple with a number for each of `Material.internal`
Values: TypeAlias = dict[str, Any]  # the parameters as numbers or arrays over cells
Criterion: TypeAlias = Callable[[Parameters, Tensor], tuple[float, float]]


class Range(NamedTuple):
    """The values that a parameter of a material may take.

    Args:
        lower, upper: The ends of the range.
        ends: Two brackets, of which a round one leaves that end out.

    Example:
        >>> import fsdfem as fs
        >>> print(fs.Range(0, 90, "[)"))
        at least 0 and below 90
    """

    lower: float
    upper: float = math.inf
    ends: str = "[]"

    def holds(self, values: Any) -> Any:
        above = values > self.lower if self.ends[0] == "(" else values >= self.lower
        below = values < self.upper if self.ends[1] == ")" else values <= self.upper
        return np.logical_and(above, below)

    def __str__(self) -> str:
        lower = f"{'above' if self.ends[0] == '(' else 'at least'} {self.lower:g}"
        upper = f"{'below' if self.ends[1] == ')' else 'at most'} {self.upper:g}"
        return lower if self.upper == math.inf else f"{lower} and {upper}"


POSITIVE = Range(0, ends="(]")
NOT_NEGATIVE = Range(0)
ANGLE = Range(0, 90, "[)")
_COMMON_RANGES = {
    "E": POSITIVE,
    "nu": Range(-1, 0.5, "()"),
    "unit_weight": NOT_NEGATIVE,
    "saturated_unit_weight": NOT_NEGATIVE,
    "storage": NOT_NEGATIVE,
    **{f"permeability{axis}": POSITIVE for axis in ("", "_x", "_y", "_z")},
}


@cache
def record_class(names: tuple[str, ...]) -> type:
    """The named tuple through which kernels see parameters and internal variables."""
    return namedtuple("Record", names)


@compiled
def elastic_moduli(p: Parameters, stress: Tensor) -> tuple[float, float]:
    """The bulk and shear moduli from `p.E` and `p.nu`."""
    return p.E / (3.0 * (1.0 - 2.0 * p.nu)), p.E / (2.0 * (1.0 + p.nu))


class Hydraulics(NamedTuple):
    """How a material holds and passes water, as its `hydraulics()` returns it.

    Attributes:
        permeability, storage, retention, undrained: The options of `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> fs.Elastic(3e4, 0.3, permeability=0.5).hydraulics().permeability
        0.5
    """

    permeability: Any = None
    storage: Quantity | None = None
    retention: Retention | None = None
    undrained: bool | Undrained = False


@dataclass(eq=False, repr=False)
class Material:
    """The base of all materials. A subclass is a dataclass of parameters with an `update`.

    Every parameter may be a number, a distribution, a random field, an array with a value for each
    cell, or a function of position.

    The static methods are compiled and run on dual numbers, which gives the consistent tangent and
    all sensitivities. They may use `math`, `fsdfem.tensors` and functions marked `@compiled`.

    Args:
        unit_weight: The weight of a unit of volume. By default the material has none.
        saturated_unit_weight: That below the water; by default the same.
        correlation: Pearson's correlation of pairs of its random parameters, as in `{("c", "phi"):
            -0.3}`. By default they are independent.
        name: The name by which results call it and its variables. By default they use that of its
            region or its class.

    Example:
        >>> import fsdfem as fs
        >>> from dataclasses import dataclass
        >>> @dataclass(eq=False, repr=False)
        ... class Linear(fs.Material):
        ...     E: float
        ...     nu: float = 0.0
        ...     @staticmethod
        ...     def update(p, stress, strain, internal, days):
        ...         return stress + p.E * strain, internal
        >>> Linear(fs.Lognormal(1e4, cov=0.2), unit_weight=20).label
        'Linear'
    """

    _: KW_ONLY
    unit_weight: Quantity = 0.0
    saturated_unit_weight: Quantity | None = None
    correlation: Mapping[tuple[str, str], float] | None = None
    name: str = ""

    ranges: ClassVar[Mapping[str, Range]] = {}
    internal: ClassVar[tuple[str, ...]] = ()  # names of the history variables, which start at 0
    stiffness: ClassVar[tuple[str, ...]] = ("E",)  # the parameters that damage scales
    plastic: ClassVar[bool] = True  # whether stress short of the elastic one is plastic flow
    softens: ClassVar[bool] = False  # whether its strength can fall with strain
    isotropic: ClassVar[bool] = True  # whether it has no directions of its own
    _compiles_static_methods = True  # so nothing may wrap them

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        """The stress and history variables after an increment of `strain` that lasts `days`."""
        raise NotImplementedError

    moduli = staticmethod(elastic_moduli)

    @staticmethod
    def coulomb(p: Parameters, stress: Tensor) -> tuple[float, float]:
        """The cohesion and tan φ at this stress, for the damage index."""
        return p.c, math.tan(math.radians(p.phi))

    def criteria(self) -> dict[str, Criterion]:
        """Under "shear" and "tension", functions of `(p, stress)`: resisting and driving part."""
        return {}

    def is_symmetric(self, values: Values) -> bool:
        """Whether the tangent is symmetric, which halves the cost of a solve."""
        return False

    def initial_history(self, values: Values, stress: Any) -> Values:
        """History variables, by name, for points that are given an initial `stress` (points, 6).

        A preconsolidation pressure is one. The numbers may be complex, as in `weakened`.
        """
        return {}

    def longest_step(self) -> float:
        """The days that a step may last, where a stage leaves the number of its steps open."""
        return math.inf

    def weakened(self, values: Values, factor: Any) -> Values:
        """The parameters with the shear strength divided by `factor`.

        The numbers may be complex, to carry derivatives: keep to NumPy's analytic functions.
        """
        if "shear" in self.criteria():
            raise InputError(f"{self.label} cannot be weakened; give its class a `weakened` method")
        return values

    def with_davis_rule(self, values: Values) -> Values:
        """The parameters of a weaker stand-in with associated flow. They may be complex."""
        if getattr(self, "psi", None) is not None:
            raise InputError(f'{self.label} has no Davis rule for its psi; use flow="given"')
        return values

    def parameters(self) -> dict[str, Quantity]:
        """What the compiled functions find in `p`: by default the subclass's numeric fields."""
        common = {field.name for field in fields(Material)} | self.hydraulic_quantities().keys()
        return {name: q for name, q in self.quantities().items() if name not in common}

    def quantities(self) -> dict[str, Quantity]:
        """All the numbers given by the user, random or not, by name."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        own = {name: q for name, q in given.items() if _is_quantity(q)}
        return own | self.hydraulic_quantities()

    def hydraulics(self) -> Hydraulics:
        """How it holds and passes water. Only a `Solid` can be told."""
        return Hydraulics()

    def hydraulic_quantities(self) -> dict[str, Quantity]:
        """Those that concern the water in the ground, and not its stress."""
        permeability, storage, retention, undrained = self.hydraulics()
        found = {"permeability": permeability, "storage": storage}
        if isinstance(permeability, tuple):
            names = (f"permeability_{axis}" for axis in "xyz")
            found |= {"permeability": None} | dict(zip(names, permeability, strict=False))
        for part in hydraulic_parts(retention, undrained, self.label):
            found |= part.quantities()
        return {name: q for name, q in found.items() if q is not None}

    def bounded(self, name: str, quantity: Quantity) -> Quantity:
        """The parameter `name` as an analysis takes it.

        A random dilation angle, such as φ − 30, stops at 0: looser ground just does not dilate.
        """
        own = name == "psi" and quantity is not getattr(self, "phi", None)
        if own and sources_of(quantity) and self.ranges.get(name) == ANGLE:
            return np.maximum(cast(Any, quantity), 0.0)
        return quantity

    def varies_with_position(self) -> bool:
        return any(map(has_position, self.quantities().values()))

    def placed(self, values: Callable[[str, Quantity], Quantity]) -> Self:
        """A checked copy, in which each parameter that depends on position has its `values`."""
        return _placed(self, values)

    @property
    def label(self) -> str:
        return self.name or type(self).__name__

    def check(self, values: Values) -> None:
        """Refuse parameters outside their ranges."""
        ranges = {**_COMMON_RANGES, **self.ranges}
        for name in (name for name in values if name in ranges):
            numbers = np.atleast_1d(values[name])
            outside = numbers[~ranges[name].holds(numbers)]
            if outside.size:
                cure = likely_slip(name, outside[0], values)
                raise InputError(
                    f"{name} of {self.label} is {outside[0]:g}; it must be {ranges[name]}{cure}"
                )
        for part in hydraulic_parts(*self.hydraulics()[2:], self.label):
            own = (name for name in part.quantities() if name in values)
            part.check({name.removeprefix(part.prefix): values[name] for name in own})

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            if isinstance(given, Default):  # it must stay one until a model knows its units
                continue
            if "Quantity" in str(field.type) or "RandomInput" in str(field.type):
                if given is None and "None" in str(field.type):
                    continue
            elif is_function(given):
                if field.type not in (float, "float"):
                    continue
            elif not (_is_quantity(given) or hasattr(given, "ppf")):
                continue
            setattr(self, field.name, as_quantity(given, f"{field.name} of {self.label}"))
        self._check_lengths()
        given = self.quantities().items()
        self.check({name: mean_of(q) for name, q in given if not has_position(q)})
        self._check_correlation()

    def _check_lengths(self) -> None:
        given = self.quantities().items()
        lengths = {name: length_of(q) for name, q in given if length_of(q)}
        if len(set(lengths.values())) > 1:
            listed = ", ".join(f"{length} of {name}" for name, length in lengths.items())
            raise InputError(f"{self.label} has arrays of {listed}; give one value for each cell")

    def _check_correlation(self) -> None:
        quantities = self.quantities()
        random = [name for name, q in quantities.items() if sources_of(q) or has_position(q)]
        for pair, rho in (self.correlation or {}).items():
            named = isinstance(pair, tuple) and len(pair) == 2 and pair[0] != pair[1]
            if not named or not all(name in random for name in pair):
                raise InputError(
                    f"the correlation of {self.label} names {pair!r}; give a pair of its random "
                    f"parameters ({', '.join(random) or 'it has none'})"
                )
            if not (isinstance(rho, Real) and -1 <= float(rho) <= 1):
                raise InputError(f"the correlation of {pair} is {rho!r}; it must be from -1 to 1")

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={q!r}" for name, q in self.quantities().items())
        return f"{type(self).__name__}({listed})"


def _is_quantity(given: Any) -> bool:
    if isinstance(given, bool):
        return False
    return isinstance(given, Real | np.ndarray) or bool(sources_of(given)) or has_position(given)


def _placed(holder: Any, values: Callable[[str, Quantity], Quantity]) -> Any:
    """Of a material, or of a part of one that has quantities of its own, as `Creep` has."""
    changes: dict[str, Any] = {}
    for name in (field.name for field in fields(holder) if field.init):
        given = getattr(holder, name)
        if has_position(given):
            changes[name] = values(name, given)
        elif isinstance(given, tuple) and any(map(has_position, given)):
            changes[name] = tuple(values(name, q) if has_position(q) else q for q in given)
        elif is_dataclass(given) and hasattr(given, "quantities"):
            changes[name] = _placed(given, values)
    return replace(holder, **changes)
