"""Rounds of further analyses, until the map settles or they are spent."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.files import PathLike
from ....jit import ONE_BLAS_THREAD, in_parallel
from ...evaluation.outcome import Outcome
from ...evaluation.rounds import Rounds
from ...perturbation.statistics import Statistics
from .group import Group, Solved
from .modes import Modes
from .placing import Scouts, across, choose_scouts, next_solves
from .reserve import CRISP
from .space import Space
from .tangents import TangentTask

_ROUND = 4  # solves at a time, whatever the workers, so that the answer does not depend on them
_ASKEW = 0.3
# The map holds once a round moves no β by the first, and none has ever moved one by the second.
# Where yield has moved the map far, one quiet round may be luck.
_STILL, _MILD = 0.05, 0.25
_OUT_OF_SIGHT = 5.0  # the β beyond which a move does not count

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
        groups[i].add([_solved(space, u, outcome, own) for u, outcome in stood])

    for_each(begin, len(groups))
    # Without yield the stress is smooth, and one solve shows whether it is linear too.
    smooth = far or not any(material.plastic for material, _ in statistics.materials)
    # β comes first, so that asking for β* or a fuzzy Pf as well seldom changes it.
    events, linear, largest_move = tuple(groups[0].modes), True, 0.0
    aims = list(dict.fromkeys([_Aim((CRISP,)), _Aim(events), _Aim(events, aside=True)]))
    attempts: list[Attempt] = []
    solved: list[Array] = []
    lost: list[Array] = []
    where = effort.executor, effort.workers, effort.store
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
            points = [parts.sum(axis=0) for parts in planned]
            if linear and len(points) < _ROUND:
                # A stress may be linear along the way to a design point, and bend across it.
                points[0] = np.round(points[0] + _ASKEW * across(points[0]), 2)
            latest = list(zip(points, rounds.solve(points), strict=True))
            for parts, (u, outcome) in zip(planned, latest, strict=True):
                (solved if outcome.status == "converged" else lost).append(parts)
                attempts.append((u, Outcome(outcome.status, outcome.message)))
            if stood := [(u, outcome) for u, outcome in latest if outcome.status == "converged"]:
                for_each(extend, len(groups))
            linear = all(group.is_linear for group in groups)
            if (linear and len(stood) == len(points)) or len(attempts) >= 2 * effort.analyses:
                break
            move = _follow(groups, scouts)
            largest_move = max(largest_move, move)
            if len(stood) == _ROUND and move < _STILL and largest_move < _MILD:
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


def _follow(groups: list[Group], scouts: Scouts) -> float:
    """Bring the scouts' modes up to date, and return the largest move in β."""
    moves = np.zeros(len(groups))

    def follow(i: int) -> None:
        for event, modes in groups[i].modes.items():
            if (cells := scouts.get((i, event))) is not None:
                before = _betas(modes.of(cells))
                groups[i].follow(event, cells)
                moves[i] = max(moves[i], np.abs(_betas(modes.of(cells)) - before).max())

    for_each(follow, len(groups))
    return float(moves.max())


def _betas(modes: Modes) -> Array:
    return modes.side * np.minimum(modes.radii[:, 0], _OUT_OF_SIGHT)


def _solved(space: Space, u: Array, outcome: Outcome, own: slice) -> Solved:
    found = outcome.fields
    return Solved(u, space.deviations(u), found["stress"][own], found["gradient"][own])
