"""Sparse matrices of 3 × 3 blocks, a node to a block row, and threaded work on them."""

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ..base.arrays import Array
from ..jit import in_parallel
from . import kernels
from .folding import Matrix
from .kernels import Rows

_BLOCKS_PER_RANGE = 10_000
FAR = 2**31  # from the diagonal: beyond any block


def rows_of(matrix: Matrix, order: Array | None = None, place: Array | None = None) -> Rows:
    """The matrix's own values, with its rows in this `order` and each column at its `place`."""
    indptr, indices = (np.asarray(a, np.int32) for a in (matrix.indptr, matrix.indices))
    rows = slice(None) if order is None else order
    columns = indices if place is None else place[indices]
    return Rows(indptr[:-1][rows], indptr[1:][rows], columns, matrix.data.ravel())


def pattern_of(matrix: bsr_array, data: Array | None = None) -> csr_array:
    """A matrix with one entry for each block."""
    data = np.ones(len(matrix.indices), bool) if data is None else data
    shape = (matrix.shape[0] // 3, matrix.shape[1] // 3)
    return csr_array((data, matrix.indices, matrix.indptr), shape=shape)


def block_diagonal(blocks: Array) -> bsr_array:
    steps = np.arange(len(blocks) + 1, dtype=np.int32)
    return bsr_array((blocks, steps[:-1], steps))


def in_single(matrix: bsr_array) -> bsr_array:
    """In single precision. SciPy's own `astype` would sort the rows, and copy their indices."""
    values = matrix.data.astype(np.float32, order="C", copy=False)
    return bsr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def diagonal_places(pattern: csr_array) -> Array:
    rows = np.repeat(np.arange(pattern.shape[0], dtype=np.int32), np.diff(pattern.indptr))
    return np.flatnonzero(rows == pattern.indices)


def padded(diagonal: Array) -> Array:
    """With a one in each empty row: padding, or a rigid mode that an aggregate cannot show."""
    own = np.einsum("nii->ni", diagonal)
    own[own == 0] = 1.0
    return diagonal


def inverted(blocks: Array) -> Array:
    a = np.ascontiguousarray(blocks.transpose(1, 2, 0))
    adjugate = np.array(
        [
            [
                a[j - 2, i - 2] * a[j - 1, i - 1] - a[j - 2, i - 1] * a[j - 1, i - 2]
                for j in range(3)
            ]
            for i in range(3)
        ]
    )
    adjugate /= (a[0] * adjugate[:, 0]).sum(axis=0)
    return np.ascontiguousarray(adjugate.transpose(2, 0, 1))


def grain_of(rows: Rows) -> int:
    """The fewest rows that are worth handing to a thread."""
    return 1 + _BLOCKS_PER_RANGE * len(rows.first) // (len(rows.columns) + 1)


def multiply(rows: Rows, vector: Array, out: Array, subtract: bool = False) -> None:
    grain = grain_of(rows)
    in_parallel(kernels.multiply, len(rows.first), rows, vector, out, subtract, grain=grain)


def multiply_folded(rows: Rows, places: Array, turns: Array, vector: Array, out: Array) -> None:
    arguments = turns, rows, places, vector, out
    in_parallel(kernels.multiply_folded, len(turns), *arguments, grain=grain_of(rows))


def single_copy(
    rows: Rows, places: Array, low: int, high: int, scale: float, out: Rows | None
) -> Rows:
    """The blocks from `low` to `high` right of the diagonal, packed in single precision."""

    def fill(target: Rows) -> Rows:
        arguments = rows, places, low, high, scale, target
        in_parallel(kernels.copy_band, len(rows.first), *arguments, grain=grain_of(rows))
        return target

    if out is None:
        starts, counts = np.zeros((2, len(rows.first)), np.int32)
        fill(Rows(starts, counts, starts[:0], np.empty(0, np.float32)))
        starts[1:], total = counts[:-1].cumsum(), int(counts.sum())
        out = Rows(starts, counts, np.empty(total, np.int32), np.empty(9 * total, np.float32))
    return fill(out)
