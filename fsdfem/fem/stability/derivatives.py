"""The derivatives of a factor of collapse."""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...jit.dual import LANES
from ...linalg.solvers import SingularMatrixError
from ..members.group import MemberGroup
from ..model.inputs import Direction
from ..solver.body import LEAST_BLEND
from ..solver.control import Control
from ..solver.newton import Step, find_equilibrium
from ..solver.sensitivity import Lanes
from ..space.groups import GroupLanes, largest
from ..stages.plan import Plan
from .continuation import Continuation
from .leap import LeapingContinuation
from .overload import Overload

_SHORT = 0.1  # of the last step
_MOST_SHORT_STEPS = 3
_BALANCE = 1e-3  # Newton's tolerance in that step
_HEADROOM = 5e-3  # by which ln F may rise in it


def remembers(plan: Plan) -> bool:
    """Whether the collapse depends on the state from which the search for it starts.

    Undrained ground keeps its effective pressure, and a jack its force.
    """
    jacked = any(isinstance(g, MemberGroup) and g.family.prestress(g.stage) for g in plan.groups)
    return jacked or any(material.hydraulics().undrained for material, _ in plan.materials)


def log_sensitivities(path: LeapingContinuation, directions: Sequence[Direction]) -> Array:
    """d(ln F) along each direction. The last step of `path` stays tried, and not committed.

    They err by the change of stress in their step over its plastic strain. That share is many
    times smaller at the end of the last step than over all of it, so a short one is added.
    """
    if not path.convex or (path.leapt and len(path.steps) == 1):  # that step is short already
        return _by_virtual_work(path, directions)
    body, factor, last = path.run.body, path.raised, path.steps[-1]
    before, level = body.state.copy(), factor.logarithm

    def go_back() -> None:
        body.state.restore(before)
        factor.set(level)
        body.respond(last.increment, 0.0)

    moved = last.increment
    for _ in range(_MOST_SHORT_STEPS):
        guess, control = _SHORT * largest(last.increment) / largest(moved) * moved, Control(factor)
        normal = factor.released()
        body.commit()
        control.begin(factor.logarithm, guess, normal, level + _HEADROOM)
        step = Step(factor.force, np.zeros_like(guess), 0.0, _BALANCE)
        if not find_equilibrium(body, step, guess, last.convergence.scale, control).converged:
            go_back()
            break
        moved = body.increment
        if largest(moved - guess) < largest(guess):  # else another mechanism has taken over
            break
    found = _by_virtual_work(path, directions)
    go_back()
    return found


def _by_virtual_work(path: Continuation, directions: Sequence[Direction]) -> Array:
    """On the adjoint mechanism of the step that the body has converged.

    On the plateau the stress no longer changes, so its history drops out and one solve serves all.
    Only what the stage `remembers` stays. No step of the search changes that, so the
    derivatives of the state before the search stand for those before its last step.
    """
    run, body, factor = path.run, path.run.body, path.raised
    # Ground that has flowed far is so soft that the usual trace of elasticity would stiffen it.
    softness = body.size("stress") / max(body.size("plastic"), body.size("stress"), 1e-300)
    body.respond(body.increment, body.days, LEAST_BLEND * softness)
    released = factor.released()
    try:
        adjoint = body.solve(released, 1e-6, transpose=True)
    except SingularMatrixError:
        adjoint = body.dofs.reduce(body.increment)
    share = math.exp(factor.logarithm) if isinstance(factor, Overload) else 1.0
    before = factor.before if isinstance(factor, Overload) else None

    def work(force: Array) -> Array:
        return adjoint @ body.dofs.reduce(force)

    def work_of_past(lanes: Lanes) -> Array:
        carried = [GroupLanes(lanes.directions, own) for own in lanes.state.groups.values()]
        fixed = [GroupLanes(lanes.directions, None) for _ in carried]
        return work(body.force_sensitivities(fixed, None) - body.force_sensitivities(carried, None))

    works = []
    for first in range(0, len(directions), LANES):
        some = directions[first : first + LANES]
        force = -body.force_sensitivities([GroupLanes(some, None) for _ in body.trials], None)
        if not run.derivatives.directions:
            force += share * run.loading.end.sensitivities(some)
            force += (1 - share) * before.sensitivities(some) if before else 0.0
        works.append(work(force))
    total = np.concatenate(works)[: len(directions)]
    if run.derivatives.directions:  # they were carried, since the load depends on the past
        total += run.derivatives.in_order((), lambda lanes: work(lanes.force_at(share)))
    if remembers(body.plan):
        total += run.derivatives.in_order((), work_of_past)
    # Ground that only tears owes nothing to the shear strength, and F then has no derivative.
    return -total / (adjoint @ released or math.nan)
