"""Cutting a mesh open along inner faces, by giving each side nodes of its own."""

import numpy as np

from ..base.arrays import Array
from .boundary import Boundary, united
from .faces import joined
from .mesh import Mesh


def cut(mesh: Mesh, faces: Array) -> tuple[Mesh, Array]:
    """The mesh cut along `faces`, and for each of its nodes the old one that it stems from.

    Cells, faces and old nodes keep their numbers; the copies go to the cells of `faces`. A node at
    which the two sides still meet through other cells is the cut's tip, and stays whole. Cells
    across the cut remain neighbours, so that it is no outer face.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    table, count = mesh.faces, mesh.n_points
    on_cut = np.zeros(count, bool)
    for _, nodes, _ in table.by_type(faces):
        on_cut[nodes] = True
    # A corner is one cell's use of one node. Corners that an uncut face joins keep one node.
    keys = [np.arange(b.first, b.span.stop)[:, None] * count + b.connectivity for b in mesh.blocks]
    corners = np.unique(np.concatenate([key[on_cut[key % count]] for key in keys]))
    links = _links(mesh, faces, on_cut)
    ends = np.searchsorted(corners, links[:, np.isin(links, corners).all(axis=0)])
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(corners),) * 2)
    fans, fan = connected_components(graph, directed=False)

    node = np.empty(fans, np.int64)
    node[fan] = corners % count
    moves = np.bincount(fan, np.isin(corners // count, table.cell[faces]), fans) > 0
    order = np.lexsort((moves, node))
    copies = order[1:][np.diff(node[order]) == 0]
    origin = np.concatenate([np.arange(count), node[copies]])
    node[copies] = count + np.arange(len(copies))

    cells = {}
    for block, key in zip(mesh.blocks, keys, strict=True):
        rows, touched = block.connectivity.copy(), on_cut[block.connectivity]
        rows[touched] = node[fan[np.searchsorted(corners, key[touched])]]
        cells[block.type.name] = rows
    opened = Mesh(mesh.points[origin], cells, mesh.regions)
    opened.faces.neighbour = table.neighbour
    vars(opened)["_survey"] = mesh._survey  # the cut is no fault
    opened.boundaries = {
        name: united(opened, old.carried(lambda part: _carried(part, mesh, opened, origin)))
        for name, old in mesh.boundaries.items()
    }
    return opened, origin


def _links(mesh: Mesh, faces: Array, on_cut: Array) -> Array:
    """(2, links): the pairs of corners on the cut that lie across an uncut face from each other."""
    table = mesh.faces
    pairs = np.minimum(table.cell, table.neighbour) * mesh.n_cells
    pairs += np.maximum(table.cell, table.neighbour)
    whole = np.flatnonzero((table.neighbour > table.cell) & ~np.isin(pairs, pairs[faces]))
    links = [np.empty((2, 0), np.int64)]
    for _, nodes, indices in table.by_type(whole):
        row, column = np.nonzero(on_cut[nodes])
        sides = np.stack([table.cell[indices[row]], table.neighbour[indices[row]]])
        links.append(sides * mesh.n_points + nodes[row, column])
    return np.hstack(links)


def _carried(boundary: Boundary, old: Mesh, new: Mesh, origin: Array) -> Boundary:
    """A face stays with its cell; a node that is on no face of the boundary brings its copies."""
    if not boundary.faces:
        return Boundary(np.flatnonzero(np.isin(origin, boundary.nodes)), {})
    indices = old.faces.matching(np.arange(len(old.faces)), boundary.faces)
    faces = joined({kind.name: nodes} for kind, nodes, _ in new.faces.by_type(indices))
    covered = np.concatenate([origin[:0], *(rows.ravel() for rows in faces.values())])
    loose = np.flatnonzero(np.isin(origin, np.setdiff1d(boundary.nodes, origin[covered])))
    return Boundary(np.union1d(covered, loose), faces)
