"""The mesh on which water flows: closed at interfaces, cut at barriers, and of linear cells.

A quadratic cell is divided into linear ones on all its nodes. Their shape functions are positive,
so rain, storage and the outflow of a seepage face have the right sign at every node.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...elements import CELL_TYPES, CellType
from ...mesh import Mesh
from ...mesh.cutting import cut
from ..space.faces import FaceBlock, normals
from ..space.geometry import Geometry

# The linear cells that have no corner of their parent. Each node is the middle of two corners.
_INNER = {
    "triangle": ["01 12 20"],
    "wedge": ["01 12 20 04 15 23", "04 15 23 34 45 53"],
    "tetra": ["01 23 12 02", "01 23 02 03", "01 23 03 13", "01 23 13 12"],
}


class _Division(NamedTuple):
    """Of a cell type. Its own nodes come first, then the `extra` ones that it lacks."""

    extra: Array  # reference coordinates
    children: Array  # (children, corners)
    sides: list[list[tuple[CellType, Array]]]  # for each side, the children's faces on it


@cache
def _division(kind: CellType) -> _Division:
    linear, corners = kind.linear, kind.linear.nodes
    places = corners[None]
    if kind.order == 2:
        inner = [
            [corners[list(map(int, pair))].mean(axis=0) for pair in child.split()]
            for child in _INNER.get(linear.name, ())
        ]
        places = np.array([*((corners + corner) / 2 for corner in corners), *inner])
    lattice = list(dict.fromkeys(map(tuple, [*kind.nodes, *places.reshape(-1, kind.dim)])))
    children = np.array([[lattice.index(tuple(xi)) for xi in child] for child in places])
    slopes = linear.gradients(linear.points[:1])[0]
    inverted = np.linalg.det(places.mT @ slopes) < 0
    children[inverted] = children[inverted][:, linear.mirror]
    points, sides = np.array(lattice), []
    for _, own in linear.faces:
        on_side = np.isclose(linear.shape(points)[:, own].sum(axis=1), 1)
        faces = [(name, child[list(local)]) for child in children for name, local in linear.faces]
        sides.append([(CELL_TYPES[name], nodes) for name, nodes in faces if on_side[nodes].all()])
    return _Division(points[len(kind.nodes) :], children, sides)


class FlowGrid:
    """`whole` is the geometry of the model's cells on the flow's nodes, and `geometry` that of the
    linear cells, each of which lies in the model's cell `cell_of`.

    The nodes of `whole` come first. `origin` gives the model's node for each of them.
    """

    def __init__(self, model: Geometry, joints: Array, barriers: Array):
        mesh = _closed(model.mesh, joints) if len(joints) else model.mesh
        self.model, self.barriers, self.origin = model, barriers, np.arange(mesh.n_points)
        if len(barriers):
            mesh, self.origin = cut(mesh, barriers)
        self.whole = (
            model if mesh is model.mesh else Geometry(mesh, None, model.kinematics.revolves)
        )
        self._lattices = [block.connectivity for block in mesh.blocks]
        self._parents = np.empty((0, 8), np.int64)  # of each extra node; -1 pads
        self.geometry, self.cell_of = self.whole, np.arange(mesh.n_cells)
        if any(block.type.order == 2 for block in mesh.blocks):
            self._divide(mesh)
        self.points = self.geometry.mesh.points
        self.size = len(self.points)

    def spread(self, nodal: Array) -> Array:
        """Values at the model's nodes, on all nodes of the flow."""
        own = nodal[self.origin]
        return np.concatenate([own, self._means @ own]) if len(self._parents) else own

    def gathered(self, values: Array) -> Array:
        """The transpose of `spread`, which keeps their sum."""
        own, extra = values[: len(self.origin)], values[len(self.origin) :]
        own = own + self._means.T @ extra if len(extra) else own
        return summed(self.origin, own, self.model.mesh.n_points)

    def faces(self, indices: Array) -> list[FaceBlock]:
        """The linear faces that make up these of the model, whose cells and indices they have."""
        if not len(indices):
            return []
        table, found = self.model.mesh.faces, []
        cells = table.cell[indices]
        side = indices - np.searchsorted(table.cell, cells)
        for block, lattice in zip(self.whole.mesh.blocks, self._lattices, strict=True):
            within = (cells >= block.span.start) & (cells < block.span.stop)
            for number, parts in enumerate(_division(block.type).sides):
                if not len(own := np.flatnonzero(within & (side == number))):
                    continue
                kind, local = parts[0][0], np.array([nodes for _, nodes in parts])
                nodes = lattice[cells[own] - block.first][:, local].reshape(-1, local.shape[1])
                areas = normals(self.geometry, kind, nodes, kind.fine_points)
                each, shape = np.repeat(own, len(parts)), kind.shape(kind.fine_points)
                areas *= (kind.fine_weights * self.geometry.girth(shape, nodes))[:, :, None]
                found.append(FaceBlock(nodes, cells[each], indices[each], shape, areas))
        return found

    def copies(self, nodes: Array) -> Array:
        """The flow's nodes that stand for these of the model, or lie between them."""
        chosen = np.zeros(self.model.mesh.n_points, bool)
        chosen[nodes] = True
        own = np.zeros(len(self.origin) + 1, bool)
        own[entry_nodes(self.whole.mesh)[chosen[entry_nodes(self.model.mesh)]]] = own[-1] = True
        return np.flatnonzero(np.append(own[:-1], own[self._parents].all(axis=1)))

    @cached_property
    def _means(self) -> csr_array:
        rows, columns = np.nonzero(self._parents >= 0)
        entries = 1 / np.bincount(rows)[rows], (rows, self._parents[rows, columns])
        return csr_array(entries, shape=(len(self._parents), len(self.origin)))

    def _divide(self, mesh: Mesh) -> None:
        keys, places = [], []
        for block in mesh.blocks:
            extra, kind = _division(block.type).extra, block.type
            around = kind.linear.shape(extra) > 1e-9 if len(extra) else np.empty((0, kind.corners))
            key = np.full((len(block.connectivity), len(extra), 8), -1)
            key[..., : kind.corners] = np.where(
                around, block.connectivity[:, None, : kind.corners], -1
            )
            keys.append(np.sort(key.reshape(-1, 8), axis=1))
            shape = kind.shape(extra) if len(extra) else np.empty((0, len(kind.nodes)))
            nodes = mesh.points[block.connectivity]
            places.append((nodes[:, :1] + shape @ (nodes - nodes[:, :1])).reshape(-1, mesh.dim))
        self._parents, first, index = np.unique(
            np.vstack(keys), axis=0, return_index=True, return_inverse=True
        )
        numbers = np.split(mesh.n_points + index.ravel(), np.cumsum([len(k) for k in keys])[:-1])
        cells: dict[str, list[Array]] = {}
        owners: dict[str, list[Array]] = {}
        for i, (block, own) in enumerate(zip(mesh.blocks, numbers, strict=True)):
            (extra, children, _), name = _division(block.type), block.type.linear.name
            rows = len(block.connectivity)
            self._lattices[i] = np.hstack([block.connectivity, own.reshape(rows, len(extra))])
            divided = self._lattices[i][:, children].reshape(-1, children.shape[1])
            cells.setdefault(name, []).append(divided)
            owners.setdefault(name, []).append(block.first + np.arange(rows).repeat(len(children)))
        points = np.vstack([mesh.points, np.vstack(places)[first]])
        linear = Mesh(points, {name: np.vstack(parts) for name, parts in cells.items()})
        self.geometry = Geometry(linear, None, self.model.kinematics.revolves)
        self.cell_of = np.concatenate([o for b in linear.blocks for o in owners[b.type.name]])


def entry_nodes(mesh: Mesh) -> Array:
    """The nodes of each cell in turn. An array of entries has a value for each of these."""
    return np.concatenate([block.connectivity.ravel() for block in mesh.blocks])


def entry_cells(mesh: Mesh) -> Array:
    """The cell of each entry."""
    widths = [np.full(len(b.connectivity), b.connectivity.shape[1]) for b in mesh.blocks]
    return np.repeat(np.arange(mesh.n_cells), np.concatenate(widths))


def summed(index: Array, values: Array, count: int) -> Array:
    """`np.bincount` for values that may be complex."""
    index, values = index.ravel(), values.ravel()
    total = np.bincount(index, values.real, count).astype(float, copy=False)
    return total + 1j * np.bincount(index, values.imag, count) if np.iscomplexobj(values) else total


def _closed(mesh: Mesh, joints: Array) -> Mesh:
    """With one node again for the two sides of an interface."""
    beside = np.zeros(mesh.n_cells, bool)
    beside[mesh.faces.cell[joints]] = beside[mesh.faces.neighbour[joints]] = True
    nodes, number = mesh.nodes_of(beside), np.arange(mesh.n_points)
    _, first, index = np.unique(mesh.points[nodes], axis=0, return_index=True, return_inverse=True)
    number[nodes] = nodes[first[index.ravel()]]
    return Mesh(mesh.points, {name: number[rows] for name, rows in mesh.cells.items()})
