"""The weight of the column of ground above each point.

Going up from a point, the unit weight changes only at faces. So the weight above it is the sum,
over the faces overhead, of the drop in unit weight across each times its height above the point.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...elements import CellType
from ...jit import in_parallel, kernel, shared
from ..space.active_cells import ActiveCells

_MOST_BINS = 512
_NUDGE = 1e-9 * np.sqrt([2.0, 3.0])  # keeps a vertical off the edges between triangles
_last_real: WeakKeyDictionary[ActiveCells, tuple[Any, Any, Array]] = WeakKeyDictionary()


def overburden(region: ActiveCells, up: int, unit_weight: Array, points: Array) -> Array:
    """The vertical stress at `points` (n, 3) under the region's cells. Complex weights pass."""
    if np.iscomplexobj(unit_weight):
        # Each variable's complex step has the same real part, and reaches only a few faces.
        key = np.append(unit_weight.real, up)
        weights, places, real = _last_real.get(region, (None, None, np.empty(0)))
        if places is not points or not np.array_equal(weights, key):
            real = overburden(region, up, unit_weight.real, points)
            _last_real[region] = key, points, real
        return real + 1j * overburden(region, up, unit_weight.imag, points)
    table, present = region.geometry.mesh.faces, np.append(region.active, False)
    weight = np.append(unit_weight * region.active, 0)
    drop = weight[table.cell] - weight[table.neighbour]
    once = present[table.cell] & (~present[table.neighbour] | (table.cell < table.neighbour))
    return _over_faces(region, up, np.flatnonzero(once & (drop != 0)), drop, points)


def surcharge(region: ActiveCells, up: int, pressure: Array, points: Array) -> Array:
    """The vertical stress at `points` from a `pressure` on each of the mesh's faces overhead."""
    faces, lower = np.flatnonzero(pressure), points.copy()
    step = 1e-6 * np.ptp(region.geometry.points[:, up])
    lower[:, up] -= step
    moments = [_over_faces(region, up, faces, pressure, at) for at in (lower, points)]
    return (moments[0] - moments[1]) / step


def _over_faces(region: ActiveCells, up: int, faces: Array, drop: Array, points: Array) -> Array:
    """The sum over those of `faces` that are overhead, of `drop` times the height."""
    blocks = region.geometry.mesh.faces.by_type(faces)
    if not blocks:
        return np.zeros(len(points))
    parts = [_triangles(kind, region.geometry.points[nodes]) for kind, nodes, _ in blocks]
    drops = [np.repeat(drop[b[2]], part.shape[1]) for b, part in zip(blocks, parts, strict=True)]
    axes = [(up + 1) % 3, (up + 2) % 3, up]
    triangles = np.concatenate([part.reshape(-1, 3, 3) for part in parts])[:, :, axes]
    total = _sum_overhead(triangles, np.concatenate(drops).astype(complex), points, axes)
    return total if np.iscomplexobj(drop) else total.real


def _triangles(kind: CellType, nodes: Array) -> Array:
    """(faces, triangles, 3, 3), turning like the faces. An edge of a plane mesh becomes a strip."""
    if kind.dim == 1:
        line = nodes[:, np.argsort(kind.nodes[:, 0])]
        a, b, z = line[:, :-1], line[:, 1:], np.array([0.0, 0.0, 1.0])
        halves = (a - z, b - z, b + z), (a - z, b + z, a + z)
        return np.concatenate([np.stack(half, axis=2) for half in halves], axis=1)
    ring = nodes[:, np.arange(kind.order * kind.corners).reshape(kind.order, -1).T.ravel()]
    if kind.order == 1:
        return np.stack(np.broadcast_arrays(ring[:, :1], ring[:, 1:-1], ring[:, 2:]), axis=2)
    centre = ring.mean(axis=1, keepdims=True)
    return np.stack(np.broadcast_arrays(centre, ring, np.roll(ring, -1, axis=1)), axis=2)


def _sum_overhead(triangles: Array, drops: Array, points: Array, axes: list[int]) -> Array:
    """Sort the triangles into a grid over the plan, and search it for each point."""
    low, high = triangles[:, :, :2].min(axis=1), triangles[:, :, :2].max(axis=1)
    origin, extent = low.min(axis=0), high.max(axis=0) - low.min(axis=0)
    facing = ((high - low) > 1e-12 * extent).all(axis=1)
    if not facing.any():
        return np.zeros(len(points), complex)
    triangles, drops, low, high = triangles[facing], drops[facing], low[facing], high[facing]
    bins = np.clip(2 * extent / np.median(high - low, axis=0), 1, _MOST_BINS).astype(np.int64)

    def bin_of(plan: Array) -> Array:
        return np.clip(((plan - origin) * (bins / extent)).astype(np.int64), 0, bins - 1)

    first, spans = bin_of(low), bin_of(high) - bin_of(low) + 1
    counts = spans.prod(axis=1)
    member = np.repeat(np.arange(len(counts)), counts)
    i, j = np.divmod(np.arange(len(member)) - (counts.cumsum() - counts)[member], spans[member, 1])
    keys = (first[member, 0] + i) * bins[1] + first[member, 1] + j
    order = np.argsort(keys, kind="stable")
    starts = np.searchsorted(keys[order], np.arange(bins.prod() + 1))
    total = np.zeros(len(points), complex)
    grid = origin, bins / extent, bins, starts, member[order]
    view = np.array(axes), _NUDGE * extent
    in_parallel(
        _cast, len(points), points, view, grid, np.ascontiguousarray(triangles), drops, total
    )
    return total


@kernel
def _cast(
    start: int,
    stop: int,
    points: Array,
    view: tuple[Array, Array],
    grid: tuple[Array, ...],
    triangles: Array,
    drops: Array,
    total: Array,
) -> None:
    (axes, nudge), (origin, density, bins, starts, members) = view, grid
    for i in shared(start, stop):
        x, y, z = points[i, axes[0]] + nudge[0], points[i, axes[1]] + nudge[1], points[i, axes[2]]
        along, across = (x - origin[0]) * density[0], (y - origin[1]) * density[1]
        if not (0 <= along <= bins[0] and 0 <= across <= bins[1]):
            continue
        home = min(int(along), bins[0] - 1) * bins[1] + min(int(across), bins[1] - 1)
        for k in range(starts[home], starts[home + 1]):
            t = members[k]
            ax, ay = triangles[t, 0, 0] - x, triangles[t, 0, 1] - y
            bx, by = triangles[t, 1, 0] - x, triangles[t, 1, 1] - y
            cx, cy = triangles[t, 2, 0] - x, triangles[t, 2, 1] - y
            a, b, c = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
            if a * b > 0 and a * c > 0:
                top = a * triangles[t, 0, 2] + b * triangles[t, 1, 2] + c * triangles[t, 2, 2]
                height = max(top / (a + b + c) - z, 0.0)
                total[i] += drops[t] * (height if a > 0 else -height)
