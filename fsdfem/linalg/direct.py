"""The direct solver, which keeps a factor for as long as it pays as a preconditioner."""

import math

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Array
from ..jit import in_parallel
from .backends import Backend, open_factor
from .factor import Factor
from .krylov import Operator, conjugate_gradients, conjugate_residuals, digits_of, iterate
from .system import LinearSolver, SingularMatrixError, Spring, Structure

_ITERATION_OVERHEAD = 60e3
_FEWEST_ITERATIONS_WORTH_TRYING = 4
_LONGEST_PAUSE = 8
_MOST_REFINEMENTS = 12
_PRODUCTS_PER_THREAD = 2_000_000
_LARGEST_KEPT = 5e8  # bytes, since a second factor may then be needed


class _Factored(Operator):
    def __init__(self, matrix: csr_array, factor: Factor, transpose: bool):
        self._matrix, self._factor, self._transpose = matrix, factor, transpose

    def multiply(self, x: Array, out: Array) -> None:
        matrix = self._matrix
        if self._transpose:
            out[:] = matrix.T @ x
        elif x.shape[1] == 1:
            out[:, 0] = matrix @ x[:, 0]
        else:
            grain = 1 + _PRODUCTS_PER_THREAD * len(x) // (matrix.nnz * x.shape[1])
            in_parallel(self._multiply_rows, len(x), x, out, grain=grain)

    def _multiply_rows(self, start: int, stop: int, x: Array, out: Array) -> None:
        matrix, rows = self._matrix, csr_array((stop - start, len(x)))
        # Slicing the matrix would copy it.
        rows.indptr = matrix.indptr[start : stop + 1]
        rows.indices, rows.data = matrix.indices, matrix.data
        out[start:stop] = rows @ x

    def precondition(self, residual: Array) -> Array:
        return self._factor.solve(residual, self._transpose)


class DirectSolver(LinearSolver):
    def __init__(self, structure: Structure, backend: Backend):
        super().__init__(structure)
        self.name = backend.name
        self._backend = backend
        self._factor: Factor | None = None
        self._matrix = csr_array((0, 0))
        self._factorised: Array | None = None  # the values behind the factor
        self._fresh = False
        # A factor that is never made again, its values, and whether it is the one in use.
        self._kept: tuple[Factor, Array] | None = None
        self._borrowing = False
        # The cost of the present factor with all its solves, and how many those were.
        self._spent, self._solves = 0.0, 0
        # Factorisations to make before the next try at reuse, now and after the next failure.
        self._pause, self._next_pause = 0, 1

    def close(self) -> None:
        for factor in (self._factor, self._kept and self._kept[0]):
            if factor:
                factor.close()
        self._factor, self._factorised, self._fresh = None, None, False
        self._kept, self._borrowing = None, False

    def keep(self) -> None:
        factor, values = self._factor, self._factorised
        if factor and values is not None and factor.cost.memory <= _LARGEST_KEPT:
            self._kept, self._factor, self._borrowing = (factor, values), None, True

    def forget(self) -> None:
        if self._factor and self._factor.fell_back:
            self._factor.close()
            self._factor = None
        self._factorised, self._fresh = None, False
        if self._kept:
            (factor, self._factorised), self._borrowing = self._kept, True
            self._spent, self._solves = factor.cost.factorise + factor.cost.solve, 1
        self._pause, self._next_pause = 0, 1

    def _update(self, values: Array) -> None:
        entries = self.structure.entries(values)
        if self._matrix.nnz:
            self._matrix.data = entries
        else:
            self._matrix = self.structure.matrix(entries)
        self._fresh = self._factorised is not None and np.array_equal(entries, self._factorised)

    def _solve(self, rhs: Array, tolerance: float, transpose: bool, spring: Spring | None) -> Array:
        if spring is not None and (size := float(np.linalg.norm(spring.vector))):
            pull = spring.vector  # by the formula of Sherman and Morrison
            both = self._solve(np.c_[rhs, pull / size], tolerance, transpose, None)
            free, yielded = both[:, :-1], size * both[:, -1]
            return free - np.outer(yielded, pull @ free / (1 + pull @ yielded))
        if self._kept and self._borrowing:
            if (found := self._borrow(self._kept[0], rhs, tolerance, transpose)) is not None:
                return found
            self._borrowing, self._factorised, self._fresh = False, None, False
        if self._factor is None:
            self._factor = open_factor(self._backend, self.structure, allow_single=True)
        factor = self._factor
        operator = _Factored(self._matrix, factor, transpose)
        if not self._fresh:
            reused = self._reuse(factor, operator, rhs, tolerance)
            if reused is not None:
                return reused
            self._factorise(factor)
        while True:
            guess = np.ascontiguousarray(factor.solve(rhs, transpose))
            solution, converged, iterations = iterate(
                conjugate_residuals, operator, rhs, tolerance, _MOST_REFINEMENTS, guess
            )
            self.iterations += iterations
            if converged:
                return solution
            if not factor.single_precision:
                raise SingularMatrixError("the matrix is singular")
            factor.use_double_precision()
            self._factorise(factor)

    def _borrow(self, kept: Factor, rhs: Array, tolerance: float, transpose: bool) -> Array | None:
        operator = _Factored(self._matrix, kept, transpose)
        if not self._fresh:
            return self._reuse(kept, operator, rhs, tolerance)
        guess = np.ascontiguousarray(kept.solve(rhs, transpose))
        outcome = iterate(conjugate_residuals, operator, rhs, tolerance, _MOST_REFINEMENTS, guess)
        self.iterations += outcome.iterations
        return outcome.solution if outcome.converged else None

    def _factorise(self, factor: Factor) -> None:
        self._factorised, self._fresh = None, False
        values = self._matrix.data
        if not math.isfinite(values.sum()):
            raise SingularMatrixError("the matrix is not finite")
        factor.factorise(values)
        self.factorisations += 1
        self._factorised, self._fresh = values, True
        self._spent, self._solves = factor.cost.factorise + factor.cost.solve, 1

    def _reuse(
        self, factor: Factor, operator: Operator, rhs: Array, tolerance: float
    ) -> Array | None:
        """Solve with the factor of an earlier matrix, if that is cheaper than a new one."""
        columns = rhs.shape[1]
        product = 0.5 * self._matrix.nnz * (1 + columns)
        each = factor.cost.solving(columns) + product + _ITERATION_OVERHEAD
        limit = factor.cost.factorise / each + (2 if factor.single_precision else 1)
        digits = digits_of(tolerance)
        if self._factorised is None or limit < max(_FEWEST_ITERATIONS_WORTH_TRYING, 0.7 * digits):
            return None
        if self._pause:
            self._pause -= 1
            return None
        method = conjugate_gradients if self.structure.positive_definite else conjugate_residuals
        solution, converged, iterations = iterate(method, operator, rhs, tolerance, limit)
        self.iterations += iterations
        if not converged:
            if self._solves == 1:  # even the factor of the matrix just before was no use
                self._pause = self._next_pause
                self._next_pause = min(2 * self._next_pause, _LONGEST_PAUSE)
            return None
        self._spent += iterations * each
        self._solves += 1
        self._next_pause = 1
        # The mean cost of a solve is least if a factor goes once a solve costs more than the mean.
        if iterations * each > self._spent / self._solves:
            self._factorised = None
        return solution
