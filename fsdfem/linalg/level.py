"""One level of multigrid: a matrix, its smoother, and the ways to and from the next level."""

import numpy as np
from scipy.sparse import bsr_array

from ..base.arrays import Array, aligned
from ..jit import in_parallel
from . import blocks, kernels
from .folding import UNFOLDED, Matrix, places_of, stored_at
from .kernels import Rows
from .ordering import NodeGraph, inverse
from .system import SingularMatrixError

_POWER_ITERATIONS = 8


class Level:
    """Its vectors have the nodes in `order`, that of the sweeps; node i is at `place[i]`.

    The smoother holds `scale` times the matrix in single precision, each triangle by itself, so
    that a sweep over one fetches nothing of the other.
    """

    rows: Rows
    down: Rows
    up: Rows

    def __init__(self, graph: NodeGraph):
        self.order, self._slabs = graph.slab_order()
        self.place, self.size = inverse(self.order), 3 * len(self.order)
        self.diagonal = blocks.diagonal_places(graph.links)
        self._turns, self._places = self.place[graph.narrow_order], UNFOLDED
        self._work: list[Array] = []
        self._loaded = False

    def load(self, matrix: Matrix, scale: float) -> None:
        """Take a matrix with the pattern of the graph. `rows` shares its values."""
        if self._loaded:
            rows = self.rows._replace(values=matrix.data.ravel())
        else:
            rows = blocks.rows_of(matrix, self.order, self.place)
        self._places = places_of(matrix)
        diagonal = stored_at(self._places, self.diagonal[self.order])
        self.load_rows(rows, matrix.data[diagonal], scale)

    def load_rows(self, rows: Rows, diagonal: Array, scale: float) -> None:
        """The same from its rows and its diagonal blocks, both in this level's order."""
        self.rows = rows
        lower, upper = (self._lower, self._upper) if self._loaded else (None, None)
        self._lower: Rows = blocks.single_copy(rows, self._places, -blocks.FAR, -1, scale, lower)
        self._upper: Rows = blocks.single_copy(rows, self._places, 1, blocks.FAR, scale, upper)
        self._loaded, self.scale = True, scale
        diagonal = blocks.padded(scale * diagonal)
        self.inverses = blocks.inverted(diagonal)
        self._diagonal = diagonal.astype(np.float32).ravel()
        self._inverses = blocks.rows_of(blocks.block_diagonal(self.inverses.astype(np.float32)))
        if not np.isfinite(self._inverses.values).all():
            raise SingularMatrixError("a node has no stiffness")

    def connect(self, prolongation: bsr_array, restriction: bsr_array, place: Array | None) -> None:
        """To a coarser level whose nodes are each at their `place`, or else as they come.

        It shares the values of both matrices, which are in single precision.
        """
        order = None if place is None else inverse(place)
        self.up = blocks.rows_of(prolongation, self.order, place)
        self.down = blocks.rows_of(restriction, order, self.place)

    def work(self, like: Array) -> list[Array]:
        """Room for a right-hand side, a solution, a residual and a second solution."""
        shape = (self.size, *like.shape[1:])
        if not self._work or self._work[0].shape != shape:
            self._work = [aligned(shape, np.float32, zeroed=False) for _ in range(4)]
        return self._work

    def smooth_from_zero(self, rhs: Array, solution: Array, excess: Array) -> None:
        """One forward sweep. What it leaves of A x - b is the upper triangle's share."""
        for slabs in self._slabs:
            self._sweep(slabs, rhs, solution, True)
        blocks.multiply(self._upper, solution, excess)

    def smooth_back(self, rhs: Array, solution: Array) -> None:
        for slabs in self._slabs[::-1]:
            self._sweep(slabs, rhs, solution, False)

    def multiply(self, x: Array, out: Array, subtract: bool = False) -> None:
        arguments = self._lower, self._diagonal, self._upper, x, out, subtract
        grain = blocks.grain_of(self.rows)
        in_parallel(kernels.multiply_parts, len(self.order), *arguments, grain=grain)

    def multiply_in_double(self, x: Array, out: Array) -> None:
        """By the matrix as it was given, without the scale."""
        if len(self._places):
            blocks.multiply_folded(self.rows, self._places, self._turns, x, out)
        else:
            blocks.multiply(self.rows, x, out)

    def spectral_radius(self) -> float:
        """Of D⁻¹A, from below, by the power method."""
        vector = np.random.default_rng(0).standard_normal(self.size, np.float32)
        product, size = np.empty_like(vector), 1.0
        for _ in range(_POWER_ITERATIONS):
            self.multiply(vector, product)
            blocks.multiply(self._inverses, product, vector)
            size = float(np.sqrt(np.square(vector).sum()))
            vector /= size
        return size

    def _sweep(self, slabs: Array, rhs: Array, x: Array, forward: bool) -> None:
        count = len(slabs) - 1
        grain = 1 + blocks.grain_of(self._lower) * count // max(1, slabs[-1] - slabs[0])
        arguments = slabs, self._lower, self._upper, self._inverses.values, rhs, x, forward
        in_parallel(kernels.sweep, count, *arguments, grain=grain)
