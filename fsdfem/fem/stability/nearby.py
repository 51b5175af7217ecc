"""The collapse under inputs close to those of a collapse that is known.

With associated flow the limit does not depend on the path to it. So the stages and the rise of F
are left out, and the search starts from the known stresses and mechanism.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...linalg.solvers import SingularMatrixError
from ...linalg.system import Spring
from ..model.inputs import WEAKENING, Direction, Inputs
from ..solver.analysis import Analysis
from ..solver.body import Body
from ..solver.control import StrengthFactor
from ..space.groups import largest
from ..stages.plan import Plan
from ..stages.state import State
from .continuation import Ending
from .derivatives import remembers
from .interior import CentralPath
from .leap import LeapingContinuation
from .limit import LARGEST, Limit, limit_of

_FIRST_STEP = 0.2  # of the known collapse's last one
_MOST_FLOW = 2.0  # in that step, of plastic over elastic strain; longer steps lose their way
_MOST_MISFIT = 3.0  # the unbalanced stress of a guess, over the largest change in the known search
_MOST_SHORTENINGS = 3
_CAUTION = 0.3  # of a cold leap's


class KnownCollapse(NamedTuple):
    inputs: Inputs  # with its F
    force: Array
    state: State
    step: Array  # along the mechanism, and of the size to start with
    flow: float  # of that step, if the search leapt; else 0
    scale: Array  # the largest change of stress in a step

    @staticmethod
    def of(limit: Limit) -> "KnownCollapse | None":
        """None if a nearby collapse would depend on how it is reached."""
        body, path = limit.run.body, limit.path
        if not (path and limit.ending is Ending.COLLAPSED and limit.by == "strength"):
            return None
        if not has_one_limit(body.plan, body.inputs):
            return None
        last, force = path.steps[-1], path.raised.force
        state, scale = body.state.copy(), last.convergence.scale
        share = min(_FIRST_STEP, _MOST_FLOW * body.size("stress") / (body.size("plastic") or 1.0))
        flow = path.leapt * share * body.size("plastic") / body.size("stress")
        return KnownCollapse(body.inputs, force, state, share * last.increment, flow, scale)


def has_one_limit(plan: Plan, inputs: Inputs) -> bool:
    """Whether the collapse of this stage owes nothing to the state from which it is reached."""
    convex = all(g.is_symmetric(inputs) and g.is_definite and not g.softens for g in plan.groups)
    return convex and not (remembers(plan) or plan.partial_excavations)


def find_limit_near(
    analysis: Analysis,
    known: KnownCollapse,
    inputs: Inputs,
    directions: Sequence[Direction],
    expected: float,
    tolerance: float,
) -> Limit | None:
    """Like `find_limit` with the options of the `known` one, or None if that start is of no use.

    `expected` is a guess of the factor.
    """
    inputs = replace(known.inputs, values={**inputs.values, WEAKENING: expected}, read=set())
    if not has_one_limit(analysis.plans[-1], inputs):
        return None
    run = analysis.resume(inputs, known.state)
    factor = StrengthFactor(run.body, run.loading.end.value)
    path = LeapingContinuation(run, factor, tolerance, LARGEST)
    try:
        ending = _by_leap(path, known) if known.flow else _by_steps(path, known)
    except SingularMatrixError:
        return None
    return limit_of(path, ending, directions) if ending is Ending.COLLAPSED else None


def _by_leap(path: LeapingContinuation, known: KnownCollapse) -> Ending | None:
    """Where the known F crept, so will this one."""
    central = CentralPath(path.raised, known.step, known.flow, path.tolerance, _CAUTION)
    near = central.follow(path.largest)
    return path.land(near, known.scale, at_once=True) if near else None


def _by_steps(path: LeapingContinuation, known: KnownCollapse) -> Ending:
    body, factor = path.run.body, path.raised
    inputs = body.inputs
    guess, normal = _predicted(body, known, inputs, factor.force)
    body.use(inputs)
    factor.set(factor.logarithm)
    return path.resume(_fitting(body, factor.force, guess, known.scale), normal, known.scale)


def _predicted(
    body: Body, known: KnownCollapse, inputs: Inputs, force: Array
) -> tuple[Array, Array]:
    """The first step, linear in the change of the inputs, and the force that F releases.

    The known mechanism itself dilates too much or too little for another friction angle, and a long
    step turns that into stresses far beyond the strength.
    """
    step, sources = known.step, {**known.inputs.values, **inputs.values}
    changes = {key: _change(known.inputs(key), inputs(key)) for key in sources}
    body.use(known.inputs, changes)
    unbalanced = body.dofs.reduce(force - body.respond(step, 0.0) - body.spare_force())
    body.use(known.inputs)
    factor = StrengthFactor(body, known.force)
    body.respond(step, 0.0)
    normal = factor.released()
    work = abs(normal @ body.dofs.reduce(step)) or 1.0
    body.assemble()
    change = body.system.solver.solve(unbalanced, 1e-2, spring=Spring(normal / math.sqrt(work)))
    return step + body.dofs.expand(change), normal


def _change(before: Array, after: Array) -> Array:
    """By ratio where that has a meaning, since strengths and F enter as a quotient."""
    alike = before * after > 0
    ratio = np.divide(after, before, out=np.ones(np.shape(alike)), where=alike)
    return np.where(alike, before * np.log(ratio), after - before)


def _fitting(body: Body, force: Array, guess: Array, scale: Array) -> Array:
    """The guess, shortened until Newton's method is likely to converge from it."""
    for _ in range(_MOST_SHORTENINGS):
        misfit = largest(body.dofs.reduce(force - body.respond(guess, 0.0)) / body.areas)
        if misfit <= _MOST_MISFIT * scale[0]:
            break
        guess = guess / 4
    return guess
