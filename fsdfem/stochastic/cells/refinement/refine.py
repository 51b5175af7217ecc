"""Rounds of further analyses, and the account of how they went."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ....base.arrays import Array
from ....base.files import PathLike
from ....base.progress import progress
from ....fem.output.account import add_warning
from ....jit import ONE_BLAS_THREAD, in_parallel
from ....results.record import Record
from ...evaluation.outcome import Outcome
from ...evaluation.rounds import Rounds
from ...perturbation.statistics import Statistics
from ..assessment import Columns, Question
from ..batch import STRESS_ROWS, Cells
from ..search import CAP
from .group import Group, Tangent
from .placing import REACH, Scouts, across, choose_scouts, next_solves
from .reserve import CRISP, DAMAGED, FUZZY
from .space import Space
from .tangents import TangentTask

ERRORS = tuple(f"{event}_error" for event in (CRISP, DAMAGED, FUZZY))
_ROUND = 4  # solves at a time, whatever the workers, so that the answer does not depend on them
_ASKEW = 0.3
_MEMORY_FOR_TANGENTS = 2e9  # bytes
_MATTERS, _ROUGH = (
    4.0,
    0.5,
)  # a cell with β below the first and an error above the second is told of

Attempt = tuple[Array, Outcome]


class Effort(NamedTuple):
    """The most further `analyses`, and where they run."""

    analyses: int
    executor: Any = None
    workers: int | None = None
    store: PathLike | None = None


def refine_map(
    statistics: Statistics,
    cells: Cells,
    question: Question,
    effort: Effort,
    columns: Columns,
    record: Record,
) -> int:
    """Correct the first-order `columns`, add their errors, and count the further analyses."""
    events = [event for event in (CRISP, DAMAGED, FUZZY) if event in columns]
    nearest = np.min([np.abs(columns[event]) for event in events], axis=0)
    if not (nearest < CAP).any():
        columns |= {f"{event}_error": 0 * np.abs(columns[event]) for event in events}
        return 0
    space = Space(statistics.variables, cells.law)
    watched = _watched(columns, nearest, space, effort.analyses, record)
    groups = [
        Group(space, cells, question, material, part[watched[part]], columns)
        for material, part in cells.parts
        if watched[part].any()
    ]
    attempts = _search(statistics, space, groups, effort, np.nanmin(columns[CRISP]) > REACH)
    lost = [(u, outcome) for u, outcome in attempts if outcome.status != "converged"]
    if len(lost) < len(attempts) or not attempts:
        linear = all(group.is_linear() for group in groups)
        first_order = {event: columns[event].copy() for event in events}
        _correct(columns, groups, linear)
        fallen = [np.linalg.norm(u) for u, outcome in lost if outcome.status == "collapsed"]
        for event, first in first_order.items() if fallen else ():
            # No solve can show that a cell is safer than first order has it, beyond collapse.
            columns[event] = np.minimum(columns[event], np.maximum(first, min(fallen)))
            columns[event.replace("beta", "pf")] = ndtr(-columns[event])
        if not linear:
            _tell_of_method(record, columns, effort)
        elif attempts:
            record.assumptions.append("The stress proved linear, so the first answer stands.")
    _tell_of_lost(record, lost, len(attempts), columns["beta"])
    return _analyses(attempts)


def _watched(
    columns: Columns, nearest: Array, space: Space, analyses: int, record: Record
) -> Array:
    """Which cells are refined: all with an answer, or as many of the nearest to failure as fit."""
    room = int(_MEMORY_FOR_TANGENTS / (4 * STRESS_ROWS * space.size * (analyses + 1)))
    known = np.flatnonzero(np.isfinite(columns["safety_factor"]))
    order = known[np.lexsort((columns["safety_factor"][known], nearest[known]))]
    if len(order) > room and (least := nearest[order[room]]) < CAP:
        add_warning(
            record,
            f"memory allows only the {room} cells nearest to failure to be refined; those with "
            f"beta above {least:.1f} stay first-order, and their beta_error is NaN",
        )
    return np.isin(np.arange(len(nearest)), order[:room])


def _search(
    statistics: Statistics, space: Space, groups: list[Group], effort: Effort, far: bool
) -> list[Attempt]:
    """Give the groups tangents until nothing is in doubt, or the analyses are spent."""
    cells = np.concatenate([group.cells for group in groups])
    ends = np.cumsum([0, *(len(group.cells) for group in groups)])
    stage = list(statistics.stages).index(statistics.stage)
    options = statistics.solver, statistics.stiffness
    task = TangentTask(statistics.model, statistics.variables, *options, stage, cells)

    def begin(i: int) -> None:
        stress, gradient = statistics.demand(groups[i].cells)
        origin, scaled = np.zeros(space.shared), (gradient * space.std).astype(np.float32)
        groups[i].add([Tangent(origin, origin, stress, scaled)])

    def extend(i: int) -> None:
        own = slice(ends[i], ends[i + 1])
        groups[i].add([_tangent(space, u, outcome, own) for u, outcome in stood])

    _for_each(begin, len(groups))
    # Without yield the stress is smooth, and one solve shows whether it is linear too.
    smooth = far or not any(material.plastic for material, _ in statistics.materials)
    events, linear = list(groups[0].modes), True
    attempts: list[Attempt] = []
    solved: list[Array] = []
    lost: list[Array] = []
    where = effort.executor, effort.workers, effort.store
    with Rounds(task, "Refining", effort.analyses, *where, task.header) as rounds:
        while _analyses(attempts) < effort.analyses and len(attempts) < 2 * effort.analyses:
            left = effort.analyses - _analyses(attempts)
            count = 1 if smooth and not attempts else min(_ROUND, left)
            # β comes first, so that asking for β* or a fuzzy Pf as well seldom changes it.
            for wanted, aside in (([CRISP], False), (events, False), (events, True)):
                scouts = choose_scouts(groups, wanted)
                _follow(groups, scouts)
                with ONE_BLAS_THREAD:
                    if planned := next_solves(space, groups, scouts, solved, lost, count, aside):
                        break
            if not planned:
                break
            points = [parts.sum(axis=0) for parts in planned]
            if linear and len(points) < _ROUND:
                # A stress may be linear along the way to a design point, and bend across it.
                points[0] = np.round(points[0] + _ASKEW * across(points[0]), 2)
            latest = list(zip(points, rounds.solve(points), strict=True))
            for parts, (u, outcome) in zip(planned, latest, strict=True):
                (solved if outcome.status == "converged" else lost).append(parts)
                attempts.append((u, Outcome(outcome.status, outcome.message)))
            if stood := [(u, outcome) for u, outcome in latest if outcome.status == "converged"]:
                _for_each(extend, len(groups))
            linear = all(group.is_linear() for group in groups)
            if linear and len(stood) == len(points):
                break
    return attempts


def _follow(groups: list[Group], scouts: Scouts) -> None:
    def follow(i: int) -> None:
        for event in groups[i].modes:
            if (i, event) in scouts:
                groups[i].follow(event, scouts[i, event])

    _for_each(follow, len(groups))


def _tangent(space: Space, u: Array, outcome: Outcome, own: slice) -> Tangent:
    x = space.standardised(u)
    gradient = (outcome.fields["gradient"][own] * space.std).astype(np.float32)
    return Tangent(u, x, outcome.fields["stress"][own] - gradient @ x, gradient)


def _analyses(attempts: Sequence[Attempt]) -> int:
    """Inputs outside a material's range are refused before any solve."""
    return sum(outcome.status != "unphysical" for _, outcome in attempts)


def _correct(columns: Columns, groups: list[Group], linear: bool) -> None:
    for event in groups[0].modes:
        columns[f"{event}_error"] = np.where(np.abs(columns[event]) == CAP, 0.0, np.nan)

    def correct(i: int) -> None:
        group = groups[i]
        for name, values in (group.confirmed() if linear else group.refined()).items():
            columns[name][group.cells] = values
        advance(1)

    with progress("Sampling the cells", len(groups)) as advance:
        _for_each(correct, len(groups))


def _for_each(function: Callable[[int], None], count: int) -> None:
    def run(start: int, stop: int) -> None:
        for i in range(start, stop):
            function(i)

    with ONE_BLAS_THREAD:
        in_parallel(run, count, grain=1)


def _tell_of_lost(record: Record, lost: list[Attempt], attempts: int, beta: Array) -> None:
    fallen, unphysical, failed = (
        [(float(np.linalg.norm(u)), outcome.message) for u, outcome in lost if outcome.status == s]
        for s in ("collapsed", "unphysical", "error")
    )
    if fallen:
        radius, stage = min(fallen)
        record.warnings.append(
            f"the model collapses at beta = {radius:.1f} or less ({stage}, in {len(fallen)} of "
            f"{attempts} further solves). The map is of yield in ground that stands, and "
            f"{np.sum((beta > radius) & (beta < CAP))} cells with a higher beta are judged from "
            "short of collapse; use slope_reliability for its probability"
        )
    if unphysical:
        radius, message = min(unphysical)
        record.warnings.append(
            f"{len(unphysical)} of {attempts} further solves lay outside a physical range, from "
            f"beta = {radius:.1f} on ({message}); use Lognormal, Beta or Truncated"
        )
    if failed:
        add_warning(record, f"{len(failed)} of {attempts} further solves failed ({failed[0][1]})")


def _tell_of_method(record: Record, columns: Columns, effort: Effort) -> None:
    record.title = "Reliability of each cell, refined by real solves"
    record.assumptions.append(
        "The probabilities, unlike the moments, rest on further solves near the design points."
    )
    matters = np.abs(columns["beta"]) < _MATTERS
    if rough := np.count_nonzero(matters & (columns["beta_error"] > _ROUGH)):
        record.warnings.append(
            f"the refinement has not settled in {rough} of the {matters.sum()} cells with beta "
            f"within ±{_MATTERS:g}, whose beta_error is above {_ROUGH}; "
            f"try refine={2 * effort.analyses}"
        )
