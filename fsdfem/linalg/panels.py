"""Threaded arithmetic on panels: blocks of 1 or `WIDTH` columns."""

import numpy as np

from ..base.arrays import Array, aligned
from ..jit import compiled, in_parallel, kernel, shared
from ..jit.rows import load, store, zero
from .krylov import Operator

_ROWS_PER_RANGE = 4096
_NUMBERS_PER_RANGE = 200_000  # of a copy by NumPy, for which a thread is slow to start


class Panels(Operator):
    precision: type = np.float64

    def empty(self, like: Array) -> Array:
        return aligned(like.shape, self.precision, zeroed=False)

    def copy(self, a: Array) -> Array:
        out = self.empty(a)
        copy_rows(lanes_of(a), lanes_of(out))
        return out

    def dots(self, a: Array, b: Array) -> Array:
        parts = np.empty((1 + len(a) // _ROWS_PER_RANGE, a.shape[1]))
        in_parallel(_partial_dots, len(parts), *map(lanes_of, (a, b, parts)), grain=2)
        return parts.sum(axis=0)

    def add(self, y: Array, factors: Array, x: Array, out: Array) -> None:
        arguments = map(lanes_of, (y, factors[None].astype(out.dtype), x, out))
        in_parallel(_add_multiple, len(y), *arguments, grain=2 * _ROWS_PER_RANGE)

    def advance(self, x: Array, residual: Array, steps: Array, along: Array, image: Array) -> Array:
        parts = np.empty((1 + len(x) // _ROWS_PER_RANGE, x.shape[1]))
        arguments = map(lanes_of, (x, residual, steps[None].astype(x.dtype), along, image, parts))
        in_parallel(_advance, len(parts), *arguments, grain=2)
        return np.sqrt(parts.sum(axis=0))


def copy_rows(given: Array, out: Array) -> None:
    if given.ndim == 1:
        out[:] = given
    else:
        in_parallel(_copy, len(given), given, out, grain=2 * _ROWS_PER_RANGE)


def place_rows(given: Array, rows: Array, out: Array) -> None:
    """out[rows] = given"""

    def place(start: int, stop: int) -> None:
        out[rows[start:stop]] = given[start:stop]

    in_parallel(place, len(rows), grain=_NUMBERS_PER_RANGE // given.shape[1])


def take_rows(given: Array, rows: Array, out: Array) -> None:
    """out[:] = given[rows], through pieces that stay in the cache."""

    def take(start: int, stop: int) -> None:
        for first in range(start, stop, _ROWS_PER_RANGE):
            some = slice(first, min(first + _ROWS_PER_RANGE, stop))
            out[some] = given[rows[some]]

    in_parallel(take, len(rows), grain=_NUMBERS_PER_RANGE // given.shape[1])


def lanes_of(block: Array) -> Array:
    return block.reshape(-1) if block.shape[1] == 1 else block


@compiled
def _part(array: Array, part: int, parts: Array) -> range:
    """Sums over fixed parts of the rows make the total the same on any number of threads."""
    return range(len(array) * part // len(parts), len(array) * (part + 1) // len(parts))


@kernel
def _partial_dots(start: int, stop: int, a: Array, b: Array, parts: Array) -> None:
    for part in shared(start, stop):
        total = zero(b)
        for row in _part(a, part, parts):
            total = load(a, row) * load(b, row) + total
        store(parts, part, total)


@kernel
def _advance(
    start: int,
    stop: int,
    x: Array,
    residual: Array,
    steps: Array,
    along: Array,
    image: Array,
    parts: Array,
) -> None:
    """x += steps along and residual -= steps image, with the squares of that summed in `parts`."""
    for part in shared(start, stop):
        total, step = zero(x), load(steps, 0)
        for row in _part(x, part, parts):
            store(x, row, load(x, row) + step * load(along, row))
            left = load(residual, row) - step * load(image, row)
            store(residual, row, left)
            total = left * left + total
        store(parts, part, total)


@kernel
def _add_multiple(start: int, stop: int, y: Array, factors: Array, x: Array, out: Array) -> None:
    for row in shared(start, stop):
        store(out, row, load(y, row) + load(x, row) * load(factors, 0))


@kernel
def _copy(start: int, stop: int, given: Array, out: Array) -> None:
    for row in shared(start, stop):
        store(out, row, load(given, row))
