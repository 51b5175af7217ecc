"""A cell's stress between and beyond the points at which it was solved and differentiated.

It is a weighted mean of the tangents, in which the nearest counts most. Among many variables all
points are far apart, but a cell's stress bends along only a few directions: those in which its
tangents differ. So each cell measures distance along those.

Inside, the points are on the last axis, where NumPy's loops are long.
"""

from typing import NamedTuple

import numpy as np

from ....base.arrays import Array

_EVEN = 0.15  # the share of the distance that counts all variables alike
_NOTHING = 1e-15  # a change of a tangent whose inverse square would overflow
_CLOSE = 0.05  # a squared distance below which two points tell nothing of the bend
_STEEP = 5.0  # times the usual bend: a tangent that bends more gives way to its neighbours
_FAINT = 1e-3  # of the largest weight; less counts as none, or a tangent near collapse would leak
_ONWARD, _FARTHEST = 0.15, 4.0  # the share of a bend that goes on, up to this squared distance


class Blended(NamedTuple):
    """The `stress` (cells, points, 6) and its likely `miss`, with the tangents behind it."""

    stress: Array
    miss: Array
    weights: Array  # (cells, tangents, points)
    squares: Array  # likewise: of the distances to the tangents' points
    # A tangent's stress less the blended one is its rise and its offset, less the shift.
    rises: Array  # (cells, tangents, 6, points)
    offsets: Array  # (cells, tangents, 6)
    shift: Array  # (cells, 6, points)
    overshoots: Array  # like `rises`: of each tangent, at the solves around the point

    def overload(self, normal: Array) -> Array:
        """How much further along `normal` (cells, points, 6) any tangent puts the stress.

        Each neighbour that yields passes on more load, so a tangent that has seen it yield tells
        of ground far from its own point, wherever it gives the most. It is trusted less with
        distance, and by as much as it overshoots the solves nearby.
        """
        normal = np.ascontiguousarray(normal.swapaxes(1, 2), np.float32)
        loads = np.einsum("ckis,cis->cks", self.rises, normal) + self.offsets @ normal
        loads -= np.einsum("cis,cis->cs", self.shift, normal)[:, None]
        loads -= np.maximum(np.einsum("ckis,cis->cks", self.overshoots, normal), 0)
        return np.maximum((loads / self.squares).max(axis=1), 0) * self.squares.min(axis=1)


class Blend:
    """The stress of some cells, from tangents `centres + gradients · x` that touch at `points`.

    x holds the variables as `Space.standardised` gives them. The shapes are (tangents,
    variables), (cells, tangents, 6) and (cells, tangents, 6, variables). The first tangent is that
    at the means, and the others are kept as their changes from it.
    """

    def __init__(self, points: Array, centres: Array, gradients: Array):
        cells, count, _, variables = gradients.shape
        points, self._even = points.astype(np.float32), np.float32(_EVEN / variables)
        self._centre, self._gradient = centres[:, 0, :, None], gradients[:, 0]
        self._offsets = (centres - centres[:, :1]).astype(np.float32)
        changes = gradients - gradients[:, :1]
        self._changes = changes.reshape(cells, -1, variables)
        sizes = np.sqrt(np.einsum("ckij,ckij->ck", changes, changes))
        sizes[sizes < _NOTHING] = 0
        # Large changes count alike, so that one solve near collapse does not set the distances.
        scales = 1 / (sizes + np.sort(sizes)[:, -1 - count // 4, None] + 1e-20)
        scales /= np.linalg.norm(sizes * scales, axis=1, keepdims=True) + 1e-10
        self._metric = np.where(sizes > 0, scales, 0)[:, None] ** 2

        rises = self._rises(points.T)
        self._lengths = self._squared_lengths(points.T, rises).swapaxes(1, 2)
        self._pulls = self._pulled(points.T, rises)
        crossed = rises + self._offsets[..., None]  # (cells, tangent, 6, point)
        overshoots = crossed - np.einsum("ckik->cik", crossed)[:, None]
        self._overshoots = overshoots.reshape(cells, -1, count)

        # A tangent's bend is its miss at the points around it, over their squared distance.
        squares = self._squares(points.T, rises) + _CLOSE
        self._others = 1 - np.eye(count, dtype=np.float32)
        bends = np.sqrt(np.einsum("ckij,ckij->ckj", overshoots, overshoots)) / squares
        weights = self._others / squares
        weights /= weights.sum(axis=2, keepdims=True) + 1e-20
        self._bends = np.sum(weights * bends, axis=2)[:, None]
        self._signed_bends = -np.einsum("ckj,ckij->cik", weights / squares, overshoots)
        usual = np.median(self._bends, axis=2, keepdims=True)
        self._handicaps = (bends / (_STEEP * usual + 1e-10) + 1) * self._others

    def __call__(self, x: Array) -> Blended:
        """At `x`, which is (cells, points, variables), or (points, variables) for all cells."""
        x = _points_last(x)
        rises = self._rises(x)
        squares = self._squares(x, rises)
        # Two tangents meet nearer to the one that misses the other's point by more.
        around = _falling(squares) + 1e-12
        handicaps = (self._handicaps @ around + 1e-20) / (self._others @ around + 1e-20)
        weights = np.maximum(_falling(squares * handicaps) - _FAINT, 0)
        weights /= weights.sum(axis=1, keepdims=True)

        overshoots = (self._overshoots @ weights).reshape(rises.shape)
        shift = self._offsets.swapaxes(1, 2) @ weights + _mix(weights, rises)
        # Tangents all pass on one side of a bend. A parabola lies halfway to their chord.
        shift -= 0.5 * _mix(weights, overshoots)
        shift += _ONWARD * (self._signed_bends @ (weights * np.minimum(squares, _FARTHEST)))
        stress = (self._centre + (self._gradient @ x + shift)).swapaxes(1, 2)
        miss = (self._bends @ (weights * squares))[:, 0]
        return Blended(stress, miss, weights, squares, rises, self._offsets, shift, overshoots)

    def nearest(self, x: Array) -> Array:
        """The squared distance from `x` (cells, points, variables) to the nearest tangent point."""
        x = _points_last(x)
        return self._squares(x, self._rises(x)).min(axis=1)

    def squared_distances(self, x: Array, others: Array) -> Array:
        """From one point `x` for each cell to the `others` (points, variables)."""
        apart = _points_last(others - x[:, None])
        return np.maximum(self._squared_lengths(apart, self._rises(apart))[:, 0], 1e-9)

    def pulled_back(self, weights: Array, by_stress: Array) -> Array:
        """Derivatives by the stress, as derivatives by x. The `weights` count as fixed."""
        by_stress = by_stress.astype(np.float32)
        mixed = weights.swapaxes(1, 2)[..., None] * by_stress[:, :, None]
        return mixed.reshape(*by_stress.shape[:2], -1) @ self._changes + by_stress @ self._gradient

    def first_order(self, x: Array) -> Array:
        """The stress by the tangent at the means alone."""
        return (self._centre + self._gradient @ _points_last(x)).swapaxes(1, 2)

    def _rises(self, x: Array) -> Array:
        return (self._changes @ x).reshape(len(self._changes), -1, 6, x.shape[-1])

    def _squared_lengths(self, x: Array, rises: Array) -> Array:
        plain = np.einsum("...vs,...vs->...s", x, x)[..., None, :]
        return self._metric @ np.einsum("ckis,ckis->cks", rises, rises) + self._even * plain

    def _pulled(self, x: Array, rises: Array) -> Array:
        """(cells, points, variables): the rows that give the inner products with these points."""
        weighted = (self._metric[:, 0, :, None, None] * rises).reshape(len(rises), -1, x.shape[-1])
        return weighted.swapaxes(1, 2) @ self._changes + self._even * x.T

    def _squares(self, x: Array, rises: Array) -> Array:
        """(cells, tangents, points): the squared distances to the tangents' points."""
        squares = self._lengths - 2 * (self._pulls @ x) + self._squared_lengths(x, rises)
        return np.maximum(squares, 1e-9, out=squares)


def _points_last(x: Array) -> Array:
    return x.astype(np.float32, copy=False).swapaxes(-1, -2)


def _falling(squares: Array) -> Array:
    """1 for the least of the tangents, and much less for the others."""
    ratios = np.maximum(squares.min(axis=1, keepdims=True) / squares, 1e-4)
    return np.square(np.square(ratios))


def _mix(weights: Array, stresses: Array) -> Array:
    return np.einsum("cks,ckis->cis", weights, stresses)
