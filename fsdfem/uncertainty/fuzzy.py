"""Triangular fuzzy numbers, and random variables whose mean and spread are such numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import finite, not_negative
from ..base.errors import InputError


@dataclass(frozen=True, eq=False)
class FuzzyNumber:
    """A triangular fuzzy number. Call it for the membership of a value.

    Args:
        core: The value that is fully possible.
        left, right: The distances below and above the core at which values become impossible.

    Example:
        >>> import fsdfem as fs
        >>> print(fs.FuzzyNumber(40, 4, 2)([38, 40, 43]))
        [0.5 1.  0. ]
    """

    core: float
    left: float
    right: float

    def __post_init__(self) -> None:
        core = finite(self.core, "the core of FuzzyNumber")
        not_negative(self.left, f"left, the spread below the core of FuzzyNumber({core:g}),")
        not_negative(self.right, f"right, the spread above the core of FuzzyNumber({core:g}),")

    def cut(self, level: float) -> tuple[float, float]:
        """Give the interval in which the membership reaches a level.

        Args:
            level: The degree of membership, from 0 (the widest interval) to 1 (the core).

        Returns:
            Its lower and its upper end.

        Example:
            >>> import fsdfem as fs
            >>> fs.FuzzyNumber(40, 4, 2).cut(0.5)
            (38.0, 41.0)
        """
        if not 0 <= finite(level, "level") <= 1:
            raise InputError(f"level is {level:g}; give a degree of membership from 0 to 1")
        return self.core - (1 - level) * self.left, self.core + (1 - level) * self.right

    def __call__(self, x: ArrayLike) -> Any:
        """The membership of `x`."""
        gap = np.subtract(x, self.core)
        with np.errstate(all="ignore"):
            fall = np.abs(gap) / np.where(gap < 0, self.left, self.right)
        return np.where(gap == 0, 1.0, np.maximum(1 - fall, 0.0))[()]


def _as_fuzzy(value: Any, name: str) -> FuzzyNumber:
    return value if isinstance(value, FuzzyNumber) else FuzzyNumber(finite(value, name), 0.0, 0.0)


class FuzzyVariable:
    """A random variable whose mean and spread are in doubt, for `fuzzy_fosm`.

    Args:
        mean: A number or a `FuzzyNumber`.
        std: The standard deviation, likewise.
        cov: In place of `std`, the coefficient of variation, likewise.

    Example:
        >>> import fsdfem as fs
        >>> phi = fs.FuzzyVariable(fs.FuzzyNumber(40, 4, 4), cov=fs.FuzzyNumber(0.08, 0.01, 0.02))
    """

    def __init__(
        self,
        mean: FuzzyNumber | float,
        *,
        std: FuzzyNumber | float | None = None,
        cov: FuzzyNumber | float | None = None,
    ):
        self.mean = _as_fuzzy(mean, "the mean of FuzzyVariable")
        label, kind = f"FuzzyVariable({self.mean.core:g})", "std" if cov is None else "cov"
        if (std is None) == (cov is None):
            raise InputError(f"{label} needs a spread; give either std or cov")
        self.spread = _as_fuzzy(std if cov is None else cov, f"{kind} of {label}")
        not_negative(self.spread.cut(0)[0], f"the least {kind} of {label}")
        self.std = self.spread if cov is None else None
        self.cov = None if cov is None else self.spread

    def __repr__(self) -> str:
        return f"FuzzyVariable({self.mean}, {'std' if self.cov is None else 'cov'}={self.spread})"
