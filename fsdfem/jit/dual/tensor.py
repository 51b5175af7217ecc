"""The symmetric tensor of plain or dual numbers."""

import operator
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    make_attribute_wrapper,
    models,
    overload,
    register_model,
    type_callable,
)

from .number import ARITHMETIC, LANES, SCALAR, DualType, Parts, Rule, dual, join, split

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")
T = TypeVar("T")


@dataclass(frozen=True)
class Tensor:
    """A symmetric tensor. It adds to its own kind, and multiplies and divides by numbers.

    Args:
        xx, yy, zz: The normal components, positive in tension.
        xy, yz, xz: The shear components. Those of a strain are half the engineering strains.

    Example:
        >>> import fsdfem as fs
        >>> (2 * fs.Tensor(-10, -20, -30, 5, 0, 0)).xy == 10
        True
    """

    xx: float
    yy: float
    zz: float
    xy: float
    yz: float
    xz: float

    def __iter__(self) -> Iterator[float]:
        return iter(astuple(self))

    def __add__(self, other: "Tensor") -> "Tensor":
        return Tensor(*map(operator.add, self, other))

    def __sub__(self, other: "Tensor") -> "Tensor":
        return Tensor(*map(operator.sub, self, other))

    def __mul__(self, factor: float) -> "Tensor":
        return Tensor(*(component * factor for component in self))

    def __truediv__(self, divisor: float) -> "Tensor":
        return Tensor(*(component / divisor for component in self))

    __rmul__ = __mul__


class TensorType(types.Type):
    def __init__(self, scalar: Any):
        self.scalar = scalar
        super().__init__(f"Tensor({scalar})")

    def unify(self, context: Any, other: Any) -> Any:
        return tensor_of(self, other) if isinstance(other, TensorType) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, TensorType) and self.scalar == dual else None


def tensor_of(*numba_types: Any) -> TensorType:
    """The tensor type that can hold all these numbers and tensors."""
    scalars = [getattr(numba_type, "scalar", numba_type) for numba_type in numba_types]
    return TensorType(dual if dual in scalars else types.float64)


@register_model(TensorType)
class _TensorModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: TensorType):
        super().__init__(manager, numba_type, [(name, numba_type.scalar) for name in COMPONENTS])


for _name in COMPONENTS:
    make_attribute_wrapper(TensorType, _name, _name)


def split_tensor(context: Any, builder: Any, numba_type: Any, item: Any) -> list[Parts]:
    """The six components, or a number six times."""
    if not isinstance(numba_type, TensorType):
        return [split(context, builder, numba_type, item)] * 6
    components = cgutils.unpack_tuple(builder, item, 6)
    return [split(context, builder, numba_type.scalar, component) for component in components]


def join_tensor(builder: Any, numba_type: TensorType, components: list[Parts]) -> Any:
    joined = [join(builder, numba_type.scalar, parts) for parts in components]
    return cgutils.pack_struct(builder, joined)


@type_callable(Tensor)
def _type_constructor(context: Any) -> Any:
    def typer(xx: Any, yy: Any, zz: Any, xy: Any, yz: Any, xz: Any) -> Any:
        given = (xx, yy, zz, xy, yz, xz)
        return tensor_of(*given) if all(isinstance(t, SCALAR) for t in given) else None

    return typer


@lower_builtin(Tensor, types.VarArg(types.Any))
def _construct(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    parts = [split(context, builder, *x) for x in zip(signature.args, arguments, strict=True)]
    return join_tensor(builder, signature.return_type, parts)


@lower_cast(TensorType, TensorType)
def _convert(context: Any, builder: Any, source: Any, target: Any, item: Any) -> Any:
    return join_tensor(builder, target, split_tensor(context, builder, source, item))


def _define(operation: Any, rule: Rule, operands: list[tuple[type, type]]) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = any(isinstance(a, left) and isinstance(b, right) for left, right in operands)
        return tensor_of(a, b) if fits else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = (
            split_tensor(context, builder, *x) for x in zip(signature.args, arguments, strict=True)
        )
        results = [rule(builder, *pair) for pair in zip(a, b, strict=True)]
        return join_tensor(builder, signature.return_type, results)

    type_callable(operation)(lambda context: typer)
    for pair in operands:
        lower_builtin(operation, *pair)(lower)


_BY_NUMBER: list[tuple[type, type]] = [(TensorType, DualType), (TensorType, types.Number)]
for _operation, _rule in ARITHMETIC.items():
    if _operation in (operator.mul, operator.imul):
        _define(_operation, _rule, _BY_NUMBER + [(b, a) for a, b in _BY_NUMBER])
    elif _operation in (operator.truediv, operator.itruediv):
        _define(_operation, _rule, _BY_NUMBER)
    else:
        _define(_operation, _rule, [(TensorType, TensorType)])


def value(item: T) -> T:
    """A number, a tensor or a tuple of them, without its derivatives."""
    return item


def _plain_type(numba_type: Any) -> Any:
    if isinstance(numba_type, types.BaseTuple):
        members = [_plain_type(member) for member in numba_type]
        return types.BaseTuple.from_types(members, getattr(numba_type, "instance_class", None))
    if isinstance(numba_type, TensorType):
        return tensor_of()
    return types.float64 if numba_type == dual else numba_type


def _plain(context: Any, builder: Any, numba_type: Any, item: Any) -> Any:
    if isinstance(numba_type, types.BaseTuple):
        members = zip(numba_type, cgutils.unpack_tuple(builder, item, len(numba_type)), strict=True)
        plain = [_plain(context, builder, *member) for member in members]
        return context.make_tuple(builder, _plain_type(numba_type), plain)
    if isinstance(numba_type, TensorType):
        return _convert(context, builder, numba_type, tensor_of(), item)
    return builder.extract_value(item, 0) if numba_type == dual else item


@intrinsic
def _strip(typing: Any, item: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _plain(context, builder, signature.args[0], arguments[0])

    return _plain_type(item)(item), generate


@overload(value)
def _value(item):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
    return lambda item: _strip(item)


def _lanes_in(context: Any, builder: Any, numba_type: Any, item: Any) -> list[Any]:
    if not isinstance(numba_type, types.BaseTuple):
        parts = split_tensor(context, builder, numba_type, item)
        return [derivatives for _, derivatives in parts if derivatives is not None]
    members = zip(numba_type, cgutils.unpack_tuple(builder, item, len(numba_type)), strict=True)
    return [
        derivatives for member in members for derivatives in _lanes_in(context, builder, *member)
    ]


@intrinsic
def varying_lanes(typing: Any, item: Any) -> Any:
    """A bit for each lane in which a number, a tensor or a tuple of them has any rate but zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = ir.VectorType(ir.IntType(1), LANES)(None)
        for derivatives in _lanes_in(context, builder, item, arguments[0]):
            found = builder.or_(
                found, builder.fcmp_unordered("!=", derivatives, derivatives.type(None))
            )
        return builder.bitcast(found, ir.IntType(LANES))

    return types.Integer(f"uint{LANES}")(item), generate
