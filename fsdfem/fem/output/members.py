"""From the arrays of a family of members to a result for each member."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ...base.arrays import Array
from ...results.members import MemberResult, Members
from ..members.family import MODES, REACHED, SECTION
from ..members.group import MemberGroup
from ..model.inputs import COMPLEX_STEP, Direction
from ..solver.analysis import StageRun
from ..stages.plan import Plan

CHECKS = ("demand", "capacity")
_ALL_BUT = 0.99  # of a capacity, at the last step that converged
_MOST_NAMED = 3


class MemberOutput:
    """The members of one family in one stage. Arrays are over all its stations, or its checks."""

    def __init__(self, group: MemberGroup):
        self.name, self.family, stage = group.name, group.family, group.stage
        born, stations, checks = self.family.born, self.family.stations, self.family.checks
        there = (born[stations.owner[stations.cells[:, 0]]] <= stage) & (stage < stations.gone)
        self._cells = stations.cells[there]
        self.counted = (born[checks.owner] <= stage) & (stage < checks.gone)
        self.slot = len(MODES) * checks.owner + checks.mode  # of each check: a member and a mode
        self.shape = len(born), len(MODES)

    def utilisation(self, values: Mapping[str, Array]) -> Array:
        """(members, modes), and NaN where a member cannot fail so."""
        counted = self.counted & (values["capacity"] > 0)
        found = np.full(self.shape, np.nan)
        ratio = values["demand"][counted] / values["capacity"][counted]
        np.fmax.at(found.ravel(), self.slot[counted], np.maximum(ratio, 0))
        return np.where((found >= REACHED) & (found < 1), 1.0, found)

    def results(
        self, fields: Mapping[str, Array], utilisation: Array, betas: Array | None = None
    ) -> Iterator[MemberResult]:
        """`betas` is (members, modes and then all modes together)."""
        stations, units = self.family.stations, self.family.site.model.units
        owner = stations.owner[self._cells[:, 0]]
        order = np.argsort(owner, kind="stable")
        present, starts = np.unique(owner[order], return_index=True)
        for i, own in zip(present, np.split(self._cells[order], starts[1:]), strict=False):
            member, (rows, cells) = self.family.members[i], np.unique(own, return_inverse=True)
            yield MemberResult(
                member.name,
                member.kind,
                stations.points[rows],
                cells.reshape(own.shape),
                {name: values[rows] for name, values in fields.items() if name not in CHECKS},
                _by_mode(utilisation[i]),
                {} if betas is None else _by_mode(betas[i]),
                np.nan if betas is None else float(betas[i, -1]),
                units,
            )

    def overloaded(self, values: Mapping[str, Array]) -> list[str]:
        """The members that stay elastic although they are beyond the capacity of their section."""
        beyond = np.flatnonzero(self.utilisation(values)[:, SECTION] > 1)
        return [self.family.members[i].name for i in beyond.tolist()]


def member_groups(plan: Plan) -> list[MemberGroup]:
    return [group for group in plan.groups if isinstance(group, MemberGroup) and group.parts]


def member_values(run: StageRun) -> list[tuple[MemberOutput, dict[str, Array]]]:
    """Each family's fields and checks, as they stand."""
    found, state = [], run.body.state
    for group in member_groups(run.body.plan):
        own = state.groups[group.name]
        values = group.read(run.body.inputs, own.force, own.shed, state.values)
        found.append((MemberOutput(group), {name: a.copy() for name, a in values.items()}))
    return found


def member_doubts(run: StageRun, stress_at: Callable[[Array, Array], Array]) -> Iterator[str]:
    """See `Family.doubts`."""
    state = run.body.state
    for group in member_groups(run.body.plan):
        own = state.groups[group.name]
        reading = group.reading(run.body.inputs, own.force, own.shed, state.values)
        yield from group.family.doubts(reading, stress_at)


def exhausted(members: Members) -> str:
    """Words on the members that can take no more, for the error of a stage that fails."""
    found = [
        f"the {member.kind} {member.name!r} ({mode})"
        for member in members.worst_first()
        for mode, used in member.utilisations.items()
        if used >= _ALL_BUT and mode != MODES[SECTION]
    ]
    if not found:
        return ""
    more = f" and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
    return f"support has reached its capacity: {', '.join(found[:_MOST_NAMED])}{more}"


def member_sensitivities(run: StageRun) -> Iterator[tuple[int, Sequence[dict[str, Array]]]]:
    """For each direction of the run, its position and the derivatives of `member_values`."""
    state, step, groups = run.body.state, 1j * COMPLEX_STEP, member_groups(run.body.plan)
    lanes = {c: (each, k) for each in run.derivatives.lanes for k, c in enumerate(each.columns)}

    def along(group: MemberGroup, column: int, direction: Direction) -> dict[str, Array]:
        arrays = [*vars(state.groups[group.name]).values(), state.values]
        if column in lanes:  # a direction without a lane may still change a capacity
            each, lane = lanes[column]
            changes = [*vars(each.state.groups[group.name]).values(), each.state.values]
            arrays = [
                a + step * change[..., lane] for a, change in zip(arrays, changes, strict=True)
            ]
        found = group.read(run.body.inputs.along(direction), *arrays)
        return {name: values.imag / COMPLEX_STEP for name, values in found.items()}

    for column, direction in enumerate(run.derivatives.directions if groups else ()):
        yield column, [along(group, column, direction) for group in groups]


def _by_mode(numbers: Array) -> dict[str, float]:
    return {mode: float(x) for mode, x in zip(MODES, numbers, strict=False) if not np.isnan(x)}
