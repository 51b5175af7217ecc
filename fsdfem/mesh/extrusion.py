"""Sweeping a 2D mesh into a 3D one."""

from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..elements import CELL_TYPES, CellType
from . import checks
from .boundary import Boundary
from .cells import CellBlock
from .faces import faces_over, faces_within

if TYPE_CHECKING:
    from .mesh import Mesh

_SOLIDS = {
    "triangle": ("wedge", "tetra"),
    "triangle6": ("wedge15", "tetra10"),
    "quad": ("hexahedron",),
    "quad8": ("hexahedron20",),
    "quad9": ("hexahedron27",),
}
_WEDGE_AS_TETRAS = [[0, 1, 2, 5], [0, 1, 4, 5], [0, 3, 4, 5]]


def extruded(
    mesh: "Mesh", length: Any, divisions: int, axis: str, cell: str | None
) -> tuple[Any, ...]:
    """The arguments of the swept `Mesh`. Each block's cells follow one another layer by layer."""
    if mesh.dim != 2:
        raise InputError("this mesh is 3D already; only a 2D mesh can be extruded")
    if axis not in ("x", "y", "z"):
        raise InputError(f"the axis is {axis!r}; give 'x', 'y' or 'z'")
    if taken := {"front", "back"} & set(mesh.boundaries):
        name = max(taken)
        raise InputError(f"the boundary {name!r} has the name of an end of the sweep; rename it")
    levels = _levels(length, divisions, mesh.n_cells)
    # A site is a point of the plane on one level; there are two levels to each layer.
    starts = mesh.n_points * np.arange(0, len(levels) - 1, 2)[:, None, None, None]
    sites, parents, used = {}, [], np.zeros(len(levels) * mesh.n_points, bool)
    for block in mesh.blocks:
        kind = _solid_type(block.type, cell, mixed=len(mesh.blocks) > 1)
        swept = starts + _first_layer(block, kind, mesh.n_points)
        sites[kind.name] = swept.reshape(-1, len(kind.nodes))
        own = np.arange(block.first, block.span.stop)[:, None]
        parents.append(np.broadcast_to(own, swept.shape[:3]).ravel())
        used[swept] = True
    numbers, parent = np.cumsum(used) - 1, np.concatenate(parents)
    cells = {name: numbers[rows] for name, rows in sites.items()}
    level, origin = np.divmod(np.flatnonzero(used), mesh.n_points)
    points = np.insert(mesh.points[origin], "xyz".index(axis), levels[level], axis=1)
    regions = {name: np.isin(parent, chosen) for name, chosen in mesh.regions.items()}

    def swept_boundary(old: Boundary) -> Boundary:
        faces = faces_over(cells, origin, old.faces) if old.faces else {}
        return Boundary(np.flatnonzero(np.isin(origin, old.nodes)), faces)

    boundaries: dict[str, Any] = {
        name: old.carried(swept_boundary, lambda chosen: np.isin(parent, chosen))
        for name, old in mesh.boundaries.items()
    }
    boundaries["front"] = faces_within(cells, level == 0)
    boundaries["back"] = faces_within(cells, level == len(levels) - 1)
    return points, cells, regions, boundaries


def _levels(length: Any, divisions: int, n_cells: int) -> Array:
    given = checks.numbers(length, "the length")
    offsets = np.array([0, given]) if given.ndim == 0 else given
    steps = np.diff(offsets)
    if offsets.ndim != 1 or not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            f"cannot extrude by {given.tolist()}; give a length, or two or more offsets in order"
        )
    layers = len(steps) * int(checks.divisions(divisions, 1)[0])
    if layers * n_cells > checks.MOST_CELLS:
        raise InputError(f"{layers:,} layers make too many cells; keep to {checks.MOST_CELLS:,}")
    return np.interp(np.linspace(0, len(steps), 2 * layers + 1), range(len(offsets)), offsets)


def _solid_type(plane: CellType, cell: str | None, mixed: bool) -> CellType:
    options = _SOLIDS.get(plane.name, ())
    if not options or (cell and (mixed or cell not in options)):
        cure = "leave `cell` out" if mixed else f"they give {checks.listing(options) or 'none'}"
        raise InputError(f"{plane.name} cells cannot be extruded to {cell or 'solids'}; {cure}")
    return CELL_TYPES[cell or options[0]]


def _first_layer(block: CellBlock, kind: CellType, n_points: int) -> Array:
    """The sites of the solids over each cell, as (cells, solids in each, nodes)."""
    plane, connectivity, _ = block
    xi = kind.nodes[None]
    if kind.linear.name == "tetra":
        # With the corners in rising order, neighbours cut their shared wall along one diagonal.
        connectivity = _rising_corners(plane, connectivity)
        xi = kind.corner_weights @ CELL_TYPES["wedge"].nodes[_WEDGE_AS_TETRAS]
    below = plane.nodes_at(xi[..., :2].reshape(-1, 2)).reshape(xi.shape[:2])
    return connectivity[:, below] + n_points * np.rint(xi[..., 2] + 1).astype(np.int64)


def _rising_corners(plane: CellType, connectivity: Array) -> Array:
    result = connectivity.copy()
    for order in permutations(range(3)):
        rising = (np.diff(connectivity[:, order], axis=1) > 0).all(axis=1)
        columns = plane.nodes_at(plane.corner_weights @ plane.nodes[list(order)])
        result[rising] = connectivity[rising][:, columns]
    return result
