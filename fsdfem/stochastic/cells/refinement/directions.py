"""The few directions along which a further analysis is differentiated.

A tangent differs from that at the means mainly along the design points of the cells that yield at
its point, and it serves the cells whose design points lie near. Both kinds fail there, or nearly.
Across their directions the derivatives at the means stand in.
"""

from collections.abc import Sequence

import numpy as np

from ....base.arrays import Array
from ...inputs.variables import Variables
from ..search import CAP
from .group import Group
from .placing import REACH, Scouts, care
from .space import Space, unit

MOST = 16  # with eight, β of Jianshan came out 0.05 too low
_LEFT_OUT = 0.001  # the share of the modes that may lie across all the directions
_ROUND_OFF = 1e-6
_DECIMALS = 3  # so that round-off does not move a direction away from its stored outcome


def needs_all(variables: Variables) -> bool:
    """Under a random field each cell fails in a direction of its own, and a few would not do."""
    return bool(variables.fields) or len(variables) <= MOST


def directions_at(space: Space, groups: Sequence[Group], scouts: Scouts, u: Array) -> Array:
    """Rows of changes of the variables, in standard deviations; none if it takes them all."""
    none = np.empty((0, space.shared))
    if needs_all(space.variables):
        return none
    points, weights = _modes_near(space, groups, scouts, u)
    rays = unit(space.whitened(space.standardised(space.deviations(np.vstack([u, points])))))
    own, others = rays[0], rays[1:] * np.sqrt(weights / weights.sum())[:, None]
    _, sizes, axes = np.linalg.svd(others - np.outer(others @ own, own), full_matrices=False)
    if np.sum(sizes[MOST - 1 :] ** 2) > _LEFT_OUT:
        return none
    axes = np.vstack([own, axes[sizes > _ROUND_OFF]])[:MOST]
    rows = axes @ space.factor.T * space.scales(space.deviations(u)) / space.std
    return np.round(rows, _DECIMALS)


def _modes_near(
    space: Space, groups: Sequence[Group], scouts: Scouts, u: Array
) -> tuple[Array, Array]:
    """The scouts' design points, and how much each has to do with a solve at `u`."""
    points, weights = [], []
    for (i, event), cells in scouts.items():
        modes = groups[i].modes[event].of(cells)
        outwards, live = modes.outwards()[:, :, : space.shared], modes.radii < CAP
        margins = np.maximum(modes.side[:, None] * (modes.radii - outwards @ u), 0)
        weight = np.exp(modes.radii[:, :1] - modes.radii) * care(modes.radii)
        weights.append((weight / (1 + margins**2) ** 8)[live])
        points.append((outwards * np.clip(modes.radii, 1, REACH)[..., None])[live])
    return np.concatenate(points), np.concatenate(weights)
