"""SIMD values for kernels: eight adjacent doubles.

Numba's own vectoriser spends longer entering and leaving a loop of 60 numbers than inside it. Packs
add, subtract and multiply entry by entry, with each other and with numbers. LLVM splits them to
suit the processor. Nothing checks bounds.
"""

import hashlib
import inspect
import math
import operator
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..base.arrays import Array

PACK = 8
_LINE = 64  # bytes
_VECTOR = ir.VectorType(ir.DoubleType(), PACK)
_WORD = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, PACK)


def padded(count: int) -> int:
    """The least number of doubles from `count` on that fills whole packs."""
    return count + -count % PACK


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a line of the cache, so that no pack straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + PACK)
    first = -memory.ctypes.data % _LINE // memory.itemsize
    return memory[first : first + size].reshape(shape)


class _Pack(types.Type):
    def __init__(self) -> None:
        super().__init__("Pack")


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Pack):
        super().__init__(manager, kind, _VECTOR)


_pack = _Pack()


def instruction(definition: Callable[..., Any]) -> Any:
    """An `intrinsic`, whose file the kernels' cache watches for edits."""
    made = intrinsic(definition)
    made.py_func = _digest(inspect.getfile(definition))
    return made


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to `array[index]`, for the first two arguments; missing indices are 0."""
    array, index = signature.args[:2]
    if isinstance(index, types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
    else:
        given = zip([values[1]], [index], strict=True)
    indices = [context.cast(builder, *pair, types.intp) for pair in given]
    if array.layout != "C":
        raise TypeError(f"packs need C order, not {array}")
    indices += [context.get_constant(types.intp, 0)] * (array.ndim - len(indices))
    parts = context.make_array(array)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, array, parts, indices)


def _pick(builder: Any, first: Any, second: Any, places: Any) -> Any:
    places = list(places)
    return builder.shuffle_vector(first, second, ir.VectorType(_WORD, len(places))(places))


@instruction
def load(typing: Any, array: Any, index: Any) -> Any:
    """The pack that starts at `array[index]`, where the array may hold singles."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        kind = ir.VectorType(context.get_value_type(array.dtype), PACK)
        entry = builder.bitcast(_entry(context, builder, *call), kind.as_pointer())
        loaded = builder.load(entry, align=4)
        return loaded if kind == _VECTOR else builder.fpext(loaded, _VECTOR)

    return _pack(array, index), emit


@instruction
def store(typing: Any, array: Any, index: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        entry = _entry(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(entry, _VECTOR.as_pointer()), align=8)

    return (types.void(array, index, _pack), emit) if array.dtype == types.float64 else None


@instruction
def zero(typing: Any) -> Any:
    return _pack(), lambda *call: _VECTOR(None)


@instruction
def total(typing: Any, pack: Any) -> Any:
    """The sum of the entries."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = values[0]
        while (half := rest.type.count // 2) > 0:
            halves = (_pick(builder, rest, rest, range(i, i + half)) for i in (0, half))
            rest = builder.fadd(*halves)
        return builder.extract_element(rest, _WORD(0))

    return types.float64(_pack), emit


@instruction
def floor(typing: Any, pack: Any) -> Any:
    """For entries from 0 to 2³¹."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sitofp(builder.fptosi(values[0], _WORDS), _VECTOR)

    return _pack(_pack), emit


@instruction
def clip(typing: Any, pack: Any, lower: Any, upper: Any) -> Any:
    """The entries held between two numbers. NaN becomes the lower."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = values[0]
        for side, given, value in zip("><", (lower, upper), values[1:], strict=True):
            bound = _spread(context, builder, given, value)
            result = builder.select(builder.fcmp_ordered(side, result, bound), result, bound)
        return result

    return _pack(_pack, lower, upper), emit


@instruction
def gather(typing: Any, array: Any, rows: Any, first: Any) -> Any:
    """Four packs, whose entries i are `array[int(rows[i]), first + i]`, for an array (:, :, 4)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        columns, four = builder.extract_value(parts.shape, 1), ir.VectorType(ir.DoubleType(), 4)
        start = builder.gep(builder.bitcast(parts.data, four.as_pointer()), [values[2]])
        whole, found = builder.fptosi(values[1], _WORDS), []
        for i in range(PACK):
            row = builder.zext(builder.extract_element(whole, _WORD(i)), columns.type)
            place = builder.add(builder.mul(row, columns), columns.type(i))
            found.append(builder.load(builder.gep(start, [place]), align=8))
        while len(found) > 2:
            pairs, both = zip(found[::2], found[1::2], strict=True), range(2 * found[0].type.count)
            found = [_pick(builder, a, b, both) for a, b in pairs]
        packs = [_pick(builder, found[0], found[1], range(k, 4 * PACK, 4)) for k in range(4)]
        return context.make_tuple(builder, signature.return_type, packs)

    return types.UniTuple(_pack, 4)(array, _pack, types.intp), emit


def _spread(context: Any, builder: Any, given: Any, value: Any) -> Any:
    if given == _pack:
        return value
    number = context.cast(builder, value, given, types.float64)
    first = builder.insert_element(_VECTOR(None), number, _WORD(0))
    return _pick(builder, first, first, [0] * PACK)


def _define(operation: Any, opcode: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        known = all(isinstance(kind, _Pack | types.Float | types.Integer) for kind in (a, b))
        return _pack if known and _pack in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_spread(context, builder, *x) for x in zip(signature.args, values, strict=True))
        return getattr(builder, opcode)(a, b, flags=("contract",))

    type_callable(operation)(lambda context: typer)
    for operands in ((_Pack, _Pack), (_Pack, types.Number), (types.Number, _Pack)):
        lower_builtin(operation, *operands)(lower)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
