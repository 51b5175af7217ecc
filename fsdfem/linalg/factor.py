"""What a factorisation offers, and what it costs.

Costs are nominal nanoseconds: counts times fixed weights. They steer the choices between methods,
which no clock does, so that a run can be repeated exactly.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..base.arrays import Array
from .system import Structure


@dataclass(frozen=True)
class CostEstimate:
    """The cost of one factorisation and of one solve with it, and the bytes that it holds."""

    factorise: float
    solve: float
    memory: float

    def solving(self, columns: int) -> float:
        return self.solve * (0.85 + 0.15 * columns)


class Factor(ABC):
    """Triangular factors of the matrices of one structure."""

    name: str
    cost: CostEstimate
    single_precision = False
    fell_back = False  # some matrix has made it change to a safer, slower method

    @abstractmethod
    def factorise(self, values: Array) -> None:
        """Replace the factors, given the entries of the pattern, or raise `SingularMatrixError`."""

    @abstractmethod
    def solve(self, rhs: Array, transpose: bool = False) -> Array:
        """A new array of doubles with a solution for each column of `rhs`."""

    def solve_panel(self, panel: Array) -> None:
        """Replace a panel of multigrid by its solution."""
        panel[:] = self.solve(panel)

    @abstractmethod
    def close(self) -> None:
        """Free the factors."""

    def use_double_precision(self) -> None:
        """Make later factors in double precision."""
        self.single_precision = False


def dissection_counts(structure: Structure) -> tuple[float, float]:
    """Flops and entries of a Cholesky factor by nested dissection, guessed from the bandwidth.

    The bandwidth is about the size of a cut across the body. On a cube of side m it is m², and the
    counts go as m⁶ and m⁴; on a square it is m, and they go as m³ and m² log m.
    """
    size, widths = structure.size, structure.graph.widths
    cut = float((widths.astype(float) ** 2).mean() ** 0.5) + 1
    if structure.graph.plane:
        entries = 20 * size * cut**0.25
        return 45 * size * cut, entries
    return 10 * size * cut**1.5, 15 * size * cut**0.5
