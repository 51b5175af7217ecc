"""The stiffness matrix of the free directions, in a 3 × 3 block for each pair of nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csr_array, eye_array, vstack

from ...base.arrays import Array, aligned
from ...jit import in_parallel, kernel, shared
from ...jit.rows import WIDTH
from ...linalg import blocks
from ...linalg.folding import UNFOLDED, fold
from ...linalg.solvers import NodeGraph, Structure
from .active_cells import ActiveCells
from .groups import ElementGroup, Trial
from .pattern import link_nodes
from .rigid_motion import rigid_modes
from .supports import DofMap
from .vectors import combined, inner, store_vector, vector_at

FEWEST_LINKS_TO_FOLD = 200_000  # below this, more kernels would be compiled for a few megabytes


class Assembly:
    """The pattern of the groups' stiffness under given supports, built once.

    If it `may_fold`, the matrix is symmetric to round-off, and a large one keeps one triangle.
    """

    def __init__(
        self,
        region: ActiveCells,
        groups: Sequence[ElementGroup],
        dofs: DofMap,
        may_fold: bool = False,
    ):
        self._region, self._layout = region, dofs.layout
        counts = np.diff(dofs.first)
        self._nodes = nodes = np.flatnonzero(counts)
        self._row_of = np.full(len(counts), -1, np.int32)
        self._row_of[nodes] = np.arange(len(nodes))
        self._groups = groups
        self._may_fold = may_fold and nodes.max(initial=0) < region.geometry.mesh.n_points
        self._graph = NodeGraph(self._link(), counts[nodes])
        frames = np.zeros((3 * len(nodes), 3))
        frames[self._graph.slots] = dofs.directions
        self._frames = frames.reshape(-1, 3, 3)  # each node's free directions, then zeros
        self._turned = counts[nodes] < 3
        self.values = np.empty((self._stored.nnz, 3, 3))
        self._kept: list[dict[str, Any]] = [{} for _ in groups]  # what is behind those values

    def _link(self) -> csr_array:
        """The links of the nodes. It also notes where each element's blocks are stored."""
        tables = [[self._row_of.take(rows) for rows in g.connectivity()] for g in self._groups]
        joined = [table for own in tables for table in own]
        links, places = link_nodes(joined or [np.empty((0, 1), np.int32)], len(self._nodes))
        self._folding, self._stored = UNFOLDED, links
        if self._may_fold and links.nnz >= FEWEST_LINKS_TO_FOLD:
            self._folding, self._stored = fold(links)
            renumbered = np.append(np.maximum(self._folding, -1), np.int32(-1))
            places = [renumbered[own] for own in places]
        self._places = [[places.pop(0) for _ in own] for own in tables]
        return links

    def make_room(self) -> None:
        """Drop what only `renew` needs. That finds it again, should the tangent change."""
        self._places = []

    def renew(self, trials: Sequence[Trial]) -> bool:
        """Bring `values`, the blocks of the matrix, up to date, and say if any may have changed.

        Only the rows are made afresh that have an element whose tangent has changed.
        """
        links, values, stale = self._stored, self.values, np.zeros(len(self._row_of), bool)
        for trial, kept in zip(trials, self._kept, strict=True):
            trial.mark_stale(kept, stale)
        if not stale.any():
            return False
        if not self._places:
            self._link()
        renewed = np.flatnonzero(stale[self._nodes])
        in_parallel(_clear, len(renewed), renewed, links.indptr, values.reshape(-1))
        for trial, places in zip(trials, self._places, strict=True):
            trial.add_stiffness(places, stale & (self._row_of >= 0), values)
        supports = self._turned, self._frames
        in_parallel(_turn, len(renewed), renewed, links.indptr, links.indices, *supports, values)
        return True

    def times(self, unknowns: Array) -> Array:
        """The matrix times up to `WIDTH` columns."""
        slots, count = self._graph.slots, unknowns.shape[1]
        rows = blocks.rows_of(self.structure(True).stored(self.values))
        panel, product = aligned((2, 3 * len(self._nodes), WIDTH))
        panel[slots, :count] = unknowns
        if len(self._folding):
            turns = self._graph.narrow_order.astype(np.int32)
            blocks.multiply_folded(rows, self._folding, turns, panel, product)
        else:
            blocks.multiply(rows, panel, product)
        return product[slots, :count]

    def structure(self, symmetric: bool, definite: bool = True) -> Structure:
        """What a linear solver needs to know of the matrix."""
        coarsening = self._rigid_modes, self._linear_prolongation
        others = [name for name, field in self._layout.fields.items() if field.follows is None][1:]
        moving = all((self._row_of[self._layout.spans[name]] < 0).all() for name in others)
        return Structure(
            self._graph, symmetric, *coarsening, definite, moving, self._followers, self._folding
        )

    def _rigid_modes(self) -> Array:
        geometry = self._region.geometry
        modes = self._layout.padded(rigid_modes(geometry.points, geometry.mesh.dim))[self._nodes]
        modes[self._turned] = self._frames[self._turned] @ modes[self._turned]
        return modes

    def _followers(self) -> bsr_array | None:
        """All unknowns from those of the displacement, if there are others."""
        count = self._region.geometry.mesh.n_points
        ground = self._nodes[self._nodes < count]
        if len(ground) in (0, len(self._nodes)):
            return None
        parts = [eye_array(3 * count, format="csr")]
        for field in list(self._layout.fields.values())[1:]:
            idle = csr_array((3 * len(field.nodes), 3 * count))
            parts.append(idle if field.follows is None else field.follows)
        rows, columns = ((3 * n[:, None] + np.arange(3)).ravel() for n in (self._nodes, ground))
        found = csr_array(vstack(parts))[rows][:, columns].tobsr((3, 3))
        indptr, indices = found.indptr.astype(np.int32), found.indices.astype(np.int32)
        every, supports = np.arange(len(self._nodes)), (self._turned, self._frames)
        in_parallel(_turn, len(every), every, indptr, indices, *supports, found.data)
        return bsr_array((found.data, indices, indptr), shape=found.shape)

    def _linear_prolongation(self) -> tuple[bsr_array, Array] | None:
        mesh = self._region.geometry.mesh
        if all(block.type.order == 1 for block in mesh.blocks):
            return None
        seen, between = np.zeros(mesh.n_points, bool), csr_array((mesh.n_points, mesh.n_points))
        corner, nodes = seen.copy(), self._nodes[self._nodes < mesh.n_points]
        for block in mesh.blocks:
            cells = block.connectivity[self._region.active[block.span]]
            corners = cells[:, : block.type.corners]
            corner[corners] = True
            where = np.full(mesh.n_points, -1)
            where[cells.ravel()] = np.arange(cells.size)
            row, local = np.divmod(where[(where >= 0) & ~seen], cells.shape[1])
            seen[cells] = True
            entries = np.repeat(cells[row, local], corners.shape[1]), corners[row].ravel()
            between += csr_array((block.type.corner_weights[local].ravel(), entries), between.shape)
        coarse = np.flatnonzero(corner[nodes])
        weights = between[nodes][:, nodes[coarse]]
        rows = np.repeat(np.arange(len(nodes)), np.diff(weights.indptr))
        turns = self._frames[rows] @ self._frames[coarse[weights.indices]].mT
        turns *= weights.data[:, None, None]
        pattern = turns, weights.indices, weights.indptr
        return bsr_array(pattern, shape=(3 * len(nodes), 3 * len(coarse))), coarse


@kernel
def _clear(start: int, stop: int, rows: Array, indptr: Array, values: Array) -> None:
    for i in shared(start, stop):
        for k in range(9 * indptr[rows[i]], 9 * indptr[rows[i] + 1]):
            values[np.uintp(k)] = 0.0


@kernel
def _turn(
    start: int,
    stop: int,
    rows: Array,
    indptr: Array,
    indices: Array,
    turned: Array,
    frames: Array,
    values: Array,
) -> None:
    """Take the blocks of supported nodes to their free directions."""
    half = np.empty((3, 3))
    for k in shared(start, stop):
        row = rows[k]
        for place in range(indptr[row], indptr[row + 1]):
            column = indices[place]
            if turned[row] or turned[column]:
                for i in range(3):
                    store_vector(
                        half, (i,), combined(vector_at(frames, (row, i)), values, (place,))
                    )
                for i in range(3):
                    for j in range(3):
                        values[place, i, j] = inner(
                            vector_at(half, (i,)), vector_at(frames, (column, j))
                        )
