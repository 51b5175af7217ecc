"""The block of right-hand sides that the derivatives make at each step of a stage."""

import numpy as np

from ...base.arrays import Array
from ...jit import in_parallel, kernel, shared
from ...jit.dual import LANES
from ...jit.rows import WIDTH
from .body import Body

_ROUGHEST = 0.1
# Multigrid goes no further. Standard deviations then err by under 1e-7 of their largest value.
_FINEST = 1e-7


class BlockSolves:
    """Solves each block to `tolerance` of all that the stage has asked for so far in its column.

    What a step leaves out of balance is part of the next step's right-hand side, so it does not
    add up. Multigrid pays for every digit, and so starts from the answers of the last step.
    A block is (sets, unknowns, lanes), and its columns keep their places from step to step.
    """

    def __init__(self, tolerance: float):
        self._tolerance = tolerance
        self._asked = np.zeros(0)
        self._last = np.zeros((0, 0, LANES))

    def solve(self, body: Body, rhs: Array) -> Array:
        """The unknowns for each column of `rhs`, which it may overwrite."""
        if not body.system.solver.iterates:  # a factor gains digits cheaply
            found = body.solve(np.hstack(list(rhs)), self._tolerance / 10)
            return found.reshape(len(found), len(rhs), LANES).swapaxes(0, 1)
        left = sizes(rhs).ravel()
        self._asked = left + np.pad(self._asked, (0, len(left) - len(self._asked)))
        factors = self._start_from_last(body, rhs)
        left[: factors.size] = sizes(rhs[: len(factors)]).ravel()
        allowed = max(self._tolerance, _FINEST) * self._asked
        wanted = np.flatnonzero(left > allowed)
        gains = allowed[wanted] / left[wanted]
        order = np.argsort(gains, kind="stable")  # a panel takes as long as its slowest column
        for first in range(0, len(order), WIDTH):
            columns = np.sort(wanted[order[first : first + WIDTH]])
            panel = np.empty((rhs.shape[1], len(columns)))
            in_parallel(_exchange, len(panel), rhs, columns, 1 / left[columns], panel, False)
            panel = body.solve(panel, min(gains[order[first]], _ROUGHEST))
            in_parallel(_exchange, len(panel), rhs, columns, left[columns], panel, True)
        unknowns = rhs  # each solved column has taken the place of its right-hand side
        for column in np.flatnonzero((left > 0) & (left <= allowed)):
            unknowns[column // LANES, :, column % LANES] = 0
        for own, last, factor in zip(unknowns, self._last, factors, strict=False):
            own += factor * last
        self._last = unknowns
        return unknowns

    def _start_from_last(self, body: Body, rhs: Array) -> Array:
        """Take from `rhs` what the best multiples of the last answers balance. Return those."""
        factors = np.zeros((len(self._last), LANES))
        for first in range(0, len(self._last), WIDTH // LANES):
            some = self._last[first : first + WIDTH // LANES]
            forces = np.hsplit(body.system.assembly.times(np.hstack(list(some))), len(some))
            for i, force in enumerate(forces, first):
                squares = sizes(force) ** 2
                factors[i] = np.einsum("ij,ij->j", force, rhs[i]) / np.where(squares, squares, 1)
                rhs[i] -= force * factors[i]
        return factors


def sizes(columns: Array) -> Array:
    return np.sqrt(np.einsum("...ij,...ij->...j", columns, columns))


@kernel
def _exchange(
    start: int, stop: int, block: Array, columns: Array, factors: Array, panel: Array, back: bool
) -> None:
    """Copy these columns of the block to the panel or `back`, each times its factor."""
    for row in shared(start, stop):
        for j in range(len(columns)):
            group, lane = divmod(np.uintp(columns[j]), np.uintp(LANES))
            if back:
                block[group, row, lane] = factors[j] * panel[row, j]
            else:
                panel[row, j] = factors[j] * block[group, row, lane]
