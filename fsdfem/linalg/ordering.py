"""The graph of the nodes, and orders of them that keep neighbours close."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Array

_MOST_SLABS = 64
_SMALLEST_SLAB = 128


@dataclass
class NodeGraph:
    """`links` joins nodes that share a cell, both ways. A node has `counts` equations, 1 to 3."""

    links: csr_array
    counts: Array

    @property
    def plane(self) -> bool:
        return len(self.slots) <= 2 * len(self.counts)

    @cached_property
    def slots(self) -> Array:
        """The row of each equation among three for each node."""
        return np.flatnonzero(np.arange(3) < self.counts[:, None])

    @cached_property
    def _narrow(self) -> tuple[Array, Array]:
        """Reverse Cuthill-McKee, or the given order where that is narrower, as on a regular grid.

        With it, for each of its nodes, the last place in it of a neighbour.
        """
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        links, given = self.links, np.arange(len(self.counts))
        found = reverse_cuthill_mckee(links, symmetric_mode=True)
        candidates = (given, links.indices), (found, inverse(found)[links.indices])
        reaches = [(o, np.maximum.reduceat(at, links.indptr[:-1])[o]) for o, at in candidates]
        return min(reaches, key=lambda pair: (pair[1] - given).max())

    @property
    def narrow_order(self) -> Array:
        return self._narrow[0]

    @cached_property
    def equation_order(self) -> Array:
        return np.argsort(inverse(self._narrow[0])[self.slots // 3], kind="stable")

    @cached_property
    def widths(self) -> Array:
        """For each node in the narrow order, the equations that its row spans to the right."""
        order, furthest = self._narrow
        ends = self.counts[order].cumsum()
        return ends[furthest] - (ends - self.counts[order]) - 1

    def slab_order(self) -> tuple[Array, tuple[Array, Array]]:
        """Cut the narrow order into slabs that touch only the next, and put the even slabs first.

        Slabs of one parity share no link, so they can be swept at once. Returns the new order and
        the bounds in it of the even and the odd slabs. None of it depends on the threads.
        """
        narrow, furthest = self._narrow
        count, reach = len(narrow), np.maximum.accumulate(furthest) + 1
        least = max(_SMALLEST_SLAB, count // _MOST_SLABS)
        cuts = [min(least, count)]
        while cuts[-1] < count:
            cuts.append(min(count, max(reach[cuts[-1] - 1], cuts[-1] + least)))
        slabs = np.split(narrow, cuts[:-1])
        even, odd = slabs[::2], slabs[1::2]
        bounds = np.cumsum([0, *map(len, even + odd)])
        return np.concatenate(even + odd), (bounds[: len(even) + 1], bounds[len(even) :])


def inverse(order: Array) -> Array:
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    return place
