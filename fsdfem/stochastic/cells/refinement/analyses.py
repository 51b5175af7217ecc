"""Rounds of further analyses, until the map settles or they are spent."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.files import PathLike
from ....jit import ONE_BLAS_THREAD, in_parallel, thread_count
from ...evaluation.outcome import Outcome
from ...evaluation.rounds import Rounds
from ...perturbation.statistics import Statistics
from .directions import directions_at
from .group import Group, Solved
from .placing import Scouts, across, choose_scouts, next_solves
from .reserve import CRISP
from .settling import Move, has_settled
from .space import Space
from .tangents import Request, TangentTask

_ROUND = 4  # solves at a time, whatever the workers, so that the answer does not depend on them
_ASKEW = 0.3
# Tolerances of derivatives. The blend of the tangents errs by more than the first.
_OF_DERIVATIVES, _TO_PROVE_LINEAR = 1e-2, 1e-4

Attempt = tuple[Array, Outcome]


class Effort(NamedTuple):
    """The most further `analyses`, and where they run."""

    analyses: int
    executor: Any = None
    workers: int | None = None
    store: PathLike | None = None


class _Aim(NamedTuple):
    """What a round is placed for."""

    events: tuple[str, ...]
    aside: bool = False


def add_tangents(
    statistics: Statistics, space: Space, groups: list[Group], effort: Effort, far: bool
) -> list[Attempt]:
    """Give the groups tangents until nothing is in doubt, or the analyses are spent."""
    task = TangentTask.of(statistics, np.concatenate([group.cells for group in groups]))
    ends = np.cumsum([0, *(len(group.cells) for group in groups)])

    def begin(i: int) -> None:
        origin = np.zeros(space.shared)
        groups[i].add([Solved(origin, origin, *statistics.demand(groups[i].cells))])

    def extend(i: int) -> None:
        own = slice(ends[i], ends[i + 1])
        groups[i].add([s._replace(stress=s.stress[own], gradient=s.gradient[own]) for s in stood])

    for_each(begin, len(groups))
    # Without yield the stress is smooth, and one solve shows whether it is linear too.
    smooth = far or not any(material.plastic for material, _ in statistics.materials)
    # β comes first, so that asking for β* or a fuzzy Pf as well seldom changes it.
    events, linear, moves = tuple(groups[0].modes), True, []
    aims = list(dict.fromkeys([_Aim((CRISP,)), _Aim(events), _Aim(events, aside=True)]))
    attempts: list[Attempt] = []
    solved: list[Array] = []
    lost: list[Array] = []
    workers = effort.workers
    if task.is_large and not (smooth or workers or effort.executor is not None):
        workers = min(thread_count(), _ROUND)  # a solve here, to time it, would leave cores idle
    where = effort.executor, workers, effort.store
    with Rounds(task, "Refining", effort.analyses, *where, task.header, compiled=True) as rounds:
        while (left := effort.analyses - count_analyses(attempts)) and aims:
            count = 1 if smooth and not attempts else min(_ROUND, left)
            for aim in aims:
                _follow(groups, scouts := choose_scouts(groups, aim.events))
                with ONE_BLAS_THREAD:
                    planned = next_solves(space, groups, scouts, solved, lost, count, aim.aside)
                if planned:
                    break
            if not planned:
                break
            with ONE_BLAS_THREAD:
                requests = _requests(space, groups, scouts, planned, linear)
            outcomes, stood = rounds.solve([request.packed() for request in requests]), []
            for parts, request, outcome in zip(planned, requests, outcomes, strict=True):
                (solved if outcome.status == "converged" else lost).append(parts)
                attempts.append((request.u, Outcome(outcome.status, outcome.message)))
                if outcome.status == "converged":
                    stood.append(_solved(space, request, outcome))
            if stood:
                for_each(extend, len(groups))
            linear = all(group.is_linear for group in groups)
            if (linear and len(stood) == len(planned)) or len(attempts) >= 2 * effort.analyses:
                break
            moves.append(Move.between(*_follow(groups, scouts)))
            if len(stood) == _ROUND and has_settled(moves):
                aims = [other for other in aims if other != aim and not other.aside]
    return attempts


def count_analyses(attempts: Sequence[Attempt]) -> int:
    """Inputs outside a material's range are refused before any solve."""
    return sum(outcome.status != "unphysical" for _, outcome in attempts)


def for_each(function: Callable[[int], None], count: int) -> None:
    def run(start: int, stop: int) -> None:
        for i in range(start, stop):
            function(i)

    with ONE_BLAS_THREAD:
        in_parallel(run, count, grain=1)


def _follow(groups: list[Group], scouts: Scouts) -> tuple[Array, Array]:
    """Bring the scouts' modes up to date, and return their β before and after."""

    def betas() -> Array:
        each = [groups[i].modes[event].of(cells) for (i, event), cells in scouts.items()]
        return np.concatenate([np.empty(0), *(modes.side * modes.radii[:, 0] for modes in each)])

    def follow(i: int) -> None:
        for event in groups[i].modes:
            if (cells := scouts.get((i, event))) is not None:
                groups[i].follow(event, cells)

    before = betas()
    for_each(follow, len(groups))
    return before, betas()


def _requests(
    space: Space, groups: list[Group], scouts: Scouts, planned: list[Array], linear: bool
) -> list[Request]:
    points = [parts.sum(axis=0) for parts in planned]
    if linear and len(points) < _ROUND:
        # These may be the only ones. A stress may be linear on the way to a design point, and bend
        # across it.
        points[0] = np.round(points[0] + _ASKEW * across(points[0]), 2)
        return [Request(u, _TO_PROVE_LINEAR, np.empty((0, space.shared))) for u in points]
    return [Request(u, _OF_DERIVATIVES, directions_at(space, groups, scouts, u)) for u in points]


def _solved(space: Space, request: Request, outcome: Outcome) -> Solved:
    deviations, found = space.deviations(request.u), outcome.fields
    solved = Solved(request.u, deviations, found["stress"], found["gradient"])
    if not len(request.rows):
        return solved
    rows = request.rows * space.std / space.scales(deviations)
    with ONE_BLAS_THREAD:
        splitter = space.splitter(rows)
    return solved._replace(rows=rows.astype(np.float32), splitter=splitter.astype(np.float32))
