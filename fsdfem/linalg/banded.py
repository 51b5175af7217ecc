"""LAPACK's band factorisations, the quickest for small or slender bodies."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np
from scipy.linalg import lapack

from ..base.arrays import Array, aligned
from ..jit import ONE_BLAS_THREAD, kernel
from ..jit.rows import WIDTH, load, store
from .factor import CostEstimate, Factor
from .ordering import inverse
from .system import SingularMatrixError, Structure

_WIDEST_UNTHREADED_BAND = 32


def _one_blas_thread(width: int) -> AbstractContextManager[None]:
    return ONE_BLAS_THREAD if width > _WIDEST_UNTHREADED_BAND else nullcontext()


class Banded(Factor):
    name = "banded"

    @staticmethod
    def estimate_cost(structure: Structure) -> CostEstimate:
        width = float(structure.graph.widths.max() + 1)
        entries = structure.size * width
        work, storage = (1, 1) if structure.positive_definite else (2.5, 3)
        return CostEstimate(
            work * entries * (0.05 * width + 6), 1.2 * entries, 8 * storage * entries
        )

    def __init__(self, structure: Structure):
        self.cost = self.estimate_cost(structure)
        self._order = structure.graph.equation_order
        self._place = inverse(self._order)
        self._width = int(structure.graph.widths.max())
        self._cholesky = structure.positive_definite
        self._columns = self._place[structure.pattern.indices].astype(np.intp)
        self._below = np.repeat(self._place, np.diff(structure.pattern.indptr)) - self._columns
        self._lower = np.flatnonzero(self._below >= 0)
        self._lower_slots = (self._columns * (self._width + 1) + self._below)[self._lower]
        self._band = self._pivots = np.empty(0)

    def _filled(self, height: int, slots: Array, values: Array) -> Array:
        self.close()
        band = np.zeros((len(self._order), height))
        band.ravel()[slots] = values
        return band.T

    def factorise(self, values: Array) -> None:
        width, failed = self._width, True
        with _one_blas_thread(width):
            if self._cholesky:
                band = self._filled(width + 1, self._lower_slots, values[self._lower])
                self._band, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
                self._cholesky, self.fell_back = not failed, bool(failed)
            if failed:
                height = 3 * width + 1
                band = self._filled(
                    height, self._columns * height + self._below + 2 * width, values
                )
                self._band, self._pivots, failed = lapack.dgbtrf(
                    band, width, width, overwrite_ab=True
                )
        if failed:
            raise SingularMatrixError("the matrix is singular")

    def solve(self, rhs: Array, transpose: bool = False) -> Array:
        width, rhs = self._width, rhs.take(self._order, axis=0)
        if self._cholesky:
            solution, _ = lapack.dpbtrs(self._band, rhs, lower=True, overwrite_b=True)
        else:
            with _one_blas_thread(width):
                solution, _ = lapack.dgbtrs(
                    self._band, width, width, rhs, self._pivots, trans=transpose, overwrite_b=True
                )
        return solution.take(self._place, axis=0)

    def solve_panel(self, panel: Array) -> None:
        if self._cholesky and panel.shape[1] == WIDTH:  # LAPACK would take one column at a time
            _substitute(self._band.T, self._order, panel, aligned(panel.shape, zeroed=False))
        else:
            super().solve_panel(panel)

    def close(self) -> None:
        self._band = np.empty(0)


@kernel
def _substitute(band: Array, order: Array, panel: Array, room: Array) -> None:
    """Solve L Lᵀ x = `panel` in place, where `band[j, k]` is L[j + k, j] in this `order`."""
    size, height = band.shape
    for row in range(size):
        store(room, row, load(panel, order[row]))
        total = load(room, row)
        for column in range(max(row - height + 1, 0), row):
            total = total - band[np.uintp(column), np.uintp(row - column)] * load(room, column)
        store(room, row, 1 / band[row, 0] * total)
    for row in range(size - 1, -1, -1):
        total = load(room, row)
        for k in range(min(height, size - row) - 1, 0, -1):
            total = total - band[np.uintp(row), np.uintp(k)] * load(room, row + k)
        store(room, row, 1 / band[row, 0] * total)
        store(panel, order[row], load(room, row))
