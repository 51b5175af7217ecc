"""The error that a step makes by taking the path within it as straight."""

import math

import numpy as np

from ...base.arrays import Array
from ...linalg.solvers import SingularMatrixError
from ..space.groups import largest
from ..stages.loading import Loading
from .body import Body
from .newton import Step, find_equilibrium

STEP_TOLERANCE = 4e-3  # of the stage's largest displacement, and of its largest change of reaction
ROUGH = 1e-4  # Newton's tolerance in a step that may yet be rejected
_SHORT = 1 / 8  # of the stage
# The parts only measure an error. They start from the step's answer, and what is then out of
# balance must fall to this share: in the last part, and in the others, which the last corrects.
_LAST_GAIN, _EARLY_GAIN = 0.3, 0.5
_CORRECTIONS = 3
_ACCURACY = 1e-2  # of each; with less, the steps would often depend on the linear solver
_NEGLIGIBLE = 1e-6  # of a part's change of stress


class StepControl:
    """Compares a step with the same in two or three parts, in displacements and reactions.

    The stress update is of first order, so the step's error is about twice the difference.
    `parts` holds the load at the end of each part of the last step, and its increment.
    """

    def __init__(self, body: Body, loading: Loading):
        self._body, self._loading = body, loading
        self._nodes = slice(body.state.n_points)
        # A stage that adds little to what has happened may err by its share of the whole.
        sizes = largest(body.state.displacement), largest(loading.start[body.dofs.held])
        self._sizes = np.array(sizes) / len(body.plan.model.stages)
        self._errors, self._last = np.zeros(2), np.zeros(2)
        self._moved = np.zeros_like(body.state.displacement)
        self._checked = 0.0, 0.0  # the length of the last step, and its excess
        self._flows: list[float] = []  # the largest plastic flow in each part
        self.parts: list[tuple[float, Array]] = []

    def repeats(self, start: float, end: float) -> bool:
        """Whether the last check also serves this step, as it does two short ones of one length."""
        return math.isclose(end - start, self._checked[0])

    def excess(self, start: float, end: float, step: Step) -> float:
        """The error of the step that the body has converged, over what it may have.

        The step goes from the load `start` to `end`. If there are `parts`, the body is left with
        its state as it was, but with their last increment in place of the step's.
        """
        repeats, excess = self.repeats(start, end), self._checked[1]
        self._checked, self.parts, self._flows = (0.0, 0.0), [], []
        if repeats:
            return excess
        body, held, self._last = self._body, self._body.dofs.held, np.zeros(2)
        if is_elastic(body):
            return 0.0
        whole, before = body.increment, body.state.copy()
        body.commit()
        force = body.state.force(body.plan.groups)
        body.state.restore(before)
        in_parts = self._in_parts(start, end, step, whole, force)
        body.state.restore(before)
        if in_parts is None:  # the ground is unstable, and shorter steps would only cost more
            self.parts = [(end, whole)]
            return 0.0
        moved = largest(self._moved + whole[self._nodes])
        self._sizes = np.maximum(self._sizes, [moved, largest((force - self._loading.start)[held])])
        differences = (in_parts[0] - whole)[self._nodes], (in_parts[1] - force)[held]
        self._last = 2 * np.array([largest(difference) for difference in differences])
        excess = _ratio(self._last, self._allowed(start, end, whole))
        self._checked = (end - start if end - start <= _SHORT else 0.0), excess
        return excess

    def errs_late(self, excess: float) -> bool:
        """Whether the first three quarters of a rejected step should pass as one."""
        flows = self._flows
        return len(flows) == 3 and excess * sum(flows[:2]) ** 2 < 0.5 * sum(flows) ** 2

    def accept(self) -> float:
        """Count the last step in, and return the stage's error so far as a share."""
        self._errors += self._last
        self._moved += self._body.increment[self._nodes]
        return _ratio(self._errors, self._sizes)

    def _allowed(self, start: float, end: float, increment: Array) -> Array:
        # What earlier steps have not used of the tolerance is spread over the rest of the stage.
        unused = (self._sizes - self._errors / STEP_TOLERANCE) / (1 - start)
        allowed = (end - start) * np.maximum(self._sizes, unused)
        allowed[0] = max(allowed[0], largest(increment[self._nodes]))
        allowed[1] = max(allowed[1], 10 * ROUGH / STEP_TOLERANCE * self._sizes[1])
        return STEP_TOLERANCE * allowed

    def _in_parts(
        self, start: float, end: float, step: Step, whole: Array, carried: Array
    ) -> tuple[Array, Array] | None:
        """The increment and the internal force after the step in parts, if all converge.

        The last part ends at the force that the whole step `carried`, so that what Newton's
        method has left of that one does not count as a difference.
        """
        body = self._body
        # Ground often starts to yield late in a long step, where halves would not show it.
        shares = (0.5, 0.25, 0.25) if end - start > _SHORT else (0.5, 0.5)
        moved, done = np.zeros_like(whole), 0.0
        for share in shares:
            guess, done = (whole - moved) * (share / (1 - done)), done + share
            load = end if done == 1 else start + done * (end - start)
            force = carried if done == 1 else self._loading.force_at(load)
            part = Step(force, share * step.movement, share * step.days, ROUGH)
            if not _balance(body, part, guess, _LAST_GAIN if done == 1 else _EARLY_GAIN):
                return None
            self._flows.append(body.size("plastic"))
            body.commit()
            moved = moved + body.increment
            self.parts.append((load, body.increment))
        return moved, body.state.force(body.plan.groups)


def is_elastic(body: Body) -> bool:
    """Whether the last increment that the body tried was linear."""
    return all(trial.stayed_elastic() for trial in body.trials)


def _balance(body: Body, part: Step, guess: Array, gain: float) -> bool:
    """Bring the unbalanced force at `guess` down to the share `gain`."""
    dofs = body.dofs
    ground = next(iter(dofs.spans.values()))

    def unbalanced(increment: Array) -> Array:
        return dofs.reduce(part.force - body.respond(increment, part.days))

    def size(residual: Array) -> float:
        return float(np.linalg.norm((residual / body.areas)[ground]))

    residual = unbalanced(guess)
    if largest((residual / body.areas)[ground]) <= _NEGLIGIBLE * body.size("change"):
        return True
    goal = gain * size(residual)
    try:
        for _ in range(_CORRECTIONS):
            correction = body.solve(residual, _ACCURACY)
            start, direction, slope = body.increment, dofs.expand(correction), correction @ residual
            if not slope > 0:
                break
            residual = unbalanced(start + direction)
            if (found := correction @ residual) < -0.5 * slope:
                residual = unbalanced(start + slope / (slope - found) * direction)
            if size(residual) <= goal:
                return True
    except SingularMatrixError:
        pass
    return find_equilibrium(body, part, guess, 0.0).converged


def _ratio(errors: Array, sizes: Array) -> float:
    return float(np.divide(errors, sizes, out=np.zeros(2), where=sizes > 0).max())
