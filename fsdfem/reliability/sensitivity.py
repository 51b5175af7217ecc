"""Sobol's global sensitivity indices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed, whole
from ..base.errors import InputError
from ..base.files import PathLike
from ..base.progress import progress
from ..base.text import aligned
from ..uncertainty.figures import figure
from ..uncertainty.sampling import normal_chunks
from .problem import Functions, Problem, Variables


@dataclass(frozen=True, repr=False)
class SobolIndices:
    """Each variable's share of the variance of g.

    Attributes:
        first: The share that it causes alone, by its name.
        total: The share that it causes alone or with others.
        calls: The number of points at which g was evaluated.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> print(f"{fs.sobol(lambda r, s: r - s, variables, seed=1).total['s']:.2f}")
        0.36
    """

    first: Mapping[str, float]
    total: Mapping[str, float]
    calls: int

    def _ranked(self) -> list[str]:
        return sorted(self.total, key=lambda name: -self.total[name])

    def __repr__(self) -> str:
        rows = [
            (name, f"{self.first[name]:z.3f}", f"{self.total[name]:z.3f}")
            for name in self._ranked()
        ]
        return aligned(("variable", "first", "total"), rows)

    def plot(self, path: PathLike | None = None, title: str = "") -> Any:
        """Draw the indices as a bar chart.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            title: A title for the picture; by default there is none.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
            >>> figure = fs.sobol(lambda r, s: r - s, variables, n=256, seed=1).plot("sobol.png")
        """
        names = self._ranked()[:20][::-1]
        rows = np.arange(len(names))
        with figure(path, (6, 1.4 + 0.45 * len(names))) as picture:
            axes = picture.subplots()
            axes.barh(rows + 0.2, [self.total[name] for name in names], 0.4, label="total")
            axes.barh(rows - 0.2, [self.first[name] for name in names], 0.4, label="first order")
            axes.set_yticks(rows, names, parse_math=False)
            axes.set(xlabel="Sobol index: share of the variance", xlim=(0, 1), title=title)
            axes.legend(loc="lower right")
        return picture


def sobol(g: Functions, variables: Variables, n: int = 8192, seed: Seed = None) -> SobolIndices:
    """Find Sobol's first-order and total indices, by Janon's estimator on a scrambled sample.

    Args:
        g: A function of the variables by name. A series system counts as its least g.
        variables: `{name: distribution or number}`, which are taken as independent.
        n: The size of the sample. For d variables it takes n (d + 2) calls.
        seed: A whole number that makes the random numbers repeat. By default they differ from call
            to call.

    Returns:
        The `SobolIndices`.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> print(f"{fs.sobol(lambda r, s: r - s, variables, seed=1).first['r']:.2f}")
        0.64
    """
    problem = Problem(g, variables)
    n, dim = whole(n, "n", least=2), problem.dim

    def response(u: Array) -> Array:
        return problem.values(u).min(axis=0)

    blocks = []
    with progress("Sobol indices", n * dim) as advance:
        for u in normal_chunks(n, 2 * dim, "sobol", seed, problem.chunk):
            a, b = u[:, :dim], u[:, dim:]
            block = [response(a), response(b)]
            for i in range(dim):
                block.append(response(np.where(np.arange(dim) == i, a, b)))
                advance(len(u))
            blocks.append(block)
    values: Array = np.concatenate(blocks, axis=1)
    if not np.isfinite(values).all() or np.ptp(values) == 0:
        raise InputError(
            "g is constant or infinite in the sample, so it has no variance to share out"
        )
    at_a, at_b, *mixed = values
    first = np.array([_closed_index(at_a, y) for y in mixed])
    total = np.array([1 - _closed_index(at_b, y) for y in mixed])
    return SobolIndices(problem.by_name(first), problem.by_name(total), problem.states.calls)


def _closed_index(y: Array, z: Array) -> float:
    """The share of the variance from the variables that two samples have in common."""
    centre = (y.mean() + z.mean()) / 2  # removed first, or a large mean would swamp the products
    y, z = y - centre, z - centre
    return 2 * (y @ z) / (y @ y + z @ z or 1)
