"""The cells that water flows through in one stage, and what of them does not depend on inputs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...materials import FreeSurface, Material
from ..space.pattern import link_nodes
from .grid import FlowGrid, summed

# The reference axes along which a cell is a product of lines.
_STRAIGHT = {"quad": [0, 1], "hexahedron": [0, 1, 2], "wedge": [2]}


class Zone:
    """The linear cells of one type and one material. `z` is the elevation of every node.

    In each cell a node stands for a slice of ground, `thickness` thick, up to the elevation `tops`.
    """

    def __init__(self, material: Material, grid: FlowGrid, index: int, rows: Array, z: Array):
        cells = grid.geometry.mesh.blocks[index]
        self.material, self.block, self.rows = material, grid.geometry.blocks[index], rows
        self.nodes, self.cells = self.block.connectivity[rows], grid.cell_of[cells.first + rows]
        self.linear_cells = cells.first + rows
        self.retention = material.hydraulics().retention or FreeSurface()
        self.is_sharp = isinstance(self.retention, FreeSurface)
        kind, self.z = cells.type, z[self.nodes]
        self.volumes = self.block.weights[rows] @ kind.shape(kind.points)
        self.cell_volumes = grid.geometry.volumes[self.linear_cells]
        middle = (np.einsum("ca,ca->c", self.z, self.volumes) / self.cell_volumes)[:, None]
        self.thickness = self.z.max(axis=1, keepdims=True) - middle
        self.tops = (self.z + middle + self.thickness) / 2
        # With its gradients taken at the corners, a flat cell links no nodes with the wrong sign.
        self.cornered = self.block
        if axes := _STRAIGHT.get(kind.name):
            corners, slopes = kind.points.copy(), np.zeros_like(self.block.shape_gradients)
            corners[:, axes] = np.sign(corners[:, axes])
            slopes[:, :, : kind.dim] = kind.gradients(corners)
            self.cornered = self.block._replace(shape_gradients=slopes)

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """Its nodes once each, and their places in that list."""
        nodes, places = np.unique(self.nodes, return_inverse=True)
        return nodes, places.reshape(self.nodes.shape)


class Domain:
    """The zones, and the pattern of their matrix. Elevations `z` and heads count from `datum`."""

    def __init__(self, grid: FlowGrid, materials: Sequence[tuple[Material, Array]], up: int):
        self.grid, self.up, self.zones = grid, up, []
        used = grid.points[grid.geometry.mesh.nodes_of(), up]
        self.datum, self.height = float(used.min()), float(np.ptp(used))
        self.z = grid.points[:, up] - self.datum
        for material, cells in materials:
            own = np.isin(grid.cell_of, cells)
            for index, block in enumerate(grid.geometry.mesh.blocks):
                if len(rows := np.flatnonzero(own[block.span])):
                    self.zones.append(Zone(material, grid, index, rows, self.z))
        self.volumes = self.total([zone.volumes for zone in self.zones])
        self.present = self.volumes > 0
        every = np.arange(grid.size, dtype=np.int32)[:, None]
        self.links, places = link_nodes([*(zone.nodes for zone in self.zones), every], grid.size)
        self.links.data = np.arange(self.links.nnz, dtype=np.uint32)
        self.links.sort_indices()
        moved = np.empty(self.links.nnz, np.uint32)
        moved[self.links.data] = np.arange(self.links.nnz, dtype=np.uint32)
        self.links.data = np.ones(self.links.nnz, bool)
        self.diagonal = moved.take(places.pop().ravel()).astype(np.intp)
        self.places = [moved.take(own) for own in places]
        self.spacing = np.zeros(grid.size)  # the height of the tallest cell at each node
        for zone in self.zones:
            tall = np.ptp(zone.z, axis=1).repeat(zone.nodes.shape[1])
            np.maximum.at(self.spacing, zone.nodes.ravel(), tall)

    @cached_property
    def averaging(self) -> csr_array:
        """(the model's cells, the zones' linear cells): each one's share of the volume."""
        count = self.grid.model.mesh.n_cells
        cells = np.concatenate([zone.cells for zone in self.zones])
        volumes = np.concatenate([zone.cell_volumes for zone in self.zones])
        shares = volumes / summed(cells, volumes, count)[cells]
        return csr_array((shares, (cells, np.arange(len(cells)))), shape=(count, len(cells)))

    def total(self, parts: Sequence[Array]) -> Array:
        """The sum at each node of arrays that are shaped like the zones' nodes."""
        pairs, size = zip(self.zones, parts, strict=True), self.grid.size
        return sum((summed(zone.nodes, part, size) for zone, part in pairs), np.zeros(size))
