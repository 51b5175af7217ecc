"""What may stand where a number goes: numbers, arrays, random inputs, functions of position, and
formulas of all these."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed, brief, finite, generator, is_number, whole
from ..base.errors import InputError
from .closures import frozen
from .operations import ADD, COMPOSITE, MULTIPLY, PRIMITIVE, WITH_OPTIONS, Step, run
from .sampling import standard_normals
from .steps import Steps

if TYPE_CHECKING:
    from .distribution import Distribution

_MOMENT_POINTS, _MOMENT_CHUNK = 2**14, 2**20
_OVER_ALL_VALUES = {"sum", "cumsum", "prod", "mean", "average", "median", "std", "var", "round"}
_OVER_ALL_VALUES |= {"min", "max", "amin", "amax"}


class _NotANumber(InputError, TypeError):
    """A quantity where Python needs one number."""


def _applied(name: str, arguments: Any, **options: Any) -> Any:
    from .formulas import applied  # it makes the kinds that are defined here

    return applied(name, arguments, options)


def _operator(name: str, reflected: bool = False) -> Any:
    def method(*operands: Any) -> Any:
        return _applied(name, operands[::-1] if reflected else operands)

    return method


class _Arithmetic:
    """Python's operators and NumPy's functions, which give new quantities."""

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __and__, __rand__ = _operator("bitwise_and"), _operator("bitwise_and", True)
    __or__, __ror__ = _operator("bitwise_or"), _operator("bitwise_or", True)
    __neg__, __pos__ = _operator("negative"), _operator("positive")
    __abs__, __invert__ = _operator("absolute"), _operator("invert")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if name in ("equal", "not_equal"):  # as `==` has it: a quantity equals no number
            return (operands[0] is operands[1]) == (name == "equal")
        if "out" in options:
            raise _NotANumber(f"an array cannot hold {brief(self)}; write a = a * q, not a *= q")
        if method != "__call__" or options or not (name in PRIMITIVE or name in COMPOSITE):
            raise _unsupported(name if method == "__call__" else f"{name}.{method}", self)
        return _applied(name, operands)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        name = function.__name__
        if name in WITH_OPTIONS or (name == "where" and len(arguments) == 3):
            return _applied(name, arguments, **options)
        if name in _OVER_ALL_VALUES:
            raise _unsupported(name, self)
        # To the likes of np.ndim it is one object, as any other.
        return np.empty(0).__array_function__(function, (np.ndarray,), arguments, options)

    def __xor__(self, other: Any) -> Any:
        raise _NotANumber(f"^ cannot be applied to {brief(self)}; write ** for a power")

    __rxor__ = __xor__

    def __float__(self) -> float:
        raise _NotANumber(
            f"{brief(self)} is not one number; use NumPy's functions on it, as np.sin for math.sin"
        )


class RandomInput(_Arithmetic):
    """The base of distributions and random fields. One object is one variable, wherever it is used.

    Example:
        >>> import fsdfem as fs
        >>> isinstance(fs.Normal(20, cov=0.05), fs.RandomInput)
        True
    """

    mean: float
    std: float

    @property
    def marginal(self) -> "Distribution":
        """Its distribution at any one place."""
        raise NotImplementedError


@dataclass(frozen=True)
class Affine(_Arithmetic):
    """`scale * source + offset`, which arithmetic makes. It is the same variable as its source.

    Args:
        source: A distribution or a random field.
        scale, offset: The factor on it, and the number that is added.

    Example:
        >>> import fsdfem as fs
        >>> load = 2 * fs.Normal(10, std=1) + 5
        >>> load.mean, load.std
        (25.0, 2.0)
    """

    source: RandomInput
    scale: float = 1.0
    offset: float = 0.0

    @property
    def mean(self) -> float:
        return self.scale * self.source.mean + self.offset

    @property
    def std(self) -> float:
        return abs(self.scale) * self.source.std

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Draw random values. Those of a field are at one place.

        Args:
            n: Their number.
            seed: A whole number that makes the random numbers repeat. By default they differ from
                call to call.

        Returns:
            An array of `n` values.

        Example:
            >>> import fsdfem as fs
            >>> (2 * fs.Normal(10, std=1)).sample(3, seed=1).shape
            (3,)
        """
        return self.scale * self.source.marginal.sample(n, seed) + self.offset

    def __repr__(self) -> str:
        scale = "" if self.scale == 1 else f"{self.scale:g} * "
        shift = f" {'-' if self.offset < 0 else '+'} {abs(self.offset):g}" if self.offset else ""
        return f"{scale}{self.source!r}{shift}"


class OfPosition(_Arithmetic):
    """A function of the coordinates, which takes values once it meets a mesh.

    Any function that is given for a parameter becomes one.

    Args:
        function: It takes an array for each axis. The variables that it refers to are kept as they
            are now, since a loop may yet change them.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.Elastic(E=lambda x, y: 500 * (30 - y), nu=0.3)
        >>> stiffer = fs.Elastic(E=2 * clay.E, nu=0.3)
    """

    def __init__(self, function: Callable[..., Any]):
        self.function = frozen(function) if isinstance(function, FunctionType) else function

    def __repr__(self) -> str:
        return "a function of position"


@dataclass(frozen=True, eq=False)
class Derived(_Arithmetic):
    """A formula of distributions, random fields, arrays and functions of position.

    Operators and NumPy's functions make it. It is no new variable: every analysis works it out from
    the variables in it, and `solve` uses `at_means`. Its own `mean`, `std` and `sample(n, seed)`
    take those variables as independent, and a random field as its distribution at one place.

    Example:
        >>> import numpy as np
        >>> import fsdfem as fs
        >>> k0 = 1 - np.sin(np.radians(fs.Lognormal(32, cov=0.07)))
        >>> round(k0.at_means, 3), round(k0.std, 3)
        (0.47, 0.033)
    """

    steps: tuple[Any, ...]  # each is a `Step` on earlier ones, or a quantity that is no formula
    text: str
    bracketed: bool = False  # whether `text` needs brackets beside an operator
    condition: bool = False  # whether it is 1 or 0, for true or false

    @cached_property
    def leaves(self) -> tuple[Any, ...]:
        return tuple(step for step in self.steps if not isinstance(step, Step))

    @property
    def at_means(self) -> Any:
        """Its value with every variable at its mean."""
        lengths = {length_of(mean_of(leaf)) for leaf in self.leaves} - {0}
        if len(lengths) > 1:
            raise InputError(
                f"{brief(self)} has values for {min(lengths)} and for {max(lengths)} cells; "
                "condition its field on the model's mesh, and give arrays a value for each cell"
            )
        return plain(run(self.steps, mean_of))

    @property
    def mean(self) -> Any:
        """Its expected value, by quasi-random integration."""
        return self._moments[0]

    @property
    def std(self) -> Any:
        """Its standard deviation, by quasi-random integration."""
        return self._moments[1]

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Draw random values, with the variables taken as independent.

        Args:
            n: Their number.
            seed: A whole number that makes the random numbers repeat. By default they differ from
                call to call.

        Returns:
            An array of `n` values, or of `n` rows if the formula holds an array.

        Example:
            >>> import numpy as np
            >>> import fsdfem as fs
            >>> np.tan(np.radians(fs.Normal(30, std=2))).sample(3, seed=1).shape
            (3,)
        """
        shape = whole(n, "n", 0), len(sources_of(self))
        return self.at_scores(generator(seed).standard_normal(shape))

    def at_scores(self, scores: Array) -> Array:
        """Its values at rows of normal scores, which have a column for each of its sources."""
        if has_position(self):
            raise InputError(f"{brief(self)} has no value until it is in a model")
        columns = scores.T[..., None] if length_of(self) else scores.T
        drawn = zip(sources_of(self), columns, strict=True)
        values = {source: source.marginal.from_normal(column) for source, column in drawn}
        return value_at(self, values)

    @cached_property
    def _moments(self) -> tuple[Any, Any]:
        scores = standard_normals(_MOMENT_POINTS // 2, len(sources_of(self)), "sobol", seed=0)
        scores = np.vstack([scores, -scores])
        parts = np.array_split(scores, 1 + len(scores) * length_of(self) // _MOMENT_CHUNK)
        mean = sum(self.at_scores(part).sum(axis=0) for part in parts) / len(scores)
        square = sum(((self.at_scores(part) - mean) ** 2).sum(axis=0) for part in parts)
        return plain(mean), plain(np.sqrt(square / len(scores)))

    def __bool__(self) -> bool:
        if not self.condition:
            return True
        raise _NotANumber(
            f"{brief(self)} is neither true nor false; write np.maximum, np.minimum or np.where "
            "for max, min or if"
        )

    def __repr__(self) -> str:
        return self.text


Quantity: TypeAlias = float | Array | RandomInput | Affine | Derived | OfPosition


def as_quantity(value: Any, name: str) -> Quantity:
    """Check what the user gave for the parameter `name`."""
    if isinstance(value, RandomInput | Affine | Derived | OfPosition):
        return value
    if is_number(value):
        return finite(value, name)
    if type(value).__module__.startswith("scipy.stats"):
        from .scipy_distributions import wrap

        return wrap(value, name)
    if is_function(value):
        return OfPosition(value)
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or array.size == 0 or array.dtype.kind not in "iuf":
        raise InputError(
            f"{name} is {brief(value)}; give a number, a distribution or a 1-D array of numbers"
        )
    if len(wrong := np.flatnonzero(~np.isfinite(array))):
        index = wrong[0]
        raise InputError(f"{name}[{index}] is {array[index]}; give finite numbers")
    return array.astype(float)


def is_function(given: Any) -> bool:
    return callable(given) and not isinstance(given, type) and not hasattr(given, "mean")


def mean_of(quantity: Quantity) -> float | Array:
    """The value with the random inputs at their means; NaN if it depends on a position."""
    if has_position(quantity):
        return math.nan
    if isinstance(quantity, Derived):
        return quantity.at_means
    return quantity.mean if isinstance(quantity, RandomInput | Affine) else quantity  # type: ignore[return-value]


def value_at(quantity: Any, values: Mapping[RandomInput, Any]) -> Any:
    """Its value where the random inputs have these `values`, or else their means."""
    if isinstance(quantity, Derived):
        return run(quantity.steps, lambda leaf: value_at(leaf, values))
    if isinstance(quantity, Affine):
        return quantity.scale * value_at(quantity.source, values) + quantity.offset
    return values.get(quantity, quantity.mean) if isinstance(quantity, RandomInput) else quantity


def source_of(quantity: Quantity) -> RandomInput | None:
    """The random input that `quantity` is, or is a multiple of. A formula has `sources_of`."""
    if isinstance(quantity, Affine):
        return quantity.source
    return quantity if isinstance(quantity, RandomInput) else None


def variable_of(given: Any) -> RandomInput | None:
    """The random input that the user means by `given`, as when asking for a derivative by it."""
    quantity = as_quantity(given, "the variable")
    if isinstance(quantity, Derived):
        raise InputError(
            f"{brief(quantity)} is a formula, not a variable; give a distribution that is in it"
        )
    return source_of(quantity)


def sources_of(quantity: Any) -> list[RandomInput]:
    """The random inputs on which `quantity` depends, each once."""
    return [leaf for leaf in _leaves(quantity) if isinstance(leaf, RandomInput)]


def named_sources(quantities: Iterable[tuple[str, Any]], least: int = 1) -> dict[str, RandomInput]:
    """Each random input once, named after its first use as it is, or else in a formula.

    Those of a formula that has at `least` so many are numbered, in the order in which it has them.
    """
    listed = list(quantities)
    direct = {source_of(quantity) for _, quantity in listed}
    names: dict[RandomInput, str] = {}
    for name, quantity in listed:
        sources = sources_of(quantity)
        for number, source in enumerate(sources, 1):
            if source not in names and not (isinstance(quantity, Derived) and source in direct):
                numbered = isinstance(quantity, Derived) and len(sources) >= least
                label = f"{name}({number})" if numbered else name
                names[source] = f"{label} {len(names) + 1}" if label in names.values() else label
    return {name: source for source, name in names.items()}


def has_position(quantity: Any) -> bool:
    return any(isinstance(leaf, OfPosition) for leaf in _leaves(quantity))


def length_of(quantity: Any) -> int:
    """That of the arrays in `quantity`, or 0 if it holds none."""
    arrays = (leaf for leaf in _leaves(quantity) if isinstance(leaf, np.ndarray))
    return max(map(len, arrays), default=0)


def substituted(quantity: Any, kind: type, function: Callable[[Any], Any]) -> Any:
    """`quantity` with `function` applied to each of its parts of this `kind`."""
    if not isinstance(quantity, Derived):
        return function(quantity) if isinstance(quantity, kind) else quantity
    steps = Steps()
    steps.extend(quantity.steps, lambda leaf: steps_of(substituted(leaf, kind, function)))
    result = replace(quantity, steps=tuple(steps.entered))
    return result if sources_of(result) or has_position(result) else result.at_means


def indexed(quantity: Any, index: Any) -> Any:
    """`quantity` with this part of each array in it."""
    return substituted(quantity, np.ndarray, lambda array: plain(array[index]))


def steps_of(quantity: Any) -> tuple[Any, ...]:
    """Any quantity, spelt out as a formula."""
    if isinstance(quantity, Affine):
        scaled = quantity.scale, quantity.source, Step(MULTIPLY, (0, 1))
        return *scaled, quantity.offset, Step(ADD, (2, 3))
    return quantity.steps if isinstance(quantity, Derived) else (quantity,)


def _leaves(quantity: Any) -> tuple[Any, ...]:
    if isinstance(quantity, Derived):
        return quantity.leaves
    return (quantity.source if isinstance(quantity, Affine) else quantity,)


def plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


def _unsupported(name: str, quantity: Any) -> InputError:
    return _NotANumber(
        f"{name} cannot be applied to {brief(quantity)}; use arithmetic and NumPy's elementwise "
        "functions, such as exp, log, sin, sqrt, maximum, clip, where and interp"
    )
