"""The flow of one stage as a function of the inputs.

Flow does not feel deformation, so it is solved ahead of the solid. Given inputs after a complex
step, it returns the heads after that step, from the linearised equations with the held nodes kept.
Whatever is computed from them is then differentiated like any other load.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError
from ...results.water import Outflow
from ...uncertainty.quantities import RandomInput, sources_of
from ..model.hydraulics import FlowOptions, History
from ..model.inputs import COMPLEX_STEP, Inputs
from ..model.stage import Water
from ..model.values import quantity_of
from .balance import Outcome, Problem, Storage
from .boundary import Boundary, Limits
from .equations import Equations
from .grid import entry_nodes
from .linear import Pattern, System
from .stepping import time_steps

_MEMORY = 2e8  # bytes in each stage: for factors of its time steps, and again for derivatives
_BYTES_OF_A_FACTOR = 1500  # for each node


class FlowFailure(ConvergenceError):
    """A flow for which no balance was found."""

    collapsed = False


class FlowState(NamedTuple):
    """At the end of a stage, on the nodes of its grid."""

    head: Array  # from the domain's datum
    reaction: Array  # the water that leaves the held nodes in a day


class _Step(NamedTuple):
    day: float
    days: float  # 0 if steady
    head: Array
    side: Array


@dataclass
class FlowRun:
    """The flow for real inputs. `entered` and `left` are volumes in the stage, or in a day."""

    values: list[Any]
    inputs: Inputs
    equations: Equations
    start: Array | None
    state: FlowState
    steps: list[_Step] = field(default_factory=list)
    iterations: int = 0
    entered: float = 0.0
    left: float = 0.0
    stored: float = 0.0
    outflow: Outflow | None = None  # kept by the one who works it out
    systems: dict[int, System] = field(default_factory=dict)
    stepped: dict[bytes, FlowState] = field(default_factory=dict)


class StageFlow:
    """A transient one starts from `before`, a flow or a water table, and lasts for `period`."""

    def __init__(
        self,
        name: str,
        boundary: Boundary,
        options: FlowOptions,
        period: tuple[float, float],
        before: "StageFlow | Water | None",
    ):
        self.name, self.boundary, self.options, self.period = name, boundary, options, period
        self.domain, self.grid, self.before = boundary.domain, boundary.domain.grid, before
        self._last: FlowRun | None = None

    @cached_property
    def sources(self) -> list[RandomInput]:
        """The random inputs that the flow depends on."""
        values: list[Any] = []
        for zone in self.domain.zones:
            own = zone.material.hydraulic_quantities().items()
            values += [quantity for name, quantity in own if not name.startswith("undrained")]
        for given in (p.condition.value for p in self.boundary.placed if p.condition):
            values += given.values if isinstance(given, History) else [given]
        if isinstance(self.before, Water):
            values += [self.before.level, self.before.rise]
        elif self.before:
            values += self.before.sources
        return list(dict.fromkeys(s for value in values for s in sources_of(quantity_of(value))))

    def state(self, inputs: Inputs) -> FlowState:
        run, changes = self.run(inputs), [np.imag(inputs(source)) for source in self.sources]
        if not any(map(np.any, changes)):
            return run.state
        key = b"|".join(np.asarray(change, float).tobytes() for change in changes)
        if key not in run.stepped:
            if len(run.stepped) * (32 * self.grid.size + len(key)) > _MEMORY:
                del run.stepped[next(iter(run.stepped))]
            run.stepped[key] = self._stepped(run, inputs)
        return run.stepped[key]

    def run(self, inputs: Inputs) -> FlowRun:
        """The flow for the real part of `inputs`. The last one is kept."""
        values = [np.real(inputs(source)) for source in self.sources]
        if not (self._last and _same(self._last.values, values)):
            self._last = self._solved(values)
        return self._last

    def limits(self, inputs: Inputs, day: float, lasted: float = 0.0) -> Limits:
        return self.boundary.limits(inputs, day, lasted, self.options.confined)

    def description(self, inputs: Inputs) -> Iterator[tuple[str, Any]]:
        """Named numbers that tell this flow from any other, for a store's fingerprint."""
        options = self.options
        yield "kind of flow", [options.transient, options.confined, options.suction]
        yield "barriers", self.grid.barriers + 1
        yield "heads", self.state(inputs).head
        yield "discharge", self.state(inputs).reaction
        for number, zone in enumerate(self.domain.zones, 1):
            for name, quantity in zone.material.hydraulic_quantities().items():
                yield f"{name} of zone {number} of the flow", inputs(quantity, zone.cells)

    @cached_property
    def _pattern(self) -> Pattern:
        same = isinstance(self.before, StageFlow) and self.before.domain is self.domain
        return self.before._pattern if same else Pattern(self.domain)  # type: ignore[union-attr]

    @cached_property
    def _at_means(self) -> Outcome:
        """A steady flow always starts from it, so that no answer depends on earlier ones."""
        means = Inputs()
        equations = Equations(self.domain, means, self.options.confined)
        found = Problem(equations, self.limits(means, self.period[1])).steady(System(self._pattern))
        return found._replace(balance=found.balance._replace(matrix=np.empty(0)))

    def _solved(self, values: list[Any]) -> FlowRun:
        inputs, system = Inputs(dict(zip(self.sources, values, strict=True))), System(self._pattern)
        equations = Equations(self.domain, inputs, self.options.confined)
        start, end = self._start(inputs), self.period[1]
        unknown = np.full(self.grid.size, np.nan)  # no time has passed for it to show
        run = FlowRun(values, inputs, equations, start, FlowState(start, unknown))  # type: ignore[arg-type]
        if start is None:
            found, problem = self._at_means, Problem(equations, self.limits(inputs, end))
            if not _same(values, [source.mean for source in self.sources]):
                found = problem.settle(found.balance.head, system, 25 * found.converged)
                found = found if found.converged else problem.steady(system)
            self._add(run, end, 0.0, found)
        elif end > self.period[0]:
            days = np.r_[self.period[0], self.boundary.bends(*self.period), end]

            def limits(day: float, lasted: float) -> Limits:
                return self.limits(inputs, day, lasted)

            for step in time_steps(equations, limits, start, days, system):
                self._add(run, *step)
            run.stored = (equations.stored(run.state.head)[0] - equations.stored(start)[0]).sum()
        return run

    def _add(self, run: FlowRun, day: float, days: float, outcome: Outcome) -> None:
        balance = outcome.balance
        if not outcome.converged:
            worst = np.argmax(np.abs(balance.miss * balance.diagonal))
            place = ", ".join(f"{x:.6g}" for x in self.grid.points[worst])
            when = f" on day {day:.6g}" if days else ""
            done = (day - days - self.period[0]) / (self.period[1] - self.period[0]) if days else 0
            raise FlowFailure(
                f"the flow of stage {self.name!r} finds no balance{when}, least of all near "
                f"({place}); refine the mesh there, or check that the ground can give or take the "
                "inflows",
                self.name,
                done,
            )
        run.steps.append(_Step(day, days, balance.head, balance.side))
        run.state = FlowState(balance.head, balance.surplus * (balance.side != 0))
        net = (run.state.reaction - self.limits(run.inputs, day, days).inflow) * (days or 1.0)
        run.entered, run.left = run.entered - net[net < 0].sum(), run.left + net[net > 0].sum()
        run.iterations += outcome.iterations

    def _start(self, inputs: Inputs) -> Array | None:
        """The heads that a transient flow starts from."""
        domain, before = self.domain, self.before
        if before is None:
            return None
        if isinstance(before, Water):
            level = inputs(before.level) + inputs(before.rise) - domain.datum
            head = self.grid.spread(level) if np.ndim(level) else level
            return np.where(domain.present, head, 0.0)
        source, placed = self._carried
        head, drained = before.state(inputs).head[source], domain.z - domain.spacing
        head = np.where(placed & (head.real > drained), drained, head)
        return np.where(domain.present, head, 0.0)

    @cached_property
    def _carried(self) -> tuple[Array, Array]:
        """Each node's number in the flow before, or the nearest there; and which nodes are new."""
        from scipy.spatial import KDTree

        assert isinstance(self.before, StageFlow)
        old, source = self.before.domain, np.zeros(self.grid.size, int)
        source[entry_nodes(self.grid.geometry.mesh)] = entry_nodes(old.grid.geometry.mesh)
        if (placed := self.domain.present & ~old.present[source]).any():
            known = np.flatnonzero(old.present)
            nearest = KDTree(old.grid.points[known]).query(self.grid.points[placed])[1]
            source[placed] = known[nearest]
        return source, placed

    def _stepped(self, run: FlowRun, inputs: Inputs) -> FlowState:
        """Direct differentiation, step after step."""
        equations = Equations(self.domain, inputs, self.options.confined, run.equations)
        start = self._start(inputs)
        if not run.steps:
            return run.state._replace(head=start)  # type: ignore[arg-type]
        before = None if start is None else equations.stored(start + 0j)[0]

        def surplus(head: Array) -> Array:
            kept = 0.0 if before is None else (equations.stored(head)[0] - before) / step.days
            return limits.inflow - equations.drawn(head) - kept

        for index, step in enumerate(run.steps):
            limits, held = self.limits(inputs, step.day, step.days), step.side != 0
            given = np.where(step.side > 0, limits.highest.imag, limits.lowest.imag)
            right = np.where(held, given, surplus(step.head + 0j).imag) / COMPLEX_STEP
            head = step.head + 1j * COMPLEX_STEP * self._system(run, index).solve(right, 1e-9)
            if before is not None and step is not run.steps[-1]:
                before = equations.stored(head)[0]
        return FlowState(head, run.state.reaction + 1j * held * surplus(head).imag)

    def _system(self, run: FlowRun, index: int) -> System:
        if index in run.systems:
            return run.systems[index]
        day, days, head, side = run.steps[index]
        storage = Storage(np.zeros(len(head)), days) if days else None
        balance = Problem(run.equations, self.limits(run.inputs, day, days), storage).balance(head)
        system = System(self._pattern, often=True)
        system.update(balance.matrix, balance.diagonal, side != 0)
        if len(run.systems) * _BYTES_OF_A_FACTOR * self.grid.size < _MEMORY:
            run.systems[index] = system
        return system


def _same(these: Sequence[Any], those: Sequence[Any]) -> bool:
    return all(np.array_equal(a, b) for a, b in zip(these, those, strict=True))
