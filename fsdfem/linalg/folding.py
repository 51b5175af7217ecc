"""Symmetric matrices of 3 × 3 blocks that store one triangle, in half the memory.

Their pattern stays whole. For each of its entries, `places` says which stored block it is. Left of
the diagonal it holds ~p, for the transpose of block p.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ..base.arrays import Array
from ..jit import compiled, in_parallel, kernel, shared

UNFOLDED = np.empty(0, np.int32)  # the places of a matrix that stores every block where it stands


class Folded(NamedTuple):
    """Like a `bsr_array`, whose `data` holds only the upper triangle."""

    data: Array
    indices: Array
    indptr: Array
    shape: tuple[int, int]
    places: Array


Matrix: TypeAlias = bsr_array | Folded


def fold(links: csr_array) -> tuple[Array, csr_array]:
    """The `places` of a symmetric pattern, and the pattern of the triangle that is stored."""
    count = links.shape[0]
    upper = links.indices >= np.repeat(np.arange(count, dtype=np.int32), np.diff(links.indptr))
    before = np.zeros(links.nnz + 1, np.int32)
    np.cumsum(upper, out=before[1:])
    stored = csr_array((upper[upper], links.indices[upper], before[links.indptr]), links.shape)
    in_parallel(_mirror, count, links.indptr, links.indices, before, grain=2048)
    return before[:-1], stored


def places_of(matrix: Matrix) -> Array:
    return matrix.places if isinstance(matrix, Folded) else UNFOLDED


def stored_at(places: Array, entries: Array) -> Array:
    """Which stored block each of these entries of the pattern is, or is the transpose of."""
    return np.maximum(places[entries], ~places[entries]) if len(places) else entries


def unfolded(values: Array, places: Array) -> Array:
    """A block for each entry of the pattern."""
    if not len(places):
        return values
    whole, left = values[np.maximum(places, ~places)], places < 0
    whole[left] = whole[left].mT
    return whole


@compiled
def block_at(places: Array, entry: int) -> tuple[int, int, int]:
    """Where a block starts in the flat values, and the strides of its rows and its columns."""
    place = places[np.uintp(entry)] if len(places) else entry
    return (9 * place, 3, 1) if place >= 0 else (9 * ~place, 1, 3)


@kernel
def _mirror(start: int, stop: int, indptr: Array, indices: Array, places: Array) -> None:
    for row in shared(start, stop):
        for entry in range(indptr[row], indptr[row + 1]):
            if indices[entry] < row:
                opposite = indptr[indices[entry]]
                while indices[np.uintp(opposite)] != row:
                    opposite += 1
                places[entry] = ~places[opposite]
