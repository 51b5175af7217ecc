"""The conditions of a flow on its nodes: an inflow, and a least and a greatest head.

A given head is both limits at once. A seepage face has only the greatest, its own elevation.
Water enters freely at a node that is at its least head, and leaves freely at its greatest.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ..model.hydraulics import Condition, History
from ..model.inputs import Inputs
from ..model.positions import Nodal
from ..model.water import depth_below
from .domain import Domain
from .grid import entry_cells, entry_nodes, summed

_UPWARD = 0.05  # the vertical part of a normal, above which rain can stand on a face
_SAME_LEVEL = 1e-9  # of the model's height


class Limits(NamedTuple):
    lowest: Array
    highest: Array
    inflow: Array


class Placed(NamedTuple):
    """A condition on the grid. The arrays but `nodes` have an entry for each node of each face."""

    condition: Condition | None  # none for the faces of a dry excavation
    nodes: Array
    faces: Array
    face_nodes: Array
    areas: Array
    upward: Array  # the vertical part of the outward normal

    @property
    def kind(self) -> str:
        return self.condition.kind if self.condition else "seepage_face"


class Boundary:
    """The `conditions` on the cells that are `active`. The faces `pumped` are seepage faces."""

    def __init__(
        self, domain: Domain, active: Array, conditions: Sequence[Condition], pumped: Array
    ):
        self.domain, self._active = domain, active
        mesh = domain.grid.model.mesh
        self.placed = [self.on_faces(None, pumped)]
        for condition in conditions:
            placed = self.on_faces(condition, condition.group.faces(mesh, active))
            if condition.kind in ("head", "seepage_face"):
                loose = self.off_faces(condition.group.nodes(mesh), placed.nodes)
                placed = placed._replace(nodes=np.union1d(placed.nodes, loose))
            self.placed.append(placed)
        self.placed = [placed for placed in self.placed if len(placed.nodes)]
        self.heads = [placed for placed in self.placed if placed.kind == "head"]
        self.inflows = [placed for placed in self.placed if placed.kind in ("inflow", "rain")]
        self._open = np.full(domain.grid.size, np.inf)
        for placed in self.placed:
            nodes = placed.nodes if placed.kind == "seepage_face" else placed.nodes[:0]
            if placed.kind in ("inflow", "rain"):
                nodes = placed.face_nodes[self.runs_off(placed)]
            self._open[nodes] = domain.z[nodes]

    def on_faces(self, condition: Condition | None, faces: Array) -> Placed:
        columns: list[list[Array]] = [[np.empty(0, kind)] for kind in (int, int, float, float)]
        for block in self.domain.grid.faces(faces):
            areas = np.linalg.norm(block.areas, axis=2) @ block.shape
            upward = block.areas[..., self.domain.up] @ block.shape / np.maximum(areas, 1e-300)
            own = block.faces.repeat(areas.shape[1]), block.connectivity, areas, upward
            for column, part in zip(columns, own, strict=True):
                column.append(part.ravel())
        faces, nodes, areas, upward = map(np.concatenate, columns)
        return Placed(condition, np.unique(nodes), faces, nodes, areas, upward)

    def off_faces(self, chosen: Array, on_faces: Array) -> Array:
        """The model's `chosen` nodes that are not `on_faces`, nor across a wall from such."""
        grid = self.domain.grid
        nodes = np.setdiff1d(grid.copies(chosen), on_faces)
        nodes = nodes[self.domain.present[nodes]]
        taken = set(map(tuple, grid.points[on_faces])) if len(nodes) else set()
        return nodes[np.array([tuple(point) not in taken for point in grid.points[nodes]], bool)]

    def runs_off(self, placed: Placed) -> Array:
        """For each entry of an inflow."""
        option = placed.condition and placed.condition.option
        return placed.upward > _UPWARD if option is None else np.full(len(placed.faces), option)

    def is_reservoir(self, placed: Placed) -> bool:
        assert placed.condition
        if placed.condition.option is not None:
            return placed.condition.option
        level = np.ptp(self.domain.z[placed.nodes]) <= _SAME_LEVEL * self.domain.height
        return not (level or isinstance(placed.condition.value, Nodal))

    def level(self, placed: Placed, inputs: Inputs, day: float) -> Array:
        """The head of a condition at its nodes, from the datum."""
        value = self._value(placed, inputs, day)
        if np.ndim(value) and not isinstance(placed.condition.value, Nodal):  # type: ignore[union-attr]
            mesh = self.domain.grid.model.mesh
            nodes, cells = entry_nodes(mesh), entry_cells(mesh)
            sums = summed(nodes, (value * self._active)[cells], mesh.n_points)
            value = sums / np.maximum(np.bincount(nodes, self._active[cells], mesh.n_points), 1)
        at_nodes = self.domain.grid.spread(value)[placed.nodes] if np.ndim(value) else value
        return np.broadcast_to(at_nodes - self.domain.datum, len(placed.nodes))

    def supplied(self, placed: Placed, inputs: Inputs, day: float, lasted: float) -> Array:
        """The volume a day that an inflow brings to each entry, in a step that ends on `day`."""
        value, grid = self._value(placed, inputs, day, lasted), self.domain.grid
        if isinstance(placed.condition.value, Nodal):  # type: ignore[union-attr]
            value = grid.spread(value)[placed.face_nodes]
        elif np.ndim(value):
            value = value[grid.model.mesh.faces.cell[placed.faces]]
        return value * placed.areas * (np.maximum(placed.upward, 0) if placed.kind == "rain" else 1)

    def limits(self, inputs: Inputs, day: float, lasted: float, confined: bool) -> Limits:
        """At the end of a step that `lasted` until `day`. The inflow is its mean over the step."""
        domain, size = self.domain, self.domain.grid.size
        lowest, highest = np.full(size, -np.inf), self._open.copy()
        for placed in self.heads:
            nodes, low = placed.nodes, self.level(placed, inputs, day)
            lowest, highest = (a.astype(np.result_type(a, low)) for a in (lowest, highest))
            high = low
            if self.is_reservoir(placed) and not confined:
                # The hold on a node fades as the level falls to the next, so nothing jumps.
                gap, room = depth_below(domain.z[nodes], low), domain.spacing[nodes]
                near = gap.real < room
                slack = gap**2 / np.where(near, room - gap, 1.0)
                low, high = np.where(near, low - slack, -np.inf), low + gap
                kept = (gap.real > 0) & (lowest.real[nodes] > low.real)
                nodes, low, high = nodes[~kept], low[~kept], high[~kept]
            lowest[nodes], highest[nodes] = low, high
        lowest[~domain.present] = highest[~domain.present] = 0
        inflow = np.zeros(size)
        for placed in self.inflows:
            supplied = self.supplied(placed, inputs, day, lasted)
            inflow = inflow + summed(placed.face_nodes, supplied, size)
        return Limits(lowest, highest, inflow)

    def bends(self, start: float, end: float) -> Array:
        """The days between these on which a step in time must end."""
        values = (placed.condition.value for placed in self.placed if placed.condition)
        each = [value.bends(start, end) for value in values if isinstance(value, History)]
        days, margin = np.unique(np.concatenate([[], *each])), 1e-9 * (end - start)
        days = days[(days > start + margin) & (days < end - margin)]
        return days[np.diff(days, prepend=start) > margin]

    def _value(self, placed: Placed, inputs: Inputs, day: float, lasted: float = 0.0) -> Any:
        assert placed.condition
        value = placed.condition.value
        if isinstance(value, History):
            return value.mean(day - lasted, day, inputs)
        return inputs(value)
