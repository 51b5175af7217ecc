"""What the user says of water beyond a water table, as plain data that can be pickled."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ...base.arrays import Array
from ...uncertainty.quantities import Quantity, mean_of
from .inputs import Inputs
from .values import Value, single_quantity

if TYPE_CHECKING:
    from .stage import Group

_SAMPLES = 2**13  # of a function of time, in each stage
_RANDOM_SAMPLES = 2**8  # of one that gives distributions, each of which is a formula to evaluate
_SAMPLED_TO = 1e-4  # of its range: samples that a straight line passes so closely are dropped
_FOLLOWED_TO = 0.02  # the same for the days on which steps in time must end


@dataclass(frozen=True, eq=False)
class History:
    """Values on `days` of the model. It is linear between them, and constant beyond the ends."""

    days: tuple[float, ...]
    values: tuple[Quantity, ...]
    function: Callable[[float], Any] | None = None  # that they are samples of
    sampled: bool = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"function": None}  # a lambda cannot be pickled

    def at(self, day: float, inputs: Inputs) -> Any:
        after = bisect_right(self.days, day)
        if after in (0, len(self.days)):
            return inputs(self.values[max(after - 1, 0)])
        start, end = self.days[after - 1 : after + 1]
        low, high = map(inputs, self.values[after - 1 : after + 1])
        return low + (day - start) / (end - start) * (high - low)

    def mean(self, start: float, end: float, inputs: Inputs) -> Any:
        """Over the days from `start` to `end`."""
        within = self.days[bisect_right(self.days, start) : bisect_left(self.days, end)]
        if not within:
            return self.at((start + end) / 2, inputs)
        spans = pairwise((start, *within, end))
        return sum((b - a) * self.at((a + b) / 2, inputs) for a, b in spans) / (end - start)

    def bends(self, start: float, end: float) -> Array:
        """The days between these on which a table has a row, or a function turns."""
        rows = slice(bisect_left(self.days, start), bisect_right(self.days, end))
        days = np.array(self.days[rows])
        if not self.sampled or len(days) < 3:
            return days
        means = np.array([mean_of(value) for value in self.values[rows]], float)
        return days[_outline(days, means, _FOLLOWED_TO)]

    def extended(self, days: float, name: str) -> "History":
        """With samples of its function over so many more days."""
        if self.function is None or not days:
            return self
        times = self.days[-1] + days * np.linspace(0, 1, _RANDOM_SAMPLES + 1)
        if all(isinstance(self._sample(day, name), float) for day in times.tolist()):
            times = self._turns(np.linspace(times[0], times[-1], _SAMPLES + 1), name)
        more = times[1:].tolist()
        values = [self._sample(day, name) for day in more]
        return replace(self, days=(*self.days, *more), values=(*self.values, *values))

    def _turns(self, times: Array, name: str) -> Array:
        """Those of the `times` that its function needs, and more where it jumps."""

        def sampled(days: Array) -> Array:
            return np.array([mean_of(self._sample(day, name)) for day in days.tolist()], float)

        values = sampled(times)
        jumps = np.flatnonzero(abs(np.diff(values)) > _FOLLOWED_TO * np.ptp(values))
        within = np.linspace(times[jumps], times[jumps + 1], 64, endpoint=False)[1:].ravel()
        times, order = np.unique(np.append(times, within), return_index=True)
        return times[_outline(times, np.append(values, sampled(within))[order], _SAMPLED_TO)]

    def _sample(self, day: float, name: str) -> Quantity:
        assert self.function
        value = self.function(day)
        if isinstance(value, float | int) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
        return single_quantity(value, f"{name} on day {day:g}")


def _outline(days: Array, values: Array, tolerance: float) -> Array:
    """The samples to keep, so that lines between them miss none by `tolerance` of the range."""
    kept, spans, allowed = [0], [(0, len(days) - 1)], tolerance * np.ptp(values)
    while spans:
        first, last = spans.pop()
        line = np.interp(days[first:last], days[[first, last]], values[[first, last]])
        misses = abs(values[first:last] - line)
        if misses.max() <= allowed + 1e-12 * abs(line).max():
            kept.append(last)
        else:
            worst = first + int(misses.argmax())
            spans += [(worst, last), (first, worst)]
    return np.array(kept)


@dataclass(frozen=True, eq=False)
class Condition:
    """A boundary condition of the flow. `kind` is the verb that made it, in the stage `stage`.

    `option` is that of the verb: `reservoir` of a head, or `runoff` of an inflow.
    """

    kind: Literal["head", "seepage_face", "inflow", "rain"]
    group: "Group"
    value: Value | History
    stage: str
    option: bool | None = None

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} on {self.group}"


@dataclass(frozen=True, eq=False)
class GivenPressure:
    kind: Literal["p", "ru", "none"]
    cells: Array
    value: Value


@dataclass(frozen=True, eq=False)
class FlowOptions:
    """What `Model.seepage` was given, in the stage `stage`."""

    stage: str
    unit_weight: float
    transient: bool = False
    confined: bool = False
    suction: bool = False


@dataclass(frozen=True, eq=False)
class Hydraulics:
    """All of it persists. A stage that changes nothing has the same object as the one before."""

    pressures: tuple[GivenPressure, ...] = ()
    conditions: tuple[Condition, ...] = ()
    barriers: tuple["Group", ...] = ()
    flow: FlowOptions | None = None

    def lasting(self, days: float) -> "Hydraulics":
        """For a next stage of so many days, over which functions of time go on."""
        conditions = tuple(
            replace(each, value=each.value.extended(days, f"the {each}"))
            if isinstance(each.value, History) and each.value.function
            else each
            for each in self.conditions
        )
        return self if conditions == self.conditions else replace(self, conditions=conditions)

    def named_values(self) -> Iterator[tuple[str, Value]]:
        for given in self.pressures:
            yield "ru" if given.kind == "ru" else "pore pressure", given.value
        for condition in self.conditions:
            if not isinstance(history := condition.value, History):
                yield str(condition), history
                continue
            for day, value in zip(history.days, history.values, strict=True):
                if not isinstance(value, float):
                    yield f"{condition}, day {day:g}", value
