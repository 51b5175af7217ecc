"""The linear system of a stage, and what every solver of it offers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ..base.arrays import Array, as_slice
from .folding import UNFOLDED, Folded, Matrix, unfolded
from .ordering import NodeGraph

_COLUMNS_AT_ONCE = 64


class SingularMatrixError(ArithmeticError):
    """The matrix is singular, or so nearly that the system could not be solved."""


class Spring(NamedTuple):
    """It adds `vector` times its transpose to the matrix, which makes that regular at a collapse.

    A `rough` solve also ends once the work of the load on the answer has settled.
    """

    vector: Array
    rough: bool = True


@dataclass
class Structure:
    """What stays fixed while the values of the matrix change.

    The matrix has a 3 × 3 block for each entry of `graph.links`, and its values are an array of
    those. A node with fewer than three equations is padded with zeros. `symmetric` says that the
    values are. `rigid_modes()` is (nodes, 3, 3 or 6). For quadratic cells `linear_prolongation()`
    gives the interpolation from the corner nodes and which nodes those are, otherwise `None`.
    A symmetric matrix may still not be `definite`, as where two fields are coupled. Multigrid needs
    all unknowns to be `displacements`, or to come last and follow those as `followers()` says.
    With `places`, the values hold one triangle, as `folding` describes.
    """

    graph: NodeGraph
    symmetric: bool
    rigid_modes: Callable[[], Array] = lambda: np.empty((0, 3, 6))
    linear_prolongation: Callable[[], tuple[bsr_array, Array] | None] = lambda: None
    definite: bool = True
    displacements: bool = True
    followers: Callable[[], bsr_array | None] = lambda: None
    places: Array = field(default_factory=UNFOLDED.copy)

    @property
    def positive_definite(self) -> bool:
        """Whether Cholesky's method and conjugate gradients apply."""
        return self.symmetric and self.definite

    @property
    def size(self) -> int:
        return len(self.graph.slots)

    @cached_property
    def pattern(self) -> csr_array:
        """Over the equations, with sorted columns: where each entry stands in the flat values."""
        links, slots = self.graph.links, self.graph.slots
        kind = np.int32 if 9 * links.nnz < 2**31 else np.int64
        stored = np.count_nonzero(self.places >= 0) or links.nnz
        places = np.arange(9 * stored, dtype=kind).reshape(-1, 3, 3)
        padded = self.blocks(places).tocsr()
        pattern = padded if len(slots) == padded.shape[0] else padded[slots][:, slots]
        pattern.sort_indices()
        return pattern

    def blocks(self, values: Array) -> bsr_array:
        """The padded matrix with these values, which it shares unless they are folded."""
        links, whole = self.graph.links, unfolded(values, self.places)
        return bsr_array((whole, links.indices, links.indptr), shape=(3 * links.shape[0],) * 2)

    def stored(self, values: Array) -> Matrix:
        """The same, sharing the values in any case."""
        if not len(self.places):
            return self.blocks(values)
        links, size = self.graph.links, 3 * len(self.graph.counts)
        return Folded(values, links.indices, links.indptr, (size, size), self.places)

    def entries(self, values: Array) -> Array:
        """The values in the order of `pattern`."""
        return values.ravel().take(self.pattern.data)

    def matrix(self, entries: Array) -> csr_array:
        """The matrix over the equations with these entries, which it shares."""
        return csr_array((entries, self.pattern.indices, self.pattern.indptr), self.pattern.shape)

    def transposed(self, values: Array) -> Array:
        """The values of the transpose."""
        return values[self._mirror].transpose(0, 2, 1).copy()

    @cached_property
    def _mirror(self) -> Array:
        links = self.graph.links
        rows = np.repeat(np.arange(links.shape[0]), np.diff(links.indptr))
        mirror = np.empty(links.nnz, np.intp)
        mirror[np.lexsort((links.indices, rows))] = np.lexsort((rows, links.indices))
        return mirror


class LinearSolver(ABC):
    """Solves with a run of matrices of one structure. The counters are running totals."""

    name: str
    iterates = False  # so that a second column costs as much as the first

    def __init__(self, structure: Structure):
        self.structure = structure
        self.seconds = 0.0
        self.factorisations = 0
        self.iterations = 0

    def update(self, values: Array) -> None:
        """Take new values. Leave them alone until the next update."""
        start = time.perf_counter()
        self._update(np.ascontiguousarray(values, dtype=np.float64))
        self.seconds += time.perf_counter() - start

    def solve(
        self,
        rhs: Array,
        tolerance: float = 1e-10,
        transpose: bool = False,
        spring: Spring | None = None,
    ) -> Array:
        """Solve for a vector or for each column, to a residual of `tolerance` times its norm.

        Where round-off forbids so small a residual, the answer is as good as it allows.
        """
        start = time.perf_counter()
        try:
            columns = np.asarray(rhs, dtype=np.float64)
            columns = columns[:, None] if columns.ndim == 1 else columns
            scale = np.sqrt(np.einsum("ij,ij->j", columns, columns))
            if not np.isfinite(scale).all():
                raise SingularMatrixError("the right-hand side is not finite")
            transpose = transpose and not self.structure.symmetric
            if self.iterates and 1 < len(scale) <= _COLUMNS_AT_ONCE and np.allclose(scale, 1):
                with np.errstate(all="ignore"):  # they need neither scaling nor copying
                    return self._solve(columns, tolerance, transpose, spring)
            solution, loaded = np.zeros(columns.shape), scale.nonzero()[0]
            for first in range(0, len(loaded), _COLUMNS_AT_ONCE):
                some = as_slice(loaded[first : first + _COLUMNS_AT_ONCE])
                # Columns of unit size stay within the range of single precision.
                unit = np.divide(columns[:, some], scale[some], order="C")
                with np.errstate(all="ignore"):  # a breakdown shows in the residual
                    found = self._solve(unit, tolerance, transpose, spring)
                found *= scale[some]
                solution[:, some] = found
            return solution.reshape(np.shape(rhs))
        finally:
            self.seconds += time.perf_counter() - start

    def keep(self) -> None:  # noqa: B027  (a solver need have nothing worth keeping)
        """Start from the present preconditioner after each `forget`, until `close`."""

    def forget(self) -> None:
        """Drop all but what was kept, so that answers owe nothing to the matrices since."""
        self.close()

    @abstractmethod
    def close(self) -> None:
        """Free the memory now, not at garbage collection."""

    @abstractmethod
    def _update(self, values: Array) -> None: ...

    @abstractmethod
    def _solve(
        self, rhs: Array, tolerance: float, transpose: bool, spring: Spring | None
    ) -> Array: ...
