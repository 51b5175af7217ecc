"""Elements with a material at each integration point: what solids and interfaces share."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...jit.dual import LANES
from ...materials import Material
from ...materials.integration import (
    NO_SENSITIVITIES,
    NO_VALUES,
    UNIT_STRAINS,
    UNWANTED,
    Cells,
    Increment,
    Outcome,
    Pair,
    constant,
    integrate,
)
from ..model.elements import DISPLACEMENT
from ..model.inputs import Direction, Inputs, Linearised
from ..space.active_cells import BlockSet
from ..space.groups import Charge, ElementGroup, GroupLanes, Measure, Probe, Trial, largest
from . import secants, stiffness
from .tangent import SPARE_LANE, Tangent

TWICE_SHEAR = np.array([1, 1, 1, 2, 2, 2])
NO_STRAIN = np.zeros((1, 6, LANES))
_PIECE = 8192  # points, whose temporary arrays stay in the cache


@dataclass
class PointState:
    stress: Array  # (points, 6), effective
    internal: Array  # (points, the most history variables of any material)


class Zone(NamedTuple):
    material: Material
    cells: Cells
    table: Linearised  # of parameters


Part = tuple[Material, Cells, Pair]  # cells of one material, with their parameters


class PointGroup(ElementGroup):
    elements: BlockSet

    @abstractmethod
    def zones(self, inputs: Inputs) -> list[Zone]:
        """The points of each material, with its parameters there."""

    def connectivity(self) -> list[Array]:
        return [block.connectivity[rows] for block, rows in self.elements.blocks]

    def add_force(self, state: PointState, force: Array) -> None:
        self.elements.force(state.stress, force)

    def add_force_adjoint(self, by_force: Array, adjoint: PointState) -> None:
        adjoint.stress += self.work * self.elements.strain(by_force, np.zeros_like(adjoint.stress))

    def trial(self, inputs: Inputs, state: Any) -> "PointTrial":
        return PointTrial(self, inputs, state)

    @cached_property
    def work(self) -> Array:
        """(points, 6, 1): turns a strain into work per stress."""
        work = np.ones((self.elements.n_points, 6, 1))
        for block, _ in self.elements.blocks:
            points = slice(block.first_point, block.first_point + block.weights.size)
            work[points, :, 0] = np.outer(block.weights, TWICE_SHEAR)
        return work


class PointTrial(Trial):
    """`strain`, `stress`, `internal` and `tangent` are those of the last increment tried."""

    def __init__(self, group: PointGroup, inputs: Inputs, state: Any):
        self.group, self.state, self._elements = group, state, group.elements
        self.use(inputs)
        # Fresh zeros take no memory until they are written.
        self.stress = state.stress.copy() if state.stress.any() else np.zeros(state.stress.shape)
        self.internal, self._moved = state.internal.copy(), False
        self.strain, self.days = np.zeros(state.stress.shape), 0.0
        self.tangent = Tangent.zeros(len(state.stress))

    def use(self, inputs: Inputs, direction: Direction | None = None) -> None:
        self.zones = self.group.zones(inputs)
        self.parameters = self._tables([*[{}] * SPARE_LANE, direction or {}])

    def respond(self, increment: Array, days: float, blend: float, force: Array) -> None:
        self.days = float(days)
        self._moved = self._moved or not self.group.is_linear or bool(days or increment.any())
        strain = Pair(np.zeros((1, 6)), UNIT_STRAINS)
        if self._moved:
            strain = Pair(self._elements.strain(increment, self.strain), UNIT_STRAINS)
        stress, internal = constant(self.state.stress), constant(self.state.internal)
        outcome = Outcome(
            Pair(self.stress if self._moved else NO_VALUES, self.tangent.sensitivities),
            Pair(self.internal, NO_SENSITIVITIES),
            *self._plastic_flow(),
            self.tangent.moduli,
        )
        for (material, cells, _), parameters in zip(self.zones, self.parameters, strict=True):
            given = Increment(parameters, stress, internal, strain, self.days, blend)
            integrate(material, cells, given, outcome)
        self._elements.force(self.stress, force)

    def commit(self) -> None:
        self.state.stress[:], self.state.internal[:] = self.stress, self.internal

    def stayed_elastic(self) -> bool:
        return self.group.is_linear or not np.isnan(self.tangent.moduli[:, 0]).any()

    def size(self, measure: Measure, field: str, areas: Array) -> float:
        if field != DISPLACEMENT or measure == "plastic":
            return 0.0
        if measure == "change":
            pieces = (slice(i, i + _PIECE) for i in range(0, len(self.stress), _PIECE))
            changes = [largest(self.stress[some] - self.state.stress[some]) for some in pieces]
            return float(np.max(changes, initial=0.0))
        return largest(self.state.stress if measure == "stored" else getattr(self, measure))

    def add_tangent_force(self, movement: Array, force: Array) -> None:
        strain = self._elements.strain(movement, np.zeros_like(self.strain))
        self._elements.force(self.tangent.times(strain), force)

    def add_spare_force(self, force: Array) -> None:
        self._elements.force(self.tangent.spare_sensitivities(), force)

    def response(self) -> secants.Response:
        return secants.Response(self.strain.copy(), self.stress.copy())

    def stiffen(
        self, kept: dict[str, Any], fading: float, probes: Sequence[Probe], drag: float
    ) -> None:
        if not kept:
            kept["added"] = np.zeros((len(self.stress), 6, 6), np.float32)
        kept["added"] *= fading
        now = secants.Response(self.strain, self.stress)
        for probe in probes:
            secants.add_secant(self.tangent, now, *probe, kept["added"])
        secants.stiffen(self.tangent, self.strain, kept["added"], drag)

    def mark_stale(self, kept: dict[str, Any], stale: Array) -> None:
        if not kept:
            kept["moduli"] = np.full(self.tangent.moduli.shape, np.nan)
        stiffness.mark_stale(self._elements, self.tangent, kept["moduli"], stale)

    def add_stiffness(self, places: list[Array], wanted: Array, values: Array) -> None:
        stiffness.add_stiffness(self._elements, self.tangent, places, wanted, values)

    def changes_along(self, directions: Sequence[Direction]) -> Iterator[int]:
        rest = constant(self.state.stress), constant(self.state.internal), constant(self.strain)
        for material, cells, table in self.zones:
            suspects = [i for i, direction in enumerate(directions) if table.depends_on(direction)]
            for first in range(0, len(suspects), LANES):
                some = suspects[first : first + LANES]
                parameters = Pair(table.value, table.sensitivities([directions[i] for i in some]))
                own, parameters = self._responsive(material, cells, parameters)
                active = np.zeros(len(own.indices), np.uint8)
                given = Increment(parameters, *rest, self.days)
                integrate(material, own, given, Outcome(UNWANTED, active=active))
                bits = int(np.bitwise_or.reduce(active))
                yield from (column for lane, column in enumerate(some) if bits >> lane & 1)

    def add_force_sensitivities(
        self, lanes: GroupLanes, movement: Array | None, force: Array
    ) -> None:
        scratch = self.tangent.sensitivities
        strain = NO_STRAIN if movement is None else self._elements.strain(movement, scratch)
        self._differentiate(lanes, strain, Outcome(Pair(NO_VALUES, scratch)))
        self._elements.force(scratch, force)

    def commit_sensitivities(self, lanes: GroupLanes, increment: Array | None) -> None:
        strain = NO_STRAIN
        if increment is not None:
            strain = self._elements.strain(increment, self.tangent.sensitivities)
        stored = Pair(NO_VALUES, lanes.state.stress), Pair(NO_VALUES, lanes.state.internal)
        means = self._mean_sensitivities(lanes.state, None if increment is None else strain)
        self._differentiate(lanes, strain, Outcome(*stored, *means))

    def add_increment_adjoint(self, adjoint: Any, by_increment: Array) -> None:
        self._elements.force(self._by_strain(adjoint) / self.group.work, by_increment)

    def pull_back(self, adjoint: PointState, charge: Charge) -> None:
        widest = max((zone.table.value.shape[1] for zone in self.zones), default=0)
        by_parameters = self._pulled_back(adjoint, "parameters", widest)
        earlier = {
            name: self._pulled_back(adjoint, name, getattr(adjoint, name).shape[1])
            for name in ("stress", "internal")
        }
        for _, (cells, first_point, _), table in self.zones:
            counts = first_point[cells + 1] - first_point[cells]
            starts = counts.cumsum() - counts
            points = np.repeat(first_point[cells] - starts, counts) + np.arange(counts.sum())
            by_table = by_parameters[points, : table.value.shape[1]]
            charge(table, np.add.reduceat(by_table, starts))
            for name, values in earlier.items():
                getattr(adjoint, name)[points] = values[points]

    def _plastic_flow(self) -> tuple[Pair, Pair]:
        """Where an increment's plastic strain and stress correction are summed, if anywhere."""
        return UNWANTED, UNWANTED

    def _mean_sensitivities(self, lanes: Any, strain: Array | None) -> tuple[Pair, Pair]:
        """Where their derivatives are summed. `strain` holds those of the increment of strain."""
        return UNWANTED, UNWANTED

    def _responsive(self, material: Material, cells: Cells, parameters: Pair) -> tuple[Cells, Pair]:
        """Those cells whose update the lanes of the parameters may change."""
        return cells, parameters

    def _by_strain(self, adjoint: Any) -> Array:
        return self._pulled_back(adjoint, "strain", 6)

    def _tables(self, directions: Sequence[Direction]) -> list[Pair]:
        return [Pair(z.table.value, z.table.sensitivities(directions)) for z in self.zones]

    def _parts(self, lanes: GroupLanes) -> list[Part]:
        tables = lanes.kept.get("tables") or self._tables(lanes.directions)
        if all(len(table.sensitivities) == 1 for table in tables):  # a field's are too large
            lanes.kept["tables"] = tables
        return [(*zone[:2], table) for zone, table in zip(self.zones, tables, strict=True)]

    def _differentiate(
        self, lanes: GroupLanes, strain: Array, outcome: Outcome, parts: list[Part] | None = None
    ) -> None:
        stress, internal = constant(self.state.stress), constant(self.state.internal)
        if lanes.state is not None:
            stress = Pair(self.state.stress, lanes.state.stress)
            internal = Pair(self.state.internal, lanes.state.internal)
        for material, cells, parameters in self._parts(lanes) if parts is None else parts:
            given = Increment(parameters, stress, internal, Pair(self.strain, strain), self.days)
            integrate(material, cells, given, outcome)

    def _pulled_back(self, adjoint: PointState, name: str, count: int) -> Array:
        """(points, count, lanes): the adjoint of one argument of the stress update."""
        found = np.zeros((len(adjoint.stress), count, LANES))
        for first in range(0, count, LANES):
            stress, internal = np.zeros_like(adjoint.stress), np.zeros_like(adjoint.internal)
            for material, cells, table in self.zones:
                values = {"parameters": table.value, "strain": self.strain}
                values |= {"stress": self.state.stress, "internal": self.state.internal}
                pairs = {key: constant(array) for key, array in values.items()}
                unit = np.eye(values[name].shape[1], LANES, -first)[None]
                pairs[name] = Pair(values[name], unit)
                given = Increment(**pairs, days=self.days, elastic_blend=0.0)
                outcome = Outcome(Pair(NO_VALUES, stress), Pair(NO_VALUES, internal))
                integrate(material, cells, given, outcome)
            both = stress.mT @ adjoint.stress + internal.mT @ adjoint.internal
            found[:, first : first + LANES] = both[:, : count - first]
        return found
