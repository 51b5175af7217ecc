"""Raising linear cells to quadratic ones."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..elements import CELL_TYPES, CellType
from .boundary import Boundary
from .faces import faces_over
from .rows import distinct_rows

if TYPE_CHECKING:
    from .mesh import Mesh


def raised(mesh: "Mesh") -> tuple[Any, ...]:
    """The arguments of the quadratic `Mesh`."""
    kinds = [_quadratic_type(block.type) for block in mesh.blocks]
    edges = [
        np.sort(block.connectivity[:, _edges(kind)].reshape(-1, 2), axis=1)
        for block, kind in zip(mesh.blocks, kinds, strict=True)
    ]
    # A node counts as an edge from itself to itself, so a collapsed edge gets no new node.
    ends = np.vstack([np.arange(mesh.n_points).repeat(2).reshape(-1, 2), *edges])
    first, numbers = distinct_rows(ends)
    ends = ends[first]
    middles = np.split(numbers, np.cumsum([mesh.n_points, *map(len, edges)]))[1:-1]
    cells = {
        kind.name: np.hstack([block.connectivity, new.reshape(len(block.connectivity), -1)])
        for block, kind, new in zip(mesh.blocks, kinds, middles, strict=True)
    }
    boundaries = {
        name: old.carried(lambda part: _boundary(mesh, part, cells, ends))
        for name, old in mesh.boundaries.items()
    }
    return mesh.points[ends].mean(axis=1), cells, mesh.regions, boundaries


def _quadratic_type(linear: CellType) -> CellType:
    options = [kind for kind in CELL_TYPES.values() if kind.linear_name == linear.name]
    if not options:
        raise InputError(f"{linear.name} cells cannot be raised to quadratic; remesh without them")
    return min(options, key=lambda kind: len(kind.nodes))


def _edges(kind: CellType) -> Array:
    return np.nonzero(kind.corner_weights[kind.corners :])[1].reshape(-1, 2)


def _boundary(mesh: "Mesh", old: Boundary, cells: dict[str, Array], ends: Array) -> Boundary:
    origin = np.arange(len(ends))
    chosen = np.isin(origin, old.nodes)
    # An edge through the body may join two nodes of a surface, so go by faces where there are any.
    if old.faces:
        faces = faces_over(cells, origin, old.faces)
    elif len(outer := mesh.select_faces(old.nodes, allow_empty=True)):
        exposed = {kind.name: rows for kind, rows, _ in mesh.faces.by_type(outer)}
        faces = faces_over(cells, origin, exposed)
    else:
        faces = {}
    covered = np.zeros(len(ends), bool)
    for rows in faces.values():
        covered[rows] = True
    loose = chosen[ends].all(axis=1) & ~covered[ends].all(axis=1)
    return Boundary(np.flatnonzero(covered | loose), faces if old.faces else {})
