"""The map of unknowns: what the supports leave free, and the movements that they prescribe."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from ...base.arrays import Array
from ..model.inputs import Inputs
from ..model.stage import NORMAL, Support
from ..model.values import Value
from .active_cells import ActiveCells
from .faces import normals
from .groups import ElementGroup
from .layout import Layout

_SMOOTH = np.cos(np.radians(40))  # faces that meet at a smaller angle share one normal
_INDEPENDENT = 0.1  # the sine of the least angle at which a support adds to those before it
_ROUND_OFF = 1e-9


class _Hold(NamedTuple):
    nodes: Array
    direction: Array
    gain: Array  # moves a node by one along `direction`, leaving the earlier holds as they are
    movement: Value


class DofMap:
    """The unknowns: each is the value in one row, `node`, along one of its free `directions`.

    A row of the displacement is free where there is ground, and one of another field where one of
    the `groups` has an element. `spans` holds the unknowns of each field.
    """

    def __init__(
        self,
        region: ActiveCells,
        supports: Sequence[Support],
        layout: Layout | None = None,
        groups: Sequence[ElementGroup] = (),
    ):
        kinematics = region.geometry.kinematics
        self.layout = layout = layout or Layout(region.geometry)
        free = np.zeros((layout.n_rows, 3, 3))  # projects on the free directions
        free[region.nodes] = kinematics.movable
        for name, span in list(layout.spans.items())[1:]:
            for rows in (table for group in groups for table in group.connectivity()):
                own = rows[(rows >= span.start) & (rows < span.stop)]
                free[own] = np.diag(np.arange(3) < layout.fields[name].components)
        self._holds: list[_Hold] = []
        self.idle: list[Support] = []
        for support in reversed(supports):
            found = [pair for pair in held_directions(region, support) if len(pair[0])]
            self.idle += [] if found else [support]
            for nodes, direction in found:
                rest = np.einsum("nij,nj->ni", free[nodes], direction)
                square = np.einsum("ni,ni->n", rest, rest)
                new = square > _INDEPENDENT**2
                gain = rest[new] / square[new, None]
                free[nodes[new]] -= gain[:, :, None] * rest[new, None, :]
                self._holds.append(_Hold(nodes[new], direction[new], gain, support.movement))
        turned = [np.zeros(0, np.int64)]
        for rows, direction in (pair for group in groups for pair in group.held()):
            rest = np.einsum("nij,nj->ni", free[rows], direction)
            square = np.einsum("ni,ni->n", rest, rest)
            new = square > _INDEPENDENT**2
            free[rows[new]] -= rest[new, :, None] * rest[new, None, :] / square[new, None, None]
            turned.append(rows[new])
        counts = np.rint(np.einsum("nii->n", free)).astype(np.int64)
        self.held = region.nodes[counts[region.nodes] < kinematics.components]
        self.holding = kinematics.movable - free[self.held]  # projects on the rest
        self.first = np.concatenate([[0], counts.cumsum()])
        self.node = np.repeat(np.arange(layout.n_rows), counts)
        self.spans = {
            name: slice(self.first[span.start], self.first[span.stop])
            for name, span in layout.spans.items()
        }
        self.directions = np.eye(3)[np.arange(len(self.node)) - self.first[self.node]]
        rows = np.concatenate([self.held, *turned])
        for k, direction in enumerate(_orthonormal_basis(free[rows])):
            has = counts[rows] > k
            self.directions[self.first[rows[has]] + k] = direction[has]

    def same_as(self, other: "DofMap") -> bool:
        same_nodes = np.array_equal(self.first, other.first)
        return same_nodes and np.array_equal(self.directions, other.directions)

    @cached_property
    def expansion(self) -> csc_array:
        """(3 nodes, unknowns): the movement of all nodes for each unknown."""
        return self._reduction.T

    @cached_property
    def _reduction(self) -> csr_array:
        columns = (3 * self.node[:, None] + np.arange(3)).ravel()
        shape = len(self.node), 3 * (len(self.first) - 1)
        starts = np.arange(0, len(columns) + 1, 3)
        matrix = csr_array((self.directions.flatten(), columns, starts), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def reduce(self, nodal: Array) -> Array:
        """The components of vectors (nodes, 3, …) along the free directions."""
        return self._reduction @ nodal.reshape(3 * len(nodal), *nodal.shape[2:])

    def expand(self, unknowns: Array) -> Array:
        """The vectors (nodes, 3, …) with these components along the free directions."""
        return (self.expansion @ unknowns).reshape(len(self.first) - 1, 3, *unknowns.shape[1:])

    def held_part(self, nodal: Array) -> Array:
        """What is left of vectors (nodes, 3, …) without their free components."""
        return nodal - self.expand(self.reduce(nodal))

    def movement(self, inputs: Inputs) -> Array:
        """The prescribed movement (nodes, 3) during the stage."""
        total = np.zeros((len(self.first) - 1, 3))
        for nodes, direction, gain, given in self._holds:
            wanted = inputs(given, nodes)
            missing = wanted - np.einsum("ni,ni->n", total[nodes], direction)
            total = total.astype(np.result_type(total, missing), copy=False)
            total[nodes] += missing[:, None] * gain
        return total


def held_directions(region: ActiveCells, support: Support) -> Iterator[tuple[Array, Array]]:
    """Distinct nodes with a unit vector each, in as many rounds as a node has directions."""
    geometry, mesh = region.geometry, region.geometry.mesh
    if support.axis != NORMAL:
        nodes = np.intersect1d(support.group.nodes(mesh), region.nodes, assume_unique=True)
        yield nodes, np.tile(np.eye(3)[support.axis], (len(nodes), 1))
        return
    blocks = mesh.faces.by_type(support.group.faces(mesh, region.active))
    if not blocks:
        return
    nodes = np.concatenate([rows.ravel() for _, rows, _ in blocks])
    vectors = np.vstack(
        [normals(geometry, k, rows, k.nodes).reshape(-1, 3) for k, rows, _ in blocks]
    )
    lengths = np.linalg.norm(vectors, axis=1)
    sound = lengths > _ROUND_OFF * lengths.max()  # a collapsed corner has no normal
    nodes, vectors, lengths = nodes[sound], vectors[sound], lengths[sound]
    while len(nodes):
        distinct, seed, index = np.unique(nodes, return_index=True, return_inverse=True)
        cosine = np.einsum("ni,ni->n", vectors, vectors[seed[index]]) / lengths
        close = cosine > _SMOOTH * lengths[seed[index]]
        mean = np.zeros((len(distinct), 3))
        np.add.at(mean, index[close], vectors[close])
        mean[np.abs(mean) < _ROUND_OFF * np.abs(mean).max(axis=1, keepdims=True)] = 0
        yield distinct, mean / np.linalg.norm(mean, axis=1, keepdims=True)
        nodes, vectors, lengths = nodes[~close], vectors[~close], lengths[~close]


def _orthonormal_basis(projectors: Array) -> Iterator[Array]:
    """Up to two unit vectors in the range of each projector: the axes, where they lie in it."""
    for _ in range(2):
        diagonal = np.einsum("nii->ni", projectors)
        rows, pivot = np.arange(len(projectors)), diagonal.argmax(axis=1)
        length = np.sqrt(np.maximum(diagonal[rows, pivot], _ROUND_OFF))
        direction = projectors[rows, pivot] / length[:, None]
        projectors = projectors - direction[:, :, None] * direction[:, None, :]
        yield direction
