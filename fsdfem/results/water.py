"""What a result knows of its water beyond the fields: values that differ around a node."""

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..mesh import Mesh
from ..mesh.selection import Where
from .result import Result


class Outflow(NamedTuple):
    """The water that leaves in a day, on the model's mesh."""

    faces: Array
    through_faces: Array
    through_nodes: Array  # where a condition has no face, as a drain inside the ground
    has_condition: Array  # flags those nodes
    at_nodes: Array  # all of it

    def through(self, mesh: Mesh, active: Array, where: Where) -> Array:
        faces, nodes = mesh.select_faces(where, active, allow_empty=True), mesh.select_nodes(where)
        if len(faces):
            own = self.through_faces[np.isin(self.faces, faces)]
            return own.sum() + self.through_nodes[nodes].sum()
        if not self.has_condition[nodes].any() and _holds_inner_face(mesh, nodes):
            raise InputError(
                "the discharge is asked through a section inside the ground; name the faces "
                "through which the water leaves, or read the field 'flux'"
            )
        return self.at_nodes[nodes].sum()


class WaterResult(Result):
    """A result that knows the discharge of each face, and pressures that jump between cells."""

    _outflow: Outflow | None = None
    _entries: dict[str, Array] | None = None  # fields at each node of each cell in turn

    def discharge(self, where: Where) -> float:
        if self._outflow is None:
            return super().discharge(where)
        return float(self._outflow.through(self.mesh, self.active, where))

    def probe(self, name: str, points: Any) -> Array:
        found = super().probe(name, points)
        if (entries := (self._entries or {}).get(name.removesuffix("_mean"))) is None:
            return found
        mesh, values, first = self.mesh, np.array(found, ndmin=1), 0
        cells, xi = mesh.locate(np.reshape(points, (-1, mesh.dim)), self.active)
        for block in mesh.blocks:
            nodal = entries[first : (first := first + block.connectivity.size)]
            if (own := (cells >= block.span.start) & (cells < block.span.stop)).any():
                nodal = nodal.reshape(block.connectivity.shape)[cells[own] - block.first]
                values[own] = (block.type.shape(xi[own]) * nodal).sum(axis=1)
        return values[0] if np.ndim(points) == 1 else values


def _holds_inner_face(mesh: Mesh, nodes: Array) -> bool:
    inner = mesh.faces.by_type(np.flatnonzero(mesh.faces.neighbour > mesh.faces.cell))
    return any(np.isin(own, nodes).all(axis=1).any() for _, own, _ in inner)
