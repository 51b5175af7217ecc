"""Finding the cell that holds a point."""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..elements import CellType
from . import checks
from .cells import CellBlock, chunks

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MARGIN = 0.02  # of a cell's size, around its bounding box
_NEWTON_STEPS = 30
_WELL_INSIDE = 1e-4  # in reference coordinates
_CANDIDATES_PER_POINT = 20


class Locator:
    """Bounding boxes in trees, one for each octave of size and shape, so that grading is free."""

    def __init__(self, points: Array, blocks: list[CellBlock]):
        from scipy.spatial import KDTree

        self._points, self._blocks = points, blocks
        low, high = np.hstack([_bounds(block, points) for block in blocks])
        self._centres, self._halves = (low + high) / 2, (high - low) / 2
        self._halves += _MARGIN * self._halves.max(axis=1, keepdims=True)
        octaves = np.floor(np.log2(self._halves))
        octave = 64 * octaves.max(axis=1) - np.ptp(octaves, axis=1)
        groups = [np.flatnonzero(octave == value) for value in np.unique(octave)]
        # Each axis is in units of its longest box, since cells are often long in one of them.
        units = [self._halves[cells].max(axis=0) for cells in groups]
        self._trees = [
            (cells, KDTree(self._centres[cells] / unit, balanced_tree=False), unit)
            for cells, unit in zip(groups, units, strict=True)
        ]

    def locate(self, points: Any, active: Array, tolerance: float) -> tuple[Array, Array]:
        dim = self._points.shape[1]
        probes = np.atleast_2d(checks.numbers(points, "the points"))
        if probes.ndim != 2 or probes.shape[1] != dim:
            raise InputError(f"the points have shape {probes.shape}; give (n, {dim})")
        cells, xi = np.full(len(probes), -1), np.full(probes.shape, np.nan)
        for part in chunks(len(probes), _CANDIDATES_PER_POINT):
            probe, cell = self._candidates(probes[part], active)
            found, outside = self._try_likeliest_first(probes[part][probe], probe, cell)
            order = np.lexsort((cell, outside, probe))
            best = order[np.diff(probe[order], prepend=-1) > 0]
            best = best[outside[best] <= tolerance]
            cells[part][probe[best]], xi[part][probe[best]] = cell[best], found[best]
        return cells, xi

    def interpolation(self, cells: Array, xi: Array) -> "csr_array":
        from scipy.sparse import csr_array

        matrix = csr_array((len(cells), len(self._points)))
        for block in self._blocks:
            own, nodes = block.rows_of(cells)
            where = np.repeat(own, nodes.shape[1]), nodes.ravel()
            matrix += csr_array((block.type.shape(xi[own]).ravel(), where), matrix.shape)
        return matrix

    def _candidates(self, probes: Array, active: Array) -> tuple[Array, Array]:
        from scipy.spatial import KDTree

        found = [np.empty((2, 0), np.intp)]
        for cells, tree, unit in self._trees:
            scaled = probes / unit
            own = np.flatnonzero(((scaled >= tree.mins - 1) & (scaled <= tree.maxes + 1)).all(1))
            if not len(own):
                continue
            near = KDTree(scaled[own], balanced_tree=False)
            pairs = near.sparse_distance_matrix(tree, 1.0, p=np.inf, output_type="ndarray")
            probe, cell = own[pairs["i"]], cells[pairs["j"]]
            boxed = (np.abs(probes[probe] - self._centres[cell]) <= self._halves[cell]).all(axis=1)
            found.append(np.stack([probe, cell])[:, boxed & active[cell]])
        probe, cell = np.hstack(found)
        return probe, cell

    def _try_likeliest_first(self, points: Array, probe: Array, cell: Array) -> tuple[Array, Array]:
        """A point that lies well inside the likeliest of its candidates needs no other."""
        offset = np.square((points - self._centres[cell]) / self._halves[cell]).sum(axis=1)
        order = np.lexsort((offset, probe))
        first = np.diff(probe[order], prepend=-1) > 0
        xi, outside = np.empty_like(points), np.full(len(points), np.inf)
        own, others = order[first], order[~first]
        xi[own], outside[own] = self._invert(points[own], cell[own])
        own = others[np.isin(probe[others], probe[own[outside[own] > -_WELL_INSIDE]])]
        if len(own):
            xi[own], outside[own] = self._invert(points[own], cell[own])
        return xi, outside

    def _invert(self, probes: Array, cells: Array) -> tuple[Array, Array]:
        xi, outside = np.empty_like(probes), np.empty(len(probes))
        for block in self._blocks:
            own, nodes = block.rows_of(cells)
            xi[own], found = _newton(block.type, self._points[nodes] - probes[own, None])
            outside[own] = np.where(found, block.type.outside(xi[own]), np.inf)
        return xi, outside


def _bounds(block: CellBlock, points: Array) -> Array:
    kind, connectivity, _ = block
    bounds = np.empty((2, len(connectivity), kind.dim))
    for part in chunks(len(connectivity), len(kind.nodes)):
        nodes = points[connectivity[part].T]
        corners = nodes[: kind.corners]
        # The absolute values of the mid-side shape functions never add up to more than 3.
        bulge = 3 * np.abs(nodes - np.tensordot(kind.corner_weights, corners, 1)).max(axis=0)
        bounds[:, part] = corners.min(axis=0) - bulge, corners.max(axis=0) + bulge
    return bounds


@cache
def _nodal_gradients(kind: CellType) -> Array | None:
    """The gradients at the nodes, if the shape functions interpolate them exactly."""
    with np.errstate(all="ignore"):
        found = kind.gradients(kind.nodes)
    between = np.tensordot(kind.shape(kind.fine_points), found, 1)
    return found if np.allclose(between, kind.gradients(kind.fine_points), 0, 1e-10) else None


def _newton(kind: CellType, nodes: Array) -> tuple[Array, Array]:
    """The reference point that each cell maps to the origin, and whether it was found."""
    nodes = nodes / np.abs(nodes).max(axis=(1, 2), keepdims=True)
    xi = np.tile(kind.weights @ kind.points / kind.weights.sum(), (len(nodes), 1))
    low, high = kind.nodes.min(axis=0) - 0.25, kind.nodes.max(axis=0) + 0.25
    found, open_ = np.zeros(len(nodes), bool), np.arange(len(nodes))
    for _ in range(_NEWTON_STEPS):
        shape, own = kind.shape(xi[open_]), nodes[open_]
        miss = (shape[:, None] @ own)[:, 0]
        distance = np.abs(miss).max(axis=1)
        found[open_] = distance < 1e-8
        if (near := distance <= 1e-13).any():
            open_, miss, shape, own = open_[~near], miss[~near], shape[~near], own[~near]
        if not len(open_):
            break
        if (at_nodes := _nodal_gradients(kind)) is None:
            gradients = kind.gradients(xi[open_])
        else:
            gradients = np.tensordot(shape, at_nodes, 1)
        transposed = gradients.swapaxes(1, 2) @ own
        # Slightly damped least squares, since the Jacobian is singular on a collapsed edge.
        normal = transposed @ transposed.swapaxes(1, 2)
        normal += 1e-14 * (1 + np.einsum("mii->m", normal))[:, None, None] * np.eye(kind.dim)
        step = np.linalg.solve(normal, transposed @ miss[..., None])[..., 0]
        moved = np.clip(xi[open_] - step, low, high)
        moving = np.abs(moved - xi[open_]).max(axis=1) > 1e-14
        xi[open_] = moved
        open_ = open_[moving]
    return xi, found
