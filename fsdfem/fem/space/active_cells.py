"""Strain from displacement and nodal force from stress, over a set of cells.

Both are linear, and take a field or, with a last axis of lanes, its derivatives.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...base.arrays import Array, aligned
from ...jit import compiled, in_parallel, kernel, shared, thread_count
from ...jit.dual import Tensor, load, load_tensor, store, store_tensor
from .geometry import Block, Geometry, inverse_place
from .vectors import ZERO, Vector, add_scaled, combined, inner, scaled, store_vector, vector_at

_POINTS_PER_PART = 1024


class BlockSet:
    """Some rows of blocks whose `n_points` integration points are numbered together."""

    def __init__(self, geometry: Geometry, blocks: list[tuple[Block, Array]], n_points: int):
        self.geometry, self.n_points = geometry, n_points
        self.blocks = [(block, rows) for block, rows in blocks if len(rows)]
        points = sum(block.weights.shape[1] * len(rows) for block, rows in self.blocks)
        self.parts = max(1, min(thread_count(), points // _POINTS_PER_PART))

    @cached_property
    def nodes(self) -> Array:
        used = np.zeros(self.geometry.mesh.n_points, bool)
        for block, rows in self.blocks:
            used[block.connectivity[rows]] = True
        return np.flatnonzero(used)

    @cached_property
    def owner(self) -> Array:
        """The part that each node belongs to.

        A thread adds only to the nodes of its own compact part, in the order of the cells. So there
        are no races, and sums do not depend on the number of threads.
        """
        owner = np.zeros(self.geometry.mesh.n_points, np.int32)
        waiting = [(self.nodes, 0, self.parts)]
        while waiting:
            nodes, first, parts = waiting.pop()
            owner[nodes] = first
            if parts > 1:
                axes = np.ascontiguousarray(self.geometry.points[nodes].T)
                half, middle = parts // 2, len(nodes) * (parts // 2) // parts
                nodes = nodes[np.argpartition(axes[axes.var(axis=1).argmax()], middle)]
                waiting += [(nodes[:middle], first, half)]
                waiting += [(nodes[middle:], first + half, parts - half)]
        return owner

    def strain(self, displacement: Array, out: Array) -> Array:
        """Fill the set's points of `out` (points, 6) from `displacement` (nodes, 3)."""
        for block, rows in self.blocks:
            grain = _POINTS_PER_PART // block.weights.shape[1]
            in_parallel(_strain, len(rows), block, rows, displacement, out, grain=grain)
        return out

    def force(self, stress: Array, add_to: Array | None = None) -> Array:
        """The nodal forces (nodes, 3) that balance `stress` (points, 6), or `add_to` with them."""
        shape = self.geometry.mesh.n_points, 3, *stress.shape[2:]
        force = aligned(shape) if add_to is None else add_to
        for block, rows in self.blocks:
            in_parallel(_force, self.parts, block, rows, self.owner, stress, force, grain=1)
        return force


class ActiveCells(BlockSet):
    """The cells of a mesh that are flagged `active`."""

    def __init__(self, geometry: Geometry, active: Array):
        rows = (np.flatnonzero(active[cells.span]) for cells in geometry.mesh.blocks)
        super().__init__(geometry, list(zip(geometry.blocks, rows, strict=True)), geometry.n_points)
        self.active, self.nodes = active, geometry.mesh.nodes_of(active)

    def among(self, chosen: Array) -> Iterator[tuple[Block, Array, slice]]:
        """Each block that has cells flagged as `chosen`, their rows, and the span of its cells."""
        for block, cells in zip(self.geometry.blocks, self.geometry.mesh.blocks, strict=True):
            if len(rows := np.flatnonzero(chosen[cells.span])):
                yield block, rows, cells.span

    def strain_of(self, chosen: Array, displacement: Array, out: Array) -> None:
        """Like `strain`, for those of the cells that are flagged as `chosen`."""
        for block, rows, _ in self.among(chosen):
            in_parallel(_strain, len(rows), block, rows, displacement, out, grain=64)

    def add_force_of(self, chosen: Array, stress: Array, force: Array) -> None:
        """Like `force`, for those of the cells that are flagged as `chosen`."""
        for block, rows, _ in self.among(chosen):
            in_parallel(_force, self.parts, block, rows, self.owner, stress, force, grain=1)


@compiled
def b_bar_correction(block: Block, row: int, tensors: Array, first: int, work: Array) -> None:
    """B-bar: put in `work[:, 0]` what to add to each normal component at the points of a cell.

    That replaces the trace by its projection on the basis. The projection is its own transpose, so
    it serves stress as it does strain.
    """
    functions, points = block.basis.shape[1:]
    share = 1.0 / (2.0 + block.along_z) if functions else 0.0
    for q in range(points):
        t = load_tensor(tensors, first + q)
        trace = share * (t.xx + t.yy + block.along_z * t.zz)
        store(work, (q, 0), -1.0 * trace)
        store(work, (q, 1), block.weights[row, q] * trace)
    for m in range(functions):
        amount = 0.0
        for q in range(points):
            amount += load(block.basis, (row, m, q)) * load(work, (q, 1))
        for q in range(points):
            store(work, (q, 0), load(work, (q, 0)) + load(block.basis, (row, m, q)) * amount)


@compiled
def corrected(t: Tensor, extra: float, along_z: float) -> Tensor:
    return Tensor(t.xx + extra, t.yy + extra, t.zz + along_z * extra, t.xy, t.yz, t.xz)


@compiled
def weigh_stress(
    block: Block, row: int, stresses: Array, first: int, work: Array, weighted_stress: Array
) -> None:
    """The force (points, 3, 3) across each reference plane at the points of a cell."""
    b_bar_correction(block, row, stresses, first, work)
    for q in range(len(weighted_stress)):
        s = corrected(load_tensor(stresses, first + q), load(work, (q, 0)), block.along_z)
        if block.revolves:
            s = Tensor(s.xx, s.yy, 0.0 * s.zz, s.xy, s.yz, s.zz)
        at = inverse_place(block, row, q)
        for j in range(3):
            n = scaled(block.weights[row, q], vector_at(block.inverses, (*at, j)))
            x, y = inner((s.xx, s.xy, s.xz), n), inner((s.xy, s.yy, s.yz), n)
            z = 0.0 * x if block.revolves else inner((s.xz, s.yz, s.zz), n)
            store_vector(weighted_stress, (q, j), (x, y, z))


@compiled
def nodal_force(shape_gradients: Array, node: int, weighted_stress: Array) -> Vector:
    force = ZERO
    for q in range(len(weighted_stress)):
        force = add_scaled(
            force, 1.0, combined(vector_at(shape_gradients, (q, node)), weighted_stress, (q,))
        )
    return force


@compiled
def owns_any(owner: Array, part: int, connectivity: Array, row: int) -> bool:
    found = False
    for a in range(connectivity.shape[1]):
        found |= owner[connectivity[row, a]] == part
    return found


@compiled
def cell_strain(block: Block, row: int, u: Array, work: Array, strain: Array, first: int) -> None:
    """Put the strain at the points of a cell in `strain`, from `first` on."""
    connectivity, points = block.connectivity, len(block.shape_gradients)
    for q in range(points):
        x = y = z = ZERO
        for a in range(connectivity.shape[1]):
            moved = vector_at(u, (connectivity[row, a],))
            gradient = vector_at(block.shape_gradients, (q, a))
            x, y = add_scaled(x, moved[0], gradient), add_scaled(y, moved[1], gradient)
            z = add_scaled(z, moved[2], gradient)
        at = inverse_place(block, row, q)
        xx, xy, xz = combined(x, block.inverses, at)
        yx, yy, yz = combined(y, block.inverses, at)
        zx, zy, zz = combined(z, block.inverses, at)
        tensor = Tensor(xx, yy, zz, 0.5 * (xy + yx), 0.5 * (yz + zy), 0.5 * (xz + zx))
        if block.revolves:
            tensor = Tensor(xx, yy, xz, tensor.xy, 0.0 * xz, 0.0 * xz)
        store_tensor(strain, first + q, tensor)
    if block.basis.shape[1]:
        b_bar_correction(block, row, strain, first, work)
        for q in range(points):
            tensor = corrected(load_tensor(strain, first + q), load(work, (q, 0)), block.along_z)
            store_tensor(strain, first + q, tensor)


@kernel
def _strain(start: int, stop: int, block: Block, rows: Array, u: Array, strain: Array) -> None:
    points = len(block.shape_gradients)
    work = np.empty((points, 2) + u.shape[2:])  # noqa: RUF005  (Numba cannot unpack here)
    for i in shared(start, stop):
        cell_strain(block, rows[i], u, work, strain, block.first_point + rows[i] * points)


@kernel
def _force(
    start: int, stop: int, block: Block, rows: Array, owner: Array, stress: Array, force: Array
) -> None:
    connectivity, points, lanes = block.connectivity, len(block.shape_gradients), stress.shape[2:]
    work, weighted_stress = np.empty((points, 2) + lanes), np.empty((points, 3, 3) + lanes)  # noqa: RUF005
    for part in shared(start, stop):
        for row in rows:
            if not owns_any(owner, part, connectivity, row):
                continue
            weigh_stress(
                block, row, stress, block.first_point + row * points, work, weighted_stress
            )
            for a in range(connectivity.shape[1]):
                node = connectivity[row, a]
                if owner[node] == part:
                    own = nodal_force(block.shape_gradients, a, weighted_stress)
                    store_vector(force, (node,), add_scaled(vector_at(force, (node,)), 1.0, own))
