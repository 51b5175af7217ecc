"""The members of one family in one stage, as a group of elements."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...jit.dual import LANES
from ..model.elements import DISPLACEMENT
from ..model.inputs import Direction, Inputs, Linearised
from ..model.stage import member_values
from ..solid.overburden import overburden
from ..space.active_cells import ActiveCells
from ..space.groups import Charge, ElementGroup, GroupLanes, Measure, Trial, largest
from ..space.layout import Layout
from .elements import add_force, add_stiffness, add_strain
from .family import RADII, Family, Reading
from .springs import COHESION, LOWER, UNLIMITED, UPPER, Update

_CANCELLING = 1e-5  # of the terms that cancel in a row: the least scale of its force
_ROUND_OFF = 1e-7


@dataclass
class MemberState:
    force: Array  # (springs, 3)
    shed: Array  # what yield has taken off it


class MemberGroup(ElementGroup):
    """`unit_weights` gives the effective unit weight of each cell; the stage's plan sets it."""

    unit_weights: Callable[[Inputs], Array]

    def __init__(self, family: Family, stage: int, region: ActiveCells, layout: Layout):
        self.name, self.family, self.stage = family.name, family, stage
        self.layout, self._region = layout, region
        self.present = family.present(stage)
        chosen = ((e, np.flatnonzero(self.present[e.springs[:, 0]])) for e in family.elements)
        self.parts = [(elements, own) for elements, own in chosen if len(own)]
        self._overburden: tuple[Array, Array] | None = None

    @cached_property
    def is_linear(self) -> bool:  # type: ignore[override]
        limits = self.table(Inputs())[self.present][:, [LOWER, UPPER, COHESION]]
        return bool((np.abs(limits) > np.sqrt(UNLIMITED)).all())

    def table(self, inputs: Inputs) -> Array:
        return self.family.table(inputs, self.stage, self._vertical_stress)

    def strain(self, movement: Array) -> Array:
        strain = np.zeros((len(self.present), *movement.shape[1:]))
        for elements, chosen in self.parts:
            add_strain(elements, chosen, movement, strain)
        return strain

    def scatter(self, forces: Array, nodal: Array) -> None:
        """Add to `nodal` what balances the springs' `forces`."""
        for elements, chosen in self.parts:
            add_force(elements, chosen, forces, nodal)

    def read(self, inputs: Inputs, force: Array, shed: Array, values: Array) -> dict[str, Array]:
        """See `Family.read`."""
        return self.family.read(self.reading(inputs, force, shed, values))

    def reading(self, inputs: Inputs, force: Array, shed: Array, values: Array) -> Reading:
        return Reading(inputs, self.stage, self.table(inputs), force, shed, values)

    def connectivity(self) -> list[Array]:
        return [elements.rows[chosen] for elements, chosen in self.parts]

    def held(self) -> Iterator[tuple[Array, Array]]:
        return self.family.held(self.stage, self._region)

    def at_rest(self, *lanes: int) -> MemberState:
        return MemberState(*(np.zeros((len(self.present), 3, *lanes)) for _ in range(2)))

    def begin(self, state: MemberState) -> None:
        state.force[~self.present] = state.shed[~self.present] = 0

    def add_force(self, state: MemberState, force: Array) -> None:
        self.scatter(state.force, force)

    def add_force_adjoint(self, by_force: Array, adjoint: MemberState) -> None:
        adjoint.force += self.weights * self.strain(by_force)

    def trial(self, inputs: Inputs, state: MemberState) -> "MemberTrial":
        return MemberTrial(self, inputs, state)

    def is_symmetric(self, inputs: Inputs) -> bool:
        return self.family.is_symmetric or not self.parts

    def outputs(self, state: MemberState) -> dict[str, Array]:
        return {}

    def description(self, inputs: Inputs) -> Iterator[tuple[str, Any]]:
        family, label = self.family, f"the {self.name}"
        there = (family.born <= self.stage) & (self.stage < family.removed)
        points = family.stations.points[there[family.stations.owner]]
        yield f"places of {label}", points - family.mesh.points.min(axis=0)
        if family.has_radii:
            yield f"{RADII} {label}", 1
        yield f"sizes of {label}", self.weights[self.present]
        yield f"unknowns of {label}", [rows.sum() for rows in self.connectivity()]
        yield f"supports of {label}", sum(len(rows) for rows, _ in self.held())
        table = self.table(inputs)[self.present]
        for column, values in enumerate(np.where(np.abs(table) < np.sqrt(UNLIMITED), table, 0).T):
            yield f"springs of {label}, column {column + 1},", values
        for name, quantity in member_values(
            [family.members[i] for i in np.flatnonzero(there).tolist()]
        ):
            yield name, inputs(quantity)
        for name, resultant, _ in family.loads(inputs, self.stage):
            yield name, resultant

    @cached_property
    def weights(self) -> Array:
        """(springs, 3, 1): turn a force into work per strain; 1 where there is no element."""
        weights = np.ones((len(self.present), 3, 1))
        for elements, _ in self.parts:
            weights[elements.springs] = elements.weights[:, :, None, None]
        return weights

    def _vertical_stress(self, inputs: Inputs, points: Array) -> Array:
        """Always at the same points. A strength reduction asks often, with the same weights."""
        weights, up = self.unit_weights(inputs), self.family.site.model.up
        if self._overburden is None or not np.array_equal(weights.real, self._overburden[0]):
            found = overburden(self._region, up, weights.real, points)
            # On the surface, round-off would pass for a capacity.
            noise = _ROUND_OFF * weights.real.max() * np.ptp(self._region.geometry.points[:, up])
            self._overburden = weights.real, np.where(found > noise, found, 0.0)
        if not np.any(weights.imag):
            return self._overburden[1]
        return self._overburden[1] + 1j * overburden(self._region, up, weights.imag, points)


class MemberTrial(Trial):
    def __init__(self, group: MemberGroup, inputs: Inputs, state: MemberState):
        self._group, self._state, self._blend = group, state, 0.0
        self.use(inputs)
        self._increment = np.zeros((group.layout.n_rows, 3))
        self._update = Update(self._table.value, state.force, state.shed, 0 * state.force)

    def use(self, inputs: Inputs, direction: Direction | None = None) -> None:
        self._table, self._spare = Linearised(self._group.table, inputs), direction or {}

    def respond(self, increment: Array, days: float, blend: float, force: Array) -> None:
        state, strain = self._state, self._group.strain(increment)
        self._update = Update(self._table.value, state.force, state.shed, strain)
        self._increment, self._blend = increment, blend
        self._group.scatter(self._update.force, force)

    def commit(self) -> None:
        self._state.force[:], self._state.shed[:] = self._update.force, self._update.shed

    def stayed_elastic(self) -> bool:
        return not self._update.yielding.any()

    def size(self, measure: Measure, field: str, areas: Array) -> float:
        """A member's own unknown has no net force, so it is judged by one element's."""
        state, update, group = self._state, self._update, self._group
        if measure in ("strain", "stress") or not group.parts:
            return 0.0
        forces = {
            "stored": state.force,
            "change": update.force - state.force,
            "plastic": update.shed - state.shed,
        }[measure]
        spans = group.layout.spans
        if field == DISPLACEMENT:
            nodal = np.zeros(self._increment.shape)
            group.scatter(forces, nodal)
            own = np.flatnonzero(areas[spans[field]] > 0)
            return largest(nodal[own] / areas[own, None])
        found = largest(forces * group.family.levers[field] * group.weights[:, :, 0])
        if measure != "change":
            return found
        reach = [largest(self._increment[span]) for span in spans.values()]
        return max(found, _CANCELLING * float(self._coupling[list(spans).index(field)] @ reach))

    def add_tangent_force(self, movement: Array, force: Array) -> None:
        strain = self._group.strain(movement)[:, :, None]
        self._group.scatter((self._update.tangent(self._blend) @ strain)[:, :, 0], force)

    def add_spare_force(self, force: Array) -> None:
        if (table := self._table.sensitivity(self._spare)) is not None:
            self._group.scatter(self._update.forward(table[:, :, None], 0, 0, 0)[0][:, :, 0], force)

    def mark_stale(self, kept: dict[str, Any], stale: Array) -> None:
        self._tangent = self._update.tangent(self._blend)
        changed = (self._tangent != kept.get("tangent", np.nan)).any(axis=(1, 2))
        for elements, chosen in self._group.parts:
            stale[elements.rows[chosen[changed[elements.springs[chosen]].any(axis=1)]]] = True
        kept["tangent"] = self._tangent

    def add_stiffness(self, places: list[Array], wanted: Array, values: Array) -> None:
        for (elements, chosen), own in zip(self._group.parts, places, strict=True):
            add_stiffness(elements, chosen, self._tangent, own, wanted, values)

    def changes_along(self, directions: Sequence[Direction]) -> Iterator[int]:
        for i, direction in enumerate(directions):
            table = self._table.sensitivity(direction)
            if table is not None and np.any(self._update.forward(table[:, :, None], 0, 0, 0)):
                yield i

    def add_force_sensitivities(
        self, lanes: GroupLanes, movement: Array | None, force: Array
    ) -> None:
        self._group.scatter(self._sensitivities(lanes, movement)[0], force)

    def commit_sensitivities(self, lanes: GroupLanes, increment: Array | None) -> None:
        lanes.state.force[:], lanes.state.shed[:] = self._sensitivities(lanes, increment)

    def add_increment_adjoint(self, adjoint: MemberState, by_increment: Array) -> None:
        by_strain = self._update.backward(adjoint.force, adjoint.shed)[3]
        self._group.scatter(by_strain / self._group.weights, by_increment)

    def pull_back(self, adjoint: MemberState, charge: Charge) -> None:
        table, force, shed, _ = self._update.backward(adjoint.force, adjoint.shed)
        charge(self._table, table)
        adjoint.force[:], adjoint.shed[:] = force, shed

    @cached_property
    def _coupling(self) -> Array:
        """(fields, fields): the largest term in a row of one, for a unit in the other."""
        group = self._group
        levers = np.array([levers.ravel() for levers in group.family.levers.values()])
        moduli = (
            self._table.value[:, :3] * group.weights[:, :, 0] * group.present[:, None]
        ).ravel()
        return np.array([(levers * (moduli * own)).max(axis=1) for own in levers])

    def _sensitivities(self, lanes: GroupLanes, movement: Array | None) -> tuple[Array, Array]:
        if any(map(self._table.depends_on, lanes.directions)):
            table = self._table.sensitivities(lanes.directions)
        else:
            table = np.broadcast_to(0.0, (*self._table.value.shape, LANES))
        force, shed = (0, 0) if lanes.state is None else (lanes.state.force, lanes.state.shed)
        strain = 0 if movement is None else self._group.strain(movement)
        return self._update.forward(table, force, shed, strain)
