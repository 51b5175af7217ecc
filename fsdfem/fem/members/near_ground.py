"""The give of the ground between a member's surface and the reach of the cells.

It is that of an elastic solid, and acts in series with the member's own springs.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...base.units import ATMOSPHERE
from ...materials.material import elastic_moduli
from ...materials.points import moduli_at
from ..model.inputs import Inputs
from ..model.parameters import parameter_values
from ..model.stage import Placement
from ..space.active_cells import ActiveCells
from ..space.supports import DofMap
from .family import Site
from .springs import larger

_HELD = 1e-6  # of the ground's freedom
_STIFFEST = 2.0  # times its own stiffness, where the cells give more than the ground would


class Footing(NamedTuple):
    """Points at which members load the ground."""

    owner: Array
    cells: Array
    shapes: csr_array  # (points, nodes of the mesh): the ground's mean movement at each
    along: Array
    reach: Array  # the radius over which the cells spread the load
    share: Array  # of the angle around the member that is ground
    on_surface: Array


class NearGround:
    """Each compliance is a movement for a unit of load, and nil where supports hold the ground."""

    def __init__(self, site: Site, footing: Footing):
        self._site, self.footing = site, footing
        self._stages: dict[int, tuple[list[tuple[int, Array]], Array, Array]] = {}

    def of_shaft(self, inputs: Inputs, stage: int, radius: Array) -> tuple[Array, Array]:
        """Along the member and across it, for a load on a unit of its length."""
        (shear, nu), (_, along, across) = self._moduli(inputs, stage), self._in_stage(stage)
        found = np.log(self.footing.reach / radius) / (2 * np.pi * shear * self.footing.share)
        return found * along, found * across * (3 - 4 * nu) / (4 - 4 * nu)

    def of_strip(self, inputs: Inputs, stage: int, radius: Array) -> tuple[Array, Array]:
        """Along the member and across it, for a load on a unit of thickness in plane strain."""
        (shear, nu), (_, along, across) = self._moduli(inputs, stage), self._in_stage(stage)
        footing = self.footing
        factor = np.where(footing.on_surface, 1 - nu, (3 - 4 * nu) / (8 - 8 * nu))
        found = factor * np.log(2 * footing.reach / radius) / (np.pi * shear * footing.share)
        return found * along, found * across

    def of_end(self, inputs: Inputs, stage: int, radius: Array) -> Array:
        """Along the member: that of a rigid disc or strip, on a surface or deep in the ground."""
        if self._site.model.mesh.dim == 2:
            return self.of_strip(inputs, stage, radius)[0]
        (shear, nu), footing = self._moduli(inputs, stage), self.footing
        factor = np.where(footing.on_surface, (1 - nu) / 4, (3 - 4 * nu) / (32 - 32 * nu))
        found = factor * (1 / radius - 1 / footing.reach) / (shear * footing.share)
        return found * self._in_stage(stage)[1]

    def _in_stage(self, stage: int) -> tuple[list[tuple[int, Array]], Array, Array]:
        """The points in each material, and flags of those that can move along and across."""
        if stage not in self._stages:
            model, footing = self._site.model, self.footing
            zone = model.zones.of_cell.copy()
            for change in (each for given in model.stages[: stage + 1] for each in given.changes):
                if isinstance(change, Placement) and change.material is not None:
                    zone[change.cells] = change.material
            zone = zone[footing.cells]
            free = freedom(self._site, stage, footing.shapes)
            along = np.einsum("ni,nij,nj->n", footing.along, free, footing.along)
            parts = [(i, np.flatnonzero(zone == i)) for i in np.unique(zone).tolist()]
            self._stages[stage] = parts, along > _HELD, np.einsum("nii->n", free) - along > _HELD
        return self._stages[stage]

    def _moduli(self, inputs: Inputs, stage: int) -> tuple[Array, Array]:
        """The shear modulus and Poisson's ratio. If they vary with stress, at 1 atmosphere."""
        model, found = self._site.model, np.empty((2, len(self.footing.cells)))
        for zone, points in self._in_stage(stage)[0]:
            material, cells = model.zones.materials[zone], self.footing.cells[points]
            if material.moduli is elastic_moduli:  # so that only two inputs are read
                young, nu = (inputs(material.parameters()[name], cells) for name in ("E", "nu"))
                if inputs.stiffness is not None and "E" in material.stiffness:
                    young = young * inputs.stiffness[cells]
                shear = young / (2 + 2 * nu)
            else:
                values = parameter_values(material, model.mesh, cells, inputs)
                bulk, shear = moduli_at(material, values, ATMOSPHERE.in_units(model.units))
                nu = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
            found = found.astype(np.result_type(found, shear, nu), copy=False)
            found[0, points], found[1, points] = (
                shear,
                0.5 if material.hydraulics().undrained else nu,
            )
        return found[0], found[1]


def in_series(stiffness: Any, compliance: Any) -> Array:
    return stiffness / larger(1 + stiffness * compliance, 1 / _STIFFEST)


def freedom(site: Site, stage: int, shapes: csr_array) -> Array:
    """(points, 3, 3): projects on the directions in which the supports let each point move."""
    mesh, supports = site.model.mesh, site.model.stages[stage].supports
    unsupported, weights = np.ones(mesh.n_points), abs(shapes)
    for group in {support.group for support in supports}:
        unsupported[group.nodes(mesh)] = 0
    found = np.tile(np.eye(3), (shapes.shape[0], 1, 1))
    if len(own := np.flatnonzero(weights @ unsupported < _HELD)):
        dofs, held = DofMap(ActiveCells(site.geometry, site.active[stage]), supports), weights[own]
        holding = held[:, dofs.held] @ dofs.holding.reshape(-1, 9) / held.sum(axis=1)[:, None]
        found[own] -= holding.reshape(-1, 3, 3)
    found[:, mesh.dim :, mesh.dim :] = 0
    return found


def is_held(site: Site, born: Array, shapes: csr_array, along: Array) -> Array:
    """Flags of the points that cannot move `along` their member in the stage that places it."""
    found = np.empty(len(born), bool)
    for stage in np.unique(born):
        own = np.flatnonzero(born == stage)
        free = freedom(site, stage, shapes[own])
        found[own] = np.einsum("ni,nij,nj->n", along[own], free, along[own]) <= _HELD
    return found
