"""The block of right-hand sides that the derivatives make at each step of a stage."""

import numpy as np

from ...base.arrays import Array
from ...jit.rows import WIDTH
from .body import Body

_ROUGHEST = 0.1
# Multigrid goes no further. Standard deviations then err by under 1e-7 of their largest value.
_FINEST = 1e-7


class BlockSolves:
    """Solves each block to `tolerance` of all that the stage has asked for so far in its column.

    What a step leaves out of balance is part of the next step's right-hand side, so it does not
    add up. Multigrid pays for every digit, and so starts from the answers of the last step.
    """

    def __init__(self, tolerance: float):
        self._tolerance = tolerance
        self._asked = np.zeros(0)
        self._last = np.zeros((0, 0))

    def solve(self, body: Body, rhs: Array) -> Array:
        """The unknowns for each column of `rhs`. Columns keep their places from step to step."""
        if not body.system.solver.iterates:
            return body.solve(rhs, self._tolerance / 10)  # a factor gains digits cheaply
        left = sizes(rhs)
        self._asked = left + np.pad(self._asked, (0, len(left) - len(self._asked)))
        unknowns = np.zeros_like(rhs)
        for first in range(0, self._last.shape[1], WIDTH):
            some = slice(first, min(first + WIDTH, self._last.shape[1]))
            force = body.system.assembly.times(self._last[:, some])
            squares = sizes(force) ** 2
            factors = np.einsum("ij,ij->j", force, rhs[:, some]) / np.where(squares, squares, 1)
            np.multiply(self._last[:, some], factors, out=unknowns[:, some])
            rhs[:, some] -= force * factors
            left[some] = sizes(rhs[:, some])
        allowed = max(self._tolerance, _FINEST) * self._asked
        wanted = np.flatnonzero(left > allowed)
        gains = allowed[wanted] / left[wanted]
        order = np.argsort(gains, kind="stable")  # a panel takes as long as its slowest column
        for first in range(0, len(order), WIDTH):
            columns = np.sort(wanted[order[first : first + WIDTH]])
            accuracy = min(gains[order[first]], _ROUGHEST)
            found = body.solve(rhs.take(columns, axis=1), accuracy)
            for place, run in _runs(columns):
                unknowns[:, run] += found[:, place]
        self._last = unknowns
        return unknowns


def sizes(columns: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", columns, columns))


def _runs(rising: Array) -> list[tuple[slice, slice]]:
    """Each run of consecutive numbers: where it stands, and the numbers. Slices copy faster."""
    starts = np.flatnonzero(np.diff(rising, prepend=-2) > 1)
    ends = [*starts[1:], len(rising)]
    return [
        (slice(a, b), slice(rising[a], rising[a] + b - a))
        for a, b in zip(starts, ends, strict=True)
    ]
