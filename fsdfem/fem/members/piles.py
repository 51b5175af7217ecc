"""Piles: Euler-Bernoulli beams with unknowns of their own, on springs to the ground."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from ...base.arrays import Array
from ...uncertainty.quantities import mean_of
from ..model.elements import NodalField
from ..model.inputs import Inputs
from ..model.members import Pile
from ..space.active_cells import ActiveCells
from ..space.layout import Layout
from .bearings import Bearings, on_plates
from .elements import Elements, elements_of
from .embedding import (
    Line,
    components,
    embed,
    of_vectors,
    on_rows,
    picking,
    pieces_for,
    rows_of_vectors,
)
from .family import (
    BEARING,
    SECTION,
    Checks,
    Family,
    Properties,
    Reading,
    Site,
    Stations,
    in_space,
    weakening,
)
from .footings import ends, shafts, with_rows
from .near_ground import NearGround, in_series, is_held
from .springs import UNLIMITED, UPPER, length, magnitude, spring_table

MOVEMENT, ROTATION = "pile_movement", "pile_rotation"
_CAP = 1e3  # the stiffness that holds a fixed head, over that of the whole pile along its axis
_STOUTEST = 0.5  # of its length: the widest pile that is believed without being told


class Piles(Family):
    """The springs are each segment's stretching and bending, its shear, and then those of the
    shaft, the tips and the heads. A pile does not twist.
    """

    name = "piles"

    def __init__(self, site: Site, members: Sequence[Pile]):
        super().__init__(site, members)
        starts, stops = (np.array([getattr(m, end) for m in members]) for end in ("start", "end"))
        self._whole = whole = np.linalg.norm(stops - starts, axis=1)
        pieces = [_pieces(pile, size) for pile, size in zip(members, whole, strict=True)]
        self._nodes = nodes = embed(
            self, list(map(Line, range(len(members)), starts, stops, pieces))
        )
        along = in_space((stops - starts) / whole[:, None])
        other = np.eye(3)[np.abs(along).argmin(axis=1) if self.mesh.dim == 3 else 2]
        across = np.cross(other, along)
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        self._frames = np.stack([along, across, np.cross(along, across)], axis=1)[nodes.owner]

        self._first = first = np.flatnonzero(np.diff(nodes.line) == 0)
        self._length = np.linalg.norm(nodes.points[first + 1] - nodes.points[first], axis=1)
        self._share = np.bincount(np.r_[first, first + 1], np.tile(self._length / 2, 2))
        self._heads = np.flatnonzero(np.diff(nodes.line, prepend=-1))
        self._tips = np.r_[self._heads[1:], len(nodes.line)] - 1
        gone = np.minimum(nodes.gone[first], nodes.gone[first + 1])
        self._node_gone = np.zeros_like(nodes.gone)  # with the last segment beside it
        np.maximum.at(self._node_gone, np.r_[first, first + 1], np.tile(gone, 2))
        at_nodes = np.r_[np.arange(len(nodes.line)), self._tips, self._heads]
        self.owner = nodes.owner[np.r_[first, first, at_nodes]]
        self.gone = np.r_[gone, gone, self._node_gone[at_nodes]]
        counts = [len(first), len(first), len(nodes.line), len(members)]
        self._beam, self._shear, self._shaft, self._tip, self._cap = np.split(
            np.arange(len(self.owner)), np.cumsum(counts)
        )
        self._properties = given = Properties(members, nodes.owner, nodes.cells)
        self._meet_the_ground()
        self.stations = Stations(nodes.owner, nodes.points, np.c_[first, first + 1], gone)
        self._checked = np.flatnonzero(given.given("strength") | given.given("moment_capacity"))
        self._bearing = np.flatnonzero(given.given("bond_strength")[self._heads])
        self.checks = Checks(
            np.r_[nodes.owner[self._checked], self._bearing],
            np.repeat([SECTION, BEARING], [len(self._checked), len(self._bearing)]),
            np.r_[self._node_gone[self._checked], self.removed[self._bearing]],
        )

    def fields(self) -> list[NodalField]:
        own, moved = np.arange(len(self._frames)), of_vectors(self._around)
        heads, tips = (each[self._nodes.owner] for each in (self._heads, self._tips))
        before, after = np.maximum(own - 1, heads), np.minimum(own + 1, tips)
        spans = np.linalg.norm(self._nodes.points[after] - self._nodes.points[before], axis=1)
        crossing = np.cross(np.eye(3), self._frames[:, :1]) / spans[:, None, None]
        turned = rows_of_vectors(crossing) @ (moved[components(after)] - moved[components(before)])
        return [
            NodalField(MOVEMENT, own, self.mesh.dim, moved, False),
            NodalField(ROTATION, own, 3, csr_array(turned), False),
        ]

    def make_elements(self, layout: Layout) -> Iterator[Elements]:
        first, frames, self._layout = self._first, self._frames, layout
        moved, turned = (
            picking(np.arange(3 * span.start, 3 * span.stop), 3 * layout.n_rows)
            for span in (layout.spans[MOVEMENT], layout.spans[ROTATION])
        )
        a, b = (components(nodes) for nodes in (first, first + 1))
        slope = diags_array(np.repeat(1 / self._length, 3))
        along, across, third = frames[first].transpose(1, 0, 2)

        def take(*vectors: Array | None) -> csr_array:
            filled = [np.zeros_like(along) if vector is None else vector for vector in vectors]
            return rows_of_vectors(np.stack(filled, axis=1))

        stretch, bend = (slope @ (field[b] - field[a]) for field in (moved, turned))
        beam = take(along, None, None) @ stretch + take(None, across, third) @ bend
        shear = take(None, across, third) @ stretch
        shear += take(None, -third, across) @ (turned[a] + turned[b]) / 2
        ground, under = (of_vectors(on_rows(s, layout.n_rows)) for s in (self._around, self._under))
        in_frames = rows_of_vectors(frames)
        slip = csr_array(in_frames @ (moved - ground))
        capped = self._heads[[member.fixed_head for member in self.members]]
        self._bearings = Bearings(self, self._nodes, capped, layout)
        past_caps = csr_array(slip - in_frames @ of_vectors(self._bearings.shapes))
        springs, weights = np.r_[self._beam, self._shear], np.tile(self._length, 2)
        yield from elements_of(vstack([beam, shear]), springs[:, None], weights[:, None])
        sinking = rows_of_vectors(frames[self._tips]) @ (moved[components(self._tips)] - under)
        springs = np.r_[self._shaft, self._tip, self._cap]
        weights = np.r_[self._share, np.ones(2 * len(self.members))]
        strain = vstack([slip, sinking, past_caps[components(self._heads)]])
        yield from elements_of(strain, springs[:, None], weights[:, None])

    def held(self, stage: int, region: ActiveCells) -> Iterator[tuple[Array, Array]]:
        rows = self._layout.spans[ROTATION].start + np.arange(len(self._frames))
        for axis in range(4 - self.mesh.dim):
            yield rows, self._frames[:, axis]
        yield from self._bearings.held(stage)

    def slips(self) -> Iterator[str]:
        diameters = 2 * self._radius(Inputs())[self._heads]
        guessed = ~self._properties.given("diameter")[self._heads]
        for i in np.flatnonzero(guessed & self._wide & (diameters > _STOUTEST * self._whole))[:1]:
            yield (
                f"EA and EI of {self.members[i]} imply a diameter of {diameters[i]:.3g}, but "
                f"it is only {self._whole[i]:.3g} long; give its Beam the real diameter"
            )

    def table(self, inputs: Inputs, stage: int, overburden: Callable[..., Array]) -> Array:
        spacing, factor = self._properties(inputs, "spacing"), weakening(inputs)

        def value(name: str, default: Array | float = 0.0) -> Array:
            return self._properties(inputs, name, default) / spacing

        first, tips, count = self._first, self._tips, len(self.members)
        axial, bending = value("EA"), value("EI")[first]
        shear, lateral = 12 * bending / self._length**2, value("lateral_stiffness")
        bond = value("bond_stiffness")
        skin, yielding = (
            value(n, UNLIMITED) / factor for n in ("bond_strength", "lateral_strength")
        )
        tip = value("tip_stiffness", bond * spacing * self._whole[self._nodes.owner])[tips]
        radius = self._radius(inputs)
        if self.site.has_holes:
            along, across = self._shafts.of_shaft(inputs, stage, radius)
            bond, lateral = in_series(bond, along), in_series(lateral, across)
        if len(own := self._wide_tips):
            give = self._under_tips.of_end(inputs, stage, radius[tips[own]])
            tip = in_series(tip, picking(own, count).T @ give)
        bears = value("tip_resistance")[tips] / factor
        cap = _CAP * axial[self._heads] / self._whole * [m.fixed_head for m in self.members]
        caps = [cap, cap]
        if len(own := self._wide_caps):
            gives = self._under_caps.of_strip(inputs, stage, radius[self._heads[own]])
            caps = [in_series(cap, picking(own, count).T @ give) for give in gives]
        return np.vstack(
            [
                spring_table(len(first), (axial[first], bending, bending)),
                spring_table(len(first), (0.0, shear, shear)),
                spring_table(len(bond), (bond, lateral, lateral), -skin, skin, yielding),
                spring_table(count, (tip * (bears.real > 0),), 0.0, bears),
                spring_table(count, (caps[0], caps[1], caps[1])),
            ]
        )

    def loads(self, inputs: Inputs, stage: int) -> Iterator[tuple[str, Array, Array]]:
        start, n_rows = self._layout.spans[MOVEMENT].start, self._layout.n_rows
        weight = self._properties(inputs, "weight") / self._properties(inputs, "spacing")
        weight = weight * self._share * self.present(stage)[self._shaft]
        if np.any(weight):
            force = np.outer(weight, self.acceleration(inputs, stage))
            nodal = picking(start + np.arange(len(weight)), n_rows).T @ force
            yield "weight of the piles", force.sum(axis=0), nodal
        for owner, label, vector in self.head_loads(inputs, stage, self._nodes):
            yield label, vector, np.outer(np.arange(n_rows) == start + self._heads[owner], vector)

    def read(self, found: Reading) -> dict[str, Array]:
        first, half, dim = self._first, self._length[:, None] / 2, self.mesh.dim
        given, present = self._properties, self.present(found.stage)
        spacing = given(found.inputs, "spacing")[:, None]
        beam, shear, shaft = (found.force[own] for own in (self._beam, self._shear, self._shaft))
        weight = given(found.inputs, "weight")[:, None] / spacing
        net = shaft - weight * (self._frames @ self.acceleration(found.inputs, found.stage))
        average = picking(np.r_[first, first + 1], len(shaft), np.tile(present[self._beam], 2)).T
        average = diags_array(1 / np.maximum(average.sum(axis=1), 1)) @ average
        middle, rise = np.c_[beam[:, 0], shear[:, 1:]], np.c_[shear[:, 2], -shear[:, 1]] * half
        force = average @ np.vstack([middle - net[first] * half, middle + net[first + 1] * half])
        moment = average @ np.vstack([beam[:, 1:] - rise, beam[:, 1:] + rise])
        force, moment = force * spacing, moment * spacing

        usage = magnitude(force[:, 0]) / given(found.inputs, "strength", UNLIMITED)
        capacity = given(found.inputs, "moment_capacity", UNLIMITED)
        usage = usage + length(*moment.T) / capacity
        capacity = np.where(
            given.given("moment_capacity"), capacity, given(found.inputs, "strength")
        )
        share = self._share * present[self._shaft]
        carried = np.add.reduceat(shaft[:, 0] * share, self._heads) + found.force[self._tip, 0]
        bears = np.add.reduceat(found.table[self._shaft, UPPER] * share, self._heads)
        bears = bears + found.table[self._tip, UPPER] * (carried.real >= 0) * present[self._tip]
        carried, bears = (a * spacing[self._heads, 0] for a in (magnitude(carried), bears))

        def in_axes(local: Array, column: int) -> Array:
            return (
                np.einsum("nk,nki->ni", local, self._frames[:, 1:])
                if dim == 3
                else local[:, column]
            )

        slip = shaft[:, 0] * spacing[:, 0] / given(found.inputs, "bond_stiffness")
        slip = slip + found.shed[self._shaft, 0] / found.table[self._shaft, 0]
        return {
            "axial_force": force[:, 0],
            "shear_force": in_axes(force[:, 1:], 0),
            "moment": in_axes(moment, 1),
            "bond_force": shaft[:, 0] * spacing[:, 0],
            "slip": slip,
            "displacement": found.values[self._layout.spans[MOVEMENT], :dim],
            "demand": np.r_[(usage * capacity)[self._checked], carried[self._bearing]],
            "capacity": np.r_[capacity[self._checked], bears[self._bearing]],
        }

    def _meet_the_ground(self) -> None:
        """`_around` gives the movement of the ground at each node, and `_under` at each tip."""
        site, nodes, along = self.site, self._nodes, self._frames[:, 0]
        radius, self._around = self._radius(Inputs()), nodes.shapes
        tips, caps = np.full(len(self.members), site.has_holes), np.zeros(len(self.members), bool)
        if site.has_holes:
            shaft = shafts(self, nodes, np.arange(len(along)), along, radius, self._share)
            self._shafts, self._around = NearGround(site, shaft), shaft.shapes
        elif site.has_ends:
            tips = self._properties(Inputs(), "tip_resistance")[self._tips] > 0
            tips &= ~on_plates(self, nodes, self._tips)
            tips &= ~is_held(site, self.born, nodes.shapes[self._tips], along[self._tips])
            caps = ~on_plates(self, nodes, self._heads) & [m.fixed_head for m in self.members]
        self._wide = tips | caps
        self._wide_tips, self._wide_caps = np.flatnonzero(tips), np.flatnonzero(caps)
        self._under, self.has_radii = nodes.shapes[self._tips], bool(self._wide.any())
        if len(own := self._tips[tips]):
            found = ends(self, nodes, own, along[own], radius[own])
            self._under_tips = NearGround(site, found)
            self._under = with_rows(self._under, self._wide_tips, found.shapes)
        if len(own := self._heads[caps]):
            found = ends(self, nodes, own, along[own], radius[own])
            self._under_caps = NearGround(site, found)
            self._around = with_rows(self._around, own, found.shapes)

    def _radius(self, inputs: Inputs) -> Array:
        given = self._properties
        return given(inputs, "diameter", 4 * np.sqrt(given(inputs, "EI") / given(inputs, "EA"))) / 2


def _pieces(pile: Pile, size: float) -> int:
    beam = pile.section
    along = np.max(mean_of(beam.bond_stiffness) / mean_of(beam.EA)) ** 0.5
    across = np.max(mean_of(beam.lateral_stiffness) / (4 * mean_of(beam.EI))) ** 0.25
    return pieces_for(size * max(along, 2 * across), 16, 256)
