"""Straight lines that cross the cells anywhere: their nodes, and the cell that holds each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from ...base.arrays import Array
from ...base.errors import InputError
from ...mesh import Mesh
from ...mesh.selection import extent
from .family import Family

TOLERANCE = 0.03  # in reference coordinates: a point on a curved wall may miss its facets
_MOST_HALVINGS = 8


class Line(NamedTuple):
    """From `start` to `end`, in at least so many `pieces`; with none it is a single point."""

    owner: int
    start: Array
    end: Array
    pieces: int
    in_hole: bool = False  # whether it loads the ground over a radius, as it does in 3D


class Nodes(NamedTuple):
    """The nodes of all lines, in order along each."""

    line: Array
    owner: Array
    points: Array
    cells: Array
    xi: Array  # the reference coordinates in them
    gone: Array  # the stage in which each is no longer there
    shapes: csr_array  # (nodes, nodes of the mesh): interpolates the ground

    def some(self, own: Array) -> "Nodes":
        return Nodes(*(each[own] for each in self))


def embed(family: Family, lines: Sequence[Line]) -> Nodes:
    """Halve the pieces until each is short beside its cell, and refuse a line without ground."""
    mesh, pieces = family.mesh, np.array([line.pieces for line in lines])
    starts, ends = (np.array(points) for points in zip(*(line[1:3] for line in lines), strict=True))
    owners = np.array([line.owner for line in lines])
    line = np.repeat(np.arange(len(lines)), pieces + 1)
    share = (np.arange(len(line)) - np.searchsorted(line, line)) / np.maximum(pieces, 1)[line]

    def at(line: Array, share: Array) -> Array:
        return starts[line] + share[:, None] * (ends - starts)[line]

    cells, xi = _locate(family, owners[line], at(line, share))
    in_hole, lengths = (
        np.array([each.in_hole for each in lines]),
        np.linalg.norm(ends - starts, axis=1),
    )

    def longest_at(line: Array, cells: Array) -> Array:
        """A cell spreads the load of a bolt over its width, however thin it is along the bolt."""
        spans, own = (ends - starts)[line], np.flatnonzero(in_hole[line])
        found = longest_piece(mesh, cells, spans)
        if len(own):
            length = lengths[line[own]]
            major, minor = across(mesh, cells[own], spans[own] / length[:, None])
            found[own] = np.maximum(found[own], np.sqrt(major * minor) / (3 * length))
        return found

    longest = longest_at(line, cells)
    for _ in range(_MOST_HALVINGS):
        halved = np.flatnonzero(
            (np.diff(line) == 0) & (np.diff(share) > 1.001 * np.minimum(longest[1:], longest[:-1]))
        )
        if not len(halved):
            break
        middles = (share[halved] + share[halved + 1]) / 2
        found = _locate(family, owners[line[halved]], at(line[halved], middles))
        old = line, share, cells, xi, longest
        new = line[halved], middles, *found, longest_at(line[halved], found[0])
        line, share, cells, xi, longest = (
            np.insert(a, halved + 1, b, axis=0) for a, b in zip(old, new, strict=True)
        )
    points = at(line, share)
    gone = _follow_excavations(family, owners[line], points, cells, xi)
    return Nodes(line, owners[line], points, cells, xi, gone, interpolation(mesh, cells, xi))


def interpolation(mesh: Mesh, cells: Array, xi: Array) -> csr_array:
    """(points, nodes of the mesh), without the nodes that a point on a face does not need."""
    shapes = mesh._locator.interpolation(cells, xi)
    shapes.data[np.abs(shapes.data) < 1e-12] = 0
    shapes.eliminate_zeros()
    return shapes


def on_rows(shapes: csr_array, n_rows: int) -> csr_array:
    """(points, rows): the same for all the unknowns."""
    return csr_array((shapes.data, shapes.indices, shapes.indptr), (shapes.shape[0], n_rows))


def across(mesh: Mesh, cells: Array, along: Array) -> tuple[Array, Array]:
    """The larger and the smaller width of each cell, seen along a unit vector."""
    distinct, index = np.unique(cells, return_inverse=True)
    spread = np.empty((len(distinct), 3, 3))
    for block in mesh.blocks:
        own, nodes = block.rows_of(distinct)
        corners = mesh.points[nodes[:, : block.type.corners]]
        corners -= corners.mean(axis=1, keepdims=True)
        spread[own] = corners.mT @ corners * (4 / block.type.corners)
    along = np.broadcast_to(along, (len(cells), 3))
    turned = np.einsum("nij,nj->ni", spread[index], along)
    lengthwise = np.einsum("ni,ni->n", turned, along)
    # The sums of the squares of the two widths, and of their fourth powers.
    second = np.einsum("nii->n", spread)[index] - lengthwise
    fourth = np.square(spread).sum(axis=(1, 2))[index] + lengthwise**2
    fourth -= 2 * np.einsum("ni,ni->n", turned, turned)
    gap = np.sqrt(np.maximum(2 * fourth - second**2, 0))
    return np.sqrt((second + gap) / 2), np.sqrt(np.maximum(second - gap, 1e-12 * second) / 2)


def longest_piece(mesh: Mesh, cells: Array, spans: Array) -> Array:
    """As a share of each span: half of the cell along it, or a third of a quadratic one."""
    squares, found = (spans**2).sum(axis=1), np.empty(len(cells))
    for block in mesh.blocks:
        own, nodes = block.rows_of(cells)
        along = np.einsum("nai,ni->na", mesh.points[nodes[:, : block.type.corners]], spans[own])
        found[own] = np.ptp(along, axis=1) / (1 + block.type.order)
    return np.divide(found, squares, out=np.ones(len(cells)), where=squares > 0)


def _locate(family: Family, owner: Array, points: Array) -> tuple[Array, Array]:
    """In the ground of the stage that places each member."""
    mesh, cells, xi = family.mesh, np.empty(len(points), np.int64), np.empty(points.shape)
    for stage in np.unique(family.born[owner]):
        own = np.flatnonzero(family.born[owner] == stage)
        cells[own], xi[own] = mesh.locate(points[own], family.site.active[stage], TOLERANCE)
    if (cells < 0).any():
        lost = int(np.argmax(cells < 0))
        member, place = family.members[owner[lost]], ", ".join(f"{x:.6g}" for x in points[lost])
        if mesh.locate(points[lost])[0][0] < 0:
            raise InputError(
                f"{member} lies outside the mesh at ({place}); the mesh spans {extent(mesh)}"
            )
        stage = family.site.model.stages[family.born[owner[lost]]].name
        raise InputError(
            f"{member} lies at ({place}) in ground that is excavated or not yet placed in stage "
            f"{stage!r}; move it, or place it in another stage"
        )
    return cells, xi


def _follow_excavations(
    family: Family, owner: Array, points: Array, cells: Array, xi: Array
) -> Array:
    """When each node loses its ground. One on a face moves to the cell that stays the longest."""
    gone, active = family.removed[owner], family.site.active
    for born in np.unique(family.born[owner]):
        own, lasting = np.flatnonzero(family.born[owner] == born), active[born]
        for stage in range(born + 1, len(active)):
            lasting = lasting & active[stage]
            lost = own[~lasting[cells[own]] & (gone[own] > stage)]
            if len(lost):
                other, inside = family.mesh.locate(points[lost], lasting, TOLERANCE)
                stays = other >= 0
                cells[lost[stays]], xi[lost[stays]] = other[stays], inside[stays]
                gone[lost[~stays]] = stage
    return gone


def of_vectors(shapes: csr_array) -> csr_array:
    """(3 × nodes, 3 × rows): the interpolation of vectors by `shapes` (nodes, rows)."""
    return csr_array(kron(shapes, eye_array(3), format="csr"))


def along_vectors(shapes: csr_array, vectors: Array) -> csr_array:
    """(nodes, 3 × rows): that of their component along one of `vectors` at each node."""
    values = shapes.data[:, None] * np.repeat(vectors, np.diff(shapes.indptr), axis=0)
    pattern = components(shapes.indices), 3 * shapes.indptr
    return csr_array((values.ravel(), *pattern), (shapes.shape[0], 3 * shapes.shape[1]))


def rows_of_vectors(vectors: Array) -> csr_array:
    """(n × k, 3 × n): the components along `vectors` (n, k, 3) of a vector at each of n nodes."""
    count, each, _ = vectors.shape
    columns = np.broadcast_to(3 * np.arange(count)[:, None, None] + np.arange(3), vectors.shape)
    starts = np.arange(0, vectors.size + 1, 3)
    return csr_array((vectors.ravel(), columns.ravel(), starts), (count * each, 3 * count))


def components(nodes: Array) -> Array:
    """The places of their three components in a flat array of vectors."""
    return (3 * nodes[:, None] + np.arange(3)).ravel()


def picking(columns: Array, width: int, values: Array | float = 1.0) -> csr_array:
    """(columns, width): each row takes one entry of a vector, times its value."""
    data = np.array(np.broadcast_to(values, len(columns)), float)
    return csr_array((data, columns, np.arange(len(columns) + 1)), (len(columns), width))


def pieces_for(decay: float, least: int = 8, most: int = 64, closely: bool = False) -> int:
    """Enough for springs under which a force decays so many times by e along the line.

    It is a power of 2, or `closely` also three quarters of one, so that a small change of the
    properties seldom changes it.
    """
    needed = min(max(4 * decay, 1), most)
    count = 2 ** math.ceil(math.log2(needed))
    return max(least, 3 * count // 4 if closely and 3 * count >= 4 * needed else count)
