"""The faces on which a plate lies: each once, with its normal to one side throughout."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...mesh import Mesh
from ...mesh.boundary import Part, Volume
from ...mesh.selection import faces_among, resolved
from ..model.members import Lining
from .family import Site


class PlateFaces(NamedTuple):
    faces: Array
    sign: Array  # -1 where the plate's normal points into the face's own cell
    gone: Array  # the stage in which each has no ground left


def faces_of(site: Site, lining: Lining, born: int, removed: int) -> PlateFaces:
    """The normal points out of the ground that stays the longest."""
    mesh, table, stage = site.model.mesh, site.model.mesh.faces, site.model.stages[born].name
    parts = [each for part in lining.group.parts.values() for each in resolved(mesh, part)]
    found = [lined_faces(mesh, part, site.active[born]) for part in parts]
    faces = np.unique(np.concatenate(found))
    if not len(faces):
        raise InputError(
            f"{lining} on {lining.group} picks no face of the ground in stage {stage!r}; a face "
            "counts only if all its nodes are chosen, and a region only where it is exposed"
        )
    lasting = np.logical_and.accumulate(site.active[born:removed])
    until = born + np.append(lasting.sum(axis=0), 0)
    own, other = table.cell[faces], table.neighbour[faces]
    inner = until[other] > born
    if lining.interface is not None and inner.any():
        raise InputError(
            f"{lining} has an interface, and ground on both sides in stage {stage!r}; excavate "
            "one side in that stage, or model a wall as cells with model.interface"
        )
    cut = [
        table.cell[c.faces] * mesh.n_cells + table.neighbour[c.faces] for c in site.model.contacts
    ]
    pairs = np.r_[own * mesh.n_cells + other, other * mesh.n_cells + own][np.tile(inner, 2)]
    if cut and np.isin(pairs, np.concatenate(cut)).any():
        raise InputError(
            f"{lining} lies on an interface with ground on both sides, so it could belong to "
            "either; place it elsewhere, or model it as cells"
        )
    kept = (until[own] > until[other]) | ((until[own] == until[other]) & (own < other))
    faces, own, other = faces[kept], own[kept], other[kept]
    _refuse_loads(site, lining, faces, range(born, removed))
    return PlateFaces(faces, _signs(mesh, faces, until[own] > until[other]), until[own])


def lined_faces(mesh: Mesh, part: Part, active: Array) -> Array:
    """Outer faces as for a pressure, and inner ones too unless whole cells are picked."""
    outer = faces_among(mesh, [part], mesh.outer_faces(active))
    if isinstance(part, Volume):
        return outer
    picked = np.zeros(mesh.n_points, bool)
    picked[part.nodes] = True
    among = [picked[block.connectivity] for block in mesh.blocks]
    near = active & np.concatenate([flags.any(axis=1) for flags in among])
    table = mesh.faces
    inner = np.flatnonzero(near[table.cell] & np.append(active, False)[table.neighbour])
    inner = inner[table.neighbour[inner] != table.cell[inner]]
    if not part.faces and (active & np.concatenate([flags.all(axis=1) for flags in among])).any():
        return outer
    return np.r_[outer, faces_among(mesh, [part], inner)]


def _refuse_loads(site: Site, lining: Lining, faces: Array, stages: range) -> None:
    for number in stages if lining.interface is not None else ():
        for load in site.model.stages[number].loads:
            loaded = load.group.faces(site.model.mesh, site.active[number])
            if load.kind != "force" and np.isin(faces, loaded).any():
                raise InputError(
                    f"the {load.kind} on {load.group} would act on the ground behind {lining}, "
                    "which has an interface; leave out the interface, or model the plate as cells"
                )


def _signs(mesh: Mesh, faces: Array, decided: Array) -> Array:
    """Faces that turn alike pass a shared edge in opposite senses."""
    sign = decided.astype(float)
    if decided.all():
        return sign
    edges: dict[tuple[int, ...], list[tuple[int, int]]] = defaultdict(list)
    of_face: dict[int, list[tuple[tuple[int, ...], int]]] = defaultdict(list)
    outward = np.zeros(len(faces))
    for kind, nodes, indices in mesh.faces.by_type(faces):
        for face, corners in zip(
            np.searchsorted(faces, indices), nodes[:, : kind.corners], strict=True
        ):
            away = mesh.points[corners].mean(axis=0) - mesh.centroids[mesh.faces.cell[faces[face]]]
            outward[face] = np.sign(away[np.abs(away).argmax()])
            if kind.dim == 1:
                of_face[face] = [((corners[0],), 1), ((corners[1],), -1)]
            else:
                ends = zip(corners, np.roll(corners, -1), strict=True)
                of_face[face] = [((min(a, b), max(a, b)), 1 if a < b else -1) for a, b in ends]
            for edge, sense in of_face[face]:
                edges[edge].append((face, sense))
    waiting = deque(np.flatnonzero(decided).tolist())
    while waiting or not sign.all():
        if not waiting:
            waiting.append(seed := int(np.argmin(np.abs(sign))))
            sign[seed] = outward[seed]
        face = waiting.popleft()
        for edge, sense in of_face[face]:
            for other, its_sense in edges[edge]:
                if not sign[other]:
                    sign[other] = -sign[face] * sense * its_sense
                    waiting.append(other)
    return sign
