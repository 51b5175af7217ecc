"""The phreatic surface and the reservoirs, over a picture of the ground.

A shape here is a segment or a triangle: an array (shapes, corners, columns), whose columns are the
coordinates and then the depth under water.
"""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch

from ...base.arrays import Array
from ...mesh import Mesh
from ..grid import bare_grid, topology
from ..record import Waters
from .memory import remembering
from .plane_view import as_path, borders, draw_lines
from .solid_view import SolidView
from .surfaces import NUDGE, contour, surface_of, triangles_of
from .views import View

WATER = "#0050ff"
_ON_TOP, _ELSEWHERE = 0.3, 0.17  # opacities
_ROUND_OFF = 1e-9

Plane = tuple[str, float] | None


class Pool(NamedTuple):
    """Free water in space: the wet ground, the surface, upright walls, and the lines around it."""

    bed: Array
    top: Array
    walls: Array
    rim: Array


class WaterView:
    """The `waters` of the `active` cells, whole or in the slice by a `plane`."""

    def __init__(self, waters: Waters | None, mesh: Mesh, active: Array, up: int, plane: Plane):
        self._body, self._plane = (mesh, active, up), plane
        self._pressure_head = waters.pressure_head if waters else None
        found = (_pool(*self._body, plane, *each) for each in (waters.reservoirs if waters else ()))
        pools = [pool for pool in found if len(pool.bed)]
        self._pool = Pool(*map(np.concatenate, zip(*pools, strict=True))) if pools else None
        self.points = (self._pool.top if self._pool else np.empty(0)).reshape(-1, mesh.dim)

    def draw(self, axes: Axes, scene: View, through: bool) -> bool:
        """Between the scene's `paint` and `finish`. Returns whether there was any water to draw.

        With `through`, the phreatic surface of a solid is also seen through the ground.
        """
        lines = [self._pool.rim] if self._pool else []
        if self._pool and isinstance(scene, SolidView):
            bed, top, walls, _ = self._pool
            opacities = np.repeat([_ON_TOP, _ELSEWHERE], [len(top), len(bed) + len(walls)])
            scene.tint(np.concatenate([top, bed, walls]), WATER, opacities)
        elif self._pool:
            _wash(axes, scene, self._pool.walls)
        if self._pressure_head is not None:
            lines.append(_phreatic_line(*self._body, self._plane, self._pressure_head))
            if through and isinstance(scene, SolidView):
                _wash(axes, scene, _phreatic_surface(*self._body[:2], self._pressure_head))
        for segments in lines:
            ends, seen = scene.project(segments.reshape(-1, segments.shape[2]))
            draw_lines(axes, ends.reshape(-1, 2, 2)[seen.reshape(-1, 2).all(axis=1)], 1.6, 1, WATER)
        return bool(self._pool) or any(map(len, lines))


def _wash(axes: Axes, scene: View, triangles: Array) -> None:
    if len(triangles):
        corners = scene.project(triangles.reshape(-1, triangles.shape[2]))[0]
        path = as_path(corners.reshape(-1, 3, 2))
        axes.add_artist(PathPatch(path, facecolor=WATER, alpha=0.22, linewidth=0, zorder=1.5))
        axes.update_datalim(corners)


@remembering(3)
def _phreatic_line(mesh: Mesh, active: Array, up: int, plane: Plane, pressure_head: Array) -> Array:
    surface = surface_of(mesh, active, up, plane, {"depth": pressure_head})
    depths = surface.data["depth"][surface.triangles] + _ROUND_OFF
    return contour(surface.points[surface.triangles], depths)


@remembering(1)
def _phreatic_surface(mesh: Mesh, active: Array, pressure_head: Array) -> Array:
    depths = [pressure_head[block.connectivity] + _ROUND_OFF for block in mesh.blocks]
    crossed = active & np.concatenate([(d > 0).any(axis=1) & (d <= 0).any(axis=1) for d in depths])
    if not crossed.any():
        return np.empty((0, 3, 3))
    kept, origin = topology(mesh, crossed), mesh.points.min(axis=0)
    grid = bare_grid(kept, mesh.points - origin)
    grid.point_data["depth"] = pressure_head[kept.points] + _ROUND_OFF
    if not (level := grid.contour([0.0], scalars="depth")).n_cells:
        return np.empty((0, 3, 3))
    level = level.triangulate()
    return (np.asarray(level.points, float) + origin)[level.regular_faces]


@remembering(6)
def _pool(mesh: Mesh, active: Array, up: int, plane: Plane, faces: Array, level: Array) -> Pool:
    """The water that stands at `level` on these `faces`."""
    columns = np.c_[mesh.points, level - mesh.points[:, up]]
    parts = [own[:, triangles_of(kind)] for kind, own, _ in mesh.faces.by_type(faces)]
    nodes = np.concatenate([part.reshape(-1, mesh.dim) for part in parts])
    shallowest = _ROUND_OFF * np.ptp(mesh.points[:, up])
    nodes = nodes[columns[nodes, -1].max(axis=1) > shallowest]
    shapes = columns[nodes]
    if plane:
        axis = "xyz".index(plane[0])
        across = mesh.points[:, axis]
        nudge = NUDGE * np.ptp(across) * (1 if plane[1] < across.mean() else -1)
        shapes = contour(shapes, shapes[..., axis] - plane[1] - nudge)
        shapes = shapes[shapes[..., -1].max(axis=1) > shallowest]
    is_open = _under_the_sky(mesh, active, up, shapes)
    bed, floor = _wet_parts(shapes), _wet_parts(shapes[is_open])
    top = _lifted(floor, up)
    if shapes.shape[1] == 2:
        rim = np.concatenate([top, _wet_parts(shapes[~is_open])[..., :-1]])
        return Pool(bed[..., :-1], top, _walls(floor, up), rim)
    edges = _wet_parts(columns[borders(nodes[is_open], np.zeros(is_open.sum()))])
    rim = np.concatenate([_lifted(edges, up), contour(shapes[..., :-1], shapes[..., -1])])
    return Pool(bed[..., :-1], top, _walls(edges, up), rim)


def _under_the_sky(mesh: Mesh, active: Array, up: int, shapes: Array) -> Array:
    """Which have no ground between them and the water's surface, as a tunnel's floor has."""
    weights = np.maximum(shapes[..., -1:], 0)
    weights = 0.9 * weights / weights.sum(axis=1, keepdims=True) + 0.1 / shapes.shape[1]
    wet = (weights * shapes).sum(axis=1)
    column = np.stack([_lifted(wet, up, share) for share in (1 / 3, 2 / 3, 1)])
    if not column.size:
        return np.zeros(0, bool)
    cells = mesh.locate(column.reshape(-1, mesh.dim), active)[0]
    return cells.reshape(3, -1).max(axis=0) < 0


def _lifted(shapes: Array, up: int, share: float = 1.0) -> Array:
    """The coordinates, raised by this share of the depth."""
    return shapes[..., :-1] + share * shapes[..., -1:] * np.eye(shapes.shape[-1] - 1)[up]


def _walls(segments: Array, up: int) -> Array:
    """Triangles from segments up to the surface."""
    corners = np.concatenate([segments[..., :-1], _lifted(segments, up)], axis=1)
    return np.concatenate([corners[:, [0, 1, 3]], corners[:, [0, 3, 2]]])


def _wet_parts(shapes: Array) -> Array:
    """The shapes cut off at the shore."""
    order = np.argsort(-shapes[..., -1], axis=1)
    shapes = np.take_along_axis(shapes, order[..., None], axis=1)
    wet = (shapes[..., -1] > 0).sum(axis=1)
    whole, tips = shapes[wet == shapes.shape[1]], shapes[wet == 1]
    deepest = tips[:, :1]
    parts = [whole, np.concatenate([deepest, _shore(deepest, tips[:, 1:])], axis=1)]
    if shapes.shape[1] == 3:
        sides, dry = np.split(shapes[wet == 2], [2], axis=1)
        corners = np.concatenate([sides, _shore(sides, dry)], axis=1)
        parts += [corners[:, [0, 1, 3]], corners[:, [0, 3, 2]]]
    return np.concatenate(parts)


def _shore(wet: Array, dry: Array) -> Array:
    return wet + (dry - wet) * wet[..., -1:] / (wet[..., -1:] - dry[..., -1:])
