"""The steps of one stage: cut where Newton's method fails, and where the path curves too much."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError
from ...linalg.solvers import SingularMatrixError
from ..model.timeline import step_count
from ..stages.loading import Loading
from .body import Body
from .forecast import Forecast
from .newton import TOLERANCE, Convergence, Step, find_equilibrium
from .sensitivity import Derivatives
from .step_error import ROUGH, StepControl

SMALLEST_STEP = 2.0**-9  # of the step that was asked for
_SMALLEST_FOR_ACCURACY = 2.0**-5
_QUICK = 6  # iterations, after which a step that was cut may grow again


class Taken(NamedTuple):
    """A converged step."""

    load: float
    increment: Array
    convergence: Convergence
    days: float = 0.0  # that it lasted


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
    nearby, tried = Forecast(each[:2] for each in near), Forecast()
    size, pace = 1.0, None  # the size is in steps as asked for; the pace is movement per load
    moved, yielding, late = np.zeros_like(body.increment), False, False
    while run.load < 1:
        position = round(run.load * count / SMALLEST_STEP) * SMALLEST_STEP
        load = min(position + size, math.floor(position) + 1) / count
        if (guess := tried.between(run.load, load)) is None and pace is not None:
            guess = pace * (load - run.load)
        if len(run.steps) < len(path):
            load, guess, *_ = path[len(run.steps)]
        share = load - run.load
        halved = 2.0 ** math.floor(math.log2(0.75 * share * count))
        movement, days = share * loading.movement.value, share * stage.days
        step = Step(loading.force_at(load), movement, days, run.tolerance)
        rough = bool(control and yielding and not control.repeats(run.load, load))
        first = step._replace(tolerance=max(ROUGH, run.tolerance)) if rough else step
        convergence = _solve(run, first, guess, None if path or tried.knows(load) else nearby, load)
        excess, whole = 0.0, body.increment
        if control and convergence.converged:
            excess = control.excess(run.load, load, step)
            yielding |= bool(control.parts)
            if excess > 1 and share * count > 1.01 * _SMALLEST_FOR_ACCURACY:
                tried.learn(run.load, control.parts)
                size = max(halved / 2 ** (math.log2(excess) // 2), _SMALLEST_FOR_ACCURACY)
                if late := control.errs_late(excess) and math.isclose(share * count, 2 * halved):
                    size = 1.5 * halved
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
        run.steps.append(Taken(float(load), body.increment, convergence, step.days))
        run.scale, pace = convergence.scale, body.increment / share
        if control:
            run.step_error, moved = control.accept(), moved + body.increment
            tried.settle(load, moved)
        if late:
            size, late = size / 3, False
        elif convergence.iterations <= _QUICK and excess < 0.5:
            size = min(2 * size, 1.0)
        advance(share)


def _solve(
    run: StageRun, step: Step, guess: Array | None, nearby: Forecast | None, load: float
) -> Convergence:
    """Start from the steps of a run `near` this one if any ends here, and else from `guess`."""
    body = run.body
    if nearby and nearby.knows(run.load) and nearby.knows(load) and not body.plan.is_linear:
        moved = nearby.between(run.load, load)
        start = step.movement + body.dofs.expand(body.dofs.reduce(np.asarray(moved)))
        convergence = find_equilibrium(body, step, start, run.scale)
        if convergence.converged:
            return convergence
    return find_equilibrium(body, step, guess, run.scale)
