"""Deflation by the answers of earlier solves, which hold the modes that multigrid finds last."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Array
from .krylov import Operator, Outcome
from .panels import Panels

_KEPT = 4  # more answers save no more iterations
_LOOSEST = 0.5  # of the rest; without some iterations, nothing new would be learnt
_SOLVED = 100.0  # the tolerance over the rest, beyond which there are none
_DEPENDENT = 1e-10  # a combination of the answers with less of the largest energy is left out


class Recycler:
    """Solves a run of symmetric definite systems, each for one column."""

    def __init__(self) -> None:
        self._answers: deque[Array] = deque(maxlen=_KEPT)

    def solve(
        self,
        iterate: Callable[[Operator, Array, float], Outcome],
        matrix: Operator,
        rhs: Array,
        tolerance: float,
    ) -> Outcome:
        if self._answers:
            deflated = _Deflated(matrix, self._answers)
            rest = deflated.rest_of(rhs)
            wanted = tolerance * matrix.norms(rhs)[0] / matrix.norms(rest)[0]
            if wanted > _SOLVED:  # the rest may be round-off, on which no method converges
                return Outcome(deflated.completed(np.zeros_like(rhs), rhs), True, 0)
            outcome = iterate(deflated, rest, min(wanted, _LOOSEST))
            outcome = outcome._replace(solution=deflated.completed(outcome.solution, rhs))
        else:
            outcome = iterate(matrix, rhs, tolerance)
        if outcome.converged:
            self._answers.append(outcome.solution)
        return outcome


class _Deflated(Panels):
    """The matrix without what Galerkin's method solves in the span of the `answers`."""

    def __init__(self, matrix: Operator, answers: Sequence[Array]):
        self._matrix, self._answers = matrix, np.array([answer[:, 0] for answer in answers])
        self._images = np.empty_like(self._answers)
        for answer, image in zip(answers, self._images, strict=True):
            matrix.multiply(answer, image[:, None])
        energies = np.einsum("in,jn->ij", self._answers, self._images)
        sizes = np.sqrt(np.abs(np.outer(energies.diagonal(), energies.diagonal())))
        scaled = np.nan_to_num(energies / sizes, posinf=0, neginf=0)
        self._inverse = np.linalg.pinv(scaled, _DEPENDENT, hermitian=True) / sizes

    def multiply(self, x: Array, out: Array) -> None:
        self._matrix.multiply(x, out)
        out -= self._fitted(self._images, out)

    def precondition(self, residual: Array) -> Array:
        return self._matrix.precondition(residual)

    def rest_of(self, rhs: Array) -> Array:
        """The right-hand side that is left to iterate on."""
        return rhs - self._fitted(self._images, rhs)

    def completed(self, x: Array, rhs: Array) -> Array:
        """The answer for `rhs`, from that for its rest."""
        image = self.empty(x)
        self._matrix.multiply(x, image)
        return x + self._fitted(self._answers, rhs - image)

    def _fitted(self, vectors: Array, force: Array) -> Array:
        # Not by BLAS, whose threads would compete with ours and change the round-off.
        shares = self._inverse @ np.einsum("in,n->i", self._answers, force[:, 0])
        return np.einsum("i,in->n", shares, vectors)[:, None]
