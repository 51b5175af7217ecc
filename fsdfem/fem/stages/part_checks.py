"""The check that each part of a list of selectors acts. A list that acts nowhere is refused."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...mesh import Mesh
from ...mesh.boundary import Part, nodes_of
from ...mesh.checks import position
from ...mesh.selection import faces_among, resolved
from ..members.plate_faces import lined_faces
from ..model.members import Lining
from ..model.stage import NORMAL, Group

if TYPE_CHECKING:
    from .plan import Plan

_OUTER, _INNER, _ANY, _NODE = "outer face", "face between two cells", "face", "node with ground"
_ON_NODES = ("force", "head", "seepage_face")


class _Use(NamedTuple):
    """What acts on a group, and what it `needs` of each part."""

    kind: str
    group: Group
    needs: str
    looks_into_names: bool = True


def idle_parts(plans: Sequence["Plan"]) -> Iterator[str]:
    """Parts that act in no stage. A later call may have taken the others out of their list."""
    mesh = plans[0].model.mesh
    acting: set[tuple[str, str | bytes, int]] = set()
    idle: dict[tuple[str, str | bytes, int], tuple[_Use, list[Part]]] = {}
    for before, plan in zip([None, *plans], plans, strict=False):
        for use in _uses(plan, before):
            for key, number, parts in _parts(mesh, use):
                if (name := (use.kind, key, number)) in acting:
                    continue
                if _acts(plan, parts, use.needs):
                    acting.add(name)
                # A named group serves many models, so it may reach where this one has no ground.
                elif _acts(plan, parts, _NODE) if number else len(use.group.parts) > 1:
                    idle.setdefault(name, (use, parts))
    for (kind, key, number), (use, parts) in idle.items():
        if (kind, key, number) not in acting and (not number or (kind, key, 0) in acting):
            yield _message(mesh, use, key, number, parts)


def _uses(plan: "Plan", before: "Plan | None") -> Iterator[_Use]:
    stage, water = plan.stage, plan.stage.hydraulics
    acting = [(load.kind, load.group) for load in stage.loads]
    acting += [(condition.kind, condition.group) for condition in water.conditions]
    for kind, group in acting:
        yield _Use(kind.replace("_", " "), group, _NODE if kind in _ON_NODES else _OUTER)
    for support in stage.supports:
        if support.axis == NORMAL:
            yield _Use("normal support", support.group, _OUTER, looks_into_names=False)
    for group in water.barriers:
        yield _Use("barrier", group, _INNER)
    for member in stage.members:
        if isinstance(member, Lining) and not (before and member in before.stage.members):
            yield _Use(f"plate {member.name!r}", member.group, _ANY)


def _parts(mesh: Mesh, use: _Use) -> Iterator[tuple[str | bytes, int, list[Part]]]:
    """Each part of the list with the number 0, and the parts of a named union from 1."""
    for key, given in use.group.parts.items():
        parts = list(resolved(mesh, given))
        yield key, 0, parts
        if len(parts) > 1 and use.looks_into_names:
            yield from ((key, number, [part]) for number, part in enumerate(parts, 1))


def _acts(plan: "Plan", parts: list[Part], needs: str) -> bool:
    mesh, active = plan.model.mesh, plan.region.active
    if needs == _NODE:
        return bool(np.isin(_nodes(mesh, parts), plan.region.nodes).any())
    if needs == _ANY:
        return any(len(lined_faces(mesh, part, active)) for part in parts)
    among = mesh.outer_faces(active) if needs == _OUTER else _inner_faces(mesh)
    return len(faces_among(mesh, parts, among)) > 0


def _message(mesh: Mesh, use: _Use, key: str | bytes, number: int, parts: list[Part]) -> str:
    nodes = _nodes(mesh, parts)
    first = position(mesh.points[nodes[0]])
    if number:
        part = f"part {number} of {key!r} (first at {first})"
    else:
        part = repr(key) if isinstance(key, str) else f"its {len(nodes)} nodes (first at {first})"
    when = "in its stage" if use.needs == _ANY else "in any stage"
    why = ""
    if use.needs == _OUTER and len(faces_among(mesh, parts, _inner_faces(mesh))):
        why = ", as a face with ground on both sides is none, even at an interface"
    elif use.needs != _NODE and not len(faces_among(mesh, parts, np.arange(len(mesh.faces)))):
        why = ", as a face counts only if all its nodes are in one part"
    return (
        f"the {use.kind} on {use.group} finds no {use.needs} of {part} {when}{why}; "
        "leave that part out"
    )


def _nodes(mesh: Mesh, parts: list[Part]) -> Array:
    return np.concatenate([nodes_of(mesh, part) for part in parts])


def _inner_faces(mesh: Mesh) -> Array:
    return np.flatnonzero((mesh.faces.neighbour >= 0) & (mesh.faces.neighbour != mesh.faces.cell))
