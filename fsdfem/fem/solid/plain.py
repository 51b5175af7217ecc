"""Cells that follow Hooke's law with moduli that no lane changes.

A variable mostly acts in one zone, and a strength only where ground yields. Elsewhere the
derivative of the stress is that of the strain times the moduli, which takes no stress update.
"""

import numpy as np

from ...base.arrays import Array
from ...jit import in_parallel, kernel, shared
from ...jit.dual import LANES, load_tensor, store_tensor
from ...materials.integration import Cells, Pair
from ...materials.material import Material, elastic_moduli
from ...materials.tensors import hooke
from ..space.active_cells import ActiveCells, cell_strain
from ..space.geometry import Block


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


def add_movement(
    region: ActiveCells, chosen: Array, moduli: Array, movement: Array, stress: Array, strain: Array
) -> None:
    """Add what the lanes of `movement` give to those of the `stress` and the cells' `strain`."""
    for block, rows, cells in region.among(chosen):
        arguments = block, rows, region.geometry.share, moduli, movement, stress, strain[cells]
        in_parallel(_add_movement, len(rows), *arguments, grain=64)


@kernel
def _add_movement(
    start: int,
    stop: int,
    block: Block,
    rows: Array,
    share: Array,
    moduli: Array,
    movement: Array,
    stress: Array,
    means: Array,
) -> None:
    points = len(block.shape_gradients)
    work, strain = np.empty((points, 2, LANES)), np.empty((points, 6, LANES))
    for i in shared(start, stop):
        cell_strain(block, rows[i], movement, work, strain, 0)
        first, mean = block.first_point + rows[i] * points, load_tensor(means, rows[i])
        for point in range(first, first + points):
            own = load_tensor(strain, point - first)
            change = hooke(own, moduli[point, 0], moduli[point, 1])
            store_tensor(stress, point, load_tensor(stress, point) + change)
            mean = mean + share[point] * own
        store_tensor(means, rows[i], mean)
