"""How far the curve of a factor against the movement is from its plateau."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array


class Stretch(NamedTuple):
    """The end of a curve: ln F, and the largest movement since the stretch began."""

    logs: Array
    moved: Array
    steps: int  # how many of its last intervals Newton's method solved

    def rise(self, convex: bool) -> float:
        """That of ln F while the movement last doubled. Infinite if it has not doubled."""
        moved, peaks = np.maximum.accumulate(self.moved), np.maximum.accumulate(self.logs)
        if not self.steps or moved[-1] < 2 * moved[-1 - self.steps]:
            return np.inf
        rise = peaks[-1] - np.interp(moved[-1] / 2, moved, peaks)
        if convex and self.steps > 1 and (np.diff(moved[-3:]) > 0).all():
            rise = min(rise, max(_creep(moved[-3:], peaks[-3:])) / moved[-1])
        return float(rise)

    def fall(self) -> float:
        """That of ln F while the movement last doubled."""
        moved = np.maximum.accumulate(self.moved)
        return float(np.interp(moved[-1] / 2, moved, self.logs) - self.logs[-1])

    def movement_needed(self, tolerance: float) -> float:
        """Where the curve is likely to be level. NaN if its last step does not tell."""
        if len(self.moved) < 2 or not 0 < self.moved[-2] < self.moved[-1]:
            return np.nan
        return float(_creep(self.moved[-2:], self.logs[-2:])[0] / tolerance)


def _creep(moved: Array, logs: Array) -> Array:
    """C in each step, if ln F nears its limit as C over the movement, as it does at the slowest."""
    return np.diff(logs) / -np.diff(1 / moved)
