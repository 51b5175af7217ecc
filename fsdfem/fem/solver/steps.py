"""The steps of one stage: cut where Newton's method fails, and where the path curves too much."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError
from ...linalg.solvers import SingularMatrixError
from ..model.timeline import step_count
from ..space.groups import largest
from ..stages.loading import Loading
from .body import Body
from .forecast import Forecast
from .newton import TOLERANCE, Convergence, Step, find_equilibrium
from .sensitivity import Derivatives
from .step_error import ROUGH, StepControl, is_elastic

SMALLEST_STEP = 2.0**-9  # of the step that was asked for
_SMALLEST_FOR_ACCURACY = 2.0**-5
_ROUND_OFF = 1e-12  # of the largest stress
_QUICK = 6  # iterations, after which a step that was cut may grow again


class Taken(NamedTuple):
    """A converged step."""

    load: float
    increment: Array
    convergence: Convergence
    days: float = 0.0  # that it lasted
    elastic: bool = False


@dataclass
class StageRun:
    """A stage as far as it has come. Its arrays change when the run goes on."""

    body: Body
    loading: Loading
    derivatives: Derivatives
    scale: Array | float  # the largest change of stress so far
    tolerance: float = TOLERANCE
    steps: list[Taken] = field(default_factory=list)
    step_error: float = 0.0  # an estimate, as a share of the response; 0 if none was made

    @property
    def load(self) -> float:
        """The fraction of the stage's load that is carried."""
        return self.steps[-1].load if self.steps else 0.0


class Collapse(ConvergenceError):
    """No equilibrium beyond the last step of `run`."""

    def __init__(self, run: StageRun):
        name = run.body.plan.stage.name
        unstable = any(group.softens for group in run.body.plan.groups)
        cause = "collapsed, or softens too fast for these cells" if unstable else "collapsed"
        super().__init__(
            f"stage {name!r} finds no equilibrium beyond {run.load:.1%} of its load, so the ground "
            f"has probably {cause}; the error's `result` holds the last converged state",
            name,
            run.load,
        )
        self.run = run


def take_steps(
    run: StageRun,
    path: Sequence[Taken],
    near: Sequence[Taken],
    advance: Callable[[float], None],
    shortest: float,
    controlled: bool,
) -> None:
    """Apply the stage's load, or raise `Collapse`. The arguments are those of `Analysis.run`.

    Steps are halved and doubled, so a small change of the inputs seldom changes them, and the
    derivatives are those of the answer as it is computed.
    """
    body, loading, stage = run.body, run.loading, run.body.plan.stage
    count = step_count(stage, (material for material, _ in body.plan.materials))
    controlled = controlled and not (stage.steps or path or body.plan.is_linear)
    control = StepControl(body, loading) if controlled else None
    starts = _Starts(run, near)
    size, late = 1.0, False  # the size is in steps as asked for
    while run.load < 1:
        position = round(run.load * count / SMALLEST_STEP) * SMALLEST_STEP
        load = min(position + size, math.floor(position) + 1) / count
        known = path[len(run.steps)] if len(run.steps) < len(path) else None
        load = known.load if known else load
        share = load - run.load
        halved = 2.0 ** math.floor(math.log2(0.75 * share * count))
        movement, days = share * loading.movement.value, share * stage.days
        step = Step(loading.force_at(load), movement, days, run.tolerance)
        # A step that may be rejected is not worth all its digits yet.
        rough = (
            control is not None and starts.may_yield(load) and not control.repeats(run.load, load)
        )
        first = step._replace(tolerance=max(ROUGH, run.tolerance)) if rough else step
        convergence = starts.solve(first, load, known)
        excess, whole = 0.0, body.increment
        if control and convergence.converged:
            excess = control.excess(run.load, load, step)
            starts.yielding |= bool(control.parts)
            if excess > 1 and share * count > 1.01 * _SMALLEST_FOR_ACCURACY:
                starts.tried.learn(run.load, control.parts)
                late = control.errs_late(excess) and math.isclose(share * count, 2 * halved)
                shorter = max(halved / 2 ** (math.log2(excess) // 2), _SMALLEST_FOR_ACCURACY)
                size = 1.5 * halved if late else shorter
                continue
            if rough:
                last = find_equilibrium(body, step, whole, convergence.scale)
                convergence = last._replace(iterations=convergence.iterations + last.iterations)
            elif control.parts:
                body.respond(whole, days)
        if not convergence.converged:
            size, late = halved, False
            if size < shortest:
                raise Collapse(run)
            continue
        if run.derivatives.directions:
            try:
                run.derivatives.advance(body, load, share)
            except SingularMatrixError:
                raise Collapse(run) from None
        body.commit()
        run.steps.append(Taken(float(load), body.increment, convergence, days, is_elastic(body)))
        run.scale, run.step_error = convergence.scale, control.accept() if control else 0.0
        starts.accept(share)
        if late:  # the last quarter of the rejected step comes next
            size, late = size / 3, False
        elif convergence.iterations <= _QUICK and excess < 0.5:
            size = min(2 * size, 1.0)
        advance(share)


class _Starts:
    """Where Newton's method starts each step of a stage.

    Best are the parts of a rejected step, which were `tried`. Next come the steps of a run `near`
    this one, and then the pace of the last step.
    """

    def __init__(self, run: StageRun, near: Sequence[Taken]):
        self._run, self._nearby, self.tried = run, Forecast(each[:2] for each in near), Forecast()
        self._elastic = {each.load for each in near if each.elastic}
        self.yielding = len(self._elastic) < len(near)
        self._moved: Array | float = 0.0
        self._pace: Array | None = None  # movement per load

    def may_yield(self, load: float) -> bool:
        return self.yielding and bool(self._run.steps or load not in self._elastic)

    def solve(self, step: Step, load: float, known: Taken | None) -> Convergence:
        """Take the body to `load`. The step may be `known` from a run with the same inputs."""
        run, nearby = self._run, self._nearby
        if known:
            return find_equilibrium(run.body, step, known.increment, run.scale)
        if nearby.knows(run.load) and nearby.knows(load) and not self.tried.knows(load):
            moved = nearby.between(run.load, load)
            if convergence := _from_nearby(run, step, moved, load in self._elastic):
                return convergence
        if (guess := self.tried.between(run.load, load)) is None and self._pace is not None:
            guess = self._pace * (load - run.load)
        return find_equilibrium(run.body, step, guess, run.scale)

    def accept(self, share: float) -> None:
        increment = self._run.body.increment
        self._moved, self._pace = increment + self._moved, increment / share
        self.tried.settle(self._run.load, self._moved)


def _from_nearby(run: StageRun, step: Step, moved: Any, elastic: bool) -> Convergence | None:
    """Equilibrium from what a run with other inputs `moved`, unless that leads astray."""
    body, dofs, solves = run.body, run.body.dofs, 0
    start = step.movement + dofs.expand(dofs.reduce(moved))
    if elastic:  # then one full solve is likely to be the last, and beats several rough ones
        residual = dofs.reduce(step.force - body.respond(start, step.days))
        allowed = 0.1 * step.tolerance * max(np.ravel(run.scale)[0], body.size("change"))
        allowed = max(allowed, _ROUND_OFF * body.size("stored"))
        if is_elastic(body) and (size := largest(residual / body.areas)) > 10 * allowed:
            with suppress(SingularMatrixError):
                start, solves = start + dofs.expand(body.solve(residual, allowed / size)), 1
    found = find_equilibrium(body, step, start, run.scale)
    return found._replace(iterations=found.iterations + solves) if found.converged else None
