"""SIMD values for kernels: one row of a block of right-hand sides, held in registers.

`load(array, row)` gives one lane from a vector, or `WIDTH` lanes from a C-ordered array of `WIDTH`
columns, so the same kernel serves both. From an array (blocks, 3, 4) it gives four. Numba's own
vectoriser would keep such sums in memory. LLVM splits the lanes to suit the processor. Nothing
checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16


class _Lanes(types.Type):
    def __init__(self, dtype: Any, width: int):
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes):
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def _row_of(array: Any) -> _Lanes:
    if array.layout != "C":
        raise TypeError("lanes need a C-ordered array")
    return _Lanes(array.dtype, (1, WIDTH, 4)[array.ndim - 1])


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, lanes = signature.args[0], _row_of(signature.args[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    data = context.make_array(array)(context, builder, values[0]).data
    first = builder.gep(data, [builder.mul(row, row.type(lanes.width))])
    return builder.bitcast(first, context.get_value_type(lanes).as_pointer())


def _convert(context: Any, builder: Any, value: Any, given: _Lanes, wanted: _Lanes) -> Any:
    """Spread a single lane over all, and change the precision."""
    if given.width != wanted.width:
        everywhere = ir.VectorType(ir.IntType(32), wanted.width)(None)
        value = builder.shuffle_vector(value, value, everywhere)
    if given.dtype == wanted.dtype:
        return value
    change = builder.fpext if wanted.dtype == types.float64 else builder.fptrunc
    return change(value, context.get_value_type(wanted))


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return _row_of(array)(array, row), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        converted = _convert(context, builder, values[2], lanes, _row_of(array))
        builder.store(converted, _pointer(context, builder, signature, values), align=4)

    return types.void(array, row, lanes), emit


@intrinsic
def prefetch(typing: Any, array: Any, row: Any) -> Any:
    """Start fetching a row into the cache. The row may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.bitcast(_pointer(context, builder, signature, values), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, as_data = word(0), word(3), word(1)
        builder.call(function, [pointer, for_reading, keep_close, as_data])

    return types.void(array, row), emit


@intrinsic
def zero(typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _row_of(array)(array), emit


def _define(function: Callable[..., Any], opcode: str) -> None:
    """Arithmetic lane by lane, in the width and precision of the right side."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first = _convert(context, builder, values[0], left, right)
            return getattr(builder, opcode)(first, values[1], flags=("contract",))

        return right(left, right), emit

    @overload(function)
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the annotations
        if isinstance(left, _Lanes) and isinstance(right, _Lanes):
            return lambda left, right: apply(left, right)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
