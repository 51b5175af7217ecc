"""FOSM with fuzzy means and spreads, by λ-cuts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..base.arrays import Array
from ..base.checks import finite
from ..base.errors import InputError
from ..base.files import PathLike
from ..base.progress import progress
from ..base.text import aligned
from ..uncertainty.distribution import normal_density
from ..uncertainty.distributions import Normal
from ..uncertainty.figures import figure
from ..uncertainty.fuzzy import FuzzyNumber, FuzzyVariable
from ..uncertainty.memberships import Membership
from .problem import Correlation, Function, Problem, Variables, check_names
from .second_moment import STEP, index, linearise

_LEVELS = 16
_SCREENED = 256
_POLISHED = 3
_DIFFERENCE = 1e-5


class _Box:
    """The index as a function of the fuzzy means and spreads, and its extremes over their cuts."""

    def __init__(
        self,
        g: Function,
        variables: Variables,
        correlation: Correlation,
        membership: Membership | None,
    ):
        check_names(variables)
        # Stand-ins let `Problem` sort out names and correlations; FOSM uses only their moments.
        stand_ins = {
            value: Normal(0, std=1)
            for value in variables.values()
            if isinstance(value, FuzzyVariable | FuzzyNumber)
        }
        crisp = {
            name: stand_ins[value] if isinstance(value, FuzzyVariable | FuzzyNumber) else value
            for name, value in variables.items()
        }
        self.problem = Problem(g, crisp, correlation, membership)
        originals: dict[Any, Any] = {stand_in: value for value, stand_in in stand_ins.items()}
        fuzzy = [
            originals.get(m) or FuzzyVariable(m.mean, std=m.std)
            for m in self.problem.joint.marginals
        ]
        listed = [v if isinstance(v, FuzzyVariable) else FuzzyVariable(v, std=0) for v in fuzzy]
        self.numbers = [v.mean for v in listed] + [v.spread for v in listed]
        self.relative = np.array([v.cov is not None for v in listed], bool)
        self.free = np.flatnonzero([number.left + number.right for number in self.numbers])

    def betas(self, shares: Array, level: float) -> Array:
        """At rows of `shares`, which run from 0 to 1 across the cut of each fuzzy number."""
        problem = self.problem
        low, high = np.array([number.cut(level) for number in self.numbers]).reshape(-1, 2).T
        points = np.tile(low, (len(shares), 1))
        points[:, self.free] += shares * (high - low)[self.free]
        means, spreads = np.hsplit(points, 2)
        stds = np.where(self.relative, spreads * np.abs(means), spreads)
        values, slopes = linearise(
            lambda x: problem.states(problem.columns(x), len(x)), means, stds, STEP
        )
        if len(values) > 1:
            raise InputError(
                f"g has {len(values)} modes; give fuzzy_fosm one limit state at a time"
            )
        std = np.sqrt(np.sum(slopes[0] @ problem.joint.correlation * slopes[0], axis=1))
        if not std.all() and problem.membership is None:
            raise InputError(
                f"g has no spread at some means of the cut at {level:g}, so beta is unbounded; "
                "give a spread above 0 to a variable that g depends on there"
            )
        return index(values[0], std, problem.membership)

    def extremes(self, level: float) -> tuple[float, float]:
        count = len(self.free)
        if count == 0 or level == 1:
            beta = float(self.betas(np.zeros((1, count)), level)[0])
            return beta, beta
        inside = np.random.default_rng(0).random((min(_SCREENED, 16 * count), count))
        trials = np.vstack([inside, np.unique(inside.round(), axis=0)])
        order = np.argsort(self.betas(trials, level))
        least = min(self._polish(trials[i], level, 1) for i in order[:_POLISHED])
        greatest = -min(self._polish(trials[i], level, -1) for i in order[-_POLISHED:])
        return least, greatest

    def _polish(self, start: Array, level: float, sign: int) -> float:
        from scipy.optimize import minimize

        def objective(shares: Array) -> tuple[float, Array]:
            steps = np.where(shares < 0.5, _DIFFERENCE, -_DIFFERENCE)
            values = sign * self.betas(np.vstack([shares, shares + np.diag(steps)]), level)
            values = np.clip(values, -1e6, 1e6)
            return values[0], (values[1:] - values[0]) / steps

        return float(
            minimize(objective, start, jac=True, bounds=[(0, 1)] * len(start), tol=1e-9).fun
        )


@dataclass(frozen=True, repr=False)
class FuzzyReliability:
    """The answer of `fuzzy_fosm`.

    Attributes:
        beta, reliability, pf: The fuzzy index, the fuzzy reliability, and 1 less that.
        levels: The degrees of membership at which the variables were cut.
        cuts: The least and the greatest index at each of them.
        calls: The number of points at which g was evaluated.

    Example:
        >>> import fsdfem as fs
        >>> r = fs.FuzzyVariable(fs.FuzzyNumber(20, 2, 2), std=4)
        >>> answer = fs.fuzzy_fosm(lambda r: r - 10, {"r": r})
        >>> print(answer.cuts[0].round(3))
        [2. 3.]
    """

    beta: float
    pf: float
    reliability: float
    levels: Array
    cuts: Array
    calls: int
    _box: _Box

    def beta_interval(self, level: float) -> tuple[float, float]:
        """Give the range of the index over one cut of the fuzzy numbers.

        Args:
            level: The degree of membership, from 0 (the widest range) to 1 (the core).

        Returns:
            The least and the greatest index.

        Example:
            >>> import fsdfem as fs
            >>> r = fs.FuzzyVariable(fs.FuzzyNumber(20, 2, 2), std=4)
            >>> answer = fs.fuzzy_fosm(lambda r: r - 10, {"r": r})
            >>> [round(beta, 3) for beta in answer.beta_interval(0.5)]
            [2.25, 2.75]
        """
        if not 0 <= finite(level, "level") <= 1:
            raise InputError(f"level is {level:g}; give a degree of membership from 0 to 1")
        least, greatest = self.cuts[np.searchsorted(self.levels, level)]
        if level not in self.levels:
            low, high = self._box.extremes(level)
            least, greatest = min(least, low), max(greatest, high)
        return float(least), float(greatest)

    def __repr__(self) -> str:
        rows = [(f"{self.levels[i]:g}", *(f"{beta:.4f}" for beta in self.cuts[i])) for i in (0, -1)]
        return (
            f"Fuzzy FOSM: beta = {self.beta:.4f}, reliability = {self.reliability:.6g}, "
            f"Pf = {self.pf:.4g}\n" + aligned(("level", "least beta", "greatest beta"), rows)
        )

    def plot(self, path: PathLike | None = None, title: str = "") -> Any:
        """Draw the membership of β.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            title: A title for the picture; by default there is none.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> r = fs.FuzzyVariable(fs.FuzzyNumber(20, 2, 2), std=4)
            >>> answer = fs.fuzzy_fosm(lambda r: r - 10, {"r": r})
            >>> figure = answer.plot("beta.png")
        """
        betas, levels = (
            np.r_[self.cuts[:, 0], self.cuts[::-1, 1]],
            np.r_[self.levels, self.levels[::-1]],
        )
        with figure(path, (6, 3.6)) as picture:
            axes = picture.subplots()
            axes.fill(betas, levels, alpha=0.2)
            axes.plot(betas, levels, label=f"β, with its core at {self.cuts[-1, 0]:.2f}")
            axes.axvline(self.beta, color="C3", ls="--", label=f"fuzzy index {self.beta:.2f}")
            axes.set(
                xlabel="reliability index β", ylabel="membership λ", ylim=(0, 1.05), title=title
            )
            axes.legend()
        return picture


def _mean_tail(low: Array, high: Array) -> Array:
    """The mean of Φ(-β) over each interval, in closed form."""

    def beyond(beta: Array) -> Array:
        return normal_density(beta) - beta * ndtr(-beta)

    with np.errstate(all="ignore"):
        return np.where(
            high - low > 1e-5, (beyond(low) - beyond(high)) / (high - low), ndtr(-(low + high) / 2)
        )


def fuzzy_fosm(
    g: Function,
    variables: Variables,
    correlation: Correlation = None,
    membership: Membership | None = None,
) -> FuzzyReliability:
    """Find the FOSM index where means and spreads are themselves in doubt.

    Args:
        g: One limit state, a function of the variables by name that fails where it is 0 or less.
        variables: `{name: variable}`, where each is a `FuzzyVariable`, a distribution, a
            `FuzzyNumber` or a number.
        correlation, membership: As in `form`.

    Returns:
        A `FuzzyReliability`.

    Example:
        >>> import fsdfem as fs
        >>> r = fs.FuzzyVariable(fs.FuzzyNumber(20, 2, 2), std=4)
        >>> answer = fs.fuzzy_fosm(lambda r: r - 10, {"r": r})
        >>> print(f"{answer.beta:.1f}")
        2.5
    """
    box = _Box(g, variables, correlation, membership)
    # Gauss points in √λ gather near λ = 0, from where nearly all of a small Pf comes.
    nodes, weights = np.polynomial.legendre.leggauss(_LEVELS)
    roots = (nodes + 1) / 2
    levels, weights = np.r_[0, roots**2, 1], np.r_[0, weights * roots, 0]
    found = []
    with progress("Fuzzy FOSM", len(levels)) as advance:
        for level in levels[::-1]:
            found.append(box.extremes(level))
            advance(1)
    inner_low, inner_high = np.transpose(found)  # each cut holds all those above it
    low, high = np.minimum.accumulate(inner_low)[::-1], np.maximum.accumulate(inner_high)[::-1]
    pf, reliability = (
        float(weights @ _mean_tail(low, high)),
        float(weights @ _mean_tail(-high, -low)),
    )
    beta = np.clip(-ndtri(pf) if pf < 0.5 else ndtri(reliability), low[0], high[0])
    pf, reliability = (pf, 1 - pf) if pf < 0.5 else (1 - reliability, reliability)
    if min(pf, reliability) == 0:  # beyond the range of floats the nearer end is all that is known
        beta = low[0] if pf == 0 else high[0]
    return FuzzyReliability(
        float(beta), pf, reliability, levels, np.c_[low, high], box.problem.states.calls, box
    )
