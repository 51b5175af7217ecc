"""The linear systems of a flow, which have one unknown at each node."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...jit import ONE_BLAS_THREAD
from ...linalg.pairing import Rows
from ...linalg.scalar_multigrid import ScalarMultigrid
from ...linalg.solvers import NodeGraph, SingularMatrixError, Structure, make_solver
from .domain import Domain

_MOST_FACTORISED = 1500  # nodes; beyond, multigrid is quicker for Newton's rough solves
_MOST_FACTORISED_SOLID = 10_000  # for many exact solves, which a plane always factorises
_MOST_ITERATIONS = 40
_SMALL_CHANGE = 1.5  # of the logarithm of a node's conductance
_MOST_FAILURES = 3


class _Scalar(Structure):
    """Its values are one number for each link, and not a block."""

    @cached_property
    def pattern(self) -> csr_array:
        links = self.graph.links
        return csr_array((np.arange(links.nnz), links.indices, links.indptr), shape=links.shape)


class Pattern:
    """What all systems of a domain share."""

    def __init__(self, domain: Domain):
        self.links, self.diagonal, self.size = domain.links, domain.diagonal, domain.grid.size
        self.is_solid = domain.grid.points.shape[1] == 3
        parts = self.links.indptr, self.diagonal, self.links.indices
        self.rows = Rows(*(part.astype(np.uint32) for part in parts))

    @cached_property
    def structure(self) -> Structure:
        graph = NodeGraph(self.links, np.ones(self.size, int))
        return _Scalar(graph, symmetric=False, displacements=False)

    def matrix(self, values: Array) -> csr_array:
        return csr_array((values, self.links.indices, self.links.indptr), shape=self.links.shape)


class System:
    """Solves with one matrix after another, or `often` with one.

    Nodes that are `held` have a given change of head.
    """

    def __init__(self, pattern: Pattern, often: bool = False):
        self._pattern, self._failures = pattern, 0
        self._iterates = pattern.size > _MOST_FACTORISED
        if often:
            self._iterates = pattern.is_solid and pattern.size > _MOST_FACTORISED_SOLID
        self._direct: Any = None
        self._multigrid: ScalarMultigrid | None = None
        self._coarsened_at = self._left_out = np.empty(0)
        self._whole = pattern.matrix(np.empty(pattern.links.nnz))

    def update(self, values: Array, diagonal: Array, held: Array) -> None:
        """`diagonal` is positive, and of the size of each row."""
        self._whole.data, self._diagonal, self._held = values, diagonal, held
        self._scale: Array | None = None
        self._is_fresh = self._is_loaded = False

    def solve(self, right: Array, tolerance: float) -> Array:
        """`right` is the change of head at a held node, and an inflow at any other."""
        given = np.where(self._held, right, 0.0)
        right = np.where(self._held, 0.0, right - self._whole @ given if given.any() else right)
        if not right.any():
            return given
        found = None
        if self._iterates and self._scale is None and self._failures < _MOST_FAILURES:
            with ONE_BLAS_THREAD:
                found = self._iterated(right, tolerance)
            self._failures = self._failures + 1 if found is None else 0
        if found is None:
            found = self._factorised(right, tolerance)
        if not np.isfinite(found).all():
            raise SingularMatrixError("the matrix is singular")
        return given + found

    def _factorised(self, right: Array, tolerance: float) -> Array:
        pattern, held = self._pattern, self._held
        if self._scale is None:
            # Scaled from both sides, permeabilities many orders apart lose no digits.
            self._scale = scale = np.where(held, 0.0, np.where(held, 1.0, self._diagonal) ** -0.5)
            scaled = self._whole.data * scale.repeat(np.diff(pattern.links.indptr))
            scaled *= scale[pattern.links.indices]
            scaled[pattern.diagonal[held]] = 1.0
            self._direct = self._direct or make_solver(pattern.structure)
            self._direct.forget()  # an old factor is a poor guide where ground has dried
            self._direct.update(scaled)
        return self._scale * self._direct.solve(self._scale * right, tolerance)

    def _iterated(self, right: Array, tolerance: float) -> Array | None:
        """By multigrid, or `None` if that does not get there."""
        values, held = self._whole.data, self._held
        if self._multigrid is not None and not self._is_loaded:
            changed = np.abs(np.log(self._diagonal / self._coarsened_at)) > _SMALL_CHANGE
            # The aggregates go stale as ground dries, and have no place for a node that was held.
            if changed.mean() > 0.05 or (self._left_out & ~held).any():
                self._multigrid = None
            else:
                self._multigrid.update(values, held)
        if self._multigrid is None:
            self._multigrid = ScalarMultigrid(self._pattern.rows, values, held)
            self._coarsened_at, self._left_out, self._is_fresh = self._diagonal, held, True
        self._is_loaded = True
        found, converged = self._multigrid.solve(right, tolerance, _MOST_ITERATIONS)
        if converged:
            return found
        self._multigrid = None
        return None if self._is_fresh else self._iterated(right, tolerance)
