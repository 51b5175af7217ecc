"""Derivatives of a few responses by many variables: direct differentiation, run backwards.

The lanes hold the responses in place of the variables. An adjoint `State` says how much each
response changes with each entry of the state, and goes from the last step to the first. Each step
then costs one transposed solve for each response, however many variables there are.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...jit.dual import LANES
from ..model.inputs import Direction, Inputs, Linearised
from ..stages.loading import Loading
from ..stages.state import State
from .analysis import Analysis, Taken
from .body import Body

SOURCES = ("displacement", "stress", "internal", "strain")
_TOLERANCE = 1e-8


class Probe(NamedTuple):
    """A response: a weighted sum over one column of one of `SOURCES`, at the end of a stage."""

    stage: int
    source: str
    rows: Array
    weights: Array
    column: int


def source_in(state: State, source: str) -> Array:
    """The displacement, or an array of the solids' state."""
    return state.displacement if source == "displacement" else getattr(state.solids, source)


class _Step(NamedTuple):
    before: State
    increment: Array
    load: float
    share: float
    days: float


def adjoint_sensitivities(
    analysis: Analysis,
    inputs: Inputs,
    path: Sequence[Sequence[Taken]],
    probes: Sequence[Probe],
    directions: Sequence[Direction],
) -> Array:
    """(probes, directions): the derivatives along the run that took the steps in `path`."""
    history = list(_retrace(analysis, inputs, path))
    sensitivities = np.zeros((len(probes), len(directions)))
    for first in range(0, len(probes), LANES):
        some = probes[first : first + LANES]
        sweep = _Sweep(State.at_rest(analysis.plans[0], LANES), directions)
        for stage in reversed(range(1 + max(probe.stage for probe in some))):
            for lane, probe in enumerate(some):
                if probe.stage == stage:
                    seeded = source_in(sweep.adjoint, probe.source)
                    np.add.at(seeded[:, probe.column, lane], probe.rows, probe.weights)
            sweep.through_stage(analysis, inputs, *history[stage])
        sensitivities[first : first + LANES] = sweep.sensitivities[: len(some)]
    return sensitivities


def _retrace(
    analysis: Analysis, inputs: Inputs, path: Sequence[Sequence[Taken]]
) -> Iterator[tuple[Loading, list[_Step]]]:
    """Each stage's loading, and the state before each of its steps. It takes no solve."""
    state = State.at_rest(analysis.plans[0])
    for plan, taken in zip(analysis.plans, path, strict=False):
        loading, steps, reached = Loading(plan, inputs, state), [], 0.0
        body = Body(plan, None, inputs, state)  # type: ignore[arg-type]
        for load, increment, _, days, _ in taken:
            steps.append(_Step(state.copy(), increment, load, load - reached, days))
            body.respond(increment, days)
            body.commit()
            reached = load
        yield loading, steps


class _Sweep:
    def __init__(self, adjoint: State, directions: Sequence[Direction]):
        self.adjoint, self._directions = adjoint, directions
        self.sensitivities = np.zeros((LANES, len(directions)))

    def through_stage(
        self, analysis: Analysis, inputs: Inputs, loading: Loading, steps: list[_Step]
    ) -> None:
        plan, adjoint = loading.plan, self.adjoint
        adjoint.end(plan)  # setting entries to zero is its own transpose
        start, end, movement = np.zeros((3, *adjoint.values.shape))
        system = analysis.system(plan, inputs, LANES)
        for step in reversed(steps):
            body = Body(plan, system, inputs, step.before)
            body.respond(step.increment, step.days)
            by_force, by_increment = self._through_step(body)
            start += (1 - step.load) * by_force
            end += step.load * by_force
            movement += step.share * by_increment
        self._charge(loading.end, end)
        self._charge(loading.movement, movement)
        adjoint.add_force_adjoint(plan.groups, start)
        for _, release, groups in plan.partial_excavations:
            adjoint.add_force_adjoint(groups, (inputs(release) - 1) * end)
        for setting in loading.settings:
            target = setting.target(adjoint)
            by_setting = np.zeros_like(target)
            by_setting[setting.rows] = target[setting.rows]
            self._charge(setting.function, by_setting)
            target[setting.rows] = 0
        adjoint.begin(plan)

    def _through_step(self, body: Body) -> tuple[Array, Array]:
        """Take the adjoint to the step's start, and return those of its load and its increment."""
        adjoint, dofs = self.adjoint, body.dofs
        pairs = list(zip(body.trials, adjoint.groups.values(), strict=True))

        def by_increment() -> Array:
            found = adjoint.values.copy()
            for trial, own in pairs:
                trial.add_increment_adjoint(own, found)
            return found

        by_force = dofs.expand(body.solve(dofs.reduce(by_increment()), _TOLERANCE, True))
        adjoint.add_force_adjoint(body.plan.groups, -by_force)
        by_movement = by_increment()
        for trial, own in pairs:
            trial.pull_back(own, self._charge)
        return by_force, by_movement

    def _charge(self, function: Linearised, adjoint: Array) -> None:
        """Add what the variables do to the responses through this function of them."""
        for column, direction in enumerate(self._directions):
            if (sensitivity := function.sensitivity(direction)) is not None:
                self.sensitivities[:, column] += np.tensordot(
                    np.broadcast_to(sensitivity, adjoint.shape[:-1]), adjoint, adjoint.ndim - 1
                )
