"""Which nodes share a cell, and where each pair of a cell's nodes stands among those links."""

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ...jit import in_parallel, kernel, shared


def link_nodes(tables: list[Array], count: int) -> tuple[csr_array, list[Array]]:
    """The links among `count` nodes, and for each table their places (cells, nodes, nodes).

    A table holds the nodes of cells of one type, with -1 for those that are left out.
    """
    widths = np.concatenate([np.full(len(table), table.shape[1]) for table in tables])
    starts, firsts = (np.append(0, sizes.cumsum()) for sizes in (widths, widths**2))
    nodes = np.concatenate([table.ravel() for table in tables])
    listed = np.arange(len(nodes), dtype=np.int32), nodes + 1, starts.astype(np.int32)
    by_node = csr_array(listed, shape=(len(widths), count + 1)).tocsc()
    cells = by_node.indptr[1:], by_node.indices, by_node.data, starts, nodes, firsts

    indptr, nothing = np.zeros(count + 1, np.int32), np.empty(0, np.int32)
    in_parallel(_link, count, cells, indptr, nothing, nothing, grain=2048)
    np.cumsum(indptr, out=indptr)
    columns, places = np.empty(indptr[-1], np.int32), np.full(firsts[-1], -1, np.int32)
    if count:
        in_parallel(_link, count, cells, indptr, columns, places, grain=2048)
    links = csr_array((np.ones(len(columns), bool), columns, indptr), shape=(count, count))
    parts = np.split(places, np.cumsum([t.size * t.shape[1] for t in tables])[:-1])
    return links, [p.reshape(*t.shape, t.shape[1]) for p, t in zip(parts, tables, strict=True)]


@kernel
def _link(
    start: int, stop: int, cells: tuple[Array, ...], indptr: Array, columns: Array, places: Array
) -> None:
    """List each node's neighbours. Without room for them, count them into `indptr`."""
    of_node, cell_at, entry_at, starts, nodes, firsts = cells
    listing, end = len(columns) > 0, 0
    place = np.zeros(len(indptr), np.int64)  # one past the latest of each node; the first is idle
    for node in shared(start, stop):
        first = end = indptr[node] if listing else end
        place[0] = first + 1
        for k in range(of_node[node], of_node[node + 1]):
            cell = np.uintp(cell_at[np.uintp(k)])
            low, width = starts[cell], starts[cell + np.uintp(1)] - starts[cell]
            row = firsts[cell] + (entry_at[np.uintp(k)] - low) * width
            for b in range(width):
                other = np.uintp(nodes[np.uintp(low + b)] + 1)
                if place[other] <= first:
                    end += 1
                    place[other] = end
                    if listing:
                        columns[np.uintp(end - 1)] = nodes[np.uintp(low + b)]
                if listing:
                    places[np.uintp(row + b)] = place[other] - 1 if other else -1
        if not listing:
            indptr[node + 1] = end - first
