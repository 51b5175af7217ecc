"""The derivatives of one response, kept without their many zeros."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, as_slice
from ...jit import in_parallel, kernel

_PIECE = 2048  # rows


class _Part(NamedTuple):
    """The derivatives by a few variables, in the rows where any is not zero."""

    rows: Array
    variables: Array
    sensitivities: Array  # (rows, components, variables)


class Jacobian:
    def __init__(self) -> None:
        self._parts: list[_Part] = []

    def keep(
        self, variables: Array, sensitivities: Array, wanted: Array, precision: type, final: bool
    ) -> None:
        """Keep the `wanted` rows of `sensitivities`, whose first lanes are these variables'.

        If it is `final`, nobody changes it again, so that it need not be copied.
        """
        own, squares = sensitivities[:, :, : len(variables)], np.empty(len(sensitivities))
        in_parallel(_square, len(own), sensitivities, squares, grain=4 * _PIECE)
        rows = np.flatnonzero((squares != 0) & wanted)
        fit = own.dtype == precision and own.flags.c_contiguous
        if final and fit and len(rows) > 0.8 * len(own):
            self._parts.append(_Part(np.arange(len(own), dtype=np.int32), variables, own))
        elif len(rows):
            kept: Array = np.empty((len(rows), *own.shape[1:]), precision)
            in_parallel(_copy, len(rows), own, rows, kept, grain=4 * _PIECE)
            self._parts.append(_Part(rows.astype(np.int32), variables, kept))

    def add_to(self, dense: Array, chosen: Array) -> None:
        """Add the `chosen` rows to `dense` (chosen, components, all variables)."""
        order = np.argsort(chosen, kind="stable")
        for part in self._parts:
            _add_chosen(dense, *part, chosen, order)


def _square(start: int, stop: int, sensitivities: Array, squares: Array) -> None:
    some = sensitivities[start:stop]
    np.einsum("ijk,ijk->i", some, some, out=squares[start:stop])


def _copy(start: int, stop: int, given: Array, rows: Array, out: Array) -> None:
    for first in range(start, stop, _PIECE):
        some = slice(first, min(first + _PIECE, stop))
        out[some] = given[as_slice(rows[some])]


@kernel
def _add_chosen(
    dense: Array, rows: Array, variables: Array, sensitivities: Array, chosen: Array, order: Array
) -> None:
    k, leap = 0, 1
    for i in order:
        while k < len(rows) and rows[k] < chosen[i]:
            ahead = min(k + leap, len(rows) - 1)
            k, leap = (ahead + 1, 2 * leap) if rows[ahead] < chosen[i] else (k + 1, 1)
        if k < len(rows) and rows[k] == chosen[i]:
            for component in range(sensitivities.shape[1]):
                for j in range(len(variables)):
                    dense[i, component, np.uintp(variables[j])] += sensitivities[k, component, j]
