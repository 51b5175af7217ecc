"""The product of three sparse matrices of 3 × 3 blocks, without storing that of two."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array

from ..base.arrays import Array
from ..jit import compiled, in_parallel, kernel
from ..jit.rows import load, store, zero
from .blocks import grain_of, rows_of
from .folding import Matrix, block_at, places_of
from .kernels import Rows


class _Row(NamedTuple):
    """A block row that is being summed."""

    place: Array  # of each column in `columns`, or -1
    columns: Array
    blocks: Array  # (columns, 3, 4): each block transposed, so that a column is one SIMD value


def product(
    left: bsr_array,
    middle: Matrix,
    right: bsr_array,
    shift: float = 0.0,
    scale: float = 1.0,
    precision: type = np.float64,
) -> bsr_array:
    """(scale left @ middle + shift I) @ right, summed in double and kept in this `precision`.

    A shift needs the diagonal blocks in that pattern.
    """
    count, widths = left.shape[0] // 3, (middle.shape[1] // 3, right.shape[1] // 3)
    factors = rows_of(left), rows_of(middle), places_of(middle), rows_of(right)
    grain = 1 + grain_of(factors[0]) // 16

    def fill(first: Array, columns: Array, values: Array) -> None:
        # Both precisions go to one kernel, which is slow to compile.
        double, single = (
            values if values.dtype == kind else np.empty(0, kind)
            for kind in (np.float64, np.float32)
        )
        out = Rows(first, counts, columns, double), single
        in_parallel(_multiply, count, *factors, *widths, shift, scale, *out, grain=grain)

    starts, counts = np.zeros((2, count), np.int32)
    fill(starts, starts[:0], np.empty(0))
    indptr = np.append(0, counts.cumsum()).astype(np.int32)
    columns, values = np.empty(indptr[-1], np.int32), np.empty((indptr[-1], 3, 3), precision)
    fill(indptr[:-1], columns, values.ravel())
    return bsr_array((values, columns, indptr), shape=(left.shape[0], right.shape[1]))


@compiled
def _empty_row(width: int) -> _Row:
    place = np.empty(width, np.int32)
    for column in range(width):  # compiles faster than np.full
        place[column] = -1
    return _Row(place, np.empty(width, np.int32), np.empty((width, 3, 4)))


@compiled
def _add(
    total: _Row,
    count: int,
    factors: Array,
    at: int,
    rows: Rows,
    places: Array,
    row: int,
    numeric: bool,
) -> int:
    """Add block `at` of `factors` times a row of `rows`, and return the new count of columns."""
    place, columns, blocks = total
    a, b, c = load(factors, 3 * at), load(factors, 3 * at + 1), load(factors, 3 * at + 2)
    for block in range(rows.first[row], rows.last[row]):
        column = np.uintp(rows.columns[np.uintp(block)])
        if place[column] < 0:
            place[column], columns[np.uintp(count)] = count, column
            for j in range(3):
                store(blocks, 3 * count + j, zero(blocks))
            count += 1
        if numeric:
            first, (k, down, across) = 3 * place[column], block_at(places, block)
            for j in range(3):
                x = load(rows.values, k + j * across)
                y = load(rows.values, k + j * across + down)
                z = load(rows.values, k + j * across + 2 * down)
                store(blocks, first + j, load(blocks, first + j) + (x * a + y * b + z * c))
    return count


@kernel
def _multiply(
    start: int,
    stop: int,
    left: Rows,
    middle: Rows,
    places: Array,
    right: Rows,
    inner_width: int,
    width: int,
    shift: float,
    scale: float,
    out: Rows,
    single: Array,
) -> None:
    """Fill rows from `out.first` on, and note where each ends. Without room, only count.

    The values go to `single`, if that has room.
    """
    numeric = len(out.columns) > 0
    inner, outer, factor = _empty_row(inner_width), _empty_row(width), np.zeros((1, 3, 4))
    for row in range(start, stop):
        inner_count = count = 0
        for block in range(left.first[row], left.last[row]):
            for i in range(3 if numeric else 0):
                for j in range(3):
                    factor[0, j, i] = scale * left.values[np.uintp(9 * block + 3 * i + j)]
            column = left.columns[block]
            inner_count = _add(inner, inner_count, factor, 0, middle, places, column, numeric)
        for i in range(3 if shift else 0):
            inner.blocks[inner.place[row], i, i] += shift
        for k in range(inner_count):
            count = _add(
                outer, count, inner.blocks, k, right, places[:0], inner.columns[k], numeric
            )
            inner.place[inner.columns[k]] = -1
        for k in range(count):
            outer.place[outer.columns[k]] = -1
            if numeric:
                block = out.first[row] + k
                out.columns[block] = outer.columns[k]
                for i in range(3):
                    for j in range(3):
                        if len(single):
                            single[np.uintp(9 * block + 3 * i + j)] = outer.blocks[k, j, i]
                        else:
                            out.values[np.uintp(9 * block + 3 * i + j)] = outer.blocks[k, j, i]
        out.last[row] = out.first[row] + count
