"""Multigrid for as long as it beats a factorisation, and then the factorisation."""

import math

from ..base import memory
from ..base.arrays import Array
from .backends import Backend
from .direct import DirectSolver
from .factor import CostEstimate
from .iterative import IterativeSolver
from .system import LinearSolver, SingularMatrixError, Spring


def first_cost(cost: CostEstimate) -> float:
    """Of the first factorisation, with its ordering and its fresh memory."""
    return cost.factorise + 10 * cost.solve


def direct_cost(cost: CostEstimate, columns: int) -> float:
    """Of a usual Newton iteration, where a factor lasts for about two of them."""
    return cost.factorise / 2 + 3 * cost.solving(columns)


class AdaptiveSolver(LinearSolver):
    """Near collapse, or with thin or nearly incompressible parts, multigrid slows down.

    What it costs beyond a direct solve is summed, and the change is made once that sum would have
    paid for the first factorisation.
    """

    def __init__(self, iterative: IterativeSolver, backend: Backend):
        super().__init__(iterative.structure)
        self._iterative, self._direct = iterative, DirectSolver(self.structure, backend)
        self._first: LinearSolver = iterative
        self._use(iterative)
        self._cost = backend.estimate_cost(self.structure)
        self._regret = 0.0

    def close(self) -> None:
        self._iterative.close()
        self._direct.close()

    def keep(self) -> None:
        self._first = self._current
        self._first.keep()

    def forget(self) -> None:
        if self._first is self._iterative:
            self._direct.close()
        self._iterative.forget()
        self._direct.forget()
        self._use(self._first)
        self._regret = 0.0

    def _use(self, solver: LinearSolver) -> None:
        self._current, self.name, self.iterates = solver, solver.name, solver.iterates

    def _update(self, values: Array) -> None:
        self._values = values
        self._current._update(values)

    def _solve(self, rhs: Array, tolerance: float, transpose: bool, spring: Spring | None) -> Array:
        try:
            if self._current is self._iterative:
                can_change = memory.fits(self._cost.memory)
                try:
                    return self._iterate(rhs, tolerance, transpose, spring, can_change)
                except SingularMatrixError:
                    if not can_change:
                        raise
                self._iterative.forget()
                self._use(self._direct)
                self._direct._update(self._values)
            return self._direct._solve(rhs, tolerance, transpose, spring)
        finally:
            self.iterations = self._iterative.iterations + self._direct.iterations
            self.factorisations = self._iterative.factorisations + self._direct.factorisations

    def _iterate(
        self, rhs: Array, tolerance: float, transpose: bool, spring: Spring | None, can_change: bool
    ) -> Array:
        solver, before = self._iterative, self._iterative.work
        fair = direct_cost(self._cost, rhs.shape[1])
        allowance = fair + first_cost(self._cost) - self._regret
        solver.work_limit = before + allowance if can_change else math.inf
        solution = solver._solve(rhs, tolerance, transpose, spring)
        self._regret = max(0.0, self._regret + solver.work - before - fair)
        return solution
