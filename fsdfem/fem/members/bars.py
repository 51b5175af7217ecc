"""Bolts, anchors and sheets: chains of axial springs, with a bond to the ground at each node.

A node that can slip has one unknown of its own, its movement along the bar. A sheet in 3D is a grid
of such chains, each standing for a strip of it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from ...base.arrays import Array
from ...results.fields import MATRIX
from ...uncertainty.quantities import mean_of
from ..model.elements import NodalField
from ..model.inputs import Inputs
from ..model.members import Bolt, Sheet
from ..model.sections import Bar
from ..space.active_cells import ActiveCells
from ..space.layout import Layout
from .bearings import Bearings, on_plates
from .elements import Elements, elements_of
from .embedding import Line, along_vectors, embed, longest_piece, on_rows, picking, pieces_for
from .family import (
    PULL_OUT,
    REACHED,
    RUPTURE,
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
from .springs import LOWER, UNLIMITED, UPPER, larger, magnitude, spring_table

FIELD = "bar_movement"
_RIGID = 100  # without a bond stiffness, a force decays so many times by e along the bar
_JACK = 1e-3  # of the bar: the free length of one that has a prestress and is given none
_SLENDERNESS = 60  # a bolt's length over the diameter of its hole, if that is not given
_HEAD = 4  # the diameter of its plate over that of its hole, likewise
_MOST_STRIPS = 200
_NEAR_PULL_OUT = 0.8  # of a capacity
_MISJUDGED = 1.5  # the ratio of two capacities
_LEAST_SHARE = 0.15  # of a sheet's whole capacity


class Strand(NamedTuple):
    """A bolt, or a strip of a sheet, whose bond begins at `bonded`."""

    owner: int
    start: Array
    bonded: Array
    end: Array
    width: float = 1.0
    fixed_head: bool = False
    has_tendon: bool = False  # a free length, from a node of its own at the head
    normal: Array = np.zeros(3)  # of a sheet


class Bars(Family):
    """The springs are those of the segments, of the bond, and of the ground under plates."""

    name = "bars"

    def __init__(self, site: Site, members: Sequence[Bolt | Sheet]):
        super().__init__(site, members)
        self._decays: dict[Bar, float] = {}  # of the force in a unit of length
        strands = [each for i in range(len(members)) for each in self._strands(i)]
        lines: list[Line] = []
        of_line: list[int] = []
        self._is_sheet = np.array([isinstance(member, Sheet) for member in members])
        in_hole = ~self._is_sheet & site.has_holes
        for number, one in enumerate(strands):
            own = [Line(one.owner, one.start, one.start, 0)] * one.has_tendon
            pieces = self._pieces(one, in_hole[one.owner])
            own.append(
                Line(one.owner, one.bonded, one.end, pieces, in_hole[one.owner] and pieces > 0)
            )
            lines += own
            of_line += [number] * len(own)
        self._nodes = nodes = embed(self, lines)
        self._strand = strand = np.array(of_line)[nodes.line]
        columns = map(np.array, zip(*strands, strict=True))
        each = SimpleNamespace(**dict(zip(Strand._fields, columns, strict=True)))
        self._fixed_head, self._head = each.fixed_head, np.diff(strand, prepend=-1) > 0
        lengths = np.linalg.norm(each.end - each.start, axis=1)
        self._along = in_space((each.end - each.start) / lengths[:, None])[strand]
        self._width, self._normal, self._whole = (
            a[strand] for a in (each.width, each.normal, lengths)
        )

        self._first = first = np.flatnonzero(np.diff(strand) == 0)  # the first node of each segment
        self._free = nodes.line[first] != nodes.line[first + 1]
        spans = np.linalg.norm(nodes.points[first + 1] - nodes.points[first], axis=1)
        self._length = np.where(self._free, np.maximum(spans, _JACK * self._whole[first]), spans)
        self._half = np.where(self._free, 0.0, spans / 2)
        shares = np.bincount(np.r_[first, first + 1], np.tile(self._half, 2), len(strand))
        slips = np.array([member.section.slips() for member in members])[nodes.owner]
        gives = ~self._is_sheet[nodes.owner] & site.has_ends  # the ground, if not the bond
        if gives.any():
            gives &= ~is_held(site, self.born[nodes.owner], nodes.shapes, self._along)
        slips |= gives & site.has_holes
        # A head with a plate moves with the ground, but its share of the bond is not lost.
        tied = self._head & (each.fixed_head & ~each.has_tendon)[strand] & slips
        shares[np.flatnonzero(tied) + 1] += shares[tied]
        self._behind = self._half * (1 + tied[first])
        self._bonded = np.flatnonzero(slips & (shares > 0) & ~tied)
        self._share = shares[self._bonded]
        alone = np.bincount(nodes.line)[nodes.line] == 1  # as both ends of a strut are
        self._plated = np.flatnonzero(alone | (self._head & each.fixed_head[strand]))
        bare = self._plated[gives[self._plated]]
        self._bare = bare = bare[~on_plates(self, nodes, bare)]
        self.has_radii = bool(in_hole.any() or len(bare))
        self._moving = np.union1d(self._bonded, bare)
        self._in_hole = np.flatnonzero(in_hole[nodes.owner[self._bonded]])

        segment_gone = np.minimum(nodes.gone[first], nodes.gone[first + 1])
        self.owner = nodes.owner[np.r_[first, self._bonded, bare]]
        self.gone = np.r_[segment_gone, nodes.gone[self._bonded], nodes.gone[bare]]
        self._segments = Properties(members, nodes.owner[first], nodes.cells[first + 1])
        self._bond = Properties(members, nodes.owner[self._bonded], nodes.cells[self._bonded])
        self._at_nodes = Properties(members, nodes.owner, nodes.cells)
        self._meet_the_ground()
        self.stations = Stations(nodes.owner, nodes.points, np.c_[first, first + 1], segment_gone)
        self._strong = np.flatnonzero(self._segments.given("strength"))
        self._can_fail = self._bond.given("bond_strength") | self._bond.given("bond_friction")
        self._rough = np.flatnonzero(self._bond.given("bond_friction"))
        self._pulled = np.unique(strand[self._bonded[self._can_fail]])
        pulled = np.repeat(each.owner[self._pulled], 2)
        self.checks = Checks(
            np.r_[self.owner[self._strong], pulled],
            np.repeat([RUPTURE, PULL_OUT], [len(self._strong), len(pulled)]),
            np.r_[segment_gone[self._strong], self.removed[pulled]],
        )

    def fields(self) -> list[NodalField]:
        if not len(self._moving):
            return []
        along = along_vectors(self._shapes[self._moving], self._along[self._moving])
        starts = np.repeat(along.indptr, 3)[2:]  # of each node's three rows, two are empty
        follows = csr_array((along.data, along.indices, starts), (len(starts) - 1, along.shape[1]))
        return [NodalField(FIELD, np.arange(len(self._moving)), 1, follows, False)]

    def make_elements(self, layout: Layout) -> Iterator[Elements]:
        count, first, bonded = len(self._strand), self._first, self._bonded
        moving, held = self._moving, np.r_[bonded, self._bare]
        self._bearings = Bearings(self, self._nodes, self._plated, layout)
        self._held_by = csr_array(on_rows(self._shapes, layout.n_rows) + self._bearings.shapes)
        ground = along_vectors(self._held_by, self._along)
        slips, rows = np.isin(np.arange(count), moving), np.zeros(count, np.int64)
        rows[moving] = layout.spans[FIELD].start + np.arange(len(moving)) if len(moving) else 0
        own = picking(3 * rows, 3 * layout.n_rows, slips)
        moved = csr_array(own + diags_array(1.0 - slips) @ ground)
        self._slip = csr_array(moved - ground)
        springs = np.arange(len(self.owner))[:, None]
        weights = np.r_[self._width[first], self._width[bonded] * self._share]
        weights = np.r_[weights, np.ones(len(self._bare))][:, None]
        for strain, part in (
            (moved[first + 1] - moved[first], slice(len(first))),
            (self._slip[held], slice(len(first), None)),
        ):
            yield from elements_of(strain, springs[part], weights[part])

    def held(self, stage: int, region: ActiveCells) -> Iterator[tuple[Array, Array]]:
        return self._bearings.held(stage)

    def table(self, inputs: Inputs, stage: int, overburden: Callable[..., Array]) -> Array:
        segments, owner = self._segments, self.owner[: len(self._first)]
        spacing = segments(inputs, "spacing")
        jacked = np.isin(np.arange(len(owner)), self._jacks(stage))
        stiffness = segments(inputs, "EA") / (self._length * spacing) * ~jacked
        strength = segments(inputs, "strength", UNLIMITED) / spacing
        axial = spring_table(len(owner), (stiffness,), -strength * ~self._is_sheet[owner], strength)

        stiffness = self._bond_stiffness(inputs)
        if len(self._in_hole):
            radius = self._radii(inputs)[0][self._bonded[self._in_hole]]
            give = self._shafts.of_shaft(inputs, stage, radius)[0]
            stiffness = in_series(stiffness, picking(self._in_hole, len(stiffness)).T @ give)
        nodes, pressure = self._bonded[self._rough], np.zeros(0)
        if len(nodes):
            level = self._normal[nodes, self.site.model.up] ** 2
            pressure = overburden(inputs, self._positions(nodes)) * level
        strength = self._bond_strength(inputs, pressure)
        tables = [axial, spring_table(len(stiffness), (stiffness,), -strength, strength)]
        if len(bare := self._bare):
            axial = self._at_nodes(inputs, "EA") / self._at_nodes(inputs, "spacing")
            rigid = (axial / (_JACK * self._whole))[bare]
            give = self._ends.of_end(inputs, stage, self._radii(inputs)[1][bare])
            tables.append(spring_table(len(bare), (in_series(rigid, give),)))
        return np.vstack(tables)

    def prestress(self, stage: int) -> tuple[Array, Callable[[Inputs], Array]] | None:
        jacks = self._jacks(stage)
        return (jacks, partial(self._jack_forces, jacks)) if len(jacks) else None

    def loads(self, inputs: Inputs, stage: int) -> Iterator[tuple[str, Array, Array]]:
        for owner, label, vector in self.head_loads(inputs, stage, self._nodes):
            head = int(np.argmax(self._nodes.owner == owner))
            force = (self._slip[[head]].T @ [self._along[head] @ vector]).reshape(-1, 3)
            yield label, vector, force + self._held_by[[head]].T @ vector[None]

    def read(self, found: Reading) -> dict[str, Array]:
        first, count, split = self._first, len(self._strand), len(self._first)
        spacing = self._at_nodes(found.inputs, "spacing")
        axial, shed = found.force[:split, 0], found.shed[:split, 0]
        to_nodes = picking(self._bonded, count).T
        own = slice(split, split + len(self._bonded))
        bond = to_nodes @ found.force[own, 0]
        # Past the wall of the hole, so without the give of the ground around it.
        slip = found.force[own, 0] / self._bond_stiffness(found.inputs)
        slip = to_nodes @ (slip + found.shed[own, 0] / found.table[own, 0])
        # A segment has the force at its middle, and the bond changes it towards each end.
        there = self.present(found.stage)[:split]
        both = np.array([axial - bond[first] * self._half, axial + bond[first + 1] * self._behind])
        limits = found.table[:split]
        both = larger(-larger(-both, -limits[:, UPPER]), limits[:, LOWER]) * there
        average = picking(np.r_[first, first + 1], count, np.tile(there, 2)).T
        at_nodes = average @ both.ravel() / np.maximum(average.sum(axis=1), 1)

        stretched = np.where(self._is_sheet[self.owner[:split]], larger(shed, 0), magnitude(shed))
        demand = (larger(*magnitude(both)) + stretched)[self._strong]
        pulling, holding = self._pull_out(found)
        scale = np.r_[
            spacing[first + 1][self._strong], np.repeat(spacing[self._head][self._pulled], 2)
        ]
        return {
            "axial_force": at_nodes * spacing,
            "bond_force": bond * spacing,
            "slip": slip,
            "demand": np.r_[demand, pulling] * scale,
            "capacity": np.r_[limits[self._strong, UPPER], holding] * scale,
        }

    def doubts(self, found: Reading, stress_at: Callable[[Array, Array], Array]) -> Iterator[str]:
        """Of sheets near pull-out, on which the ground presses otherwise than by its weight."""
        if not len(nodes := self._bonded[self._rough]):
            return
        stress = stress_at(self._nodes.cells[nodes], self._nodes.xi[nodes])[:, MATRIX]
        pressure = -np.einsum("ni,nij,nj->n", self._normal[nodes], stress, self._normal[nodes])
        table, stressed = found.table.copy(), stress.any(axis=(1, 2))  # fixed ground has no stress
        own, strength = self._rough[stressed], self._bond_strength(found.inputs, pressure)
        table[len(self._first) + own, UPPER] = strength[own]
        demand, taken = self._pull_out(found)
        real = self._pull_out(found._replace(table=table))[1]
        low, high = np.minimum(taken, real), np.maximum(taken, real)
        matters = (demand >= _NEAR_PULL_OUT * low) & (high > _MISJUDGED * low)
        owner = self.checks.owner[len(self._strong) :]
        errors, wholes = (np.bincount(owner, a) for a in ((real - taken) * matters, high))
        for i in np.flatnonzero(np.abs(errors) > _LEAST_SHARE * wholes)[:1]:
            words = ("harder", "underrated") if errors[i] > 0 else ("less", "overrated")
            yield (
                f"the ground presses on {self.members[i]} much {words[0]} than by the weight above "
                f"it, from which its bond_friction is reckoned, so its hold is {words[1]}; give a "
                "bond_strength for the real normal stress"
            )

    def _meet_the_ground(self) -> None:
        """`_shapes` gives the movement of the ground that holds each node."""
        nodes, (hole, head) = self._nodes, self._radii(Inputs())
        self._shapes, bare = nodes.shapes, self._bare
        if len(own := self._bonded[self._in_hole]):
            found = shafts(
                self, nodes, own, self._along[own], hole[own], self._share[self._in_hole]
            )
            self._shafts = NearGround(self.site, found)
            self._shapes = with_rows(self._shapes, own, found.shapes)
        if len(bare):
            found = ends(self, nodes, bare, self._along[bare], head[bare])
            self._ends = NearGround(self.site, found)
            self._shapes = with_rows(self._shapes, bare, found.shapes)

    def _radii(self, inputs: Inputs) -> tuple[Array, Array]:
        """At each node, those of its bolt's hole and plate."""
        hole = self._at_nodes(inputs, "diameter", self._whole / _SLENDERNESS)
        return hole / 2, self._at_nodes(inputs, "head_diameter", _HEAD * hole) / 2

    def _bond_stiffness(self, inputs: Inputs) -> Array:
        rigid = self._bond(inputs, "EA") * (_RIGID / self._whole[self._bonded]) ** 2
        return self._bond(inputs, "bond_stiffness", rigid) / self._bond(inputs, "spacing")

    def _bond_strength(self, inputs: Inputs, pressure: Array) -> Array:
        """Under this `pressure` on the nodes that have friction."""
        bond, rough = self._bond, self._rough
        strength = bond(inputs, "bond_strength", np.where(self._can_fail, 0.0, UNLIMITED))
        strength = strength / bond(inputs, "spacing")
        if len(rough):
            angle = bond(inputs, "bond_friction")[rough] * (np.pi / 180)
            friction = 2 * np.tan(angle) * larger(pressure, 0)
            strength = strength + picking(rough, len(strength)).T @ friction
        return strength / weakening(inputs)

    def _pull_out(self, found: Reading) -> tuple[Array, Array]:
        """For each strand, the largest force against the bond behind it, and that ahead of it."""
        split, own = len(self._first), np.flatnonzero(self._can_fail)
        if not len(own):
            return np.zeros(0), np.zeros(0)
        springs, strand = split + own, self._strand[self._bonded[own]]
        share = self._share[own] * self.present(found.stage)[springs]
        force, limit = found.force[springs, 0] * share, found.table[springs, UPPER] * share
        shed = magnitude(found.shed[springs, 0])
        starts = np.flatnonzero(np.diff(strand, prepend=-1))
        number = np.cumsum(np.diff(strand, prepend=-1) > 0) - 1
        before = np.cumsum(force.real) - force.real
        behind = (before[starts] + np.add.reduceat(force.real, starts))[number] - before
        # Of places that tie, the first has the most bond behind it.
        most = np.maximum.reduceat(np.abs(behind), starts)[number]
        order = np.arange(len(own))
        peak = np.minimum.reduceat(
            np.where(np.abs(behind) >= (1 - 1e-9) * most, order, len(own)), starts
        )
        is_behind = order >= peak[number]
        demands, capacities = [], []
        for side in (is_behind, ~is_behind & ~self._fixed_head[strand]):
            demand = magnitude(np.add.reduceat(force * side, starts))
            capacities.append(np.add.reduceat(limit * side, starts))
            # Once all of it slides, the demand goes on rising with the least slip.
            least = np.minimum.reduceat(np.where(side & (share > 0), shed, UNLIMITED), starts)
            beyond = least * np.add.reduceat(share * side, starts)
            demands.append(demand + beyond * (demand.real >= REACHED * capacities[-1].real))
        return np.stack(demands, axis=1).ravel(), np.stack(capacities, axis=1).ravel()

    def _jacks(self, stage: int) -> Array:
        """The segments whose force a jack holds in this stage."""
        stressed = np.array([getattr(m, "prestress", None) is not None for m in self.members])
        owner = self.owner[: len(self._first)]
        return np.flatnonzero(self._free & (stressed & (self.born == stage))[owner])

    def _jack_forces(self, jacks: Array, inputs: Inputs) -> Array:
        given = np.array([inputs(self.members[i].prestress) for i in self.owner[jacks]])
        forces = given / self._segments(inputs, "spacing")[jacks]
        return picking(jacks, len(self.owner)).T @ np.outer(forces, [1.0, 0.0, 0.0])

    def _pieces(self, strand: Strand, in_hole: bool) -> int:
        bar = self.members[strand.owner].section
        length = math.dist(strand.bonded, strand.end)
        if not length:
            return 0
        if bar.bond_stiffness is None:
            return 16 if bar.slips() or in_hole else 4
        if bar not in self._decays:
            self._decays[bar] = np.sqrt(np.max(mean_of(bar.bond_stiffness) / mean_of(bar.EA)))
        # The bond changes fastest behind a head that can slip, so such a bar is rounded up further.
        is_tied = strand.fixed_head and not strand.has_tendon
        return pieces_for(length * self._decays[bar], closely=in_hole and is_tied)

    def _positions(self, nodes: Array) -> Array:
        return self._nodes.shapes[nodes] @ self.site.geometry.points

    def _strands(self, owner: int) -> Iterator[Strand]:
        member = self.members[owner]
        if isinstance(member, Bolt):
            start, end = np.array(member.start), np.array(member.end)
            share = member.free_length / math.dist(member.start, member.end)
            bonded = end if share > 1 - 1e-9 else start + share * (end - start)
            tendon = bool(member.free_length) or member.prestress is not None
            yield Strand(owner, start, bonded, end, 1.0, member.fixed_head, tendon)
            return
        corners = np.array(member.corners)
        if len(corners) == 2:
            start, end = corners
            normal = np.cross(in_space(end - start), [0, 0, 1]) / math.dist(start, end)
            yield Strand(owner, start, start, end, 1.0, member.fixed_head, False, normal)
            return
        for fixed, (a, b, c, d) in ((member.fixed_head, corners), (False, corners[[0, 3, 2, 1]])):
            count = self._strips(owner, a, b, c, d)
            across = ((d - a) + (c - b)) / (2 * count)
            for share in (np.arange(count) + 0.5) / count:
                start, end = a + share * (d - a), b + share * (c - b)
                normal = np.cross(end - start, across)
                area = np.linalg.norm(normal)
                width = float(area / math.dist(start, end))
                yield Strand(owner, start, start, end, width, fixed, False, normal / area)

    def _strips(self, owner: int, a: Array, b: Array, c: Array, d: Array) -> int:
        """Enough strips from the edge ad to bc for each to be narrow beside its cells."""
        s, t = (np.indices((9, 9)).reshape(2, -1, 1) + 0.5) / 9
        points = (1 - t) * (a + s * (b - a)) + t * (d + s * (c - d))
        cells = self.mesh.locate(points, self.site.active[self.born[owner]])[0]
        spans = ((1 - s) * (d - a) + s * (c - b))[cells >= 0]
        narrowest = longest_piece(self.mesh, cells[cells >= 0], spans).min(initial=1.0)
        return int(min(np.ceil(1 / narrowest - 1e-6), _MOST_STRIPS))
