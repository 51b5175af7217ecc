"""Newton's method for one step, with a line search."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...linalg.solvers import SingularMatrixError
from ..space.groups import largest
from .body import LEAST_BLEND, Body
from .control import Control

TOLERANCE = 1e-8  # of the largest change of stress that any step has made
_ROUND_OFF = 1e-11  # of the largest stress
_TINY = 1e-300
_LOCAL, _LOCAL_MOST = 5.0, 0.2  # of a node's own stress: times the tolerance, and at most
_FAINT = 1e-2  # of the largest change: a node's own stress counts as at least this
_SEARCHES = 8
_RUNAWAY_STRAIN = 1e3


class Step(NamedTuple):
    """What one step asks for."""

    force: Array  # (rows, 3): the load at its end
    movement: Array  # (rows, 3): the prescribed part of its increment
    days: float
    tolerance: float = TOLERANCE


class Convergence(NamedTuple):
    converged: bool
    iterations: int
    residual: float  # the largest unbalanced force on a node, as a stress, over `scale`
    scale: Array  # the largest change of stress so far, or of force in a field that has no stress


class _TangentDamping(NamedTuple):
    """How the tangent is damped by a share of the elastic one, and for how long."""

    first_blend: float
    relaxation: float
    patience: int  # iterations without halving the least residual so far

    def blend(self, last: float, length: float, gain: float) -> float:
        """After a step of this length, which multiplied the residual by `gain`."""
        if length < 0.3 or (length < 1 and gain > 1):
            return min(max(4 * last, self.first_blend), 0.5)
        if length < 1:
            return last
        return max(last / (10 if gain < 0.2 else self.relaxation), LEAST_BLEND)


# Short steps mean that the tangent is too soft, as where many points have cracked.
_CONVEX = _TangentDamping(first_blend=1e-4, relaxation=10, patience=10)
# A control stiffens the tangent point by point, and its long steps get there in the end.
_STIFFENED = _TangentDamping(first_blend=1e-6, relaxation=10, patience=20)
# Where flow is not associated or softens, ground may snap to a distant equilibrium. Damped steps
# take it there as viscosity would, while full ones jump between sets of yielding points for ever.
_UNSTABLE = _TangentDamping(first_blend=1e-2, relaxation=2, patience=25)


def find_equilibrium(
    body: Body,
    step: Step,
    guess: Array | None,
    scale: Array | float,
    control: Control | None = None,
) -> Convergence:
    """Iterate from `guess`, or from the elastic answer, until `body` carries the step's load.

    Balance is judged node by node, as a stress, so ground far from the action does not loosen it.
    Each field of unknowns is judged on its own scale.
    With a `control`, its factor is one more unknown.
    """
    dofs, areas = body.dofs, body.areas
    floor = np.maximum(_ROUND_OFF * body.sizes("stored"), _TINY)
    scale = np.maximum(scale, np.zeros_like(floor))
    damping = _STIFFENED if control else _CONVEX
    damping = damping if body.system.solver.structure.positive_definite else _UNSTABLE
    iterations = 0

    def unbalanced(increment: Array, blend: float) -> Array:
        force = control.factor.force if control else step.force
        return dofs.reduce(force - body.respond(increment, step.days, blend))

    def sizes(residual: Array) -> Array:
        return np.array([largest(residual[span] / areas[span]) for span in dofs.spans.values()])

    def along(start: Array, direction: Array, blend: float, length: float) -> Array:
        if control:
            control.move(length)
        return unbalanced(start + length * direction, blend)

    try:
        if guess is None:
            residual = unbalanced(np.zeros_like(step.movement), 1.0)
            if step.movement.any():
                residual -= dofs.reduce(body.tangent_force(step.movement))
            scale = np.maximum(scale, sizes(residual))
            guess = step.movement
            if (sizes(residual) > np.maximum(TOLERANCE * scale, floor)).any():
                guess, iterations = guess + dofs.expand(body.solve(residual, _opening(body))), 1

        blend, least, stalled = LEAST_BLEND, np.inf, 0
        residual = unbalanced(guess, blend)
        while True:
            size, reached = sizes(residual), np.maximum(scale, body.sizes("change"))
            with np.errstate(over="ignore", invalid="ignore"):
                excess = float((size / np.maximum(step.tolerance * reached, floor)).max())
            if control and excess <= 1:
                excess = max(excess, _local_excess(body, residual, reached[0], step.tolerance))
            if excess <= 1:
                if blend > LEAST_BLEND:
                    body.respond(body.increment, step.days)
                return Convergence(True, iterations, step.tolerance * excess, reached)
            units = _units(body, np.maximum(reached, size))
            norm = float(np.linalg.norm(residual / units))
            least, stalled = (norm, 0) if norm < 0.5 * least else (least, stalled + 1)
            hopeless = not (np.isfinite(size).all() and body.size("strain") < _RUNAWAY_STRAIN)
            if hopeless or stalled >= damping.patience or iterations >= 4 * damping.patience:
                break
            iterations += 1
            if control:
                correction = control.correction(residual)
            else:
                body.assemble()  # a response that has been linear so far is taken to stay so
                unforeseen = 0.0 if body.stiffness_holds else (size / (reached + _TINY)).max()
                correction = body.solve(residual, min(1e-2, max(unforeseen, 0.1 / excess)))
            line = partial(along, body.increment, dofs.expand(correction), blend)
            slope = partial(_slope, correction, control)
            if (descent := slope(0.0, residual)) > 0:
                length, residual = _search(line, slope, descent)
            else:
                length, residual = _backtrack(line, units, norm)
            gain = float(np.linalg.norm(residual / units)) / norm
            before, blend = blend, damping.blend(blend, length, gain)
            if blend > before:
                body.respond(body.increment, step.days, blend)
    except SingularMatrixError:
        pass
    return Convergence(False, iterations, np.inf, scale)


def _local_excess(body: Body, residual: Array, change: float, tolerance: float) -> float:
    """A skin slide has so little stress that it could hide in a collapse's wide tolerance."""
    own = body.stress_around() + max(_FAINT * change, _TINY)
    return largest(residual / body.areas / own) / min(_LOCAL * tolerance, _LOCAL_MOST)


def _opening(body: Body) -> float:
    """The accuracy of the first solve: it is the last one too if nothing can yield."""
    return 1e-2 * TOLERANCE if body.plan.is_linear else 1e-3


def _units(body: Body, scales: Array) -> Array:
    """What divides each unknown's residual, so that the fields weigh alike in one norm."""
    if len(scales) == 1:
        return body.areas
    counts = [span.stop - span.start for span in body.dofs.spans.values()]
    return body.areas * np.repeat(np.where(scales > 0, scales, 1.0), counts)


def _slope(correction: Array, control: Control | None, length: float, residual: Array) -> float:
    """How fast the energy falls along the correction, at the factor that it leads to."""
    return float(correction @ (residual + control.pending(length) if control else residual))


def _search(
    unbalanced: Callable[[float], Array], slope_at: Callable[[float, Array], float], slope: float
) -> tuple[float, Array]:
    """A step length and the residual there, which is the last one evaluated.

    A step that overshoots the least energy by far is pulled back by false position.
    """
    low, low_slope, high, high_slope = 0.0, slope, 1.0, -np.inf
    length = 1.0
    for attempt in range(_SEARCHES):
        residual = unbalanced(length)
        found = slope_at(length, residual)
        accepted = found >= -0.5 * slope and (found <= 0.5 * slope or not attempt)
        if accepted or attempt == _SEARCHES - 1:
            break
        if found > 0:
            low, low_slope = length, found
        else:
            high, high_slope = length, found
        share = low_slope / (low_slope - high_slope) if np.isfinite(found) else 0.3
        length = low + (high - low) * min(max(share, 0.1), 0.7)
    return length, residual


def _backtrack(
    unbalanced: Callable[[float], Array], areas: Array, norm: float
) -> tuple[float, Array]:
    """Go by the norm where the correction leads uphill, as instability or a control allows."""
    for length in (1.0, 0.3):
        residual = unbalanced(length)
        if np.linalg.norm(residual / areas) < (1 - 0.3 * length) * norm:
            return length, residual
    return 0.0, unbalanced(0.0)
