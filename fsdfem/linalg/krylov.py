"""Krylov methods that advance all the columns of a block together, each with its own steps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array

# A residual that round-off holds above this share of the load means a singular matrix.
_WORST_ROUND_OFF = 1e-2
_DIRECTIONS_KEPT = 40
_DIGITS_IN_SINGLE = 4.5  # between two true residuals
_LONGEST_ROUND = 22  # iterations; slower runs rely on directions that round-off would spoil
_DRIFT = 10  # the most by which the true residual may exceed the carried one
_FEWEST_ROUGH, _LEAST_GAIN = 8, 0.1
_MARGIN = 0.9  # on the tolerance, for the round-off of the last round


class Operator(ABC):
    """A matrix, an approximate inverse, and the arithmetic of their blocks of columns."""

    scale = 1.0  # of its matrix, where it stands in for another

    @abstractmethod
    def multiply(self, x: Array, out: Array) -> None: ...

    @abstractmethod
    def precondition(self, residual: Array) -> Array:
        """It may be in single precision, and overwritten by the next call."""

    def copy(self, a: Array) -> Array:
        """In the precision of this operator."""
        return np.array(a, np.float64, order="C")

    def empty(self, like: Array) -> Array:
        return np.empty(like.shape)

    def dots(self, a: Array, b: Array) -> Array:
        return np.einsum("ij,ij->j", a, b)

    def add(self, y: Array, factors: Array, x: Array, out: Array) -> None:
        """out = y + factors x, where `out` may be either of them."""
        np.add(y, factors * x, out=out)

    def norms(self, a: Array) -> Array:
        return np.sqrt(self.dots(a, a))

    def advance(self, x: Array, residual: Array, steps: Array, along: Array, image: Array) -> Array:
        """Step `x` `along` a direction of this `image`, and return the norms of the residual."""
        self.add(x, steps, along, x)
        self.add(residual, -steps, image, residual)
        return self.norms(residual)


# A method improves `x` and its `residual` in place, and yields the norms of that after each use of
# the preconditioner. It leaves alone the columns that the caller has marked false in `active`.
Method = Callable[[Operator, Array, Array, Array], Iterator[Array]]


class Outcome(NamedTuple):
    solution: Array
    converged: bool
    iterations: int


def conjugate_gradients(on: Operator, x: Array, residual: Array, active: Array) -> Iterator[Array]:
    """In the flexible form, which bears the round-off of a single-precision preconditioner."""
    direction, product = on.copy(on.precondition(residual)), on.empty(x)
    while True:
        on.multiply(direction, product)
        curvature = on.dots(direction, product)
        step = _ratio(on.dots(direction, residual), curvature, active)
        yield on.advance(x, residual, step, direction, product)
        smoothed = on.precondition(residual)
        overlap = _ratio(on.dots(smoothed, product), curvature, active)
        on.add(smoothed, -overlap, direction, direction)


def conjugate_residuals(on: Operator, x: Array, residual: Array, active: Array) -> Iterator[Array]:
    """GCR: the steps of flexible GMRES, for any matrix. It keeps two blocks for each of them."""
    history: list[tuple[Array, Array, Array]] = []
    for _ in range(_DIRECTIONS_KEPT):
        direction, product = on.copy(on.precondition(residual)), on.empty(x)
        on.multiply(direction, product)
        for old_direction, old_product, old_square in history:
            overlap = -_ratio(on.dots(product, old_product), old_square, active)
            on.add(direction, overlap, old_direction, direction)
            on.add(product, overlap, old_product, product)
        square = on.dots(product, product)
        history.append((direction, product, square))
        step = _ratio(on.dots(product, residual), square, active)
        yield on.advance(x, residual, step, direction, product)


def stabilised_biconjugate_gradients(
    on: Operator, x: Array, residual: Array, active: Array
) -> Iterator[Array]:
    """BiCGStab, for unsymmetric matrices, in a fixed amount of memory."""
    # Loads are often local, and would soon be orthogonal to the residual.
    shadow, direction = on.copy(on.precondition(residual)), on.copy(residual)
    product, second = on.empty(x), on.empty(x)
    while True:
        smoothed = on.copy(on.precondition(direction))
        on.multiply(smoothed, product)
        slope = on.dots(shadow, product)
        step = _ratio(on.dots(shadow, residual), slope, active)
        yield on.advance(x, residual, step, smoothed, product)
        smoothed = on.copy(on.precondition(residual))
        on.multiply(smoothed, second)
        weight = _ratio(on.dots(second, residual), on.dots(second, second), active)
        yield on.advance(x, residual, weight, smoothed, second)
        on.add(direction, -weight, product, direction)
        on.add(
            residual,
            _ratio(on.dots(shadow, residual), slope * weight, active),
            direction,
            direction,
        )


def iterate(
    method: Method,
    on: Operator,
    rhs: Array,
    tolerance: float,
    limit: float,
    guess: Array | None = None,
) -> Outcome:
    """Run `method` until the true residual is small, or is as small as round-off lets it be.

    It gives up if that takes more than `limit` iterations, or plainly would.
    """
    loads = on.norms(rhs)
    loads[loads == 0] = 1.0
    x, residual = (_zeros(on, rhs), on.copy(rhs)) if guess is None else (guess, on.empty(rhs))
    iterations = 0
    previous, seemed_done = np.inf, False
    while True:
        if iterations or guess is not None:
            _find_residual(on, rhs, x, residual)
        errors = on.norms(residual) / loads
        worst = best = errors.max()
        if worst <= tolerance:
            return Outcome(x, True, iterations)
        if seemed_done and worst > previous / 2:
            return Outcome(x, worst < _WORST_ROUND_OFF, iterations)
        # What is left after an apparent success may be round-off, and one digit will tell.
        goal = max(tolerance / 2, worst / 10) if seemed_done else tolerance
        previous, active = worst, errors > goal
        for norms in method(on, x, residual, active):
            iterations += 1
            errors = norms / loads
            active &= errors > goal
            best = min(best, errors.max())
            if not np.isfinite(errors).all():
                return Outcome(x, False, iterations)
            if seemed_done := not active.any():
                break
            if _hopeless(iterations / limit, best, tolerance):
                return Outcome(x, False, iterations)


def iterate_roughly(
    method: Method, on: Operator, rhs: Array, tolerance: float, limit: float
) -> Outcome:
    """Like `iterate`, for one column, but it also ends when the work of the load stops growing.

    That work is what a step of Newton's method gains, and most of it comes long before the
    residual is small. The rule is that of Nash and Sofer, over the last third of the iterations.
    """
    x, residual, works = _zeros(on, rhs), on.copy(rhs), [0.0]
    wanted = tolerance * on.norms(rhs)[0]
    while True:
        for norms in method(on, x, residual, np.ones(1, bool)):
            works.append(on.dots(rhs, x)[0])
            count = len(works) - 1
            gained = abs(works[-1] - works[2 * count // 3])
            settled = count >= _FEWEST_ROUGH and gained <= _LEAST_GAIN * works[-1]
            if (done := settled or norms[0] <= wanted) or count >= limit or not norms[0] < math.inf:
                return Outcome(x, bool(done), count)


def iterate_in_single_precision(
    method: Method, on: Operator, single: Operator, rhs: Array, tolerance: float, limit: float
) -> Outcome:
    """Like `iterate`, in single precision on `single.scale` times the matrix, for unit loads.

    Every few digits the true residual replaces the one that `method` carries, which keeps its
    directions. It gives up if the two drift apart, or if the digits come slowly.
    """
    loads = on.norms(rhs)
    wanted, scales = tolerance * loads, np.full(len(loads), single.scale)
    drop = tolerance ** (1 / math.ceil(digits_of(tolerance) / _DIGITS_IN_SINGLE))
    x, residual = _zeros(on, rhs), on.empty(rhs)
    change, carried = _zeros(single, rhs), single.copy(rhs)
    true, active, iterations, checked = loads, loads > wanted, 0, 0
    for iterations, norms in enumerate(method(single, change, carried, active), 1):
        if not np.isfinite(norms).all():
            break
        active &= norms > _MARGIN * wanted
        slow = iterations >= min(checked + _LONGEST_ROUND, limit)
        if slow or (norms <= drop * true)[active].all():
            on.add(x, scales, change, x)
            _find_residual(on, rhs, x, residual)
            foreseen = np.maximum(np.maximum(norms, drop * true), wanted)
            true, checked = on.norms(residual), iterations
            active[:] = true > wanted
            if not active.any():
                return Outcome(x, True, iterations)
            if slow or not (true <= _DRIFT * foreseen).all():
                break
            change.fill(0)
            carried[:] = residual
    return Outcome(x, False, iterations)


def _zeros(on: Operator, like: Array) -> Array:
    zeros = on.empty(like)
    zeros.fill(0)
    return zeros


def _find_residual(on: Operator, rhs: Array, x: Array, out: Array) -> None:
    on.multiply(x, out)
    on.add(rhs, np.full(rhs.shape[1], -1.0), out, out)


def digits_of(tolerance: float) -> float:
    return -math.log10(min(max(tolerance, 1e-16), 0.1))


def _hopeless(share_spent: float, error: float, tolerance: float) -> bool:
    """Convergence often starts slowly and gathers pace, so the first third is free."""
    share_due = 1.5 * share_spent - 0.5
    return share_spent >= 1 or (share_due > 0 and error > 10 ** (-digits_of(tolerance) * share_due))


def _ratio(top: Array, bottom: Array, active: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=active & (bottom != 0))
