"""Coarser versions of a matrix with one unknown at each node, by joining nodes in pairs.

This is the pairwise aggregation of Notay (2010). A coarse entry is a plain sum of fine ones, so new
values pass down to every level for about the cost of one product with the matrix.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..jit import kernel

_NONE = np.uint32(2**32 - 1)
_STRONG = 0.3  # of the strongest link of a node
_DOMINANT = 5.0  # a diagonal so many times the rest of its row needs no coarse level


class Rows(NamedTuple):
    """The pattern of a sparse matrix, in unsigned integers, which Numba indexes faster.

    Each row has its lower columns first, then its own at the place `middles`, then the higher.
    """

    starts: Array
    middles: Array
    columns: Array


class Coarsening(NamedTuple):
    """A node that is left out has the aggregate one past the last, and its entries such a slot."""

    aggregates: Array
    slots: Array  # the coarse entry to which each fine one adds
    rows: Rows

    def values(self, fine: Array) -> Array:
        """The coarse matrix."""
        coarse = np.zeros(len(self.rows.columns) + 1)
        _add_up(self.slots, fine, coarse)
        return coarse[:-1]


def coarsened(rows: Rows, values: Array, held: Array) -> Coarsening:
    """Pairs of pairs of the nodes that are not `held`."""
    first = _paired(rows, values, held, True)
    count = len(first.rows.middles)
    second = _paired(first.rows, first.values(values), np.zeros(count, bool), False)
    aggregates = np.append(second.aggregates, np.uint32(len(second.rows.middles)))
    slots = np.append(second.slots, np.uint32(len(second.rows.columns)))
    return Coarsening(aggregates.take(first.aggregates), slots.take(first.slots), second.rows)


def _paired(rows: Rows, values: Array, held: Array, drops: bool) -> Coarsening:
    aggregates, firsts, following = np.full((3, len(held)), _NONE)
    count = _choose_pairs(*rows, values, held, drops, aggregates, firsts, following)
    np.minimum(aggregates, count, out=aggregates)
    coarse = Rows(*(np.empty(size, np.uint32) for size in (count + 1, count, len(values))))
    slots = np.full(len(values), _NONE)
    entries = _join_rows(rows.starts, rows.columns, aggregates, firsts, following, *coarse, slots)
    np.minimum(slots, entries, out=slots)
    return Coarsening(aggregates, slots, coarse._replace(columns=coarse.columns[:entries].copy()))


@kernel
def _choose_pairs(
    starts: Array,
    middles: Array,
    columns: Array,
    values: Array,
    held: Array,
    drops: bool,
    aggregates: Array,
    firsts: Array,
    following: Array,
) -> int:
    """Each node pairs with its strongest free neighbour, or else joins its strongest of all.

    `firsts` and `following` chain the nodes of each aggregate, whose number is returned. If it
    `drops` nodes, those that smoothing settles alone are left out, so the number is at most half.
    """
    taken, count = held.copy(), 0
    for node in range(np.uint32(len(held))):
        if taken[node]:
            continue
        taken[node] = True
        total, strongest, best, host, partner = 0.0, 0.0, 0.0, node, node
        for k in range(starts[node], starts[node + 1]):
            total += abs(values[k])
            if -values[k] > strongest:
                strongest, host = -values[k], columns[k]
            # Of links that are alike the first is taken, which keeps a regular grid regular.
            if -values[k] > 1.05 * best and not taken[columns[k]]:
                best, partner = -values[k], columns[k]
        own = values[middles[node]]
        if drops and own > _DOMINANT * (total - own):
            continue
        if best > _STRONG * strongest:
            aggregates[node] = aggregates[partner] = count
            firsts[count], following[node], taken[partner] = node, partner, True
            count += 1
        elif aggregates[host] != _NONE:
            aggregates[node] = joined = aggregates[host]
            following[node], firsts[joined] = firsts[joined], node
        elif not drops:
            aggregates[node], firsts[count] = count, node
            count += 1
    return count


@kernel
def _join_rows(
    starts: Array,
    columns: Array,
    aggregates: Array,
    firsts: Array,
    following: Array,
    coarse_starts: Array,
    coarse_middles: Array,
    coarse_columns: Array,
    slots: Array,
) -> int:
    """Fill the pattern of the aggregates and the `slots` in it. Returns the number of entries."""
    count, end = len(coarse_middles), 0
    seen, place = np.zeros(count + 1, np.uint32), np.empty(count + 1, np.uint32)
    higher = np.empty(count, np.uint32)
    place[count] = _NONE
    for row in range(count):
        coarse_starts[row], higher[0], waiting = end, row, 1
        seen[row] = seen[count] = row + 1
        node = firsts[row]
        while node != _NONE:
            for k in range(starts[node], starts[node + 1]):
                column = aggregates[columns[k]]
                if seen[column] == row + 1:
                    continue
                seen[column] = row + 1
                if column < row:
                    coarse_columns[end], place[column] = column, end
                    end += 1
                else:
                    higher[waiting] = column
                    waiting += 1
            node = following[node]
        coarse_middles[row] = end
        for i in range(waiting):
            coarse_columns[end], place[higher[i]] = higher[i], end
            end += 1
        node = firsts[row]
        while node != _NONE:
            for k in range(starts[node], starts[node + 1]):
                slots[k] = place[aggregates[columns[k]]]
            node = following[node]
    coarse_starts[count] = end
    return end


@kernel
def _add_up(slots: Array, fine: Array, coarse: Array) -> None:
    for k in range(len(slots)):
        coarse[slots[k]] += fine[k]
