"""The cells of the ground, as a group of elements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Array, aligned
from ...materials import Material
from ...materials.integration import NO_SENSITIVITIES, NO_VALUES, Cells, Outcome, Pair, as_table
from ...materials.material import Values
from ..model.elements import DISPLACEMENT
from ..model.inputs import Inputs, Linearised
from ..model.parameters import parameter_values
from ..space.active_cells import ActiveCells
from ..space.groups import GroupLanes, Measure, largest
from . import plain
from .points import NO_STRAIN, Part, PointGroup, PointState, PointTrial, Zone

SOLIDS = "solids"
_LARGE_STRAIN = 0.2
_FEWEST_POINTS_TO_SORT = 8000  # into plain cells and others


@dataclass
class SolidState(PointState):
    strain: Array  # (cells, 6): this and the next two are cell means
    plastic_strain: Array
    plastic_correction: Array  # the stress that plastic flow has shed


class Solids(PointGroup):
    """The active cells of each material. Those just `placed` start free of stress.

    `history` is the largest number of history variables of a material in any stage.
    """

    name = SOLIDS

    def __init__(
        self,
        region: ActiveCells,
        materials: Sequence[tuple[Material, Array]] = (),
        placed: Array | Sequence[int] = (),
        history: int = 0,
    ):
        self.elements = self.region = region
        self.materials, self._placed, self._history = materials, placed, history
        self.is_linear = not any(m.plastic or m.internal for m, _ in materials)
        self.softens = any(material.softens for material, _ in materials)

    def zones(self, inputs: Inputs) -> list[Zone]:
        geometry = self.region.geometry
        return [
            Zone(
                material,
                Cells(cells, geometry.first_point, geometry.share),
                Linearised(partial(self._table, material, cells), inputs),
            )
            for material, cells in self.materials
        ]

    def at_rest(self, *lanes: int) -> SolidState:
        points, cells = self.region.n_points, len(self.region.active)
        shapes = [(points, 6), (points, self._history), *[(cells, 6)] * 3]
        return SolidState(*(aligned((*shape, *lanes)) for shape in shapes))

    def begin(self, state: SolidState) -> None:
        if len(self._placed):
            points = np.flatnonzero(np.isin(self.region.geometry.cell_of_point, self._placed))
            state.stress[points] = state.internal[points] = 0
            for cell_means in (state.strain, state.plastic_strain, state.plastic_correction):
                cell_means[self._placed] = 0

    def reset(self, state: SolidState) -> None:
        state.strain[:] = 0

    def trial(self, inputs: Inputs, state: SolidState) -> "SolidTrial":
        return SolidTrial(self, inputs, state)

    def is_symmetric(self, inputs: Inputs) -> bool:
        return all(m.is_symmetric(self._values(m, cells, inputs)) for m, cells in self.materials)

    def outputs(self, state: SolidState) -> dict[str, Array]:
        """With the cell means of the history variables, which are NaN in other materials."""
        means = self.region.geometry.cell_mean(state.internal)
        found: dict[str, Array] = {}
        for material, cells in self.materials:
            for column, name in enumerate(material.internal):
                found.setdefault(name, np.full(len(means), np.nan))[cells] = means[cells, column]
        return found | self.output_sensitivities(state, state)  # they are linear in the state

    def output_sensitivities(self, state: SolidState, lanes: SolidState) -> dict[str, Array]:
        geometry, averaged = self.region.geometry, len(lanes.stress) == len(lanes.strain)
        return {
            "stress": lanes.stress if averaged else geometry.cell_mean(lanes.stress),
            "strain": lanes.strain,
            "plastic_strain": lanes.plastic_strain,
            "plastic_correction": lanes.plastic_correction,
        }

    def description(self, inputs: Inputs) -> Iterator[tuple[str, Any]]:
        if self.region.geometry.kinematics.revolves:
            yield "axisymmetry", 1
        for number, (material, cells) in enumerate(self.materials, 1):
            label = f"material {number}, {type(material).__name__},"
            yield f"cells of {label}", cells + 1
            found = self._values(material, cells, inputs)
            if "psi" in found:  # as given, which is how stores have it: a solve stops it at 0
                found["psi"] = inputs(material.parameters()["psi"], cells)
            yield from ((f"{name} of {label}", values) for name, values in found.items())

    def doubts(self, state: SolidState) -> Iterator[str]:
        if largest(state.strain[self.region.active]) > _LARGE_STRAIN:
            yield f"strains pass {_LARGE_STRAIN:.0%}, beyond a small-strain analysis"

    def restraint(self, modes: Array) -> Array:
        """A ring resists any movement along its radius."""
        if self.region.geometry.kinematics.revolves:
            return modes[self.region.nodes, 0]
        return super().restraint(modes)

    def touching(self, nodes: Array) -> "Solids":
        geometry, flags = self.region.geometry, np.zeros(self.region.geometry.mesh.n_points, bool)
        flags[nodes] = True
        cells = self.region.active & (geometry.incidence @ flags)
        return self if cells.mean() > 0.5 else Solids(ActiveCells(geometry, cells))

    def _values(self, material: Material, cells: Array, inputs: Inputs) -> Values:
        return parameter_values(material, self.region.geometry.mesh, cells, inputs)

    def _table(self, material: Material, cells: Array, inputs: Inputs) -> Array:
        return as_table(self._values(material, cells, inputs).values())


class SolidTrial(PointTrial):
    """It also keeps the cell means of the increment's `plastic_strain` and `plastic_correction`."""

    def __init__(self, group: Solids, inputs: Inputs, state: SolidState):
        super().__init__(group, inputs, state)
        self._geometry = group.region.geometry
        self._region = group.region
        self._hookean: Array | None = None  # flags the cells that followed Hooke's law
        self.plastic_strain, self.plastic_correction = np.zeros((2, *state.strain.shape))

    def respond(self, increment: Array, days: float, blend: float, force: Array) -> None:
        super().respond(increment, days, blend, force)
        self._hookean = None

    def commit(self) -> None:
        super().commit()
        self._geometry.cell_mean(self.strain, add_to=self.state.strain)
        if not self.group.is_linear:
            self.state.plastic_strain += self.plastic_strain
            self.state.plastic_correction += self.plastic_correction

    def size(self, measure: Measure, field: str, areas: Array) -> float:
        if measure == "plastic" and field == DISPLACEMENT:
            return largest(self.plastic_correction)
        return super().size(measure, field, areas)

    def add_force_sensitivities(
        self, lanes: GroupLanes, movement: Array | None, force: Array
    ) -> None:
        if movement is not None or not self._sorts():
            return super().add_force_sensitivities(lanes, movement, force)
        (parts, general), scratch = self._general(lanes), self.tangent.sensitivities
        self._differentiate(lanes, NO_STRAIN, Outcome(Pair(NO_VALUES, scratch)), parts)
        self._region.add_force_of(general, scratch, force)
        if lanes.state is not None:
            self._region.add_force_of(self._region.active & ~general, lanes.state.stress, force)
        return None

    def commit_sensitivities(self, lanes: GroupLanes, increment: Array | None) -> None:
        if not self._sorts():
            return super().commit_sensitivities(lanes, increment)
        (parts, general), state, strain = self._general(lanes), lanes.state, NO_STRAIN
        if increment is not None:
            geometry, strain = self._geometry, self.tangent.sensitivities
            others, moduli = self._region.active & ~general, self.tangent.moduli
            plain.add_movement(self._region, others, moduli, increment, state.stress, state.strain)
            self._region.strain_of(general, increment, strain)
            geometry.cell_mean(strain, add_to=state.strain, cells=np.flatnonzero(general))
        stored = Pair(NO_VALUES, state.stress), Pair(NO_VALUES, state.internal)
        outcome = Outcome(*stored, *self._mean_sensitivities(state, None))
        return self._differentiate(lanes, strain, outcome, parts)

    def _sorts(self) -> bool:
        """Whether to look for plain cells. Where time passes, a stress may also relax."""
        return self._geometry.n_points >= _FEWEST_POINTS_TO_SORT and not self.days

    def _general(self, lanes: GroupLanes) -> tuple[list[Part], Array]:
        """The cells that are not plain for these lanes: by material, and as flags."""
        parts = [(part[0], *self._responsive(*part)) for part in self._parts(lanes)]
        flags = np.zeros(len(self._region.active), bool)
        for _, cells, _ in parts:
            flags[cells.indices] = True
        return [part for part in parts if len(part[1].indices)], flags

    def _responsive(self, material: Material, cells: Cells, parameters: Pair) -> tuple[Cells, Pair]:
        if not (self._sorts() and (kept := plain.keeps_moduli(material, parameters)).any()):
            return cells, parameters
        if self._hookean is None:
            self._hookean = np.ones(len(self._region.active), bool)
            self._hookean[self._geometry.cell_of_point[np.isnan(self.tangent.moduli[:, 0])]] = False
        return plain.some_of(cells, parameters, ~(kept & self._hookean[cells.indices]))

    def _plastic_flow(self) -> tuple[Pair, Pair]:
        if self.group.is_linear:  # zeros take no memory until they are written
            return super()._plastic_flow()
        self.plastic_strain[:] = self.plastic_correction[:] = 0
        flow = Pair(self.plastic_strain, NO_SENSITIVITIES)
        return flow, Pair(self.plastic_correction, NO_SENSITIVITIES)

    def _mean_sensitivities(self, lanes: SolidState, strain: Array | None) -> tuple[Pair, Pair]:
        if strain is not None:
            self._geometry.cell_mean(strain, add_to=lanes.strain)
        return Pair(NO_VALUES, lanes.plastic_strain), Pair(NO_VALUES, lanes.plastic_correction)

    def _by_strain(self, adjoint: SolidState) -> Array:
        by_mean = adjoint.strain[self._geometry.cell_of_point] * self._geometry.share[:, None, None]
        return by_mean + super()._by_strain(adjoint)
