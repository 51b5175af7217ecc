"""The edge of a load that a predicate picks. A face is loaded only if all its nodes pass."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...mesh import Mesh
from ...mesh.coordinates import Doubts, as_coordinates
from ...mesh.selection import predicates

_SAMPLES = (np.arange(8) + 0.5) / 8  # along each edge of a face
_ALLOWANCE = 0.15  # of a face: a limit that reaches less far into it is a margin for round-off
_NEGLIGIBLE = 0.06  # of the loaded area
_SAME_SURFACE = np.cos(np.radians(15))


class Patch(NamedTuple):
    """The faces that a load takes `whole`, and the `shares` that its predicate has of those `cut`.

    Inner faces are among them, since a later stage may lay them bare.
    """

    name: str
    stage: str
    n_faces: int
    whole: Array
    cut: Array
    shares: Array

    def doubt(self, mesh: Mesh, active: Array) -> str | None:
        """A warning, which is empty if little is left out; `None` while no face is exposed."""
        if len(mesh.faces) != self.n_faces:  # refined since
            return ""
        outer = mesh.outer_faces(active)
        loaded, normals = 0.0, np.zeros((mesh.n_points, 3))
        for kind, nodes, _ in mesh.faces.by_type(np.intersect1d(self.whole, outer)):
            areas = _areas(mesh.points[nodes[:, : kind.corners]])
            loaded += np.linalg.norm(areas, axis=1).sum()
            np.add.at(normals, nodes, areas[:, None])
        if not loaded:
            return None
        missed, largest = 0.0, 0.0
        for kind, nodes, faces in mesh.faces.by_type(np.intersect1d(self.cut, outer)):
            areas, beside = _areas(mesh.points[nodes[:, : kind.corners]]), normals[nodes]
            size = np.linalg.norm(areas, axis=1)
            least = _SAME_SURFACE * size[:, None] * np.linalg.norm(beside, axis=2)
            in_line = (np.einsum("fi,fai->fa", areas, beside) > least).any(axis=1)
            shares = in_line * self.shares[np.searchsorted(self.cut, faces)]
            missed, largest = missed + shares @ size, max(largest, shares.max())
        if missed <= _NEGLIGIBLE * loaded and largest < 1:
            return ""
        return (
            f"{self.name} covers only about {loaded / (loaded + missed):.0%} of the surface that "
            "its selector describes, since a face counts only if all its nodes pass; end it on a "
            "line of nodes with <= or >=, or load the whole surface with a function that is 0 "
            "outside"
        )


def patches_of(mesh: Mesh, where: Any, name: str, stage: str) -> tuple[Patch, ...]:
    """One for each predicate in `where` that ends inside faces."""
    found = (_patch(mesh, part, name, stage) for part in predicates(where))
    return tuple(patch for patch in found if patch)


def _patch(mesh: Mesh, predicate: Callable[..., Any], name: str, stage: str) -> Patch | None:
    passed = predicate(*as_coordinates(mesh.points, Doubts()))
    chosen = np.broadcast_to(np.asarray(passed, bool), mesh.n_points)
    near = np.concatenate([chosen[block.connectivity].any(axis=1) for block in mesh.blocks])
    whole, cut, shares = [], [], []
    for kind, rows, faces in mesh.faces.by_type(np.flatnonzero(near[mesh.faces.cell])):
        count = chosen[rows].sum(axis=1)
        partly = (count > 0) & (count < rows.shape[1])
        whole.append(faces[count == rows.shape[1]])
        cut.append(faces[partly])
        shares.append(_shares(mesh, predicate, mesh.points[rows[partly, : kind.corners]]))
    if not cut:
        return None
    faces, share = np.concatenate(cut), np.concatenate(shares)
    kept = np.flatnonzero(share > _ALLOWANCE)
    kept = kept[np.argsort(faces[kept])]
    if not len(kept):
        return None
    return Patch(name, stage, len(mesh.faces), np.concatenate(whole), faces[kept], share[kept])


def _shares(mesh: Mesh, predicate: Callable[..., Any], corners: Array) -> Array:
    """The share of each face in which the predicate holds."""
    s, t = (grid.ravel() for grid in np.meshgrid(_SAMPLES, _SAMPLES))
    if corners.shape[1] == 2:
        weights = np.stack([1 - _SAMPLES, _SAMPLES], axis=1)
    elif corners.shape[1] == 3:
        weights = np.stack([1 - s - t, s, t], axis=1)[s + t < 1]
    else:
        weights = np.stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t], axis=1)
    # From the first corner, so that a coordinate which all corners share stays exact.
    samples = corners[:, :1] + weights @ (corners - corners[:, :1])
    # With the mesh's extremes, so that `y == y.max()` means what it did.
    ends = mesh.points[np.r_[mesh.points.argmin(axis=0), mesh.points.argmax(axis=0)]]
    points = np.vstack([ends, samples.reshape(-1, mesh.dim)])
    try:
        passed = np.asarray(predicate(*as_coordinates(points, Doubts())), bool)
    except (TypeError, ValueError, IndexError):
        passed = np.zeros(0, bool)
    if passed.shape != (len(points),):  # it knows only the nodes
        return np.zeros(len(corners))
    return passed[len(ends) :].reshape(-1, len(weights)).mean(axis=1)


def _areas(corners: Array) -> Array:
    """(faces, 3): the normal of each flat face times its area."""
    corners = np.pad(corners, ((0, 0), (0, 0), (0, 3 - corners.shape[2])))
    if corners.shape[1] == 2:
        return np.cross(corners[:, 1] - corners[:, 0], [0.0, 0.0, 1.0])
    return np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]) / 2
