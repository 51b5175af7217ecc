"""Integration points of a mesh: their weights and the map from the reference cell at each.

Plane strain is computed as three dimensions with nothing along z, so one set of kernels serves
both. Points are numbered cell after cell.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...jit import compiled, in_parallel, kernel, shared
from ...mesh import Mesh
from ...mesh.cells import CellBlock
from .kinematics import AXISYMMETRIC, PLANE_STRAIN, SOLID
from .vectors import ZERO, add_scaled, cross, inner, vector_at

_AFFINE = 1e-12  # of a cell's size: the most by which its nodes may lie off a linear map


class Block(NamedTuple):
    """The cells of one type, a row each."""

    connectivity: Array  # (rows, nodes)
    first_point: int
    weights: Array  # (rows, points): the volume that each point stands for
    shape_gradients: Array  # (points, nodes, 3): of the shape functions along the reference axes
    # (rows, points, 3, 3): the gradient of each reference coordinate along x, y, z. If all cells
    # are affine, as bricks and straight tetrahedra are, one point stands for all.
    inverses: Array
    basis: Array  # (rows, functions, points): orthonormal, of B-bar's volume strain; maybe none
    along_z: float  # see `Kinematics`
    # If it revolves, the "gradient" along z is the shape function over the radius. The kernels then
    # find the hoop strain where they would find ∂ux/∂z.
    revolves: bool = False


@compiled
def inverse_place(block: Block, row: int, point: int) -> tuple[int, int]:
    """Where a point's matrix stands in `inverses`."""
    return row, min(point, block.inverses.shape[1] - 1)


class Geometry:
    """The `tetra10` cells flagged in `mean_dilatation` get B-bar, with one volume strain each."""

    def __init__(
        self, mesh: Mesh, mean_dilatation: Array | None = None, axisymmetric: bool = False
    ):
        self._mean_dilatation = mean_dilatation
        self.mesh, self.kinematics = mesh, SOLID if mesh.dim == 3 else PLANE_STRAIN
        if axisymmetric:
            self.kinematics = AXISYMMETRIC
        # Measured from the middle, so that survey coordinates lose no digits.
        self.points = np.zeros((mesh.n_points, 3))
        self.points[:, : mesh.dim] = mesh.points - mesh.points[mesh.nodes_of()].mean(axis=0)
        counts = [np.full(len(b.connectivity), len(b.type.weights)) for b in mesh.blocks]
        self.first_point = np.concatenate([[0], np.concatenate(counts).cumsum()])
        self.n_points = int(self.first_point[-1])
        self.blocks = [self._block(cells) for cells in mesh.blocks]
        weights = np.concatenate([block.weights.ravel() for block in self.blocks])
        self.volumes = np.add.reduceat(weights, self.first_point[:-1])
        self.share = weights / np.repeat(self.volumes, np.diff(self.first_point))

    @cached_property
    def cell_of_point(self) -> Array:
        return np.repeat(np.arange(self.mesh.n_cells), np.diff(self.first_point))

    def girth(self, shape: Array, connectivity: Array) -> Array:
        """(rows, points): the circle through points of cells or faces, or else a length of 1."""
        if not self.kinematics.revolves:
            return np.ones((1, 1))
        return 2 * np.pi * np.maximum(self.mesh.points[connectivity, 0] @ shape.T, 0)

    @property
    def sections(self) -> Array:
        """About the area across each cell."""
        if self.kinematics.revolves:
            return self.volumes / np.sqrt(self.mesh.volumes)
        return self.volumes ** (1 - 1 / self.mesh.dim)

    def cell_mean(
        self, at_points: Array, add_to: Array | None = None, cells: Array | None = None
    ) -> Array:
        """The volume average over each cell or over these, or `add_to` with it added in place."""
        count, width = self.mesh.n_cells, math.prod(at_points.shape[1:])
        means = np.zeros((count, *at_points.shape[1:])) if add_to is None else add_to
        flat = np.ascontiguousarray(at_points).reshape(self.n_points, width)
        cells = np.arange(count) if cells is None else cells
        arguments = cells, self.first_point, self.share, flat, means.reshape(count, width)
        in_parallel(_add_means, len(cells), *arguments, grain=20_000 // (width + 1))
        return means

    def at_points(self, nodal: Array) -> Array:
        """Nodal values, interpolated to the integration points."""
        parts = [
            np.einsum("qa,ca...->cq...", b.type.shape(b.type.points), nodal[b.connectivity])
            for b in self.mesh.blocks
        ]
        return np.concatenate([part.reshape(-1, *nodal.shape[1:]) for part in parts])

    @cached_property
    def positions(self) -> Array:
        """Of the integration points, measured like `points`."""
        return self.at_points(self.points)

    @cached_property
    def node_volumes(self) -> csr_array:
        """(cells, nodes): the integral of each shape function over each cell."""
        shapes = (cells.type.shape(cells.type.points) for cells in self.mesh.blocks)
        return self.by_cell([b.weights @ s for b, s in zip(self.blocks, shapes, strict=True)])

    @cached_property
    def mean_gradient(self) -> list[csr_array]:
        """For each axis, (cells, nodes): what gives each cell's mean gradient of nodal values."""
        sums = [
            np.einsum("cq,cqji,qaj->ica", b.weights, b.inverses, b.shape_gradients, optimize=True)
            for b in self.blocks
        ]
        parts = [s / b.weights.sum(axis=1)[:, None] for s, b in zip(sums, self.blocks, strict=True)]
        for part in parts if self.kinematics.revolves else ():
            part[2] = 0
        return [self.by_cell([part[axis] for part in parts]) for axis in range(3)]

    @cached_property
    def incidence(self) -> csr_array:
        """(cells, nodes): true where a cell has a node."""
        return self.by_cell([np.ones(block.connectivity.shape, bool) for block in self.blocks])

    def by_cell(self, entries: list[Array]) -> csr_array:
        """The (cells, nodes) matrix of entries that are shaped like each block's connectivity."""
        tables = [block.connectivity for block in self.blocks]
        widths = np.concatenate([np.full(len(table), table.shape[1]) for table in tables])
        data, nodes = (np.concatenate([a.ravel() for a in arrays]) for arrays in (entries, tables))
        starts = np.concatenate([[0], widths.cumsum()]).astype(np.int32)
        return csr_array((data, nodes, starts), shape=(self.mesh.n_cells, self.mesh.n_points))

    def _block(self, cells: CellBlock) -> Block:
        kind, connectivity = cells.type, np.array(cells.connectivity, np.int32, order="C")
        rows, points, nodes = len(connectivity), len(kind.weights), len(kind.nodes)
        shape_gradients = np.zeros((points, nodes, 3))
        shape_gradients[:, :, : kind.dim] = kind.gradients(kind.points)
        degree, relaxed = kind.dilatation_degree, np.zeros(rows, bool)
        if kind.name == "tetra10" and self._mean_dilatation is not None:
            # On four points the linear functions change nothing, so the other cells keep them.
            relaxed = self._mean_dilatation[cells.span]
            degree = int(not relaxed.all()) if relaxed.any() else None
        basis = np.ones((rows, 0 if degree is None else 1 + kind.dim * degree, points))
        if degree:
            corners = self.points[connectivity, : kind.dim]
            basis[:, 1:] = (kind.shape(kind.points) @ corners).transpose(0, 2, 1)
        weights = np.tile(kind.weights.astype(float), (rows, 1))
        alike = not self.kinematics.revolves and self._are_affine(cells)
        inverses = np.empty((rows, 1 if alike else points, 3, 3))
        first = int(self.first_point[cells.first])
        block = Block(
            connectivity, first, weights, shape_gradients, inverses, basis, kind.dim - 2.0
        )
        if self.kinematics.revolves:
            weights *= (girth := self.girth(kind.shape(kind.points), connectivity))
        in_parallel(_map, rows, self.points, block)
        basis[relaxed, 1:] = 0
        if self.kinematics.revolves:
            shape_gradients[:, :, 2] = kind.shape(kind.points)
            inverses[:, :, 2, 2] = 2 * np.pi / girth
        return block._replace(along_z=self.kinematics.along_z, revolves=self.kinematics.revolves)

    def _are_affine(self, cells: CellBlock) -> bool:
        linear = np.c_[np.ones(len(cells.type.nodes)), cells.type.nodes]
        misfit = np.eye(len(linear)) - linear @ np.linalg.pinv(linear)
        nodes = np.array(cells.connectivity.T, np.intp, order="C")
        for along in self.points.T:
            places = along.take(nodes)
            places -= along.take(nodes[0])
            off = np.einsum("ab,bc->ac", misfit, places)
            errors, sizes = (np.einsum("ac,ac->c", each, each) for each in (off, places))
            if (errors > _AFFINE**2 * sizes).any():
                return False
        return True


@kernel
def _add_means(
    start: int,
    stop: int,
    cells: Array,
    first_point: Array,
    share: Array,
    values: Array,
    means: Array,
) -> None:
    for i in shared(start, stop):
        cell = cells[i]
        for point in range(first_point[cell], first_point[cell + 1]):
            weight = share[point]
            for k in range(values.shape[1]):
                means[cell, k] += weight * values[point, k]


@kernel
def _map(start: int, stop: int, points: Array, block: Block) -> None:
    """Scale the weights by the Jacobian, fill its inverses, and make the basis orthonormal."""
    connectivity, _, weights, shape_gradients, inverses, basis, along_z, _ = block
    nodes = np.empty((connectivity.shape[1], 3))
    for row in shared(start, stop):
        for a in range(len(nodes)):
            for i in range(3):
                nodes[a, i] = points[connectivity[row, a], i] - points[connectivity[row, 0], i]
        for q in range(len(shape_gradients)):
            x, y, z = ZERO, ZERO, (0.0, 0.0, 1.0 - along_z)
            for a in range(len(nodes)):
                gradient = vector_at(shape_gradients, (q, a))
                x, y = add_scaled(x, nodes[a, 0], gradient), add_scaled(y, nodes[a, 1], gradient)
                z = add_scaled(z, nodes[a, 2], gradient)
            columns = cross(y, z), cross(z, x), cross(x, y)
            determinant = inner(x, columns[0])
            weights[row, q] *= determinant
            for i in range(3 if q < inverses.shape[1] else 0):
                for j in range(3):
                    inverses[row, q, j, i] = columns[i][j] * (1.0 / determinant)
        for m in range(basis.shape[1]):
            for k in range(m + 1):
                product = 0.0
                for q in range(len(shape_gradients)):
                    product += weights[row, q] * basis[row, m, q] * basis[row, k, q]
                for q in range(len(shape_gradients)):
                    if k < m:
                        basis[row, m, q] -= product * basis[row, k, q]
                    else:
                        basis[row, m, q] *= 1.0 / math.sqrt(product)
