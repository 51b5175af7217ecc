"""The tangent stiffness at the integration points."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, aligned
from ..base.dual import LANES, Tensor, load_tensor
from ..base.jit import compiled
from ..materials.tensors import hooke

SPARE_LANE = 6  # the first that the components of strain leave free


class Tangent(NamedTuple):
    """Most points follow Hooke's law, and two numbers then stand for their 48."""

    moduli: Array  # (points, 2): bulk and shear, or NaN where `rates` holds the tangent
    rates: Array  # (points, 6, lanes): lane j is ∂σ/∂ε_j

    @staticmethod
    def zeros(points: int) -> "Tangent":
        return Tangent(np.zeros((points, 2)), aligned((points, 6, LANES)))

    def times(self, strain: Array) -> Array:
        """The stress (points, 6) of this strain."""
        bulk, shear = self.moduli.T
        stress, general = 2 * shear[:, None] * strain, np.isnan(shear)
        stress[:, :3] += ((bulk - 2 / 3 * shear) * strain[:, :3].sum(axis=1))[:, None]
        stress[general] = np.einsum("pij,pj->pi", self.rates[general, :, :6], strain[general])
        return stress

    def spare_rates(self) -> Array:
        """The rates (points, 6) of the stress in the spare lane."""
        return np.where(np.isnan(self.moduli[:, :1]), self.rates[:, :, SPARE_LANE], 0.0)


@compiled
def _row_times(rates: Array, point: int, row: int, strain: Tensor) -> float:
    d = load_tensor(rates, (point, row))
    normal = d.xx * strain.xx + d.yy * strain.yy + d.zz * strain.zz
    return normal + (d.xy * strain.xy + d.yz * strain.yz + d.xz * strain.xz)


@compiled
def stress_of(tangent: Tangent, point: int, strain: Tensor) -> Tensor:
    moduli, rates = tangent
    if not math.isnan(moduli[point, 0]):
        return hooke(strain, moduli[point, 0], moduli[point, 1])
    return Tensor(
        _row_times(rates, point, 0, strain),
        _row_times(rates, point, 1, strain),
        _row_times(rates, point, 2, strain),
        _row_times(rates, point, 3, strain),
        _row_times(rates, point, 4, strain),
        _row_times(rates, point, 5, strain),
    )
