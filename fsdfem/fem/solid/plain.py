"""Cells that follow Hooke's law with moduli that no lane changes.

A variable mostly acts in one zone, and a strength only where ground yields. Elsewhere the
derivative of the stress is that of the strain times the moduli, which takes no stress update.
"""

import numpy as np

from ...base.arrays import Array
from ...jit import in_parallel, kernel, shared
from ...jit.dual import load_tensor, store_tensor
from ...materials.integration import Cells, Pair
from ...materials.material import Material, elastic_moduli
from ...materials.tensors import hooke


def keeps_moduli(material: Material, parameters: Pair) -> Array:
    """Whether the moduli are constants along all lanes: one flag, or one for each cell."""
    if material.internal or material.moduli is not elastic_moduli:
        return np.zeros(1, bool)
    columns = [i for i, name in enumerate(material.parameters()) if name in ("E", "nu")]
    return np.asarray(~parameters.sensitivities[:, columns].any(axis=(1, 2)))


def some_of(cells: Cells, parameters: Pair, chosen: Array) -> tuple[Cells, Pair]:
    """The cells that are flagged, with their parameters."""
    own = (table if len(table) == 1 else table[chosen] for table in parameters)
    return cells._replace(indices=cells.indices[chosen]), Pair(*own)


def add_strain(cells: Cells, moduli: Array, strain: Array, stress: Array, means: Array) -> None:
    """Add what the lanes of `strain` give to those of the `stress` and of its own cell `means`."""
    in_parallel(_add_strain, len(cells.indices), cells, moduli, strain, stress, means, grain=64)


@kernel
def _add_strain(
    start: int, stop: int, cells: Cells, moduli: Array, strain: Array, stress: Array, means: Array
) -> None:
    for i in shared(start, stop):
        cell = cells.indices[i]
        mean = load_tensor(means, cell)
        for point in range(cells.first_point[cell], cells.first_point[cell + 1]):
            own = load_tensor(strain, point)
            change = hooke(own, moduli[point, 0], moduli[point, 1])
            store_tensor(stress, point, load_tensor(stress, point) + change)
            mean = mean + cells.share[point] * own
        store_tensor(means, cell, mean)
