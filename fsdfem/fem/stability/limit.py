"""The factor at which a model collapses, for given inputs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..model.inputs import WEAKENING, Direction, Inputs
from ..solver.analysis import Analysis, Collapse, StageRun
from ..solver.body import Body
from ..solver.control import StrengthFactor
from .continuation import Ending
from .derivatives import log_sensitivities, remembers
from .leap import Guide, LeapingContinuation
from .overload import first_load, needs_history, start_overload

TOLERANCE = 1e-3
LARGEST = 100.0
LARGEST_LOAD = 1e9  # a unit load may be one pascal
STARTS = (1.0, 0.5, 0.2, 0.05, 0.005)  # each is tried where the one before does not stand
# The least share of a step in the last stage, for each start. At first a fresh start is cheaper
# than closing in on a collapse.
_SHORTEST_STEPS = (1.0, 0.5, 0.25, 1 / 16, 1 / 64)
_BALANCE = 1e-4  # Newton's tolerance in the stages, whose rest the reduction takes over


class Limit(NamedTuple):
    """How one search for the collapse ended."""

    factor: float
    sensitivities: Array  # dF along each direction; NaN unless the ground collapsed
    ending: Ending
    run: StageRun
    path: LeapingContinuation | None  # none if the ground never stood
    fell: list[Collapse]  # the starts that did not stand
    by: str = "strength"


def find_limit(
    analysis: Analysis,
    inputs: Inputs,
    directions: Sequence[Direction],
    tolerance: float = TOLERANCE,
    largest: float | None = None,
    start: float = 1.0,
    *,
    by: str = "strength",
    flow: str = "given",
    exclude: Array | None = None,
    guide: Guide | None = None,
) -> Limit:
    """Raise a factor from `start`, or from less, until the last stage collapses.

    `by` is "strength" or "load", and `flow` is "given" or "davis". The cells flagged in `exclude`
    keep their strength. With a `guide`, the search may leave out the rise of the factor.
    """
    inputs = replace(inputs, davis=flow == "davis", excluded=exclude)
    if by == "load":
        return _by_load(
            analysis, inputs, directions, tolerance, largest or LARGEST_LOAD, start, guide
        )
    return _by_strength(analysis, inputs, directions, tolerance, largest or LARGEST, start, guide)


def _by_strength(
    analysis: Analysis,
    inputs: Inputs,
    directions: Sequence[Direction],
    tolerance: float,
    largest: float,
    start: float,
    guide: Guide | None,
) -> Limit:
    # The support left by a partial excavation is a load that depends on earlier stresses.
    last = analysis.plans[-1]
    carried = directions if last.partial_excavations or remembers(last) else ()
    fell: list[Collapse] = []
    for weakened, shortest in _starts(analysis, inputs, start):
        try:
            *_, run = analysis.run(
                weakened, carried, shortest_last_step=shortest, controlled=False, tolerance=_BALANCE
            )
        except Collapse as collapse:
            fell.append(collapse)
            continue
        if weakened.associated:
            plan, given = run.body.plan, replace(weakened, associated=False)
            run.body = Body(plan, analysis.system(plan, given), given, run.body.state)
        factor = StrengthFactor(run.body, run.loading.end.value)
        path = LeapingContinuation(run, factor, tolerance, largest)
        ending = path.follow(guide)
        # A curve that does not rise may say only that the start was too near the collapse.
        risen = path.factor > math.exp(path.log_factors[0])
        if risen or ending is Ending.STANDS or (ending is Ending.COLLAPSED and path.convex):
            return limit_of(path, ending, directions, fell, "strength")
        fell.append(Collapse(run))
    return _never_stood(fell, directions, "strength")


def _starts(analysis: Analysis, inputs: Inputs, start: float) -> Iterator[tuple[Inputs, float]]:
    """The inputs with which to build the stages, each with the shortest step, best first.

    Stronger ground has φ further above ψ, which makes it harder to solve. So after one try the
    stages are built with associated flow, whose stress is admissible for any ψ.
    """
    solids, associated = analysis.plans[-1].groups[0], replace(inputs, associated=True)
    shares: tuple[float, ...] = STARTS
    if solids.is_symmetric(associated) and not solids.is_symmetric(inputs):
        yield inputs.changed({WEAKENING: start}), _SHORTEST_STEPS[0]
        inputs, shares = associated, (0.8, *STARTS[1:])
    for share, shortest in zip(shares, _SHORTEST_STEPS, strict=True):
        yield inputs.changed({WEAKENING: start * share}), shortest


def _by_load(
    analysis: Analysis,
    inputs: Inputs,
    directions: Sequence[Direction],
    tolerance: float,
    largest: float,
    start: float,
    guide: Guide | None,
) -> Limit:
    carried = directions if needs_history(analysis.plans) or remembers(analysis.plans[-1]) else ()
    try:
        run, factor = start_overload(analysis, inputs, carried)
        first_load(run, factor, start, largest)
    except Collapse as collapse:
        return _never_stood([collapse], directions, "load")
    path = LeapingContinuation(run, factor, tolerance, largest)
    return limit_of(path, path.follow(guide), directions, [], "load")


def limit_of(
    path: LeapingContinuation,
    ending: Ending,
    directions: Sequence[Direction],
    fell: Sequence[Collapse] = (),
    by: str = "strength",
) -> Limit:
    """With the derivatives of a collapse, whose last step it commits."""
    sensitivities = np.full(len(directions), np.nan)
    if ending is Ending.COLLAPSED:
        if directions:
            sensitivities = path.factor * log_sensitivities(path, directions)
        path.run.body.commit()
    factor = math.inf if ending is Ending.STANDS else path.factor
    return Limit(factor, sensitivities, ending, path.run, path, list(fell), by)


def _never_stood(fell: list[Collapse], directions: Sequence[Direction], by: str) -> Limit:
    return Limit(0.0, np.full(len(directions), np.nan), Ending.LOST, fell[-1].run, None, fell, by)
