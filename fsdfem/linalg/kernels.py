"""Kernels on sparse matrices of 3 × 3 blocks, for one vector or `WIDTH` of them at once."""

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..jit import compiled, kernel, shared
from ..jit.rows import load, prefetch, store, zero
from .folding import block_at

# How far ahead to fetch. The processor foresees neither reordered rows nor a backward sweep.
_ROWS_AHEAD = 8
_BLOCKS_AHEAD = 24  # for the rows of a panel, which are too many to stay in the cache


class Rows(NamedTuple):
    """Block row i is blocks `first[i]` to `last[i]`; `values` is flat, nine to a block."""

    first: Array
    last: Array
    columns: Array
    values: Array


@compiled
def _inner(values: Array, at: int, stride: int, x: Any, y: Any, z: Any) -> Any:
    return load(values, at) * x + load(values, at + stride) * y + load(values, at + 2 * stride) * z


@compiled
def _times(values: Array, block: int, x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
    at = 9 * block
    return (
        _inner(values, at, 1, x, y, z),
        _inner(values, at + 3, 1, x, y, z),
        _inner(values, at + 6, 1, x, y, z),
    )


@compiled
def _ahead(first: Array, row: int, direction: int) -> int:
    """How many blocks on a row starts that will soon be needed."""
    return first[max(min(row + direction * _ROWS_AHEAD, len(first) - 1), 0)] - first[row]


@compiled
def _row_times(rows: Rows, row: int, vector: Array, direction: int) -> tuple[Any, Any, Any]:
    first, last, columns, values = rows
    x = y = z = zero(vector)
    ahead = _ahead(first, row, direction)
    for block in range(first[row], last[row]):
        at = 3 * columns[np.uintp(block)]
        prefetch(values, 9 * (block + ahead))
        prefetch(columns, block + ahead)
        if vector.ndim > 1:
            soon = max(min(block + direction * _BLOCKS_AHEAD, len(columns) - 1), 0)
            for i in range(3):
                prefetch(vector, 3 * columns[np.uintp(soon)] + i)
        u, v, w = _times(
            values, block, load(vector, at), load(vector, at + 1), load(vector, at + 2)
        )
        x, y, z = x + u, y + v, z + w
    return x, y, z


@compiled
def _put(out: Array, at: int, x: Any, y: Any, z: Any, subtract: bool) -> None:
    if subtract:
        x, y, z = load(out, at) - x, load(out, at + 1) - y, load(out, at + 2) - z
    store(out, at, x)
    store(out, at + 1, y)
    store(out, at + 2, z)


@kernel
def multiply(start: int, stop: int, rows: Rows, vector: Array, out: Array, subtract: bool) -> None:
    """out = A vector, or out -= A vector."""
    for row in shared(start, stop):
        x, y, z = _row_times(rows, row, vector, 1)
        _put(out, 3 * row, x, y, z, subtract)


@kernel
def multiply_folded(
    start: int, stop: int, turns: Array, rows: Rows, places: Array, vector: Array, out: Array
) -> None:
    """out = A vector. The rows take `turns` that bring a block's two uses close together."""
    first, last, columns, values = rows
    for turn in shared(start, stop):
        row, soon = turns[turn], turns[min(turn + _ROWS_AHEAD, len(turns) - 1)]
        x = y = z = zero(vector)
        for entry in range(first[soon], last[soon]):
            prefetch(values, block_at(places, entry)[0])
        for entry in range(first[row], last[row]):
            column, (at, down, across) = 3 * columns[np.uintp(entry)], block_at(places, entry)
            u, v, w = load(vector, column), load(vector, column + 1), load(vector, column + 2)
            x = x + _inner(values, at, across, u, v, w)
            y = y + _inner(values, at + down, across, u, v, w)
            z = z + _inner(values, at + 2 * down, across, u, v, w)
        _put(out, 3 * row, x, y, z, False)


@kernel
def multiply_parts(
    start: int,
    stop: int,
    lower: Rows,
    diagonal: Array,
    upper: Rows,
    vector: Array,
    out: Array,
    subtract: bool,
) -> None:
    """Like `multiply`, for a matrix that is kept in three parts."""
    for row in shared(start, stop):
        at = 3 * row
        x, y, z = _row_times(lower, row, vector, 1)
        u, v, w = _times(
            diagonal, row, load(vector, at), load(vector, at + 1), load(vector, at + 2)
        )
        x, y, z = x + u, y + v, z + w
        u, v, w = _row_times(upper, row, vector, 1)
        _put(out, at, x + u, y + v, z + w, subtract)


@kernel
def sweep(
    start: int,
    stop: int,
    slabs: Array,
    lower: Rows,
    upper: Rows,
    inverses: Array,
    rhs: Array,
    solution: Array,
    forward: bool,
) -> None:
    """Block Gauss-Seidel: forward from zero, or backward from `solution`."""
    for slab in shared(start, stop):
        low, high = slabs[slab], slabs[slab + 1]
        for step in range(high - low):
            row = low + step if forward else high - 1 - step
            x, y, z = _row_times(lower, row, solution, 1 if forward else -1)
            if not forward:
                u, v, w = _row_times(upper, row, solution, -1)
                x, y, z = x + u, y + v, z + w
            at = 3 * row
            x, y, z = _times(
                inverses, row, load(rhs, at) - x, load(rhs, at + 1) - y, load(rhs, at + 2) - z
            )
            _put(solution, at, x, y, z, False)


@kernel
def copy_band(
    start: int, stop: int, rows: Rows, places: Array, low: int, high: int, scale: float, out: Rows
) -> None:
    """Copy the blocks from `low` to `high` right of the diagonal, and note where each row ends.

    If `out` has no room, they are only counted.
    """
    for row in shared(start, stop):
        end, ahead = np.intp(out.first[row]), _ahead(rows.first, row, 1)
        for block in range(rows.first[row], rows.last[row]):
            column = rows.columns[np.uintp(block)]
            if low <= column - row <= high:
                if len(out.columns):
                    soon = min(block + ahead, len(rows.columns) - 1)
                    prefetch(rows.values, block_at(places, soon)[0])
                    out.columns[np.uintp(end)] = column
                    at, down, across = block_at(places, block)
                    for i in range(3):
                        for j in range(3):
                            value = rows.values[np.uintp(at + i * down + j * across)]
                            out.values[np.uintp(9 * end + 3 * i + j)] = scale * value
                end += 1
        out.last[row] = end
