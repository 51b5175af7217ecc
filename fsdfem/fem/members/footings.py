"""Where a bolt or a pile meets the ground: the wall of its hole, and the discs at its ends.

A load on a line or a point would sink without bound as the cells shrink. So a member is joined to
the ground's mean movement over its real surface, once the cells can tell that from its axis. Cells
still spread the load further than the member does, as if it had a larger radius, its `reach`.
In plane strain the shaft is a sheet, which needs none of this, and each end is a strip.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from ...base.arrays import Array
from ..space.faces import normals
from .embedding import TOLERANCE, Nodes, across, interpolation, longest_piece, picking
from .family import Family, in_space
from .near_ground import Footing, freedom
from .reach import Load, Strips, reach, strip_reach

_RESOLVED = 1.5  # of its radius: a member whose axis has less reach needs its real surface
_PATTERN = 0.27  # of their spacing: the reach of loads in a square pattern that share all nodes
_PROBE = 0.1  # of a cell's size
_RELUCTANCE = 0.01  # the middle's weight beside the other points', where some are not in ground


def _circle(count: int) -> Array:
    return np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)


RING, _FINE_RING = _circle(12), _circle(24)
# Each of the three rings of a rigid punch bears a third of its load.
DISC = np.outer(
    np.sqrt(1 - (np.array([1, 3, 5]) / 6) ** 2) * 1j ** (np.arange(3) / 9), RING
).ravel()
STRIP = _circle(64)[:32].real  # each bears an equal part of a rigid strip's load


def shafts(
    family: Family, nodes: Nodes, own: Array, along: Array, radius: Array, lengths: Array
) -> Footing:
    """Of the nodes `own`, each of which stands for a length of a shaft of this radius."""
    nodes = nodes.some(own)
    major, minor = across(family.mesh, nodes.cells, along)
    size, load = np.hypot(major, minor) / 2, Load(nodes.points, nodes.cells, 0 * radius, along)
    shapes, found = nodes.shapes, reach(family.mesh, load, nodes.shapes)
    if (resolved := found < _RESOLVED * radius).any():
        shapes = _averaged(family, nodes, resolved, along, radius, RING)
        found = reach(family.mesh, load._replace(radius=radius * resolved), shapes)

    on_face = _on_outer_faces(family, nodes)
    beside = on_face[1:] & on_face[:-1] & (np.diff(nodes.line) == 0)
    share = _shares(family, nodes, np.r_[beside, False] | np.r_[False, beside], along, size)
    # Cells that hold many members spread their load less than one's. Slender cells make it uneven.
    area = _area_of_each(family, nodes, lengths * share)
    crowded = _PATTERN * np.sqrt(area) * (major + minor) / (2 * np.sqrt(major * minor))
    order = max(block.type.order for block in family.mesh.blocks)
    sharing = np.minimum(major * minor / (order**2 * area), 1) ** 2
    crowded = np.maximum(crowded, radius)
    found = np.minimum(found * (crowded / found) ** sharing, crowded)
    return Footing(nodes.owner, nodes.cells, shapes, along, found, share, np.zeros(len(own), bool))


def ends(family: Family, nodes: Nodes, own: Array, along: Array, radius: Array) -> Footing:
    """Of the nodes `own`, at which a member ends in a plate or a tip of this radius."""
    nodes, mesh, dim = nodes.some(own), family.mesh, family.mesh.dim
    size = longest_piece(mesh, nodes.cells, along[:, :dim])
    if dim == 3:
        size = np.minimum(across(mesh, nodes.cells, along)[1], size)
    step = _PROBE * size[:, None] * along[:, :dim]
    ahead, behind = (_moved(family, nodes, s * step) for s in (1, -1))
    on_surface = (ahead.cells < 0) | (behind.cells < 0)
    inward = np.where(ahead.cells < 0, -1.0, 1.0)[:, None]
    normal = along.copy()

    def reach_of(shapes: csr_array, radius: Array) -> Array:
        if dim == 3:
            return reach(mesh, Load(nodes.points, nodes.cells, radius), shapes)
        half = radius[:, None] * _sideways(normal)
        return strip_reach(mesh, Strips(nodes.points, nodes.cells, half, on_surface), shapes)

    resolved = reach_of(nodes.shapes, 0 * radius) < _RESOLVED * radius / (1 if dim == 3 else 2)
    if len(lying := np.flatnonzero(resolved & on_surface)):
        normal[lying] = _surface_normals(family, nodes.some(lying), (inward * along)[lying])
    shapes = _averaged(family, nodes, resolved, normal, radius, DISC if dim == 3 else STRIP)
    found = reach_of(shapes, radius * resolved)
    within = _moved(family, nodes, inward * step)
    share = _shares(family, within, _on_outer_faces(family, within), along, size / 10)
    return Footing(nodes.owner, nodes.cells, shapes, along, found, share, on_surface)


def with_rows(shapes: csr_array, rows: Array, others: csr_array) -> csr_array:
    """`shapes`, with `others` in place of these rows."""
    order = np.arange(shapes.shape[0])
    order[rows] = len(order) + np.arange(len(rows))
    return csr_array(vstack([shapes, others], format="csr"))[order]


def around(points: Array, normal: Array, radius: Array, pattern: Array) -> Array:
    """(points, pattern, dim): the complex numbers of `pattern`, in the plane of each normal."""
    if points.shape[1] == 2:
        half = radius[:, None] * _sideways(normal)
        return points[:, None] + pattern.real[:, None] * half[:, None]
    first = np.cross(np.eye(3)[np.abs(normal).argmin(axis=1)], normal)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    plane = radius[:, None] * (first - 1j * np.cross(normal, first))
    return points[:, None] + (pattern[:, None] * plane[:, None]).real


def _sideways(normal: Array) -> Array:
    return np.c_[-normal[:, 1], normal[:, 0]]


def _averaged(
    family: Family, nodes: Nodes, chosen: Array, normal: Array, radius: Array, pattern: Array
) -> csr_array:
    """The nodes' shapes, with those `chosen` averaged over ground that lasts as long as they do."""
    shapes, active, dim = nodes.shapes, family.site.active, family.mesh.dim
    lives = np.c_[family.born[nodes.owner], nodes.gone]
    for born, gone in np.unique(lives[chosen], axis=0):
        own = np.flatnonzero(chosen & (lives == (born, gone)).all(axis=1))
        points = around(nodes.points[own], normal[own], radius[own], pattern).reshape(-1, dim)
        cells, xi = family.mesh.locate(points, np.all(active[born:gone], axis=0), TOLERANCE)
        inside = cells >= 0
        mirrored = np.einsum("nii->n", freedom(family.site, born, nodes.shapes[own])) < dim - 0.999
        weights = _weights(inside.reshape(len(own), -1), pattern, mirrored)
        gather = picking(
            inside.nonzero()[0] // len(pattern), len(own), weights[:, 1:].ravel()[inside]
        )
        mean = gather.T @ interpolation(family.mesh, cells[inside], xi[inside])
        mean = csr_array(mean + diags_array(weights[:, 0]) @ nodes.shapes[own])
        mean.eliminate_zeros()
        shapes = with_rows(shapes, own, mean)
    return shapes


def _weights(inside: Array, pattern: Array, mirrored: Array) -> Array:
    """Of the middle and of the points `inside` the ground: as even as keeps their centroid there.

    So a uniform strain or a turn moves the mean as it does the middle. On a plane of symmetry the
    points beyond it do that.
    """
    some = inside.any(axis=1)
    prior = np.c_[np.where(inside.all(axis=1) | (mirrored & some), 0, _RELUCTANCE), inside]
    basis = np.c_[np.ones(len(pattern) + 1), np.r_[0, pattern.real], np.r_[0, pattern.imag]]
    moments = np.einsum("np,pi,pj->nij", prior, basis, basis)
    weights = prior * (np.linalg.pinv(moments, hermitian=True)[:, 0] @ basis.T)
    return np.where(mirrored[:, None], prior / prior.sum(axis=1, keepdims=True), weights)


def _by_birth(family: Family, nodes: Nodes) -> list[tuple[int, Array]]:
    born = family.born[nodes.owner]
    return [(stage, np.flatnonzero(born == stage)) for stage in np.unique(born)]


def _moved(family: Family, nodes: Nodes, steps: Array) -> Nodes:
    """Those that leave the ground have the cell -1."""
    points, cells, xi = nodes.points + steps, nodes.cells.copy(), nodes.xi.copy()
    for stage, own in _by_birth(family, nodes):
        cells[own], xi[own] = family.mesh.locate(points[own], family.site.active[stage])
    shapes = interpolation(family.mesh, cells, xi)
    return nodes._replace(points=points, cells=cells, xi=xi, shapes=shapes)


def _on_outer_faces(family: Family, nodes: Nodes) -> Array:
    mesh, found = family.mesh, np.zeros(len(nodes.cells), bool)
    for block in mesh.blocks:
        own = block.rows_of(nodes.cells)[0]
        found[own] = block.type.outside(nodes.xi[own]) > -1e-3
    for stage, own in _by_birth(family, nodes):
        inner = np.ones(mesh.n_points)
        for _, rows, _ in mesh.faces.by_type(mesh.outer_faces(family.site.active[stage])):
            inner[rows] = 0
        own = own[found[own]]
        found[own] = abs(nodes.shapes[own]) @ inner < 0.01
    return found


def _shares(family: Family, nodes: Nodes, chosen: Array, along: Array, size: Array) -> Array:
    """Of the angle around each node that is ground: a half on a face, and 1 if not `chosen`."""
    found = np.ones(len(chosen))
    for stage, own in _by_birth(family, nodes):
        if len(own := own[chosen[own]]):
            points = around(nodes.points[own], along[own], 2 * _PROBE * size[own], _FINE_RING)
            points = points.reshape(-1, family.mesh.dim)
            cells = family.mesh.locate(points, family.site.active[stage], 1e-6)[0]
            found[own] = (cells >= 0).reshape(len(own), -1).mean(axis=1)
    return np.where(found > 0, found, 1.0)


def _area_of_each(family: Family, nodes: Nodes, lengths: Array) -> Array:
    """The volume of the cells that touch each node's, over the length of all members in them."""
    geometry, found = family.site.geometry, np.empty(len(lengths))
    corners = geometry.by_cell(
        [
            np.broadcast_to(
                np.arange(b.connectivity.shape[1]) < b.type.corners, b.connectivity.shape
            )
            for b in family.mesh.blocks
        ]
    ).copy()
    corners.eliminate_zeros()
    distinct, index = np.unique(nodes.cells, return_inverse=True)
    touching = corners[distinct] @ corners.T
    for stage, own in _by_birth(family, nodes):
        active = family.site.active[stage]
        there = (family.born[nodes.owner] <= stage) & (stage < nodes.gone)
        length = touching @ np.bincount(nodes.cells, lengths * there, len(active))
        found[own] = (touching @ (geometry.volumes * active))[index[own]] / length[index[own]]
    return found


def _surface_normals(family: Family, nodes: Nodes, inward: Array) -> Array:
    """Of the outer faces beside each node, that of the one which it enters most squarely."""
    mesh, found = family.mesh, inward.copy()
    nearest = np.asarray(nodes.shapes.argmax(axis=1))
    for stage, own in _by_birth(family, nodes):
        best = np.zeros(len(own))
        for kind, rows, _ in mesh.faces.by_type(mesh.outer_faces(family.site.active[stage])):
            outward = normals(family.site.geometry, kind, rows, kind.nodes.mean(0)[None])[:, 0]
            outward = in_space(outward / np.linalg.norm(outward, axis=1, keepdims=True))
            faces_at = picking(rows.ravel(), mesh.n_points).tocsc()[:, nearest[own]].tocoo()
            face, end = faces_at.row // rows.shape[1], faces_at.col
            cosine = -np.einsum("ni,ni->n", outward[face], inward[own[end]])
            np.maximum.at(best, end, cosine)
            better = cosine == best[end]
            found[own[end[better]]] = outward[face[better]]
    return found
