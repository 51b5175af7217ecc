"""Joining the nodes that lie in one place."""

import re
from itertools import chain, combinations
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, warn
from ..boundary import Boundary
from ..cells import CellBlock
from ..checks import position
from ..faces import joined
from ..rows import distinct, distinct_rows

if TYPE_CHECKING:
    from ..mesh import Mesh

_SAME_PLACE = 0.01  # of the least distance between two corners of a cell at the node
_CRACK = re.compile(r"(crack|slit|hinge)s?(?![a-z])", re.IGNORECASE)


def crack_flags(mesh: "Mesh") -> Array:
    """For each node, whether it is on a boundary whose name says that it is open on purpose."""
    flags = np.zeros(mesh.n_points, bool)
    for name, boundary in mesh.boundaries.items():
        if _CRACK.match(name):
            flags[boundary.nodes] = True
    return flags


def corner_spacing(block: CellBlock, points: Array) -> Array:
    """For each cell, the least distance between two corners that have not collapsed into one."""
    corners = points[block.connectivity[:, : block.type.corners].T]
    squares = np.array([np.einsum("ij,ij->i", a - b, a - b) for a, b in combinations(corners, 2)])
    squares[squares < 1e-12 * squares.max(axis=0)] = np.inf
    return np.sqrt(squares.min(axis=0))


def node_spacing(mesh: "Mesh") -> Array:
    """For each node, the least corner spacing of its cells; infinite if it has none."""
    spacing = np.full(mesh.n_points, np.inf)
    for block in mesh.blocks:
        each = corner_spacing(block, mesh.points).repeat(len(block.type.nodes))
        np.minimum.at(spacing, block.connectivity.ravel(), each)
    return spacing


def places(mesh: "Mesh", distance: float | None = None) -> Array:
    """For each node, the first of the nodes that lie in its place."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    spacing = node_spacing(mesh)
    used = np.flatnonzero(np.isfinite(spacing))
    points, spacing = mesh.points[used], spacing[used]
    reach = _SAME_PLACE * spacing if distance is None else np.full(len(used), distance)
    tree = KDTree(points)
    close = np.flatnonzero(tree.query(points, k=[2])[0][:, 0] <= reach)
    if distance is not None and (distance >= spacing[close] / 2).any():
        node = close[spacing[close].argmin()]
        raise InputError(
            f"merging nodes within {distance:g} would crush the cells near "
            f"{position(points[node])}; give a distance below {spacing[node] / 2:.3g}"
        )
    near = tree.query_ball_point(points[close], reach[close])
    one = close.repeat(np.fromiter(map(len, near), np.int64))
    other = np.fromiter(chain.from_iterable(near), np.int64)
    mutual = np.linalg.norm(points[one] - points[other], axis=1) <= reach[other]
    links = used[one[mutual]], used[other[mutual]]
    graph = coo_array((np.ones(mutual.sum(), bool), links), (mesh.n_points,) * 2)
    group = connected_components(graph, directed=False)[1]
    return np.unique(group, return_index=True)[1][group]


def merged(mesh: "Mesh", distance: float | None) -> tuple[Any, ...]:
    """The arguments of the `Mesh` in which nodes in one place are one, except on cracks."""
    if distance is not None and (
        isinstance(distance, bool) or not (isinstance(distance, Real) and 0 <= distance < np.inf)
    ):
        raise InputError(f"the distance for merging nodes is {distance!r}; give a length")
    place = places(mesh, distance)
    apart = np.isin(place, place[crack_flags(mesh)])
    kept, number = np.unique(np.where(apart, np.arange(mesh.n_points), place), return_inverse=True)
    cells, cell_of, count = {}, np.empty(mesh.n_cells, np.int64), 0
    for block in mesh.blocks:
        rows = number[block.connectivity]
        first, index = distinct_rows(np.sort(rows[:, : block.type.corners], axis=1))
        cells[block.type.name], cell_of[block.span] = rows[first], count + index
        count += len(first)
    if count < mesh.n_cells:
        warn(f"{mesh.n_cells - count:,} cells lay exactly on others, and were merged with them")
    regions = {name: cell_of[members] for name, members in mesh.regions.items()}

    def renumbered(old: Boundary) -> Boundary:
        faces = joined({kind: number[rows]} for kind, rows in old.faces.items())
        return Boundary(distinct(number[old.nodes]), faces)

    boundaries = {
        name: old.carried(renumbered, lambda members: cell_of[members])
        for name, old in mesh.boundaries.items()
    }
    return mesh.points[kept], cells, regions, boundaries
