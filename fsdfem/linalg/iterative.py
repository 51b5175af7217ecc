"""The iterative solver: Krylov methods under multigrid, for large solids."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base import memory
from ..base.arrays import Array, aligned
from ..jit.rows import WIDTH
from .factor import CostEstimate
from .krylov import (
    Method,
    Outcome,
    conjugate_gradients,
    conjugate_residuals,
    digits_of,
    iterate,
    iterate_in_single_precision,
    iterate_roughly,
    stabilised_biconjugate_gradients,
)
from .multigrid import Multigrid, SinglePrecisionOperator
from .panels import place_rows, take_rows
from .recycling import Recycler
from .system import LinearSolver, SingularMatrixError, Spring, Structure

_MOST_ITERATIONS = 2000
_USUAL_ITERATIONS_PER_DIGIT = 2.5
_LONGEST_USE = 30  # rough iterations on one set of coarse levels
# An iteration on `WIDTH` columns costs as much as this many on one.
_PANEL_COST = 2.5


@dataclass(frozen=True)
class MultigridCost(CostEstimate):
    """`factorise` is the set-up, and `solve` one iteration."""

    def solving(self, columns: int) -> float:
        return self.solve * min(columns, _PANEL_COST * -(-columns // WIDTH))

    def usual(self, columns: int, tolerance: float) -> float:
        return self.solving(columns) * _USUAL_ITERATIONS_PER_DIGIT * digits_of(tolerance)


class IterativeSolver(LinearSolver):
    """`work` is the running cost. A solve fails rather than take it past `work_limit`."""

    name, iterates = "multigrid", True

    @staticmethod
    def estimate_cost(structure: Structure, columns: int) -> MultigridCost:
        nodes, links = structure.graph.links.shape[0], structure.graph.links.nnz
        # A panel has 6 to 8 blocks in double precision and 3 in single; GCR has up to 80 vectors.
        vectors = 3 * nodes * 8 * (10 * WIDTH if columns > _PANEL_COST else 80)
        matrices = (160 if len(structure.places) else 300) * links
        return MultigridCost(350 * links, 11 * links + 1e6, matrices + vectors)

    def __init__(self, structure: Structure, use_mkl: bool, right_hand_sides: int):
        super().__init__(structure)
        self.cost = self.estimate_cost(structure, right_hand_sides)
        memory.require(
            self.cost.memory,
            f"solving for {structure.size:,} unknowns",
            "use a coarser mesh or a machine with more memory",
        )
        self.work, self.work_limit = 0.0, np.inf
        self._use_mkl = use_mkl
        self._multigrid: Multigrid | None = None
        self._loaded = self._fresh = self._transposed = False
        # Iterations for each digit when the coarse levels were new, and those spent beyond that.
        self._pace, self._excess = 0.0, np.inf
        self._recycler = Recycler()
        self._age = 0  # rough iterations since then
        self._single_serves, self._kept_pace = True, 0.0

    def close(self) -> None:
        self._recycler = Recycler()
        if self._multigrid:
            self._multigrid.close()
        self._multigrid, self._loaded, self._excess = None, False, np.inf
        self._single_serves, self._kept_pace = True, 0.0

    def keep(self) -> None:
        if self._multigrid and self._excess < np.inf and not self._transposed:
            self._multigrid.keep()
            self._kept_pace = self._pace

    def forget(self) -> None:
        if not (self._multigrid and self._kept_pace):
            return self.close()
        self._multigrid.restore()
        self._recycler = Recycler()
        self._loaded, self._transposed, self._single_serves = False, False, True
        self._pace, self._excess, self._age = self._kept_pace, 0.0, 0
        return None

    def _update(self, values: Array) -> None:
        self._values, self._loaded = values, False

    def _solve(self, rhs: Array, tolerance: float, transpose: bool, spring: Spring | None) -> Array:
        multigrid = self._prepared(transpose)
        multigrid.attach(spring.vector if spring else None)
        solution, first = np.empty_like(rhs), 0
        while first < rhs.shape[1]:
            left = rhs.shape[1] - first
            width = WIDTH if left > _PANEL_COST and spring is None else 1
            count = min(left, width)
            panel = aligned((multigrid.size, width))
            some = slice(first, first + count)
            place_rows(rhs[:, some], multigrid.slots, panel[:, :count])
            if spring:
                found = self._solve_near_collapse(multigrid, panel, tolerance, spring.rough)
            else:
                found = self._solve_panel(multigrid, panel, tolerance)
            take_rows(found[:, :count], multigrid.slots, solution[:, some])
            first += count
        return solution

    def _prepared(self, transpose: bool) -> Multigrid:
        if self._multigrid is None:
            self._multigrid = Multigrid(self.structure, self._use_mkl)
        if transpose != self._transposed:
            self._transposed, self._loaded, self._excess = transpose, False, np.inf
        if not self._loaded:
            values = self._values
            self._multigrid.load(self.structure.transposed(values) if transpose else values)
            self._loaded, self._fresh = True, False
        return self._multigrid

    def _solve_near_collapse(
        self, multigrid: Multigrid, rhs: Array, tolerance: float, rough: bool
    ) -> Array:
        """Near collapse the matrix changes fast, so the coarse levels are renewed at intervals."""
        if not self._fresh and (self._age > _LONGEST_USE or self._excess == np.inf):
            self._coarsen(multigrid)
        limit = min(_MOST_ITERATIONS, (self.work_limit - self.work) / self.cost.solve)
        run = partial(iterate_roughly if rough else iterate, limit=limit)
        if self.structure.positive_definite:
            outcome = self._recycler.solve(
                partial(run, conjugate_gradients), multigrid, rhs, tolerance
            )
        else:
            outcome = run(conjugate_residuals, multigrid, rhs, tolerance)
        self.iterations += outcome.iterations
        self._age += outcome.iterations
        self.work += outcome.iterations * self.cost.solve
        self._pace = max(self._pace, _USUAL_ITERATIONS_PER_DIGIT)
        return _solution_of(outcome)

    def _coarsen(self, multigrid: Multigrid) -> None:
        self._excess = np.inf  # until it has succeeded
        multigrid.coarsen()
        self._fresh, self._excess, self._age = True, 0.0, 0
        self.factorisations += 1
        self.work += self.cost.factorise

    def _solve_panel(self, multigrid: Multigrid, rhs: Array, tolerance: float) -> Array:
        """Coarse levels of an earlier matrix serve until they have cost as much as new ones."""
        symmetric, single = self.structure.positive_definite, rhs.shape[1] == 1
        unsymmetric = conjugate_residuals if single else stabilised_biconjugate_gradients
        method = conjugate_gradients if symmetric else unsymmetric
        each, digits = self.cost.solving(rhs.shape[1]), digits_of(tolerance)

        def attempt(limit: float, guess: Array | None) -> Outcome:
            limit = max(1.0, min(limit, (self.work_limit - self.work) / each))
            outcome = self._iterate(method, multigrid, rhs, tolerance, limit, guess)
            self.iterations += outcome.iterations
            self.work += outcome.iterations * each
            return outcome

        guess = None
        if not self._fresh and self._excess < self.cost.factorise:
            expected = self._pace * digits
            outcome = attempt(2 * expected + self.cost.factorise / each, None)
            self._excess += max(0.0, outcome.iterations - expected) * each
            if outcome.converged:
                return outcome.solution
            guess = outcome.solution if np.isfinite(outcome.solution).all() else None
        renew = not self._fresh
        if renew:
            self._coarsen(multigrid)
        outcome = attempt(_MOST_ITERATIONS, guess)
        solution = _solution_of(outcome)
        if renew:
            self._pace = outcome.iterations / digits
        return solution

    def _iterate(
        self,
        method: Method,
        multigrid: Multigrid,
        rhs: Array,
        tolerance: float,
        limit: float,
        guess: Array | None,
    ) -> Outcome:
        """In single precision, until that first fails, where products in double are dear.

        They are for a wide panel, and for a matrix of which one triangle is stored.
        """
        dear = rhs.shape[1] > 1 or len(self.structure.places)
        if guess is not None or not (dear and self._single_serves):
            return iterate(method, multigrid, rhs, tolerance, limit, guess)
        first = iterate_in_single_precision(
            method, multigrid, SinglePrecisionOperator(multigrid), rhs, tolerance, limit
        )
        if first.converged or first.iterations >= limit:
            return first
        self._single_serves = False
        guess = first.solution if np.isfinite(first.solution).all() else None
        rest = iterate(method, multigrid, rhs, tolerance, limit - first.iterations, guess)
        return rest._replace(iterations=first.iterations + rest.iterations)


def _solution_of(outcome: Outcome) -> Array:
    if not outcome.converged:
        raise SingularMatrixError(
            f"multigrid did not converge in {outcome.iterations} iterations: the matrix is "
            'singular or nearly so; solver="direct" may still manage'
        )
    return outcome.solution
