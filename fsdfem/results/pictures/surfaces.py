"""What a picture shows, as triangles: a plane mesh, the skin of a solid, or a slice of it."""

from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...elements import CellType
from ...mesh import Mesh
from ..grid import bare_grid, topology
from .memory import remembering

Slice: TypeAlias = str | tuple[str, float]
NUDGE = 1e-6  # of the mesh's size: keeps a slice off the faces between cells
_SAME_POINT = 1e-9


@dataclass(frozen=True)
class Surface:
    """Triangles, the cell and the face that each belongs to, and `data` at their points.

    `axes` are the coordinate axes that it spans, the vertical one last. A slice has its `plane`.
    """

    points: Array
    triangles: Array
    cells: Array
    faces: Array
    data: dict[str, Array]
    axes: list[int]
    plane: tuple[str, float] | None = None

    @property
    def moved(self) -> Array:
        """Where the points are drawn, which differs if `data` has a "movement"."""
        return self.points + self.data.get("movement", 0.0)

    def caption(self, unit: str) -> str:
        """Where a slice lies; nothing for any other surface."""
        if not self.plane:
            return ""
        return f"slice at {self.plane[0]} = {self.plane[1]:.7g} {unit}".strip()


def surface_of(
    mesh: Mesh, active: Array, up: int, plane: Slice | None, data: dict[str, Array] | None = None
) -> Surface:
    """The surface of the active cells, or their slice by a `plane`; `data` is over the points."""
    if not active.any():
        raise InputError("no cell is present at this stage, so there is nothing to draw")
    if plane is None:
        skin, nodes = _skin(mesh, active, up)
        return replace(skin, data={name: values[nodes] for name, values in (data or {}).items()})
    axis, position = _plane(mesh, mesh.points[mesh.nodes_of(active)], plane)
    if data:
        return _slice(mesh, active, up, axis, position, data)
    return _bare_slice(mesh, active, up, axis, position)


@remembering(2)
def _skin(mesh: Mesh, active: Array, up: int) -> tuple[Surface, Array]:
    """The outer surface, and the mesh's numbers of its points."""
    axes = [(up + step + 1) % mesh.dim for step in range(mesh.dim)]
    if mesh.dim == 2:
        blocks = [(block, np.flatnonzero(active[block.span])) for block in mesh.blocks]
        patches = [(b.type, b.connectivity[rows], b.first + rows) for b, rows in blocks]
    else:
        patches = mesh.faces.by_type(mesh.outer_faces(active))
    corners = np.concatenate([nodes[:, triangles_of(kind)].ravel() for kind, nodes, _ in patches])
    faces = np.concatenate([owners.repeat(len(triangles_of(kind))) for kind, _, owners in patches])
    cells = faces if mesh.dim == 2 else mesh.faces.cell[faces]
    used, corners = np.unique(corners, return_inverse=True)
    return Surface(mesh.points[used], corners.reshape(-1, 3), cells, faces, {}, axes), used


@cache
def triangles_of(kind: CellType) -> Array:
    """Triangles between all the nodes of a plane cell or face; of a line, segments."""
    if kind.dim == 1:
        order = np.argsort(kind.nodes.ravel())
        return np.c_[order[:-1], order[1:]]
    from scipy.spatial import Delaunay

    return Delaunay(kind.nodes).simplices


def contour(corners: Array, values: Array) -> Array:
    """(segments, 2, columns): where `values` (triangles, 3) pass zero, from data at the corners."""
    crosses = (values > 0) != np.roll(values > 0, -1, axis=1)
    triangle, edge = np.nonzero(crosses)
    start, end = values[triangle, edge], values[triangle, (edge + 1) % 3]
    share = (start / (start - end))[:, None]
    found = (1 - share) * corners[triangle, edge] + share * corners[triangle, (edge + 1) % 3]
    return found.reshape(-1, 2, corners.shape[2])


def _plane(mesh: Mesh, points: Array, plane: Slice) -> tuple[int, float]:
    """The axis that is normal to a slice, and the slice's position along it."""
    if mesh.dim == 2:
        raise InputError(f"slice={plane!r} needs a 3D mesh, and this one is plane; leave it out")
    try:
        name, given = (plane, None) if isinstance(plane, str) else plane
        axis = ("x", "y", "z").index(name.lower())
        low, high = points[:, axis].min(), points[:, axis].max()
        position = (low + high) / 2 if given is None else float(given)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"the slice is {plane!r}; give an axis, as 'y', or an axis and a place, as ('y', 100)"
        ) from None
    if not low <= position <= high:
        raise InputError(
            f"the slice at {name} = {position:.9g} misses the body; give {low:.9g} to {high:.9g}"
        )
    return axis, position


@remembering(4)
def _bare_slice(mesh: Mesh, active: Array, up: int, axis: int, position: float) -> Surface:
    return _slice(mesh, active, up, axis, position, {})


def _slice(
    mesh: Mesh, active: Array, up: int, axis: int, position: float, data: dict[str, Array]
) -> Surface:
    present = mesh.points[mesh.nodes_of(active)]
    origin, size = present.min(axis=0), np.ptp(present, axis=0).max()
    points = (mesh.points - origin) / size  # VTK's tolerances are absolute
    level = (position - origin[axis]) / size
    level += NUDGE if position < present[:, axis].max() - 2 * NUDGE * size else -NUDGE
    heights = [points[block.connectivity, axis] for block in mesh.blocks]
    crossed = np.concatenate([(h.min(axis=1) < level) & (h.max(axis=1) > level) for h in heights])
    if not (crossed & active).any():
        plane = "xyz"[axis], float(position)
        raise InputError(f"the slice {plane!r} passes between the parts of the body; move it")
    kept = topology(mesh, crossed & active)
    grid = bare_grid(kept, points)
    grid.cell_data["cell"] = kept.cells
    grid.point_data["height"] = grid.points[:, axis]
    for name, values in data.items():
        grid.point_data[name] = values[kept.points]
    cut = grid.contour([level], scalars="height").triangulate()
    # With a thickness of round-off, VTK's search for equal points takes a thousand times as long.
    cut.points[:, axis] = level
    cut = cut.clean(tolerance=_SAME_POINT, polys_to_lines=False)
    cells = np.asarray(cut.cell_data["cell"])
    return Surface(
        points=np.asarray(cut.points, float) * size + origin,
        triangles=np.asarray(cut.regular_faces),
        cells=cells,
        faces=cells,
        data={name: np.asarray(cut.point_data[name]) for name in data},
        axes=sorted({0, 1, 2} - {axis}, key=lambda other: (other == up, other)),
        plane=("xyz"[axis], position),
    )
