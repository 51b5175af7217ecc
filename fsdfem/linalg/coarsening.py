"""The coarser spaces of multigrid, by smoothed aggregation."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ..base.arrays import Array
from ..jit import in_parallel, kernel, shared
from . import blocks
from .folding import Matrix, block_at, places_of
from .level import Level
from .product import product

_WEAK_LINK = 0.005


class Space(NamedTuple):
    """The unknowns of a level: their rigid modes, and how many block rows make one node.

    An aggregate of a solid is one node with two block rows.
    """

    modes: Array
    rows_per_node: int = 1


def aggregate_space(
    fine: Space, matrix: Matrix, level: Level, followers: bsr_array | None = None
) -> tuple[bsr_array, Space]:
    """The rigid modes of clusters of nodes, smoothed by one step of block Jacobi.

    With `followers`, only the first nodes are clustered, and it gives all from them.
    """
    tentative, coarse = _clustered_modes(fine, matrix, level.scale, followers)
    damping = -4 / 3 / level.spectral_radius()
    jacobi = blocks.block_diagonal((damping * level.inverses[level.place]).astype(np.float32))
    return product(jacobi, matrix, tentative, 1.0, level.scale, np.float32), coarse


def _clustered_modes(
    fine: Space, matrix: Matrix, scale: float, followers: bsr_array | None
) -> tuple[bsr_array, Space]:
    from pyamg.aggregation import fit_candidates, standard_aggregation

    links = _strong_links(matrix, scale, fine.rows_per_node)
    count = (matrix if followers is None else followers).shape[1] // 3
    clusters, _ = standard_aggregation(links if followers is None else links[:count, :count])
    of_rows = csr_array(clusters)[np.arange(count) // fine.rows_per_node]
    tentative, modes = fit_candidates(of_rows, fine.modes[: 3 * count])
    halves = modes.shape[1] // 3
    values = tentative.data.reshape(-1, 3, halves, 3).swapaxes(1, 2).reshape(-1, 3, 3)
    columns = (halves * tentative.indices[:, None] + np.arange(halves, dtype=np.int32)).ravel()
    tentative = bsr_array((values, columns, halves * tentative.indptr), shape=tentative.shape)
    if followers is not None:
        tentative = bsr_array(followers @ tentative)
    return blocks.in_single(tentative), Space(modes, halves)


def _strong_links(matrix: Matrix, scale: float, rows_per_node: int) -> csr_array:
    """Links between nodes, without those across a jump in stiffness."""
    squares = np.empty(len(matrix.indices), np.float32)
    arguments = matrix.data.ravel(), places_of(matrix), scale, squares
    in_parallel(_square, len(squares), *arguments, grain=20_000)
    size = matrix.shape[0] // 3 // rows_per_node
    by_node = squares, matrix.indices // rows_per_node, matrix.indptr[::rows_per_node].copy()
    links = csr_array(by_node, shape=(size, size))
    if rows_per_node > 1:
        links.sum_duplicates()
    least = _WEAK_LINK * np.sqrt(links.diagonal())
    links.data[links.data < np.repeat(least, np.diff(links.indptr)) * least[links.indices]] = 0
    links.eliminate_zeros()
    # PyAMG takes no wider indices, which some versions of SciPy give.
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)
    return links


@kernel
def _square(
    start: int, stop: int, values: Array, places: Array, scale: float, squares: Array
) -> None:
    for block in shared(start, stop):
        total, first = 0.0, block_at(places, block)[0]
        for k in range(9):
            total += (scale * values[np.uintp(first + k)]) ** 2
        squares[block] = total
