"""Multigrid for a run of matrices with one unknown at each node, as in diffusion and seepage.

Gauss-Seidel smooths, pairs of pairs coarsen, and each coarse level takes up to two steps of the
same Krylov method as the finest (Notay's K-cycle). The matrices need not be symmetric. PyAMG takes
longer to set up than these rough solves take in all, and cannot keep its aggregates for new values.
"""

import numpy as np
from scipy.linalg import lapack

from ..base.arrays import Array
from ..jit import kernel
from .pairing import Rows, coarsened

_COARSEST = 200  # nodes
_COARSE_STEPS = 2
_COARSE_TOLERANCE = 0.25
_LEAST_PIVOT = 0.6  # of the rest of its row: smaller ones would let the sweeps grow


class ScalarMultigrid:
    """One level, with all those below it. The unknowns of the nodes that are `held` stay zero."""

    def __init__(self, rows: Rows, values: Array, held: Array):
        self._rows, self._coarsening, self._left_out = rows, coarsened(rows, values, held), held
        coarse = self._coarsening.rows
        self._count = len(coarse.middles)
        self._none_held = np.zeros(self._count, bool)
        self._coarse: ScalarMultigrid | _Factorised
        if self._count > _COARSEST:
            self._coarse = ScalarMultigrid(coarse, self._coarsening.values(values), self._none_held)
        else:
            self._coarse = _Factorised(coarse, self._coarsening.values(values))
        self._load(values, held)

    def update(self, values: Array, held: Array) -> None:
        """Take new values, and keep the aggregates."""
        self._load(values, held)
        if (held & ~self._left_out).any():
            values = values.copy()
            _clear_held(self._rows, held, values)
        self._coarse.update(self._coarsening.values(values), self._none_held)

    def solve(self, right: Array, tolerance: float, most: int) -> tuple[Array, bool]:
        """By conjugate residuals: the solution, and whether `most` steps got it there.

        Each residual is weighed by its pivot, so that rows of any size count.
        """
        residual, solution = right.copy(), np.zeros(len(right))
        square = _weighted_square(self._inverses, residual)
        goal, step = tolerance**2 * square, 0
        directions, images = np.empty((2, most, len(right)))
        while square > goal and step < most:
            self._cycle(residual, directions[step], images[step])
            square = _advance(directions, images, step, self._inverses, solution, residual)
            step += 1
        return solution, square <= goal

    def correction(self, right: Array) -> Array:
        """A rough solution, for the level above."""
        return self.solve(right, _COARSE_TOLERANCE, _COARSE_STEPS)[0]

    def _load(self, values: Array, held: Array) -> None:
        self._values, self._inverses = values, np.empty(len(held))
        _invert_pivots(self._rows, values, held, self._inverses)

    def _cycle(self, right: Array, x: Array, image: Array) -> None:
        """Set `x` to a rough solution, and `image` to the matrix times that."""
        level = *self._rows, self._values, self._inverses, self._coarsening.aggregates
        coarse = np.zeros(self._count + 1)
        _sweep_down(level, right, x, coarse)
        coarse[:-1], coarse[-1] = self._coarse.correction(coarse[:-1]), 0.0
        _sweep_up(level, right, x, coarse, image)


class _Factorised:
    """The coarsest level. If its matrix is singular, or it has no nodes, it corrects nothing."""

    def __init__(self, rows: Rows, values: Array):
        self._count = len(rows.middles)
        self._places = rows.columns * self._count + np.arange(self._count).repeat(
            np.diff(rows.starts)
        )
        self.update(values, None)

    def update(self, values: Array, _: Array | None) -> None:
        matrix = np.zeros(self._count**2)
        matrix[self._places] = values
        self._is_regular = False
        if self._count:
            *self._factor, failed = lapack.dgetrf(matrix.reshape(self._count, -1).T, True)
            self._is_regular = not failed

    def correction(self, right: Array) -> Array:
        return lapack.dgetrs(*self._factor, right)[0] if self._is_regular else np.zeros(len(right))


@kernel
def _weighted_square(weights: Array, x: Array) -> float:
    square = 0.0
    for i in range(len(x)):
        square += weights[i] * x[i] * x[i]
    return square


@kernel
def _clear_held(rows: Rows, held: Array, values: Array) -> None:
    for node in range(len(held)):
        for k in range(rows.starts[node], rows.starts[node + 1]):
            if k != rows.middles[node] and (held[node] or held[rows.columns[k]]):
                values[k] = 0.0


@kernel
def _invert_pivots(rows: Rows, values: Array, held: Array, inverses: Array) -> None:
    for node in range(len(held)):
        total, own = 0.0, values[rows.middles[node]]
        for k in range(rows.starts[node], rows.starts[node + 1]):
            total += abs(values[k])
        inverses[node] = 0.0 if held[node] else 1 / max(own, _LEAST_PIVOT * (total - abs(own)))


@kernel
def _sweep_down(
    level: tuple[Array, ...],
    right: Array,
    x: Array,
    coarse: Array,
) -> None:
    """Sweep forward from zero, and add the residual to that of the aggregates."""
    starts, middles, columns, values, inverses, aggregates = level
    left = np.empty(len(x))
    for node in range(len(x)):
        rest = right[node]
        for k in range(starts[node], middles[node]):
            rest -= values[k] * x[columns[k]]
        x[node], left[node] = rest * inverses[node], rest
    for node in range(len(x)):
        rest = left[node]
        for k in range(middles[node], starts[node + 1]):
            rest -= values[k] * x[columns[k]]
        if inverses[node]:
            coarse[aggregates[node]] += rest


@kernel
def _sweep_up(
    level: tuple[Array, ...],
    right: Array,
    x: Array,
    coarse: Array,
    image: Array,
) -> None:
    """Add the correction and sweep backward. The `image` of `x` then costs only half a product."""
    starts, middles, columns, values, inverses, aggregates = level
    change = np.empty(len(x))
    for node in range(len(x)):
        if inverses[node]:
            x[node] += coarse[aggregates[node]]
    for node in range(len(x) - 1, -1, -1):
        product = 0.0
        for k in range(starts[node], starts[node + 1]):
            product += values[k] * x[columns[k]]
        change[node] = (right[node] - product) * inverses[node]
        x[node] += change[node]
        image[node] = product + values[middles[node]] * change[node]
    for node in range(len(x)):
        product = image[node]
        for k in range(starts[node], middles[node]):
            product += values[k] * change[columns[k]]
        image[node] = product


@kernel
def _advance(
    directions: Array, images: Array, step: int, weights: Array, x: Array, residual: Array
) -> float:
    """Step along the latest direction, made conjugate to the others. Returns the residual²."""
    direction, image = directions[step], images[step]
    for old in range(step):
        overlap = 0.0
        for i in range(len(x)):
            overlap += weights[i] * image[i] * images[old, i]
        for i in range(len(x)):
            direction[i] -= overlap * directions[old, i]
            image[i] -= overlap * images[old, i]
    square = along = 0.0
    for i in range(len(x)):
        square += weights[i] * image[i] * image[i]
        along += weights[i] * image[i] * residual[i]
    scale, left = 1 / np.sqrt(square), 0.0
    along *= scale
    for i in range(len(x)):
        direction[i] *= scale
        image[i] *= scale
        x[i] += along * direction[i]
        residual[i] -= along * image[i]
        left += weights[i] * residual[i] * residual[i]
    return left
