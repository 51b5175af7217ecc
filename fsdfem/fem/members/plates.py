"""Plates on faces of the cells, with a rotation at each node.

One with an interface moves by a jump more than the ground, which is a further field of unknowns.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.units import in_units
from ...elements import CellType
from ..model.elements import NodalField
from ..model.inputs import Inputs
from ..model.members import Lining
from ..model.stage import NORMAL
from ..space.active_cells import ActiveCells
from ..space.faces import normals
from ..space.layout import Layout
from ..space.supports import held_directions
from .elements import Elements, packed
from .family import SECTION, Checks, Family, Properties, Reading, Site, Stations, weakening
from .plate_faces import faces_of
from .shells import Shell
from .springs import UNLIMITED, larger, length, spring_table

ROTATION, JUMP = "plate_rotation", "plate_jump"
STRETCHING, BENDING, SHEAR, DRILLING, CONTACT = range(5)

# Times h²/D, a compliance in shear that stands for the bending which a face of size h cannot do.
_FLEXIBILITY = {"line": 1 / 12, "quad": 1 / 24, "triangle": 1 / 24, "triangle6": 1 / 100}
_LEAST_FLEXIBILITY = 1 / 500
_DRILLING = 0.1  # of D/h²
_THICKEST = 3  # of a plate's size
_SMOOTH = np.cos(np.radians(25))  # a face that is nearer to a node's mean normal has no crease


class Patch(NamedTuple):
    """The faces of one type, which all have an interface or all have none."""

    kind: CellType
    nodes: Array
    faces: Array  # among the faces of all plates
    slides: bool
    shell: Shell


class Plates(Family):
    name = "plates"

    def __init__(self, site: Site, members: Sequence[Lining]):
        super().__init__(site, members)
        found = [
            faces_of(site, *each) for each in zip(members, self.born, self.removed, strict=True)
        ]
        self._of_face = np.repeat(np.arange(len(members)), [len(each.faces) for each in found])
        faces, sign, self._face_gone = map(np.concatenate, zip(*found, strict=True))
        self._cells = self.mesh.faces.cell[faces]
        self._contacts = {id(m.interface): in_units(m.interface, site.model.units) for m in members}
        slides = np.array([member.interface is not None for member in members])[self._of_face]
        self._mesh_faces, self._slides, self.is_symmetric = faces, slides, not slides.any()
        parts, normal = [], np.empty((len(faces), 3))
        for sliding in np.unique(slides):
            for kind, nodes, indices in self.mesh.faces.by_type(
                np.unique(faces[slides == sliding])
            ):
                index = np.flatnonzero(np.isin(faces, indices) & (slides == sliding))
                nodes = nodes[np.searchsorted(indices, faces[index])]
                normal[index] = normals(site.geometry, kind, nodes, kind.nodes.mean(0)[None])[:, 0]
                parts.append((kind, nodes, index, bool(sliding)))
        reference = _references(normal, self._of_face)
        self._patches = []
        for kind, nodes, index, sliding in parts:
            radii = self.mesh.points[nodes, 0] if site.model.axisymmetric else None
            if radii is not None and (radii.max(axis=1) <= 1e-7 * radii.max()).any():
                member = members[self._of_face[index[radii.max(axis=1).argmin()]]]
                raise InputError(f"{member} lies along the axis, where it has no area; move it")
            shell = Shell(kind, site.geometry.points[nodes], sign[index], reference[index], radii)
            self._patches.append(Patch(kind, nodes, index, sliding, shell))
        self._faces = Properties(members, self._of_face, self._cells)

    def fields(self) -> list[NodalField]:
        nodes, sliding, dim = self._nodes_of(), self._nodes_of(only_sliding=True), self.mesh.dim
        uses = np.bincount(np.concatenate([patch.nodes.ravel() for patch in self._patches]))
        parts, axis, width = [], np.arange(3), 3 * self.mesh.n_points
        for patch in self._patches:
            mean = patch.shell.turns() / uses[patch.nodes][:, :, None, None, None]
            rows = 3 * np.searchsorted(nodes, patch.nodes)[:, :, None] + axis
            columns = 3 * patch.nodes[:, :, None] + axis
            parts.append(np.broadcast_arrays(mean, rows[..., None, None], columns[:, None, None]))
        turns = _sparse(parts, (3 * len(nodes), width))
        jump = NodalField(JUMP, sliding, dim, csr_array((3 * len(sliding), width)), False)
        return [NodalField(ROTATION, nodes, 3, turns, False), *([jump] if len(sliding) else [])]

    def make_elements(self, layout: Layout) -> Iterator[Elements]:
        self._layout, elements = layout, []
        face: list[Array] = []
        role: list[Array] = []
        self._size, self._flexibility = np.empty((2, len(self._of_face)))
        axes = self._nodal_axes()
        fits: dict[int, list[Any]] = {r: [] for r in range(5)}
        areas = []

        def springs_for(patch: Patch, count: int, its_role: int, fit: Array | None = None) -> Array:
            numbers = sum(map(len, face)) + np.arange(len(patch.faces) * count).reshape(-1, count)
            face.append(np.repeat(patch.faces, count))
            role.append(np.full(numbers.size, its_role))
            if fit is not None:
                corners = first_corner[patch.faces, None] + np.arange(patch.kind.corners)
                fits[its_role].append(
                    np.broadcast_arrays(fit, corners[:, :, None], numbers[:, None])
                )
            return numbers

        first_corner = self._place_stations(axes)
        for patch, (frames, _) in zip(self._patches, axes, strict=True):
            kind, nodes, index, slides, shell = patch
            self._size[index] = shell.size
            self._flexibility[index] = _FLEXIBILITY.get(kind.name, _LEAST_FLEXIBILITY)
            matrices, weights = shell.strains()
            reduced = shell.to_corners(shell.reduced)
            each = enumerate(
                zip(weights, (reduced, shell.to_corners(kind.rule), reduced, None), strict=False)
            )
            springs = np.hstack([springs_for(patch, w.shape[1], i, fit) for i, (w, fit) in each])
            matrix, rows = np.concatenate(matrices, axis=1), [nodes, layout.rows(ROTATION, nodes)]
            if slides:
                matrix = np.concatenate([matrix, matrix[:, :, :, :1]], axis=3)
                rows.append(layout.rows(JUMP, nodes))
            matrix = matrix.reshape(*matrix.shape[:3], -1)
            elements.append(packed(np.hstack(rows), matrix, springs, np.hstack(weights)))
            fine = shell.frames(kind.fine_points)
            shares = (fine.areas * kind.fine_weights) @ fine.shape
            areas += [np.broadcast_arrays(shares, moved, index[:, None]) for moved in rows[::2]]
            if slides:
                # A stiff contact does not oscillate at the nodes, if their shares are positive.
                at_nodes = bool((shares > 1e-3 * shares.max(axis=1, keepdims=True)).all())
                shape = np.eye(len(kind.nodes)) if at_nodes else fine.shape
                fit = shape[: kind.corners] if at_nodes else shell.to_corners(kind.fine_rule)
                springs = springs_for(patch, len(shape), CONTACT, fit)
                matrix = np.einsum("qn,fncd->fqcnd", shape, frames[:, :, [2, 0, 1]])
                weight = shares if at_nodes else fine.areas * kind.fine_weights
                elements.append(
                    packed(rows[2], matrix.reshape(*matrix.shape[:3], -1), springs, weight)
                )
        self._face, self._role = np.concatenate(face), np.concatenate(role)
        self.owner, self.gone = self._of_face[self._face], self._face_gone[self._face]
        size = len(self._station), len(self._face)
        self._fits = {r: _sparse(parts, size) for r, parts in fits.items() if parts}
        self._areas = _sparse(areas, (layout.n_rows, len(self._of_face)))
        self._interfaces = Properties(
            self.members, self._of_face, self._cells, lambda m: self._contacts[id(m.interface)]
        )
        return iter(elements)

    def held(self, stage: int, region: ActiveCells) -> Iterator[tuple[Array, Array]]:
        """A jump is held like its node. A face held along its normal is a plane of symmetry."""
        layout, nodes, sliding = self._layout, self._nodes_of(), self._nodes_of(only_sliding=True)
        hinged = np.array([member.hinged for member in self.members])[self._of_face]
        stiff = np.concatenate([p.nodes[~hinged[p.faces]].ravel() for p in self._patches])
        for axis in (0, 1) if self.mesh.dim == 2 else ():
            yield layout.rows(ROTATION, nodes), np.tile(np.eye(3)[axis], (len(nodes), 1))
        for along in np.eye(3) if len(joined := self._joined_nodes(stage)) else ():
            yield layout.rows(JUMP, joined), np.tile(along, (len(joined), 1))
        for support in self.site.model.stages[stage].supports:
            for held, direction in held_directions(region, support):
                if (own := np.isin(held, sliding)).any():
                    yield layout.rows(JUMP, held[own]), direction[own]
                own = np.isin(held, stiff)
                if own.any() and support.axis != NORMAL:
                    own &= np.isin(held, _square_to(region, support))
                if own.any():
                    normal = direction[own]
                    first = np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)])
                    first /= np.linalg.norm(first, axis=1, keepdims=True)
                    for about in (first, np.cross(normal, first)):
                        yield layout.rows(ROTATION, held[own]), about

    def table(self, inputs: Inputs, stage: int, overburden: Callable[..., Array]) -> Array:
        modulus, nu, thickness = (self._faces(inputs, n) for n in ("E", "nu", "thickness"))
        bulk, shear = modulus * thickness / (2 * (1 - nu)), modulus * thickness / (2 * (1 + nu))
        inertia, count = thickness**2 / 12, len(nu)
        bending = (bulk + shear) * inertia / self._size**2
        across = 1 / (1.2 / shear + self._flexibility / bending)
        tables = [
            spring_table(count, (bulk, shear, shear)),
            spring_table(count, (bulk * inertia, shear * inertia, shear * inertia)),
            spring_table(count, (across, across)),
            spring_table(count, (_DRILLING * bending,) * 3),
        ]
        if not self.is_symmetric:
            names = "K1", "Kn", "water_unit_weight", "c", "delta"
            along, normal, unit, c, delta = (self._interfaces(inputs, name) for name in names)
            stiffness, factor = (normal * unit, along * unit, along * unit), weakening(inputs)
            strength = c / factor, np.tan(delta * (np.pi / 180)) / factor
            tables.append(spring_table(count, stiffness, -UNLIMITED, 0.0, *strength, gap=1.0))
        return np.array(tables)[self._role, self._face]

    def loads(self, inputs: Inputs, stage: int) -> Iterator[tuple[str, Array, Array]]:
        weight = self._faces(inputs, "unit_weight") * self._faces(inputs, "thickness")
        if np.any(weight := weight * self._faces_in(stage)):
            force = np.outer(self._areas @ weight, self.acceleration(inputs, stage))
            yield "weight of the plates", force[: self.mesh.n_points].sum(axis=0), force

    def read(self, found: Reading) -> dict[str, Array]:
        there = self._faces_in(found.stage)[self._corner_face]
        average = csr_array((there * 1.0, (self._station, np.arange(len(there)))))
        average = diags_array(1 / np.maximum(average.sum(axis=1), 1)) @ average
        thrust, moment, shear = (self._fits[role] @ found.force for role in range(3))
        thrust, moment = (
            np.c_[s[:, 0] + s[:, 1], s[:, 0] - s[:, 1], s[:, 2]] for s in (thrust, moment)
        )
        moment[:, 0] += self._lever * shear[:, 0]
        thrust, moment, shear = (average @ each for each in (thrust, moment, shear))

        given, plane = self._at_stations, self.mesh.dim == 2
        thickness, principal = given(found.inputs, "thickness")[:, None], []
        for side in (1, -1):
            s11, s22, s12 = (thrust / thickness + side * 6 * moment / thickness**2).T
            radius = length((s11 - s22) / 2, s12)
            principal.append([radius - (s11 + s22) / 2, radius + (s11 + s22) / 2])
        demand = np.array(principal).reshape(2, -1)[:, self._checked].ravel()
        capacity = np.r_[given(found.inputs, "strength"), given(found.inputs, "tension")]
        fields = {
            "axial_force": thrust[:, 0] if plane else thrust,
            "shear_force": shear[:, 0] if plane else shear[:, :2],
            "moment": moment[:, 0] if plane else moment,
            "demand": demand,
            "capacity": np.tile(capacity[self._checked], 2),
        }
        if self.site.model.axisymmetric:
            fields |= {"hoop_force": thrust[:, 1], "hoop_moment": moment[:, 1]}
        if not self.is_symmetric:
            stiffness = np.where(self._role[:, None] == CONTACT, found.table[:, :3], 1.0)
            jump = average @ (self._fits[CONTACT] @ ((found.force + found.shed) / stiffness))
            fields["slip"] = jump[:, 1] if plane else jump[:, 1:]
            fields["opening"] = larger(jump[:, 0], 0.0)
            fields["contact_pressure"] = -(average @ (self._fits[CONTACT] @ found.force[:, 0]))
        return fields

    def slips(self) -> Iterator[str]:
        """Warnings of plates so thick that the number is probably in other units."""
        thickness = self._faces(Inputs(), "thickness")
        for i, member in enumerate(self.members):
            points = self.mesh.points[self._nodes_on(own := self._of_face == i)]
            radius = points[:, 0].max() if self.site.model.axisymmetric else 0.0
            size = max(float(np.linalg.norm(np.ptp(points, axis=0))), radius)
            if (found := thickness[own].max()) > _THICKEST * size:
                yield (
                    f"{member} is {found:g} thick but only {size:.3g} across; give its thickness "
                    "in the mesh's unit of length"
                )

    def covered_nodes(self, stage: int) -> Array:
        """Flags of the mesh's nodes that have a plate in this stage."""
        return self._nodes_on(self._faces_in(stage))

    def sliding_nodes(self, stage: int) -> Array:
        """Flags of the mesh's nodes that have a plate with an interface in this stage."""
        return self._nodes_on(self._faces_in(stage) & self._slides)

    def _joined_nodes(self, stage: int) -> Array:
        """Where a plate with an interface meets one without, and is no second layer on it."""
        there, faces = self._faces_in(stage), self._mesh_faces
        sliding, bonded = there & self._slides, there & ~self._slides
        layered = self._nodes_on(sliding & np.isin(faces, faces[bonded]))
        return np.flatnonzero(self._nodes_on(sliding) & self._nodes_on(bonded) & ~layered)

    def _nodes_on(self, faces: Array) -> Array:
        flags = np.zeros(self.mesh.n_points, bool)
        for patch in self._patches:
            flags[patch.nodes[faces[patch.faces]]] = True
        return flags

    def _faces_in(self, stage: int) -> Array:
        return (self.born[self._of_face] <= stage) & (stage < self._face_gone)

    def _nodes_of(self, only_sliding: bool = False) -> Array:
        nodes = [p.nodes.ravel() for p in self._patches if p.slides or not only_sliding]
        return np.unique(np.concatenate([np.zeros(0, np.int64), *nodes]))

    def _nodal_axes(self) -> list[tuple[Array, Array]]:
        """Each face's axes at its nodes, and where it has no crease and so shares their normal."""
        own = [patch.shell.frames(patch.shell.near_nodes).axes for patch in self._patches]
        mean = np.zeros((self.mesh.n_points, 3))
        for patch, axes in zip(self._patches, own, strict=True):
            np.add.at(mean, patch.nodes, axes[:, :, 2])
        mean /= np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 1e-9)
        found = []
        for patch, axes in zip(self._patches, own, strict=True):
            smooth = (mean[patch.nodes] * axes[:, :, 2]).sum(axis=2) > _SMOOTH
            normal = np.where(smooth[:, :, None], mean[patch.nodes], axes[:, :, 2])
            first = np.cross(axes[:, :, 1], normal)
            first /= np.linalg.norm(first, axis=2, keepdims=True)
            found.append((np.stack([first, np.cross(normal, first), normal], axis=2), smooth))
        return found

    def _place_stations(self, axes: list[tuple[Array, Array]]) -> Array:
        """One at each corner node, or one for each face at a crease. Returns each face's first."""
        counts = np.empty(len(self._of_face), np.int64)
        for patch in self._patches:
            counts[patch.faces] = patch.kind.corners
        first = counts.cumsum() - counts
        self._corner_face = face = np.repeat(np.arange(len(counts)), counts)
        keys = np.zeros((len(face), 3), np.int64)
        self._lever, cells, cell_face = np.zeros(len(face)), [], []
        for patch, (frames, smooth) in zip(self._patches, axes, strict=True):
            count = patch.kind.corners
            corners = first[patch.faces, None] + np.arange(count)
            keys[corners, 1] = patch.nodes[:, :count]
            keys[corners, 2] = np.where(smooth[:, :count], -1, corners)
            if patch.kind.name == "line":  # its moment is that at its middle
                ends = self.site.geometry.points[patch.nodes]
                offsets = ends - ends.mean(axis=1, keepdims=True)
                self._lever[corners] = (offsets * frames[:, :, 0]).sum(axis=2)
            for part in {2: [[0, 1]], 3: [[0, 1, 2]], 4: [[0, 1, 2], [0, 2, 3]]}[count]:
                cells.append(corners[:, part])
                cell_face.append(patch.faces)
        keys[:, 0] = self._of_face[face]
        distinct, one, station = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self._station, owner = station.ravel(), distinct[:, 0]
        gone = self._face_gone[np.concatenate(cell_face)]
        points = self.mesh.points[distinct[:, 1]]
        self.stations = Stations(owner, points, self._station[np.vstack(cells)], gone)
        self._at_stations = given = Properties(self.members, owner, self._cells[face[one]])
        self._checked = np.flatnonzero(np.r_[given.given("strength"), given.given("tension")])
        last = np.zeros(len(owner), np.int64)
        np.maximum.at(last, self._station, self._face_gone[face])
        checked = np.tile(self._checked % len(owner), 2)
        self.checks = Checks(owner[checked], np.full(len(checked), SECTION), last[checked])
        return first


def _sparse(parts: list[Any], shape: tuple[int, int]) -> csr_array:
    """From arrays of values, rows and columns."""
    values, rows, columns = (np.concatenate([p[i].ravel() for p in parts]) for i in range(3))
    return csr_array(coo_array((values, (rows, columns)), shape=shape))


def _references(normal: Array, owner: Array) -> Array:
    """For each face, the direction that lies best in its whole plate, as a tunnel's axis does."""
    normal = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    found = np.empty_like(normal)
    for own in (np.flatnonzero(owner == each) for each in np.unique(owner)):
        spread = normal[own].T @ normal[own] / len(own)
        sizes, directions = np.linalg.eigh(spread)
        axes = np.eye(3)[np.argsort(np.diag(spread).round(2), kind="stable")]
        best = axes[0]
        if sizes[1] > 0.02 and sizes[0] < 0.5 * best @ spread @ best - 1e-9:
            best = directions[:, 0] * np.sign(directions[:, 0] @ best + 1e-9)
        found[own] = np.where(np.abs(normal[own] @ best)[:, None] < 0.8, best, np.nan)
    square = np.isnan(found[:, 0])
    found[square] = np.eye(3)[np.abs(normal[square]).round(2).argmin(axis=1)]
    return found


def _square_to(region: ActiveCells, support: Any) -> Array:
    """The nodes of the support's faces whose normal is the axis that it holds."""
    nodes = [np.zeros(0, np.int64)]
    faces = support.group.faces(region.geometry.mesh, region.active)
    for kind, own, _ in region.geometry.mesh.faces.by_type(faces):
        normal = normals(region.geometry, kind, own, kind.points).sum(axis=1)
        square = np.abs(normal[:, support.axis]) > 0.9 * np.linalg.norm(normal, axis=1)
        nodes.append(own[square].ravel())
    return np.concatenate(nodes)
