"""What is known of a stage's path before its steps are solved."""

from collections.abc import Iterable

import numpy as np

from ...base.arrays import Array


class Forecast:
    """The movement since the start of a stage at some loads, with straight lines between them."""

    def __init__(self, steps: Iterable[tuple[float, Array]] = ()):
        self._moved: dict[float, Array | float] = {0.0: 0.0}
        self.learn(0.0, steps)

    def learn(self, start: float, steps: Iterable[tuple[float, Array]]) -> None:
        """Take in steps from the load `start` on, each as its last load and its increment."""
        moved = self._at(start)
        for load, increment in steps:
            self._moved[load] = moved = moved + increment

    def settle(self, load: float, moved: Array) -> None:
        """The stage has come this far, so that what lies before is of no more use."""
        self._moved = {load: moved} | {at: own for at, own in self._moved.items() if at > load}

    def knows(self, load: float) -> bool:
        return load in self._moved

    def between(self, start: float, end: float) -> Array | None:
        """The increment from one load to another, unless that lies beyond what is known."""
        return np.asarray(self._at(end) - self._at(start)) if end <= max(self._moved) else None

    def _at(self, load: float) -> Array | float:
        if load in self._moved:
            return self._moved[load]
        low = max(at for at in self._moved if at < load)
        high = min(at for at in self._moved if at > load)
        share = (load - low) / (high - low)
        return (1 - share) * self._moved[low] + share * self._moved[high]
