"""What a `where` means for cells, for nodes and for faces."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..base.arrays import Array
from ..base.checks import is_number
from ..base.errors import InputError, warn
from ..base.spelling import suggestion
from . import checks
from .boundary import Boundary, Part, Volume, nodes_of, united
from .coordinates import Doubts, as_coordinates
from .rows import distinct

if TYPE_CHECKING:
    from .mesh import Mesh

Where: TypeAlias = str | Callable[..., Any] | Sequence[Any] | Array


def cells(mesh: "Mesh", where: Where) -> Array:
    found = []
    for part in _parts(where):
        if isinstance(part, str):
            found.append(_region(mesh, part))
        elif callable(part):
            found.append(np.flatnonzero(_passes(part, mesh.centroids, "cell")))
        else:
            found.append(checks.subset(part, mesh.n_cells, "the selection", "cell"))
    return _union(mesh, where, found, "cell")


def nodes(mesh: "Mesh", where: Where) -> Array:
    return _union(mesh, where, [_nodes(mesh, part) for part in _parts(where)], "node")


def faces(mesh: "Mesh", where: Where, active: Array | None, allow_empty: bool) -> Array:
    outer = mesh.outer_faces(active)
    found = [faces_among(mesh, resolved(mesh, part), outer) for part in _parts(where)]
    if allow_empty:
        return distinct(np.concatenate(found))
    return _union(mesh, where, found, "outer face")


def boundary(mesh: "Mesh", where: Where) -> Boundary:
    return united(mesh, [part for each in separate(mesh, where) for part in resolved(mesh, each)])


def separate(mesh: "Mesh", where: Where) -> list[str | Array]:
    """The parts of `where` that pick any node: names as they are, and the others as nodes."""
    found = [_nodes(mesh, part) for part in _parts(where)]
    _union(mesh, where, found, "node")
    pairs = zip(_parts(where), found, strict=True)
    return [part if isinstance(part, str) else own for part, own in pairs if len(own)]


def predicates(where: Where) -> list[Callable[..., Any]]:
    return [part for part in _parts(where) if callable(part)]


def resolved(mesh: "Mesh", part: Any) -> tuple[Part, ...]:
    """The sets of faces, of nodes and of cells that one part of a `where` stands for."""
    if not isinstance(part, str):
        return (Boundary(_nodes(mesh, part), {}),)
    if part in mesh.boundaries:
        return mesh.boundaries[part].split()
    return (Volume(_region(mesh, part)),)


def faces_among(mesh: "Mesh", parts: Sequence[Part], among: Array) -> Array:
    """Those of the faces `among` that any one of the parts has."""
    table, found = mesh.faces, [among[:0]]
    for part in parts:
        if isinstance(part, Volume):
            inside = np.zeros(mesh.n_cells + 1, bool)  # the last flag is for the neighbour -1
            inside[part.cells] = True
            found.append(among[inside[table.cell[among]] | inside[table.neighbour[among]]])
        elif part.faces:
            found.append(table.matching(among, part.faces))
        else:
            chosen = np.zeros(mesh.n_points, bool)
            chosen[part.nodes] = True
            found += [group[chosen[rows].all(axis=1)] for _, rows, group in table.by_type(among)]
    return distinct(np.concatenate(found))


def _parts(where: Any) -> Iterator[Any]:
    listed = isinstance(where, list | tuple | set | frozenset)
    if listed and any(map(_is_selector, where)):
        for part in where:
            yield from _parts(part)
    elif listed or isinstance(where, str | np.ndarray | range) or callable(where):
        yield where
    else:
        raise InputError(
            f"cannot select by {where!r}; give a group's name as a string, a list of names, "
            "a function of the coordinates or an array of indices"
        )


def _is_selector(member: Any) -> bool:
    """Whether a member of a list selects by itself, and is not a number or a row of numbers."""
    if isinstance(member, list | tuple):
        return any(map(_is_selector, member))
    if isinstance(member, np.ndarray):
        return member.ndim > 0
    return isinstance(member, str | range | set | frozenset) or callable(member)


def _nodes(mesh: "Mesh", part: Any) -> Array:
    if callable(part):
        return np.flatnonzero(_passes(part, mesh.points, "node"))
    if not isinstance(part, str):
        _check_no_position(mesh, part)
        return checks.subset(part, mesh.n_points, "the selection", "node")
    if part in mesh.boundaries:
        return mesh.boundaries[part].nodes
    return nodes_of(mesh, Volume(_region(mesh, part)))


def _check_no_position(mesh: "Mesh", part: Any) -> None:
    """(4, 8) stands for two nodes, but may well be meant as the place of one."""
    point = part[0] if isinstance(part, list) and part and isinstance(part[0], tuple) else part
    if not isinstance(point, tuple | list) or len(point) != mesh.dim:
        return
    written_as_one = isinstance(point, tuple) or any(isinstance(x, float) for x in point)
    if written_as_one and all(map(is_number, point)):
        gaps = np.abs(mesh.points - np.array(point, float)).max(axis=1)
        if gaps.min() <= 1e-6 * np.ptp(mesh.points, axis=0).max():
            axes = "xyz"[: mesh.dim]
            test = " & ".join(f"({axis} == {x})" for axis, x in zip(axes, point, strict=True))
            warn(
                f"{point!r} is taken for the numbers of nodes; for the node at that place write "
                f"lambda {', '.join(axes)}: {test}, and for numbers give an array"
            )


def _region(mesh: "Mesh", name: str) -> Array:
    if name not in mesh.regions:
        raise _unknown(mesh, name)
    return mesh.regions[name]


def _passes(predicate: Callable[..., Any], points: Array, thing: str) -> Array:
    dim = points.shape[1]
    axes = ", ".join("xyz"[:dim])
    try:
        inspect.signature(predicate).bind(*range(dim))
    except TypeError:
        raise InputError(
            f"the selector must take the {dim} coordinates of this mesh; write lambda {axes}: ..."
        ) from None
    except ValueError:  # a built-in function may have no signature
        pass
    doubts = Doubts()
    chosen = _answer(predicate, as_coordinates(points, doubts), thing)
    if doubts.split_at is not None:
        warn(
            f"round-off decides which {thing}s the selector picks: they lie on both sides of its "
            f"limit {doubts.split_at!r}, within their seventh digit; allow a wider margin"
        )
    if doubts.strict_tie and thing == "node":  # a row of faces may go with them
        left_out = np.flatnonzero(_answer(predicate, list(points.T.copy()), thing) & ~chosen)
        if len(left_out):
            warn(
                f"the selector leaves out {len(left_out)} nodes that lie on the limit of its < or "
                f"> but for round-off, the first at {checks.position(points[left_out[0]])}; write "
                "<= or >= to pick them, or move the limit between two rows of nodes"
            )
    return chosen


def _answer(predicate: Callable[..., Any], coordinates: Sequence[Array], thing: str) -> Array:
    axes, count = ", ".join("xyz"[: len(coordinates)]), len(coordinates[0])
    try:
        answer = predicate(*coordinates)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"the selector fails on arrays of {axes} ({error}); "
            "join conditions with & and |, each in brackets, and use NumPy's functions"
        ) from error
    if isinstance(answer, bool | np.bool_):
        answer = np.full(count, answer)
    return checks.flags(answer, count, "the selector", thing)


def _union(mesh: "Mesh", where: Where, found: list[Array], thing: str) -> Array:
    chosen = distinct(np.concatenate(found))
    if len(chosen):
        for place, (part, own) in enumerate(zip(_parts(where), found, strict=True), 1):
            if not len(own) and isinstance(part, str):
                warn(f"the group {part!r} in the list picks no {thing}")
            elif not len(own):
                warn(
                    f"selector {place} of the list picks no {thing}; the mesh spans {extent(mesh)}"
                )
        return chosen
    if all(isinstance(part, str) for part in _parts(where)):
        why = "it is empty" if thing != "outer face" else "no face of it is exposed"
        raise InputError(f"the group {where!r} picks no {thing}: {why}")
    raise InputError(f"the selector picks no {thing}; the mesh spans {extent(mesh)}")


def extent(mesh: "Mesh") -> str:
    points = mesh.points[mesh.nodes_of()]
    spans = zip("xyz", points.min(axis=0), points.max(axis=0), strict=False)
    return ", ".join(f"{axis} {low:.9g} to {high:.9g}" for axis, low, high in spans)


def _unknown(mesh: "Mesh", name: str) -> InputError:
    regions, boundaries = (
        checks.listing(list(groups), 40) or "none" for groups in (mesh.regions, mesh.boundaries)
    )
    if name in mesh.boundaries:
        return InputError(f"{name!r} is a boundary and holds no cells; the regions are: {regions}")
    return InputError(
        f"the mesh has no group {name!r}; regions: {regions}; boundaries: {boundaries}"
        + suggestion(name, [*mesh.regions, *mesh.boundaries])
    )
