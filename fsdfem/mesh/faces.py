"""The faces of all cells, and which cell lies behind each."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..elements import CELL_TYPES, CellType
from .cells import CellBlock
from .rows import distinct_rows, node_sets, row_keys
from .twins import find_twins, sort_corners

_MOST_CORNERS = 4


class Faces:
    """The table `mesh.faces`, with one row for each face of each cell, cell after cell.

    Attributes:
        cell: The cell that each face belongs to.
        neighbour: The cell behind it, or -1. A face that has collapsed to an edge has its own cell
            behind it.

    Example:
        >>> import fsdfem as fs
        >>> faces = fs.box((2, 1), (2, 1)).faces
        >>> print(len(faces), faces.cell[faces.neighbour >= 0])
        8 [0 1]
    """

    def __init__(self, blocks: list[CellBlock]):
        self._blocks = blocks
        counts = [len(block.type.faces) for block in blocks]
        per_cell = np.repeat(counts, [len(block.connectivity) for block in blocks])
        self.cell = np.repeat(np.arange(len(per_cell)), per_cell)
        self.neighbour = self._find_neighbours()

    def __len__(self) -> int:
        return len(self.cell)

    def by_type(self, indices: Array) -> list[tuple[CellType, Array, Array]]:
        """For each type among these faces: it, their nodes turning outward, and their indices."""
        indices = np.asarray(indices, np.int64)
        found: dict[str, list[tuple[Array, Array]]] = {}
        for block, span in self._spans():
            within = indices[(indices >= span.start) & (indices < span.stop)]
            row, side = np.divmod(within - span.start, len(block.type.faces))
            for name in dict(block.type.faces):
                own = [i for i, face in enumerate(block.type.faces) if face[0] == name]
                local = np.array([block.type.faces[i][1] for i in own])
                chosen = np.isin(side, own)
                if chosen.any():
                    columns = local[np.searchsorted(own, side[chosen])]
                    nodes = block.connectivity[row[chosen, None], columns]
                    found.setdefault(name, []).append((nodes, within[chosen]))
        return [
            (CELL_TYPES[name], np.vstack([n for n, _ in parts]), np.hstack([i for _, i in parts]))
            for name, parts in found.items()
        ]

    def matching(self, indices: Array, faces: dict[str, Array]) -> Array:
        """Those of `indices` that have the same corners as one of `faces`."""
        found = [indices[:0]]
        for kind, nodes, group in self.by_type(indices):
            found.append(group[_among(kind, nodes, faces)])
        return np.sort(np.concatenate(found))

    def _spans(self) -> Iterator[tuple[CellBlock, slice]]:
        start = 0
        for block in self._blocks:
            stop = start + len(block.connectivity) * len(block.type.faces)
            yield block, slice(start, stop)
            start = stop

    def _find_neighbours(self) -> Array:
        corners = np.empty((len(self), _MOST_CORNERS), np.int32)
        mid_nodes = np.empty(len(self), np.int8)
        for block, span in self._spans():
            faces = [(local, CELL_TYPES[name].corners) for name, local in block.type.faces]
            sides = np.array([np.resize(local[:count], _MOST_CORNERS) for local, count in faces])
            sort_corners(block.connectivity, sides, corners[span])
            mid_nodes[span].reshape(-1, len(faces))[:] = [len(local) - n for local, n in faces]
        collapsed = corners[:, self._blocks[0].type.dim - 1] < 0
        twin = np.empty(len(self), np.int64)
        find_twins(corners, np.full(2 << len(self).bit_length(), -1, np.int32), twin)
        other = np.flatnonzero((twin != np.arange(len(self))) & ~collapsed)
        one = twin[other]
        self._refuse(one, other, np.bincount(one)[one] > 1, _OVERLAP)
        self._refuse(one, other, mid_nodes[one] != mid_nodes[other], _MISMATCH)
        neighbour = np.where(collapsed, self.cell, -1)
        neighbour[one], neighbour[other] = self.cell[other], self.cell[one]
        return neighbour

    def _refuse(self, one: Array, other: Array, bad: Array, reason: str) -> None:
        if bad.any():
            cells = sorted(self.cell[[one[bad][0], other[bad][0]]])
            raise InputError(f"cells {cells[0]} and {cells[1]} {reason}")


_OVERLAP = "share a face with a third cell, so some of them overlap; remove the extra cells"
_MISMATCH = "meet at a face with different mid-side nodes; use cells of one order throughout"


def faces_within(cells: dict[str, Array], chosen: Array) -> dict[str, Array]:
    """The faces of `cells` all of whose corners are `chosen`, each once."""
    found = []
    for cell, connectivity in cells.items():
        near = connectivity[chosen[connectivity].any(axis=1)]
        for name, local in CELL_TYPES[cell].faces:
            rows = near[:, local]
            found.append({name: rows[chosen[rows[:, : CELL_TYPES[name].corners]].all(axis=1)]})
    return joined(found)


def faces_around(cells: dict[str, Array], chosen: Array) -> dict[str, Array]:
    """The faces all of whose nodes are `chosen`, but for those inside a volume that they fill."""
    found: dict[str, list[tuple[Array, Array]]] = {}
    for cell, connectivity in cells.items():
        near = connectivity[chosen[connectivity].any(axis=1)]
        picked = chosen[near]
        filled = np.asarray(picked.all(axis=1))
        for name, local in CELL_TYPES[cell].faces:
            own = picked[:, local].all(axis=1)
            found.setdefault(name, []).append((near[own][:, local], filled[own]))
    faces = {}
    for name, parts in found.items():
        kind, rows = CELL_TYPES[name], np.vstack([rows for rows, _ in parts])
        corners = _corner_sets(kind, rows)
        first, place = distinct_rows(corners)
        buried = np.bincount(place[np.hstack([flags for _, flags in parts])], minlength=len(first))
        collapsed = corners[first, -1 - kind.dim] < 0
        faces[name] = rows[first[(buried < 2) & ~collapsed]]
    return faces


def faces_over(cells: dict[str, Array], origin: Array, old: dict[str, Array]) -> dict[str, Array]:
    """The faces of `cells` that grew from `old` ones, where node i grew from node `origin[i]`."""
    chosen = np.isin(origin, np.concatenate([rows.ravel() for rows in old.values()]))
    return {
        name: rows[_among(CELL_TYPES[name], origin[rows], old)]
        for name, rows in faces_within(cells, chosen).items()
    }


def joined(groups: Iterable[dict[str, Array]]) -> dict[str, Array]:
    """All the faces of `groups`, each once."""
    parts: dict[str, list[Array]] = {}
    for group in groups:
        for name, rows in group.items():
            parts.setdefault(name, []).append(rows)
    stacked = {name: np.vstack(rows) for name, rows in parts.items()}
    return {
        name: rows[distinct_rows(_corner_sets(CELL_TYPES[name], rows))[0]]
        for name, rows in stacked.items()
        if len(rows)
    }


def _among(kind: CellType, connectivity: Array, faces: dict[str, Array]) -> Array:
    wanted = [_corner_sets(CELL_TYPES[name], rows) for name, rows in faces.items()]
    keys = row_keys(np.vstack([_corner_sets(kind, connectivity), *wanted]))
    return np.isin(keys[: len(connectivity)], keys[len(connectivity) :])


def _corner_sets(kind: CellType, connectivity: Array) -> Array:
    return node_sets(connectivity[:, : kind.corners], _MOST_CORNERS)
