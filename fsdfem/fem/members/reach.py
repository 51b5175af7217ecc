"""The radius over which cells spread a load on a line or at a point, its reach.

The nodes around the load move much as a solid would there, and the load sees what the shape
functions make of that between them. In a solid the movement goes with the logarithm of the distance
from a line, and with the inverse of that from a point. So the reach is a geometric or a harmonic
mean of the nodes' distances, each blurred by a share of the cell.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...mesh import Mesh


class Blur(NamedTuple):
    """A node at a distance d counts as at √((`scale` d)² + (`size` H)² + (`corner` m)²).

    The cell's corners lie H from their middle on average, and the nearest lies m from the load.
    """

    scale: float
    size: float
    corner: float = 0.0


# Of a line and of a point. `python -m benchmarks.reach` checks them, and fits them to other loads.
BLURS = {
    "tetra": (Blur(0.93, 0.32), Blur(0.98, 0.64)),
    "tetra10": (Blur(0.87, 0.109, 0.25), Blur(1.07, 0.22, 0.25)),
    "hexahedron": (Blur(0.84, 0.164), Blur(0.99, 0.26)),
    "hexahedron20": (Blur(0.84, 0.084, 0.23), Blur(0.97, 0.144, 0.29)),
    "hexahedron27": (Blur(0.83, 0.061, 0.24), Blur(0.95, 0.09, 0.29)),
    "wedge": (Blur(0.91, 0.20), Blur(1.07, 0.36)),
    "wedge15": (Blur(0.86, 0.09, 0.23), Blur(1.02, 0.173, 0.30)),
}
_LIKE_A_PYRAMID = "wedge"
# Of a buried strip and of one on a surface, from `python -m benchmarks.strip_reach`.
STRIP_BLURS = {
    "triangle": (Blur(0.70, 0.293), Blur(0.88, 0.351)),
    "triangle6": (Blur(0.57, 0.081, 0.235), Blur(0.70, 0.104, 0.278)),
    "quad": (Blur(0.63, 0.110), Blur(0.68, 0.137)),
    "quad8": (Blur(0.58, 0.058, 0.193), Blur(0.61, 0.069, 0.21)),
    "quad9": (Blur(0.54, 0.029, 0.169), Blur(0.44, 0.023, 0.224)),
}


class Load(NamedTuple):
    """At `points` in `cells`, on lines `along` unit vectors or else at the points alone."""

    points: Array
    cells: Array
    radius: Array
    along: Array | None = None


def reach(mesh: Mesh, load: Load, shapes: csr_array, blur: Blur | None = None) -> Array:
    """Of a load that acts on the nodes by `shapes`. A `blur` replaces that of the cells' type."""
    count, is_point = len(load.cells), load.along is None
    scale, size, extra = np.empty((3, count))
    for block in mesh.blocks:
        own, nodes = block.rows_of(load.cells)
        given = blur or BLURS.get(block.type.name, BLURS[_LIKE_A_PYRAMID])[is_point]
        corners = mesh.points.take(nodes[:, : block.type.corners], axis=0) - load.points[own, None]
        nearest = _squares(corners, load, own[:, None])
        middle = np.einsum("nai->ni", corners) / block.type.corners
        size[own] = nearest.mean(axis=1) - _squares(middle, load, own)
        scale[own] = given.scale**2
        extra[own] = given.size**2 * size[own] + given.corner**2 * nearest.min(axis=1)
    row = np.repeat(np.arange(count), np.diff(shapes.indptr))
    offsets = mesh.points.take(shapes.indices, axis=0) - load.points.take(row, axis=0)
    # Within the member's own radius the ground moves as one.
    squares = (
        np.maximum(scale[row] * _squares(offsets, load, row), load.radius[row] ** 2) + extra[row]
    )
    if not is_point:
        return np.exp(np.bincount(row, shapes.data * np.log(squares), count) / 2)
    inverse = np.bincount(row, shapes.data / np.sqrt(squares), count)
    return 1 / np.maximum(inverse, 1 / (load.radius + 2 * np.sqrt(size)))


class Strips(NamedTuple):
    """Loads in plane strain, each of which extends by its `half` to both sides of its point."""

    points: Array
    cells: Array
    half: Array
    on_surface: Array


def strip_reach(mesh: Mesh, load: Strips, shapes: csr_array, blur: Blur | None = None) -> Array:
    """As `reach`. That of a rigid strip in a solid is a quarter of its width."""
    count, nodes = len(load.cells), mesh.points @ [1, 1j]
    points, half = load.points @ [1, 1j], load.half @ [1, 1j]
    scale, extra = np.empty((2, count))
    for block in mesh.blocks:
        own, rows = block.rows_of(load.cells)
        given = np.array([blur, blur] if blur else STRIP_BLURS[block.type.name])
        scale[own], size, corner = given[load.on_surface[own].astype(int)].T
        corners = nodes[rows[:, : block.type.corners]] - points[own, None]
        extra[own] = size**2 * corners.var(axis=1) + (corner * np.abs(corners).min(axis=1)) ** 2
    row = np.repeat(np.arange(count), np.diff(shapes.indptr))
    offsets, half = nodes[shapes.indices] - points[row], half[row]
    # A solid moves alike on each ellipse whose foci are the strip's edges.
    major = (np.abs(offsets - half) + np.abs(offsets + half)) / 2
    distance = (major + np.sqrt(np.maximum(major**2 - np.abs(half) ** 2, 0))) / 2
    least = np.abs(half / 2) ** 2
    squares = least + scale[row] ** 2 * (distance**2 - least) + extra[row]
    return np.exp(np.bincount(row, shapes.data * np.log(squares), count) / 2)


def _squares(offsets: Array, load: Load, rows: Array) -> Array:
    """Of the distances from the load."""
    found = np.einsum("...i,...i->...", offsets, offsets)
    if load.along is None:
        return found
    return found - np.einsum("...i,...i->...", offsets, load.along.take(rows, axis=0)) ** 2
