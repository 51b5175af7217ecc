"""Where a refined mesh comes from, and how sets of cells, faces and nodes carry over to it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Array
from ..boundary import Boundary, united
from ..faces import joined
from ..rows import distinct_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from ..mesh import Mesh

_FOLD = np.cos(np.radians(40))  # faces that meet at a larger angle are different surfaces


@dataclass(frozen=True, eq=False, repr=False)
class Refinement:
    """How a mesh stems from the coarser one that it was refined from.

    Attributes:
        parents: The coarse cell that holds each cell.
        parent_faces: The coarse face that holds each of `mesh.faces`, or -1.
        prolongation: The sparse matrix that interpolates values at the coarse nodes to all nodes.

    Example:
        >>> import numpy as np
        >>> import fsdfem as fs
        >>> cohesion = np.array([10, 20])
        >>> fine = fs.box((2, 1), (2, 1)).refine()
        >>> print(np.sort(cohesion[fine.refinement.parents]))
        [10 10 10 10 20 20 20 20]
    """

    parents: Array
    parent_faces: Array
    prolongation: "csr_array"

    def __repr__(self) -> str:
        return f"<Refinement: {self.parents.max() + 1:,} cells to {len(self.parents):,}>"

    def after(self, earlier: "Refinement") -> "Refinement":
        """This refinement and the one before it, as one."""
        return Refinement(
            earlier.parents[self.parents],
            np.append(earlier.parent_faces, -1)[self.parent_faces],
            self.prolongation @ earlier.prolongation,
        )

    def children(self, cells: Array) -> Array:
        """The cells that lie in these coarse cells."""
        return np.flatnonzero(np.isin(self.parents, cells))

    def child_faces(self, faces: Array) -> Array:
        """The faces that lie in these coarse faces."""
        return np.flatnonzero(np.isin(self.parent_faces, faces))


def carried_boundary(coarse: "Mesh", fine: "Mesh", step: Refinement, old: Boundary) -> Boundary:
    """A set of faces gets their pieces, and a set of nodes the new nodes between its own."""
    return united(fine, old.carried(lambda part: _carried(coarse, fine, step, part), step.children))


def _carried(coarse: "Mesh", fine: "Mesh", step: Refinement, old: Boundary) -> Boundary:
    if not old.faces:
        return Boundary(carried_nodes(coarse, fine, step, old.nodes), {})
    near = np.zeros(coarse.n_cells, bool)
    for block in coarse.blocks:
        near[block.span] = np.isin(block.connectivity, old.nodes).any(axis=1)
    own = coarse.faces.matching(np.flatnonzero(near[coarse.faces.cell]), old.faces)
    faces = joined({k.name: rows} for k, rows, _ in fine.faces.by_type(step.child_faces(own)))
    nodes = _on_faces(fine, step.child_faces(own))
    loose = old.nodes[~_on_faces(coarse, own)[old.nodes]]
    if len(loose):
        nodes[carried_nodes(coarse, fine, step, loose)] = True
    return Boundary(np.flatnonzero(nodes), faces)


def carried_nodes(coarse: "Mesh", fine: "Mesh", step: Refinement, nodes: Array) -> Array:
    """`nodes`, and the new nodes on the lines, surfaces or volumes that they fill."""
    chosen = np.zeros(coarse.n_points, bool)
    chosen[nodes] = True
    leans_on = abs(step.prolongation)
    between = leans_on @ ~chosen == 0
    if not len(nodes) or all(block.type.order == 2 for block in coarse.blocks):
        return np.flatnonzero(between)
    # An edge through the body may join two nodes of a surface, and has no mid-side node to tell.
    outer = _without_gussets(coarse, coarse.select_faces(nodes, allow_empty=True))
    kept = _on_faces(fine, step.child_faces(outer)) | (leans_on @ ~_on_faces(coarse, outer) > 0)
    filled = np.concatenate([chosen[block.connectivity].all(axis=1) for block in coarse.blocks])
    if len(coarse.nodes_of(filled)) > 0.9 * len(nodes):  # a volume, not the corner of a surface
        kept[fine.nodes_of(filled[step.parents])] = True
    return np.flatnonzero(between & kept)


def _without_gussets(mesh: "Mesh", faces: Array) -> Array:
    """Where two chosen walls meet, a triangle of the floor may have all its nodes on them."""
    for kind, nodes, indices in mesh.faces.by_type(faces):
        if kind.name == "triangle":
            corners = mesh.points[nodes]
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            normals = np.repeat(normals / np.linalg.norm(normals, axis=1, keepdims=True), 3, axis=0)
            edges = distinct_rows(np.sort(nodes[:, [[0, 1], [1, 2], [2, 0]]]).reshape(-1, 2))[1]
            sums = np.stack([np.bincount(edges, component) for component in normals.T], axis=1)
            free = np.bincount(edges)[edges] == 1
            folded = ~free & ((sums[edges] * normals).sum(axis=1) - 1 < _FOLD)
            gusset = (folded.reshape(-1, 3).sum(axis=1) == 2) & free.reshape(-1, 3).any(axis=1)
            faces = np.setdiff1d(faces, indices[gusset])
    return faces


def _on_faces(mesh: "Mesh", faces: Array) -> Array:
    flags = np.zeros(mesh.n_points, bool)
    for _, nodes, _ in mesh.faces.by_type(faces):
        flags[nodes] = True
    return flags
