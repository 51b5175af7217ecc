"""Regular grids of any cell type."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..base import memory
from ..base.arrays import Array
from ..base.errors import InputError
from ..elements import CELL_TYPES, CellType
from . import checks
from .faces import faces_within
from .mesh import Mesh

_BYTES_PER_NODE = 120  # for each node of each cell, at the peak; measured as 80 to 170


class Grid(NamedTuple):
    """Cells on a lattice with two steps to each division."""

    lattice: Array
    """Each node's whole coordinates, from 0 to twice the divisions."""
    connectivity: Array
    sides: list[dict[str, Array]]
    """The faces at the low and at the high end of each axis in turn."""


def box(size: Sequence[float], divisions: int | Sequence[int], cell: str | None = None) -> Mesh:
    """Mesh a rectangle or a box that starts at the origin.

    Args:
        size: Its two or three lengths.
        divisions: The number of divisions along each axis, or one number for all.
        cell: Any cell type; by default "quad" in 2D and "hexahedron" in 3D.

    Returns:
        A `Mesh` with the boundaries "xmin", "xmax", "ymin" and so on.

    Example:
        >>> import fsdfem as fs
        >>> fs.box((40, 20, 10), (4, 2, 1), "hexahedron20").n_cells
        8
    """
    lengths = checks.numbers(size, "the box's size")
    if lengths.shape not in ((2,), (3,)) or (lengths <= 0).any():
        raise InputError(f"the box's size is {lengths.tolist()}; give 2 or 3 positive lengths")
    dim = len(lengths)
    kind = checks.cell_type(cell or ("quad" if dim == 2 else "hexahedron"), (dim,))
    counts = checks.divisions(divisions, dim)
    lattice, connectivity, sides = grid(kind, counts)
    names = [axis + end for axis in "xyz"[:dim] for end in ("min", "max")]
    boundaries = dict(zip(names, sides, strict=True))
    return Mesh(lattice / (2 * counts) * lengths, {kind.name: connectivity}, None, boundaries)


def grid(kind: CellType, counts: Array) -> Grid:
    cells = int(counts.prod()) * len(_pieces(kind.linear))
    needed = _BYTES_PER_NODE * cells * len(kind.nodes)
    memory.require(needed, f"a mesh of {cells:,} cells", "give fewer divisions")
    shape = 2 * counts + 1
    strides = np.cumprod([1, *shape[:-1]])  # x runs fastest
    origins = 2 * np.indices(counts[::-1].tolist()).reshape(kind.dim, -1).T[:, ::-1] @ strides
    offsets = np.rint(kind.corner_weights @ _pieces(kind.linear)).astype(np.int64) @ strides
    sites = (origins[:, None, None] + offsets).reshape(-1, len(kind.nodes))
    used = np.zeros(shape.prod(), bool)
    used[sites] = True
    connectivity = (np.cumsum(used) - 1)[sites]
    lattice = np.flatnonzero(used)[:, None] // strides % shape
    ends = np.stack([lattice == 0, lattice == shape - 1], axis=2).reshape(len(lattice), -1)
    outer = connectivity[(ends.sum(axis=1) > 0)[connectivity].any(axis=1)]
    return Grid(lattice, connectivity, [faces_within({kind.name: outer}, end) for end in ends.T])


def _pieces(linear: CellType) -> Array:
    """The corners of the cells that fill [0, 2]^dim and match those of its neighbours."""
    if linear.corners == 2**linear.dim:
        return linear.nodes[None] + 1
    if linear.corners == linear.dim + 1:
        # One simplex for each path along the edges from one end of the diagonal to the other.
        paths = permutations(2 * np.eye(linear.dim))
        pieces = np.array([np.cumsum([np.zeros(linear.dim), *steps], axis=0) for steps in paths])
        inverted = np.linalg.det(pieces[:, 1:]) < 0
        pieces[inverted, :3] = pieces[inverted, 2::-1]
        return pieces
    cube = CELL_TYPES["hexahedron"]
    if linear.name == "wedge":
        return cube.nodes[[[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]] + 1
    return np.array([[*(cube.nodes[list(base)] + 1), (1, 1, 1)] for _, base in cube.faces])
