"""A 2D mesh from four-sided blocks."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..elements import CellType
from . import checks
from .block import Block
from .cells import orientations
from .faces import joined
from .grid import grid
from .mesh import Mesh
from .rows import node_sets

_GRID_SIDE_OF_EDGE = 2, 1, 3, 0
_SAME_POINT = 1e-3  # of the shortest edge


def mapped_mesh(blocks: Block | Sequence[Block], cell: str = "quad") -> Mesh:
    """Mesh four-sided blocks, and join them.

    Args:
        blocks: A `Block`, or a list of them. Those that touch must put their nodes in the same
            places.
        cell: Any 2D cell type.

    Returns:
        A `Mesh` with the blocks' regions and boundaries.

    Example:
        >>> import fsdfem as fs
        >>> slope = fs.Block([(0, 0), (30, 0), (30, 10), (20, 10)], (6, 3), "fill")
        >>> base = fs.Block([(0, -5), (30, -5), (30, 0), (0, 0)], (6, 2), "clay")
        >>> fs.mapped_mesh([slope, base], "quad8").n_cells
        30
    """
    kind = checks.cell_type(cell, (2,))
    blocks = [blocks] if isinstance(blocks, Block) else list(blocks)
    if not blocks or not all(isinstance(block, Block) for block in blocks):
        raise InputError("mapped_mesh needs a list of one or more fs.Block")
    points, cells, edges, n_points = [], [], [], 0
    for block in blocks:
        lattice, rows, sides = grid(kind, block.divisions)
        points.append(block.positions(lattice))
        if kind.name == "triangle6":
            _place_diagonals(points[-1], rows, straight=not block.curves)
        cells.append(rows + n_points)
        for edge, name in block.boundaries.items():
            edges += [(name, k, r + n_points) for k, r in sides[_GRID_SIDE_OF_EDGE[edge]].items()]
        n_points += len(lattice)
    merged, number = _merge(np.vstack(points), np.vstack(cells)[:, : kind.corners])
    connectivity = number[np.vstack(cells)]
    owner = np.repeat(range(len(blocks)), [len(rows) for rows in cells])
    solid = node_sets(connectivity[:, : kind.corners], 4)[:, 1] >= 0  # not collapsed to a line
    connectivity, owner = connectivity[solid], owner[solid]
    for index in range(len(blocks)):
        _check_block(index, kind, merged, connectivity[owner == index])
    names = np.array([block.region for block in blocks], object)
    regions = {name: (names == name)[owner] for name in names if name is not None}
    boundaries = {
        name: joined({k: number[rows]} for each, k, rows in edges if each == name)
        for name, _, _ in edges
    }
    mesh = Mesh(merged, {kind.name: connectivity}, regions, boundaries)
    _check_joins(mesh, owner)
    return mesh


def _place_diagonals(points: Array, rows: Array, straight: bool) -> None:
    """Node 5 of each triangle6 lies on the diagonal of its four-sided cell."""
    if straight:
        points[rows[:, 5]] = points[rows[:, [0, 2]]].mean(axis=1)
        return
    # Where one side has collapsed, the diagonal is the side next to it.
    first, second = np.linalg.norm(np.diff(points[rows[:, :3]], axis=1), axis=2).T
    for collapsed, node in ((first < 1e-9 * second, 4), (second < 1e-9 * first, 3)):
        points[rows[collapsed, 5]] = points[rows[collapsed, node]]


def _merge(points: Array, corners: Array) -> tuple[Array, Array]:
    """The distinct points, and each old point's new number."""
    from scipy.spatial import KDTree

    lengths = np.linalg.norm(points[corners] - points[np.roll(corners, 1, axis=1)], axis=2)
    shortest = lengths[lengths > 1e-8 * lengths.max()].min(initial=lengths.max())
    pairs = KDTree(points).query_pairs(_SAME_POINT * shortest, output_type="ndarray")
    lowest = np.arange(len(points))
    np.minimum.at(lowest, pairs[:, 1], pairs[:, 0])
    kept, number = np.unique(lowest, return_inverse=True)
    return points[kept], number


def _check_block(index: int, kind: CellType, points: Array, connectivity: Array) -> None:
    signs = orientations(kind, points, connectivity)
    if not len(signs) or abs(signs.sum()) != len(signs):
        raise InputError(
            f"block {index} is flat or folds over itself; give its corners in order round a convex "
            "outline, or split it"
        )


def _check_joins(mesh: Mesh, owner: Array) -> None:
    """Just beyond an outer edge there must be no cell."""
    for kind, nodes, faces in mesh.faces.by_type(mesh.outer_faces()):
        xi, coordinates = np.array([[-0.6], [0.0], [0.6]]), mesh.points[nodes]
        tangents = kind.gradients(xi)[..., 0] @ (coordinates - coordinates[:, :1])
        beyond = kind.shape(xi) @ coordinates + 1e-3 * tangents[..., ::-1] * [1, -1]
        found = mesh.locate(beyond.reshape(-1, 2), tolerance=0)[0].reshape(len(nodes), -1)
        for face, point in np.argwhere(found >= 0)[:1]:
            one, other = sorted(owner[[mesh.faces.cell[faces[face]], found[face, point]]])
            raise InputError(
                f"blocks {one} and {other} overlap or have different nodes near "
                f"{checks.position(coordinates[face].mean(axis=0))}; give their shared edge the "
                "same divisions, grading and curve"
            )
