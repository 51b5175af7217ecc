"""A multigrid cycle in single precision, as the preconditioner of a matrix in double."""

import numpy as np
from scipy.sparse import bsr_array

from ..base.arrays import Array, aligned
from . import blocks
from .backends import best_backend, open_factor
from .banded import Banded
from .coarsening import Space, aggregate_space
from .condensed import finest_level
from .factor import Factor
from .folding import stored_at
from .kernels import Rows
from .level import Level
from .ordering import NodeGraph
from .panels import Panels, copy_rows, lanes_of
from .product import product
from .system import SingularMatrixError, Structure

_LARGEST_COARSE_SIZE = 2500
# Up to this cost a band is as quick as PARDISO, and spares the 30 MB of loading MKL.
_FAIR_BAND = 25e6


class Multigrid(Panels):
    """Works on padded, reordered blocks of 1 or `WIDTH` columns; equation i is row `slots[i]`."""

    def __init__(self, structure: Structure, use_mkl: bool):
        self._structure, self._use_mkl = structure, use_mkl
        self._followers = structure.followers()
        self.finest = finest = finest_level(structure.graph, self._followers)
        self._levels = [finest]
        node, rank = np.divmod(structure.graph.slots, 3)
        self.slots, self.size = 3 * finest.place[node] + rank, finest.size
        self._linear = structure.linear_prolongation()
        if self._linear:
            between, corners = self._linear
            between = between if self._followers is None else bsr_array(self._followers @ between)
            self._linear = blocks.in_single(between), corners
        self._coarsest: Factor | None = None
        self._scale = 0.0
        self._kept: tuple[list[Level], Factor | None, Rows, Rows] | None = None
        self._spring: Array | None = None

    def load(self, values: Array) -> None:
        """Take a new matrix on the finest level. The others stay as they are."""
        own = np.einsum("nii->ni", values)[stored_at(self._structure.places, self.finest.diagonal)]
        own = np.abs(own.ravel()[self._structure.graph.slots])
        if not own.max() < np.inf:
            raise SingularMatrixError("the matrix is not finite")
        if not own.all():
            raise SingularMatrixError("a node has no stiffness")
        self._scale = self._scale or 1 / own.max()  # into the range of single precision
        self._matrix = self._structure.stored(values)
        self.finest.load(self._matrix, self._scale)

    def attach(self, spring: Array | None) -> None:
        """Add `spring` times its transpose to the matrix, but not to the preconditioner."""
        self._spring = None
        if spring is not None:
            self._spring = aligned((self.size, 1))
            self._spring[self.slots, 0] = spring

    def coarsen(self) -> None:
        """Build the coarser levels for the present matrix."""
        self.close()
        matrix, level = self._matrix, self.finest
        space = Space(self._structure.rigid_modes().reshape(self.size, -1))
        while True:
            if len(self._levels) == 1 and self._linear and len(self._linear[1]):
                prolongation, corners = self._linear
                space = Space(space.modes[(3 * corners[:, None] + np.arange(3)).ravel()])
            else:
                followers = self._followers if len(self._levels) == 1 else None
                prolongation, space = aggregate_space(space, matrix, level, followers)
            if level.size <= _LARGEST_COARSE_SIZE or not 0 < prolongation.shape[1] < level.size:
                prolongation = blocks.block_diagonal(np.tile(np.eye(3), (level.size // 3, 1, 1)))
            prolongation = blocks.in_single(prolongation)
            restriction = prolongation.T
            matrix = product(restriction, matrix, prolongation)
            graph = NodeGraph(blocks.pattern_of(matrix), np.full(matrix.shape[0] // 3, 3))
            if matrix.shape[0] <= _LARGEST_COARSE_SIZE or matrix.shape[0] == level.size:
                break
            self._levels.append(coarse := Level(graph))
            coarse.load(matrix, self._scale)
            level.connect(prolongation, restriction, coarse.place)
            level = coarse
        level.connect(prolongation, restriction, None)
        self._factorise(graph, matrix)

    def _factorise(self, graph: NodeGraph, matrix: bsr_array) -> None:
        values, diagonal = self._scale * matrix.data, blocks.diagonal_places(graph.links)
        values[diagonal] = blocks.padded(values[diagonal])
        last = Structure(graph, self._structure.symmetric, definite=self._structure.definite)
        banded = last.positive_definite and Banded.estimate_cost(last).factorise < _FAIR_BAND
        backend = Banded if banded else best_backend(last, self._use_mkl)
        factor = open_factor(backend, last, allow_single=False)
        factor.factorise(last.entries(values))
        self._coarsest = factor

    def close(self) -> None:
        """Drop the coarser levels."""
        if self._coarsest and not (self._kept and self._coarsest is self._kept[1]):
            self._coarsest.close()
        self._coarsest = None
        del self._levels[1:]

    def keep(self) -> None:
        """Hold on to the present coarser levels, for `restore`."""
        self._kept = self._levels[1:], self._coarsest, self.finest.up, self.finest.down

    def restore(self) -> None:
        assert self._kept
        self.close()
        self._levels[1:], self._coarsest, self.finest.up, self.finest.down = self._kept

    def multiply(self, x: Array, out: Array) -> None:
        self.finest.multiply_in_double(lanes_of(x), lanes_of(out))
        if self._spring is not None:
            self.add(out, self.dots(self._spring, x), self._spring, out)

    def precondition(self, residual: Array) -> Array:
        """Up to a constant factor, which no method here minds."""
        rhs, solution, *_ = self.finest.work(lanes_of(residual))
        if residual.dtype == rhs.dtype:
            rhs = lanes_of(residual)
        else:
            copy_rows(lanes_of(residual), rhs)
        self._cycle(0, rhs, solution)
        return solution.reshape(residual.shape)

    def _cycle(self, depth: int, rhs: Array, solution: Array) -> None:
        level = self._levels[depth]
        excess = level.work(rhs)[2]
        level.smooth_from_zero(rhs, solution, excess)
        if level is self._levels[-1]:
            assert self._coarsest
            correction = np.empty((3 * len(level.down.first), *rhs.shape[1:]), np.float32)
            blocks.multiply(level.down, excess, correction)
            self._coarsest.solve_panel(correction.reshape(len(correction), -1))
        else:
            coarse = self._levels[depth + 1]
            coarse_rhs, correction, _, second = coarse.work(rhs)
            blocks.multiply(level.down, excess, coarse_rhs)
            self._cycle(depth + 1, coarse_rhs, correction)
            coarse.multiply(correction, coarse_rhs, subtract=True)
            self._cycle(depth + 1, coarse_rhs, second)
            correction += second
        blocks.multiply(level.up, correction, solution, subtract=True)
        level.smooth_back(rhs, solution)


class SinglePrecisionOperator(Panels):
    """`scale` times the matrix of a multigrid, and all the arithmetic, in single precision."""

    precision = np.float32

    def __init__(self, multigrid: Multigrid):
        self._multigrid, self.scale = multigrid, multigrid.finest.scale

    def multiply(self, x: Array, out: Array) -> None:
        self._multigrid.finest.multiply(lanes_of(x), lanes_of(out))

    def precondition(self, residual: Array) -> Array:
        return self._multigrid.precondition(residual)
