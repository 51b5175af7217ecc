"""Named sets of faces or nodes, and unions of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..elements import CELL_TYPES
from . import checks
from .faces import faces_around, joined
from .rows import distinct

if TYPE_CHECKING:
    from .mesh import Mesh


@dataclass(frozen=True, eq=False)
class Volume:
    """A region as a part of a boundary: its outer faces, or the walls that it leaves."""

    cells: Array


Part: TypeAlias = "Boundary | Volume"


@dataclass(frozen=True, eq=False)
class Boundary:
    """`nodes` are sorted indices; `faces` maps a type to connectivity, and a node set has none.

    A union keeps its `parts`, and each picks its own faces: the nodes of two parts together may
    span a face that belongs to neither. Its `nodes` and `faces` sum them up, for files and reports.
    """

    nodes: Array
    faces: dict[str, Array]
    parts: tuple[Part, ...] = ()

    def split(self) -> tuple[Part, ...]:
        return self.parts or (self,)

    def carried(
        self,
        boundary: Callable[["Boundary"], "Boundary"],
        cells: Callable[[Array], Array] = np.asarray,
    ) -> list[Part]:
        """Its parts on a new mesh, given what becomes of a plain boundary and of cells."""
        return [
            Volume(cells(part.cells)) if isinstance(part, Volume) else boundary(part)
            for part in self.split()
        ]

    def __repr__(self) -> str:
        count = sum(len(rows) for rows in self.faces.values())
        return f"Boundary({len(self.nodes)} nodes, {count} faces)"


def united(mesh: "Mesh", parts: Sequence[Part]) -> Boundary:
    """The boundary that has the nodes and the faces of each part."""
    if len(parts) == 1 and isinstance(parts[0], Boundary):
        return parts[0]
    nodes = distinct(np.concatenate([nodes_of(mesh, part) for part in parts]))
    return Boundary(nodes, joined(_faces_of(mesh, part) for part in parts), tuple(parts))


def nodes_of(mesh: "Mesh", part: Part) -> Array:
    return (
        mesh.nodes_of(_flags(part.cells, mesh.n_cells)) if isinstance(part, Volume) else part.nodes
    )


def _faces_of(mesh: "Mesh", part: Part) -> dict[str, Array]:
    if isinstance(part, Volume):
        inside = _flags(part.cells, mesh.n_cells)
        cells = {block.type.name: block.connectivity[inside[block.span]] for block in mesh.blocks}
        return faces_around(cells, np.ones(mesh.n_points, bool))
    return part.faces or faces_around(mesh.cells, _flags(part.nodes, mesh.n_points))


def _flags(indices: Array, count: int) -> Array:
    flags = np.zeros(count, bool)
    flags[indices] = True
    return flags


def as_boundary(value: Any, name: str, mesh: "Mesh") -> Boundary:
    """From a `Boundary`, a list of parts, node indices, faces or {type: faces}."""
    what = f"boundary {name!r}"
    if isinstance(value, list) and value and all(isinstance(v, Boundary | Volume) for v in value):
        return united(mesh, _checked_parts(value, what, mesh))
    plain = _plain(value, what, mesh.dim, mesh.n_points)
    if isinstance(value, Boundary) and all(_fits(p, plain.nodes, mesh) for p in value.parts):
        return Boundary(plain.nodes, plain.faces, _checked_parts(value.parts, what, mesh))
    return plain


def _checked_parts(given: Sequence[Part], what: str, mesh: "Mesh") -> tuple[Part, ...]:
    return tuple(
        Volume(checks.subset(part.cells, mesh.n_cells, what, "cell"))
        if isinstance(part, Volume)
        else _plain(part, what, mesh.dim, mesh.n_points)
        for each in given
        for part in (each.split() if isinstance(each, Boundary) else [each])
    )


def _fits(part: Part, nodes: Array, mesh: "Mesh") -> bool:
    """A boundary may be handed to a mesh that has the same points but numbers its cells anew."""
    if not isinstance(part, Volume):
        return True
    return bool((part.cells < mesh.n_cells).all() and np.isin(nodes_of(mesh, part), nodes).all())


def _plain(value: Any, what: str, dim: int, n_points: int) -> Boundary:
    nodes: Any = []
    if isinstance(value, Boundary):
        nodes, given = value.nodes, value.faces
    elif isinstance(value, Mapping):
        given = dict(value)
    elif _is_table(value):
        given = {_face_type(len(value[0]), dim, what): value}
    else:
        nodes, given = value, {}
    faces = {
        kind: checks.connectivity(checks.cell_type(kind, (dim - 1,)), rows, n_points, what)
        for kind, rows in given.items()
    }
    parts = [checks.subset(nodes, n_points, what, "node"), *(r.ravel() for r in faces.values())]
    return Boundary(distinct(np.concatenate(parts)), {k: r for k, r in faces.items() if len(r)})


def _is_table(value: Any) -> bool:
    listed = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return listed and len(value) > 0 and np.ndim(value[0]) > 0


def _face_type(width: int, dim: int, what: str) -> str:
    by_width = {len(kind.nodes): kind.name for kind in CELL_TYPES.values() if kind.dim == dim - 1}
    if width not in by_width:
        raise InputError(
            f"{what} has faces of {width} nodes; in {dim}D they have one of {sorted(by_width)}"
        )
    return by_width[width]
