"""Structural members as the user places them: plain data, checked as far as it can be at once."""

import copy
import math
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias, TypeVar
from weakref import WeakKeyDictionary, ref

import numpy as np

from ...base.checks import brief, not_negative
from ...base.errors import InputError, warn
from ...materials import Interface
from ...mesh import Mesh
from ...mesh.selection import Where, extent
from ...uncertainty.quantities import Quantity, has_position, mean_of, sources_of
from .positions import by_cell
from .sections import Bar, Beam, Plate, Section
from .stage import Group
from .values import cell_quantity, single_quantity

Point: TypeAlias = tuple[float, ...]
AnySection = TypeVar("AnySection", bound=Section)

_TINY = 1e-9  # of the size of the mesh
_MARGIN = 0.01  # of the size of the mesh: a curved face may bulge beyond its nodes
_on_mesh: WeakKeyDictionary[Section, Any] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    section: Any
    kind: ClassVar[str]

    def own_quantities(self) -> dict[str, Quantity]:
        """The numbers that it has besides those of its section."""
        return {}

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r}"


@dataclass(frozen=True, eq=False)
class Bolt(Member):
    start: Point
    end: Point
    free_length: float
    prestress: Quantity | None
    fixed_head: bool
    kind = "bolt"

    def own_quantities(self) -> dict[str, Quantity]:
        return {} if self.prestress is None else {"prestress": self.prestress}


@dataclass(frozen=True, eq=False)
class Sheet(Member):
    corners: tuple[Point, ...]
    fixed_head: bool
    kind = "sheet"


@dataclass(frozen=True, eq=False)
class Pile(Member):
    start: Point
    end: Point
    fixed_head: bool
    kind = "pile"


@dataclass(frozen=True, eq=False)
class Lining(Member):
    group: Group
    interface: Interface | None
    hinged: bool
    kind = "plate"

    def own_quantities(self) -> dict[str, Quantity]:
        given = self.interface.quantities() if self.interface else {}
        return {f"interface.{name}": quantity for name, quantity in given.items()}


def make_bolt(
    mesh: Mesh, name: str, ends: Any, bar: Bar, free_length: Any, prestress: Any, fixed_head: bool
) -> Bolt:
    label = f"the bolt {name!r}"
    bar, (start, end) = _section(mesh, bar, Bar, label), _line(mesh, ends, label)
    _refuse_spacing(mesh, bar, label)
    length = math.dist(start, end)
    _refuse_wide(bar, length, label)
    free = not_negative(free_length, f"the free length of {label}")
    if free > length * (1 + 1e-6):
        raise InputError(f"{label} is {length:g} long, less than its free length of {free:g}")
    force = single_quantity(prestress, f"the prestress of {label}")
    mean, stressed = float(mean_of(force)), bool(sources_of(force) or mean_of(force))
    if bar.bond_friction is not None:
        raise InputError(f"{label} has a bond_friction, which is for sheets; give a bond_strength")
    if stressed and bar.strength is not None and abs(mean) > np.max(mean_of(bar.strength)):
        raise InputError(f"the prestress of {label} is {mean:g}, above its strength; lower it")
    if stressed and not (free or bar.slips()):
        raise InputError(
            f"{label} cannot take a prestress, since it is bonded over its whole length and cannot "
            "slip; give it a free_length"
        )
    if (stressed or free) and not fixed_head:
        raise InputError(f"{label} has a free length or a prestress, so its head must be fixed")
    free = length if free > length * (1 - 1e-6) else free
    return Bolt(name, bar, start, end, free, force if stressed else None, bool(fixed_head))


def make_sheet(mesh: Mesh, name: str, corners: Any, bar: Bar, fixed_head: bool) -> Sheet:
    label = f"the sheet {name!r}"
    bar = _section(mesh, bar, Bar, label)
    if bar.diameter is not None or bar.head_diameter is not None:
        raise InputError(f"{label} has a diameter, which is for bolts; leave it out")
    if mesh.dim == 2:
        return Sheet(name, bar, _line(mesh, corners, label), bool(fixed_head))
    points = _points(mesh, corners, 4, label)
    edges = np.roll(points, -1, axis=0) - points
    turns = np.cross(edges, np.roll(edges, -1, axis=0))
    if (turns @ turns.T).min() <= (_TINY * _size(mesh) ** 2) ** 2:
        raise InputError(
            f"{label} has no area, or its edges cross; give four corners in order around it"
        )
    return Sheet(name, bar, points, bool(fixed_head))


def make_pile(mesh: Mesh, name: str, ends: Any, beam: Beam, fixed_head: bool) -> Pile:
    label = f"the pile {name!r}"
    beam, (start, end) = _section(mesh, beam, Beam, label), _line(mesh, ends, label)
    _refuse_spacing(mesh, beam, label)
    _refuse_wide(beam, _size(mesh), label)
    if beam.tip_stiffness is not None and not np.any(mean_of(beam.tip_resistance)):
        warn(f"{label} has a tip_stiffness, but its tip bears nothing; give a tip_resistance too")
    return Pile(name, beam, start, end, bool(fixed_head))


def make_lining(
    mesh: Mesh, name: str, where: Where, plate: Plate, interface: Any, hinged: bool
) -> Lining:
    label = f"the plate {name!r}"
    plate = _section(mesh, plate, Plate, label)
    if interface is not None:
        if not isinstance(interface, Interface):
            raise InputError(f"the interface of {label} is {brief(interface)}; give an Interface")
        if any(sources_of(q) or np.any(mean_of(q)) for q in (interface.n, interface.Rf)):
            raise InputError(
                f"the interface of {label} is linear until it slides; give it n=0 and Rf=0"
            )
        for key, quantity in interface.quantities().items():
            if has_position(cell_quantity(mesh, quantity, f"{key} of the interface of {label}")):
                raise InputError(
                    f"{key} of the interface of {label} is a function of position; give a number, "
                    "a distribution or a value for each cell"
                )
    return Lining(name, plate, Group.of(mesh, where), interface, bool(hinged))


def _section(mesh: Mesh, given: Any, kind: type[AnySection], label: str) -> AnySection:
    """The section, with its functions of position taken at the centroids of the cells."""
    if not isinstance(given, kind):
        raise InputError(f"{label} is made of {brief(given)}; give a {kind.__name__}(...)")
    others = {name: q for name, q in given.quantities().items() if not isinstance(q, float)}
    for name, quantity in others.items():
        cell_quantity(mesh, quantity, f"{name} of {label}")
    varying = {name: q for name, q in others.items() if has_position(q)}
    if not varying:
        return given
    if given not in _on_mesh or _on_mesh[given][0]() is not mesh:  # a pattern shares one copy
        placed, cells = copy.copy(given), np.arange(mesh.n_cells)
        for name, quantity in varying.items():
            values = by_cell(quantity, mesh, cells, mesh.centroids, f"{name} of {label}")
            setattr(placed, name, values)
        _on_mesh[given] = ref(mesh), placed
    return _on_mesh[given][1]


def _refuse_spacing(mesh: Mesh, section: Bar | Beam, label: str) -> None:
    if mesh.dim == 3 and not (isinstance(section.spacing, float) and section.spacing == 1):
        raise InputError(
            f"{label} has a spacing, which is for plane strain; in 3D place each one by itself"
        )


def _refuse_wide(section: Bar | Beam, most: float, label: str) -> None:
    for name in ("diameter", "head_diameter"):
        given = getattr(section, name, None)
        if given is not None and (size := np.max(mean_of(given))) > most:
            raise InputError(
                f"{name} of {label} is {size:g}, where {most:.3g} would be very large; give it in "
                "the mesh's unit of length"
            )


def _size(mesh: Mesh) -> float:
    return math.dist(*_box(mesh))


_boxes: WeakKeyDictionary[Mesh, Any] = WeakKeyDictionary()


def _box(mesh: Mesh) -> Any:
    if mesh not in _boxes:
        _boxes[mesh] = mesh.points.min(axis=0), mesh.points.max(axis=0)
    return _boxes[mesh]


def _points(mesh: Mesh, given: Any, count: int, label: str) -> tuple[Point, ...]:
    try:
        points = np.array(given, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (count, mesh.dim) or not np.isfinite(points).all():
        raise InputError(
            f"{label} lies at {brief(given)}; give {count} points of {mesh.dim} coordinates"
        )
    (low, high), margin = _box(mesh), _MARGIN * _size(mesh)
    if (points < low - margin).any() or (points > high + margin).any():
        raise InputError(f"{label} lies outside the mesh, which spans {extent(mesh)}")
    return tuple(map(tuple, points.tolist()))


def _line(mesh: Mesh, given: Any, label: str) -> tuple[Point, ...]:
    start, end = _points(mesh, given, 2, label)
    if math.dist(start, end) <= _TINY * _size(mesh):
        raise InputError(f"{label} has no length; give two different ends")
    return start, end
