"""The stiffness of elements with a stress at each integration point."""

import numpy as np

from ...base.arrays import Array
from ...jit import in_parallel, kernel, shared
from ...jit.dual import LANES, Tensor, load, load_tensor, store_tensor
from ...jit.rows import prefetch
from ..space.active_cells import (
    BlockSet,
    b_bar_correction,
    corrected,
    nodal_force,
    owns_any,
    weigh_stress,
)
from ..space.geometry import Block, inverse_place
from ..space.vectors import combined, store_vector, vector_at
from .tangent import Tangent, stress_of


def mark_stale(elements: BlockSet, tangent: Tangent, before: Array, stale: Array) -> None:
    """Flag the nodes of the elements that yield, or whose moduli are not those `before`."""
    for block, rows in elements.blocks:
        in_parallel(_find_stale, len(rows), block, rows, tangent.moduli, before, stale)


def add_stiffness(
    elements: BlockSet, tangent: Tangent, places: list[Array], wanted: Array, values: Array
) -> None:
    owner = np.where(wanted[: len(elements.owner)], elements.owner, np.int32(-1))
    for (block, rows), own in zip(elements.blocks, places, strict=True):
        arguments = block, _in_lanes(block.shape_gradients), rows, own, owner, tangent, values
        in_parallel(_stiffness, elements.parts, *arguments, grain=1)


def _in_lanes(shape_gradients: Array) -> Array:
    """(groups, points, 3, lanes): the shape gradients of `LANES` nodes side by side."""
    points, nodes, _ = shape_gradients.shape
    padded = np.zeros((points, nodes + -nodes % LANES, 3))
    padded[:, :nodes] = shape_gradients
    return np.ascontiguousarray(padded.reshape(points, -1, LANES, 3).transpose(1, 0, 3, 2))


@kernel
def _find_stale(
    start: int, stop: int, block: Block, rows: Array, moduli: Array, before: Array, stale: Array
) -> None:
    """Flag the nodes of cells whose moduli are not those `before`, and bring these up to date."""
    points = len(block.shape_gradients)
    for i in shared(start, stop):
        first, changed = block.first_point + rows[i] * points, False
        for point in range(first, first + points):
            for k in range(2):
                changed |= moduli[point, k] != before[point, k]
                before[point, k] = moduli[point, k]
        for a in range(block.connectivity.shape[1] if changed else 0):
            stale[block.connectivity[rows[i], a]] = True


@kernel
def _stiffness(
    start: int,
    stop: int,
    block: Block,
    gradients_in_lanes: Array,
    rows: Array,
    places: Array,
    owner: Array,
    tangent: Tangent,
    values: Array,
) -> None:
    """K = Σ w Bᵀ D B. A column is the nodal force of the stress that one unit movement causes.

    The lanes hold the movements of `LANES` nodes along one axis.
    """
    connectivity, (points, nodes, _) = block.connectivity, block.shape_gradients.shape
    tensors, work = np.empty((3 * points, 6, LANES)), np.empty((points, 2, LANES))
    weighted_stress, columns = np.empty((points, 3, 3, LANES)), np.empty((nodes, 3, 3, LANES))
    flat = values.reshape(-1)
    for part in shared(start, stop):
        for cell in range(len(rows)):
            row = rows[cell]
            first = block.first_point + row * points
            for group in range(len(gradients_in_lanes) * owns_any(owner, part, connectivity, row)):
                for q in range(points):
                    gradient = vector_at(gradients_in_lanes, (group, q))
                    x, y, z = combined(gradient, block.inverses, inverse_place(block, row, q))
                    store_tensor(tensors, q, Tensor(x, 0.0, 0.0, 0.5 * y, 0.0, 0.5 * z))
                    store_tensor(tensors, q + points, Tensor(0.0, y, 0.0, 0.5 * x, 0.5 * z, 0.0))
                    store_tensor(tensors, q + 2 * points, Tensor(0, 0, z, 0, 0.5 * y, 0.5 * x))
                    if block.revolves:
                        store_tensor(tensors, q, Tensor(x, 0.0, z, 0.5 * y, 0.0, 0.0))
                        store_tensor(tensors, q + points, Tensor(0.0, y, 0.0, 0.5 * x, 0.0, 0.0))

                for axis in range(3):
                    at = axis * points
                    b_bar_correction(block, row, tensors, at, work)
                    for q in range(points):
                        unit = load_tensor(tensors, at + q)
                        strain = corrected(unit, load(work, (q, 0)), block.along_z)
                        store_tensor(tensors, at + q, stress_of(tangent, first + q, strain))
                    weigh_stress(block, row, tensors, at, work, weighted_stress)
                    for a in range(nodes):
                        for b in range(group * LANES + axis, min(nodes, (group + 1) * LANES), 3):
                            prefetch(flat, 9 * places[cell, a, b])
                            prefetch(flat, 9 * places[cell, a, b] + 8)
                        store_vector(
                            columns,
                            (a, axis),
                            nodal_force(block.shape_gradients, a, weighted_stress),
                        )

                for a in range(nodes):
                    if owner[connectivity[row, a]] != part:
                        continue
                    for lane in range(min(LANES, nodes - group * LANES)):
                        place = places[cell, a, group * LANES + lane]
                        if place >= 0:
                            for i in range(3):
                                for j in range(3):
                                    values[np.uintp(place), i, j] += columns[a, j, i, lane]
