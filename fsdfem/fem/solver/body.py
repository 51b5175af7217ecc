"""All elements of one stage: their force and stiffness for an increment of the unknowns."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ...base.arrays import Array, aligned
from ...jit.dual import LANES
from ...linalg.solvers import LinearSolver
from ..model.elements import DISPLACEMENT
from ..model.inputs import Direction, Inputs
from ..solid.group import SolidTrial
from ..space.assembly import Assembly
from ..space.groups import GroupLanes, Measure
from ..stages.plan import Plan
from ..stages.state import State

# A trace of elasticity in the tangent keeps it regular where points have lost all stiffness.
LEAST_BLEND = 1e-9


class System(NamedTuple):
    assembly: Assembly
    solver: LinearSolver


class Body:
    """Tries increments from the last converged `state`, and commits the last one tried.

    Increments and forces are nodal arrays (rows, 3). `trials` has one for each group of the plan.
    """

    def __init__(self, plan: Plan, system: System, inputs: Inputs, state: State):
        self.plan, self.system, self.inputs, self.state = plan, system, inputs, state
        self.region, self.dofs = plan.region, plan.dofs
        self.trials = [group.trial(inputs, state.groups[group.name]) for group in plan.groups]
        self.increment, self.days = np.zeros_like(state.values), 0.0
        self._assembled = self._handed_over = False
        self.stiffness_holds = False  # whether the last two matrices were the same
        self.solves_once = False  # most likely, so what has served that solve is freed at once

    @property
    def solids(self) -> SolidTrial:
        """For those who report on the ground; the solvers do not need it."""
        return cast(SolidTrial, self.trials[0])

    def use(self, inputs: Inputs, direction: Direction | None = None) -> None:
        """Take the parameters from `inputs`. `spare_force` is a derivative along `direction`."""
        self.inputs = inputs
        for trial in self.trials:
            trial.use(inputs, direction)

    def respond(self, increment: Array, days: float, blend: float = LEAST_BLEND) -> Array:
        """The internal force after `increment`. It also sets the tangent.

        That is the consistent one, moved by the share `blend` towards the elastic one.
        """
        self.increment, self.days, self._assembled = increment, days, False
        force = aligned(increment.shape)
        for trial in self.trials:
            trial.respond(increment, days, blend, force)
        return force

    def size(self, measure: Measure, field: str = DISPLACEMENT) -> float:
        """The largest of a measure over all elements. NaN if any is."""
        return float(np.max([t.size(measure, field, self._row_areas) for t in self.trials]))

    def sizes(self, measure: Measure) -> Array:
        """That of each field."""
        return np.array([self.size(measure, field) for field in self.dofs.spans])

    def stress_around(self) -> Array:
        """For each unknown, the size of the ground's stress there. Infinite in other fields."""
        geometry, around = self.region.geometry, np.full(self.dofs.layout.n_rows, np.inf)
        sizes = np.abs(geometry.cell_mean(self.solids.stress)).max(axis=1) * self.region.active
        counts = geometry.incidence.T @ self.region.active.astype(float)
        found = geometry.incidence.T @ sizes
        np.divide(found, counts, out=around[: len(found)], where=counts > 0)
        return around[self.dofs.node]

    def tangent_force(self, movement: Array) -> Array:
        """The stiffness times `movement`, held directions included."""
        force = aligned(movement.shape)
        for trial in self.trials:
            trial.add_tangent_force(movement, force)
        return force

    def spare_force(self) -> Array:
        """The derivative of the internal force along the direction of `use`."""
        force = aligned(self.increment.shape)
        for trial in self.trials:
            trial.add_spare_force(force)
        return force

    def force_sensitivities(self, lanes: Sequence[GroupLanes], movement: Array | None) -> Array:
        """(rows, 3, lanes): the derivatives of the internal force. It spoils the tangent."""
        force = aligned((*self.increment.shape, LANES))
        for trial, own in zip(self.trials, lanes, strict=True):
            trial.add_force_sensitivities(own, movement, force)
        return force

    def solve(self, force: Array, tolerance: float, transpose: bool = False) -> Array:
        """The unknowns at which the present tangent gives `force`, in one column or several."""
        self.assemble()
        assembly, solver = self.system
        if self.solves_once:
            assembly.make_room()
        unknowns = solver.solve(force, tolerance, transpose)
        if self.solves_once and solver.iterates:
            solver.close()
        self.solves_once = False
        return unknowns

    def assemble(self) -> None:
        """Hand the present tangent to the solver, unless it has it."""
        if not self._assembled:
            assembly, solver = self.system
            self.stiffness_holds = not assembly.renew(self.trials) and self._handed_over
            if not self.stiffness_holds:
                solver.update(assembly.values)
            self._assembled = self._handed_over = True

    def release(self) -> None:
        """Give up the large arrays, before the next stage makes its own."""
        del self.trials, self.system

    def commit(self) -> None:
        self.state.values += self.increment
        for trial in self.trials:
            trial.commit()

    @cached_property
    def areas(self) -> Array:
        """For each unknown, the area that turns a force on its node into a stress."""
        return self._row_areas[self.dofs.node]

    @cached_property
    def _row_areas(self) -> Array:
        """They are 1 in the other fields, each of which is judged by its own forces."""
        geometry, areas = self.region.geometry, np.ones(self.dofs.layout.n_rows)
        sections = self.region.active * geometry.sections
        nodes_per_cell = np.diff(geometry.incidence.indptr)
        areas[: geometry.mesh.n_points] = geometry.incidence.T @ (sections / nodes_per_cell)
        return areas
