"""What the kinds of member share: their place in the stages, their properties and their checks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...uncertainty.quantities import Quantity
from ..model.elements import NodalField
from ..model.inputs import WEAKENING, Inputs
from ..model.members import Member
from ..model.model import Model
from ..space.active_cells import ActiveCells
from ..space.geometry import Geometry
from ..space.layout import Layout
from .elements import Elements

MODES = ("rupture", "pull-out", "section", "bearing")
RUPTURE, PULL_OUT, SECTION, BEARING = range(len(MODES))
RADII = "radii of"  # begins the name of a part of the fingerprint that older stores lack
REACHED = 1 - 1e-9  # of a capacity


class Site(NamedTuple):
    """The model, with the cells that are present in each stage, and all its members."""

    model: Model
    geometry: Geometry
    active: list[Array]
    families: list["Family"]

    @property
    def has_ends(self) -> bool:
        """Whether the heads and tips of bolts and piles have a width."""
        return not self.model.members_as_lines

    @property
    def has_holes(self) -> bool:
        """Whether their shafts have a radius. In plane strain each stands for a sheet."""
        return self.model.mesh.dim == 3 and self.has_ends


class Stations(NamedTuple):
    """The points at which forces are reported, and the lines or triangles between them."""

    owner: Array  # the position of each one's member
    points: Array
    cells: Array
    gone: Array  # the stage in which each of `cells` is no longer there


class Checks(NamedTuple):
    """A member fails where a demand reaches its capacity. Each check has a member and a mode."""

    owner: Array
    mode: Array
    gone: Array


class Family(ABC):
    """All the members of one kind, through all stages.

    A member is there from the stage `born` up to, but not in, `removed`. Each spring has an
    `owner`, and is `gone` once that is removed or its ground is excavated.
    """

    name: str
    owner: Array
    gone: Array
    stations: Stations
    checks: Checks
    is_symmetric = True
    has_radii = False  # whether any of its members meets the ground over a real width

    def __init__(self, site: Site, members: Sequence[Any]):
        self.site, self.members, self.mesh = site, members, site.model.mesh
        stages = [{id(member) for member in stage.members} for stage in site.model.stages]
        there = np.array([[id(member) in stage for stage in stages] for member in members])
        self.born = there.argmax(axis=1)
        self.removed = self.born + there.sum(axis=1)

    @abstractmethod
    def fields(self) -> list[NodalField]:
        """The unknowns that the members need besides the displacement."""

    @abstractmethod
    def make_elements(self, layout: Layout) -> Iterator[Elements]:
        """Once the unknowns have their rows. It also sets the `stations` and the `checks`."""

    def connect(self, layout: Layout) -> None:
        """`levers` holds each spring's largest strain (springs, 3) for a unit in each field."""
        self.elements = list(self.make_elements(layout))
        self.levers = {name: np.zeros((len(self.owner), 3)) for name in layout.spans}
        for rows, matrix, springs, _ in self.elements:
            for name, span in layout.spans.items():
                inside = np.repeat((rows >= span.start) & (rows < span.stop), 3, axis=1)
                if inside.any():
                    sizes = np.abs(matrix).max(axis=3, where=inside[:, None, None], initial=0)
                    self.levers[name][springs, : matrix.shape[2]] = sizes

    @abstractmethod
    def table(self, inputs: Inputs, stage: int, overburden: Callable[..., Array]) -> Array:
        """The table of the springs. `overburden` gives the vertical stress at points."""

    @abstractmethod
    def read(self, found: "Reading") -> dict[str, Array]:
        """Fields over the stations, and the "demand" and "capacity" of the checks.

        The numbers may carry a complex step. A check without capacity does not count.
        """

    def prestress(self, stage: int) -> tuple[Array, Callable[[Inputs], Array]] | None:
        """The springs whose force the stage sets at its start, and the forces (springs, 3)."""
        return None

    def loads(self, inputs: Inputs, stage: int) -> Iterator[tuple[str, Array, Array]]:
        """Each load on the members: a label, its resultant, and its force (rows, 3)."""
        return iter(())

    def held(self, stage: int, region: ActiveCells) -> Iterator[tuple[Array, Array]]:
        """Distinct rows of the members' own fields, each with a direction that cannot move."""
        return iter(())

    def slips(self) -> Iterator[str]:
        """Warnings about the members as they are given."""
        return iter(())

    def doubts(self, found: "Reading", stress_at: Callable[[Array, Array], Array]) -> Iterator[str]:
        """Warnings. `stress_at` gives the ground's stress in cells, at reference points."""
        return iter(())

    def present(self, stage: int) -> Array:
        """Flags of the springs."""
        return (self.born[self.owner] <= stage) & (stage < self.gone)

    def head_loads(
        self, inputs: Inputs, stage: int, nodes: Any
    ) -> Iterator[tuple[int, str, Array]]:
        """For each force on a head among these `Nodes`: its member, a label and its vector."""
        given = self.site.model.stages[stage]
        owners = {m.name: i for i, m in enumerate(self.members)} if given.head_loads else {}
        for load in (load for load in given.head_loads if load.member in owners):
            owner = owners[load.member]
            if nodes.gone[np.argmax(nodes.owner == owner)] <= stage:
                raise InputError(
                    f"the head of {self.members[owner]} is loaded in stage {given.name!r}, but its "
                    "ground is excavated; remove the member first"
                )
            vector = [*(inputs(value) for value in load.values), 0.0][:3]
            yield owner, f"force on {load.member}", np.array(vector)

    def acceleration(self, inputs: Inputs, stage: int) -> Array:
        """The force on a unit of weight."""
        seismic = self.site.model.stages[stage].seismic
        return np.array([inputs(a) for a in seismic] or [0.0] * 3) - np.eye(3)[self.site.model.up]


class Reading(NamedTuple):
    """The members at the end of a stage."""

    inputs: Inputs
    stage: int
    table: Array
    force: Array  # (springs, 3)
    shed: Array
    values: Array  # (rows, 3): the unknowns


class Properties:
    """The properties of the members at some points, each of which has an `owner` and a cell."""

    def __init__(
        self,
        members: Sequence[Member],
        owner: Array,
        cells: Array,
        holder: Callable[[Any], Any] = lambda member: member.section,
    ):
        holders = {id(holder(member)): holder(member) for member in members}
        numbers = {key: number for number, key in enumerate(holders)}
        of_point = np.array([numbers[id(holder(member))] for member in members])[owner]
        order = np.argsort(of_point, kind="stable")
        parts = np.split(order, np.bincount(of_point, minlength=len(holders)).cumsum()[:-1])
        self._parts = [(h, p, cells[p]) for h, p in zip(holders.values(), parts, strict=True)]
        self._count = len(owner)

    def __call__(self, inputs: Inputs, name: str, default: Any = 0.0) -> Array:
        """A property at each point, and `default` where it is not given."""
        found = np.array(np.broadcast_to(default, self._count), np.result_type(float, default))
        for holder, points, cells in self._parts:
            quantity: Quantity | None = getattr(holder, name, None)
            if quantity is not None and len(points):
                value = inputs(quantity, cells)
                found = found.astype(np.result_type(found, value), copy=False)
                found[points] = value
        return found

    def given(self, name: str) -> Array:
        """Flags of the points that have this property."""
        found = np.zeros(self._count, bool)
        for holder, points, _ in self._parts:
            found[points] = getattr(holder, name, None) is not None
        return found


def weakening(inputs: Inputs) -> Any:
    """What divides the strength of the ground's hold on a member."""
    return inputs(WEAKENING) if WEAKENING in inputs.values else 1.0


def in_space(points: Any) -> Array:
    """Points or vectors with three coordinates."""
    points = np.asarray(points, float)
    return np.concatenate([points, np.zeros((*points.shape[:-1], 3 - points.shape[-1]))], axis=-1)
