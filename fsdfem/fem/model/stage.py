"""What the user asked of one stage, as plain data that can be pickled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Array
from ...mesh import Mesh
from ...mesh.selection import Where, faces_among, resolved, separate
from ...uncertainty.quantities import Quantity, as_quantity, has_position, sources_of
from .elements import ElementSet
from .hydraulics import Hydraulics
from .values import Value

if TYPE_CHECKING:
    from .members import Member

NORMAL = -1  # in place of an axis


@dataclass(frozen=True, eq=False)
class Group:
    """A `where` with its predicates turned into nodes. Parts with equal keys are the same group."""

    parts: dict[str | bytes, str | Array]

    @staticmethod
    def of(mesh: Mesh, where: Where) -> "Group":
        parts = separate(mesh, where)
        return Group({part if isinstance(part, str) else part.tobytes(): part for part in parts})

    def without(self, other: "Group") -> "Group":
        return Group({key: part for key, part in self.parts.items() if key not in other.parts})

    def nodes(self, mesh: Mesh) -> Array:
        return np.unique(np.concatenate([mesh.select_nodes(part) for part in self.parts.values()]))

    def faces(self, mesh: Mesh, active: Array) -> Array:
        found = [mesh.select_faces(part, active, allow_empty=True) for part in self.parts.values()]
        return np.unique(np.concatenate(found))

    def inner_faces(self, mesh: Mesh) -> Array:
        """The faces between two cells that any one part has, from one side."""
        parts = [each for part in self.parts.values() for each in resolved(mesh, part)]
        return faces_among(mesh, parts, np.flatnonzero(mesh.faces.neighbour > mesh.faces.cell))

    def __str__(self) -> str:
        parts = list(self.parts.values())
        if len(parts) > 1 and not any(isinstance(part, str) for part in parts):
            parts = [np.unique(np.concatenate(parts))]
        return ", ".join(p if isinstance(p, str) else f"{len(p)} chosen nodes" for p in parts)


@dataclass(frozen=True, eq=False)
class Support:
    group: Group
    axis: int
    movement: Value


@dataclass(frozen=True, eq=False)
class Load:
    """`kind` is the verb that made it. A pressure has one value, and a vector one for each axis."""

    kind: str
    group: Group
    values: tuple[Value, ...]


@dataclass(frozen=True, eq=False)
class HeadLoad:
    """A force on the head of a bolt or a pile."""

    member: str
    values: tuple[Quantity, ...]


@dataclass(frozen=True, eq=False)
class Water:
    level: Value
    rise: Quantity
    unit_weight: float


@dataclass(frozen=True, eq=False)
class Excavation:
    cells: Array
    release: Quantity
    dry: bool | None = None


@dataclass(frozen=True, eq=False)
class Placement:
    cells: Array
    material: int | None


@dataclass(frozen=True, eq=False)
class Geostatic:
    cells: Array
    k0: Value


@dataclass(frozen=True, eq=False)
class InitialStress:
    cells: Array
    components: tuple[Value, ...]


@dataclass
class Stage:
    name: str
    days: float = 0.0
    steps: int | None = None
    supports: list[Support] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    water: Water | None = None
    seismic: tuple[Quantity, ...] = ()  # the acceleration of the load along each axis, in g
    changes: list[Excavation | Placement] = field(default_factory=list)
    stresses: list[Geostatic | InitialStress] = field(default_factory=list)
    reset_first: bool = False  # zero the displacement at the start
    reset: bool = False  # and at the end
    elements: tuple[ElementSet, ...] = ()
    members: tuple["Member", ...] = ()
    head_loads: tuple[HeadLoad, ...] = ()
    hydraulics: Hydraulics = field(default_factory=Hydraulics)
    drains: bool = False  # whether undrained ground does

    def followed_by(self, name: str, days: float, steps: int | None) -> "Stage":
        """The next stage, with what persists from this one."""
        held = [replace(support, movement=0.0) for support in self.supports]
        loads = list(self.loads)
        return Stage(
            name,
            days,
            steps,
            held,
            loads,
            self.water,
            self.seismic,
            elements=self.elements,
            members=self.members,
            head_loads=self.head_loads,
            hydraulics=self.hydraulics.lasting(days),
        )

    def support_names(self) -> list[str]:
        """Of the added elements and the members that are present."""
        return [each.name for each in self.elements] + [each.name for each in self.members]

    def named_values(self) -> Iterator[tuple[str, Value]]:
        """Every number of the stage, with a name for it."""
        for support in self.supports:
            axis = "normal" if support.axis == NORMAL else "xyz"[support.axis]
            yield f"movement {axis} of {support.group}", support.movement
        for load in self.loads:
            axes = {"traction": "xyz", "force": "xyz", "reservoir": ("level", "unit weight")}
            for axis, value in zip(axes.get(load.kind, [""]), load.values, strict=False):
                yield f"{load.kind} {axis}".strip() + f" on {load.group}", value
        for elements in self.elements:
            for name, given in elements.quantities().items():
                quantity = as_quantity(given, f"{name} of {elements.name}")
                # A function of position has no values until the elements are connected.
                for part in sources_of(quantity) if has_position(quantity) else [quantity]:
                    yield f"{elements.name}.{name}", part
        yield from member_values(self.members)
        for head in self.head_loads:
            for axis, value in zip("xyz", head.values, strict=False):
                yield f"force {axis} on {head.member}", value
        if self.water:
            yield "water level", self.water.level
            yield "water rise", self.water.rise
        yield from self.hydraulics.named_values()
        for name, acceleration in zip("xyz", self.seismic, strict=False):
            yield f"seismic {name}", acceleration
        for change in self.changes:
            if isinstance(change, Excavation):
                yield "release", change.release
        for setting in self.stresses:
            if isinstance(setting, Geostatic):
                yield "k0", setting.k0
            else:
                names = (f"initial stress {c}" for c in ("xx", "yy", "zz", "xy", "yz", "xz"))
                yield from zip(names, setting.components, strict=True)


def member_values(members: Sequence["Member"]) -> Iterator[tuple[str, Quantity]]:
    """Every number of the members. Those of a shared section are named after its first user."""
    for member in first_users(members):
        yield from ((f"{member.name}.{n}", q) for n, q in member.section.quantities().items())
    for member in members:
        yield from ((f"{member.name}.{n}", q) for n, q in member.own_quantities().items())


def first_users(members: Sequence["Member"]) -> list["Member"]:
    """One member for each section."""
    first: dict[int, Member] = {}
    for member in members:
        first.setdefault(id(member.section), member)
    return list(first.values())
