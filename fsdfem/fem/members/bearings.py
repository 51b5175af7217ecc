"""The ends of members that bear on a plate, where the plate can move past the ground."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ..space.layout import Layout
from .embedding import Nodes
from .family import Family
from .plates import JUMP, Plates

_BESIDE = 0.15  # of the shape functions off the plate: an end on a curved wall may miss its facets


def on_plates(family: Family, nodes: Nodes, ends: Array) -> Array:
    """Flags of those `ends` among the nodes that lie on any plate when they are placed."""
    found, born = np.zeros(len(ends), bool), family.born[nodes.owner[ends]]
    for plates in (each for each in family.site.families if isinstance(each, Plates)):
        for stage in np.unique(born):
            beside = abs(nodes.shapes[ends[born == stage]]) @ ~plates.covered_nodes(stage)
            found[born == stage] = beside < _BESIDE
    return found


class Bearings:
    """Those of the `ends` among the nodes that lie on a plate with an interface when placed.

    `shapes` (nodes, rows) gives what the plate adds to the ground's movement there. A member that
    was placed before the plate stays behind it.
    """

    def __init__(self, family: Family, nodes: Nodes, ends: Array, layout: Layout):
        self._plates = next((f for f in family.site.families if isinstance(f, Plates)), None)
        self._layout, self._nodes = layout, np.zeros(0, np.int64)
        self.shapes = csr_array((len(nodes.owner), layout.n_rows))
        if self._plates is None or JUMP not in layout.spans:
            return
        born = family.born[nodes.owner[ends]]
        for stage in np.unique(born):
            own = ends[born == stage]
            shapes = nodes.shapes[own].tocoo()
            on_plate = self._plates.sliding_nodes(stage)[shapes.col]
            beside = np.bincount(shapes.row, np.abs(shapes.data) * ~on_plate, len(own))
            kept = on_plate & (beside < _BESIDE)[shapes.row]
            end, node, weights = shapes.row[kept], shapes.col[kept], shapes.data[kept]
            weights = weights / np.bincount(end, weights)[end]
            places = own[end], layout.rows(JUMP, node)
            self.shapes = self.shapes + csr_array((weights, places), self.shapes.shape)
            self._nodes = np.union1d(self._nodes, node)

    def held(self, stage: int) -> Iterator[tuple[Array, Array]]:
        """Once the plate is gone, the ends move with the ground."""
        if self._plates is not None and len(self._nodes):
            bare = self._nodes[~self._plates.sliding_nodes(stage)[self._nodes]]
            for axis in np.eye(3) if len(bare) else ():
                yield self._layout.rows(JUMP, bare), np.tile(axis, (len(bare), 1))
