"""Elements whose strains are a fixed linear function of the unknowns.

Each has a few springs, and each spring three components of strain, of which it may use only the
first. A spring's force does work on its strain with a weight, such as its length.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...jit import in_parallel, kernel, shared


class Elements(NamedTuple):
    """Elements of one size, a row each."""

    rows: Array  # (elements, width): of the nodal arrays
    matrix: Array  # (elements, springs, components, 3 × width): from movement to strain
    springs: Array  # (elements, springs): their numbers
    weights: Array  # (elements, springs)


def elements_of(strain: csr_array, springs: Array, weights: Array) -> Iterator[Elements]:
    """From a matrix with 1 or 3 rows for each of `springs` (elements, springs of each)."""
    if not springs.size:
        return
    count, each = springs.shape
    strain = csr_array(strain)
    strain.eliminate_zeros()
    blocks = strain.tobsr((strain.shape[0] // count, 3))
    widths = np.diff(blocks.indptr)
    classes = np.ceil(np.log(np.maximum(widths, 1)) / np.log(1.5))  # few sizes, and little padding
    for own in (np.flatnonzero(classes == size) for size in np.unique(classes[widths > 0])):
        own = own[widths[own] > 0]
        columns = np.arange(widths[own].max())
        places = blocks.indptr[own, None] + np.minimum(columns, widths[own, None] - 1)
        data = blocks.data[places] * (columns < widths[own, None])[:, :, None, None]
        matrix = data.transpose(0, 2, 1, 3).reshape(len(own), each, -1, 3 * len(columns))
        yield packed(blocks.indices[places], matrix, springs[own], weights[own])


def packed(rows: Array, matrix: Array, springs: Array, weights: Array) -> Elements:
    """With the one layout of arrays that the kernels are compiled for."""
    kinds = np.int32, float, np.int64, float
    arrays = rows, matrix, springs, np.broadcast_to(weights, springs.shape)
    return Elements(*(np.array(a, kind, order="C") for a, kind in zip(arrays, kinds, strict=True)))


def add_strain(elements: Elements, chosen: Array, movement: Array, strain: Array) -> None:
    """Add to `strain` (springs, 3, …) that of `movement` (rows, 3, …)."""
    moved = np.ascontiguousarray(movement).reshape(len(movement), 3, -1)
    in_parallel(_strain, len(chosen), elements, chosen, moved, strain.reshape(len(strain), 3, -1))


def add_force(elements: Elements, chosen: Array, forces: Array, nodal: Array) -> None:
    """Add to `nodal` (rows, 3, …) what balances the `forces` (springs, 3, …)."""
    own = np.ascontiguousarray(forces).reshape(len(forces), 3, -1)
    in_parallel(_force, 1, elements, chosen, own, nodal.reshape(len(nodal), 3, -1, copy=False))


def add_stiffness(
    elements: Elements, chosen: Array, tangent: Array, places: Array, wanted: Array, values: Array
) -> None:
    """Add the `wanted` rows of the stiffness of springs with a `tangent` (springs, 3, 3)."""
    flat = values.reshape(-1, copy=False)
    in_parallel(_stiffness, 1, elements, chosen, tangent, places, wanted, flat)


@kernel
def _strain(
    start: int, stop: int, elements: Elements, chosen: Array, movement: Array, strain: Array
) -> None:
    rows, matrix, springs, _ = elements
    for k in shared(start, stop):
        e = chosen[k]
        for q in range(matrix.shape[1]):
            for c in range(matrix.shape[2]):
                for lane in range(movement.shape[2]):
                    total = 0.0
                    for a in range(rows.shape[1]):
                        for i in range(3):
                            total += matrix[e, q, c, 3 * a + i] * movement[rows[e, a], i, lane]
                    strain[springs[e, q], c, lane] += total


@kernel
def _force(
    start: int, stop: int, elements: Elements, chosen: Array, forces: Array, nodal: Array
) -> None:
    rows, matrix, springs, weights = elements
    for _ in shared(start, stop):
        for e in chosen:
            for q in range(matrix.shape[1]):
                for c in range(matrix.shape[2]):
                    for lane in range(forces.shape[2]):
                        force = weights[e, q] * forces[springs[e, q], c, lane]
                        for a in range(rows.shape[1] if force != 0 else 0):
                            for i in range(3):
                                nodal[rows[e, a], i, lane] += matrix[e, q, c, 3 * a + i] * force


@kernel
def _stiffness(
    start: int,
    stop: int,
    elements: Elements,
    chosen: Array,
    tangent: Array,
    places: Array,
    wanted: Array,
    values: Array,
) -> None:
    rows, matrix, springs, weights = elements
    _, count, components, size = matrix.shape
    forces, line = np.empty((count, components, size)), np.empty((3, size))
    for _ in shared(start, stop):
        for k in range(len(chosen)):
            e, ready = chosen[k], False
            for a in range(rows.shape[1]):
                if not wanted[rows[e, a]]:
                    continue
                if not ready:
                    forces[:], ready = 0.0, True
                    for q in range(count):
                        for c in range(components):
                            for d in range(components):
                                modulus = weights[e, q] * tangent[springs[e, q], c, d]
                                for j in range(size if modulus != 0 else 0):
                                    forces[q, c, j] += modulus * matrix[e, q, d, j]
                line[:] = 0.0
                for q in range(count):
                    for c in range(components):
                        for i in range(3):
                            factor = matrix[e, q, c, 3 * a + i]
                            for j in range(size if factor != 0 else 0):
                                line[i, j] += factor * forces[q, c, j]
                for b in range(rows.shape[1]):
                    place = places[k, a, b]
                    if place >= 0:
                        for i in range(3):
                            for j in range(3):
                                at = np.uintp(9 * place + 3 * i + j)
                                values[at] += line[i, np.uintp(3 * b + j)]
