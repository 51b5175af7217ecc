"""Distributions from test results."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..base.arrays import Array
from ..base.checks import brief, is_number
from ..base.errors import InputError, warn
from ..base.files import PathLike
from ..base.text import aligned
from .distribution import Distribution
from .distributions import Uniform
from .families import FAMILIES, SIGNIFICANCE, check_families, no_family, ranked, score, with_moments
from .figures import figure

LEAST_TESTS = 5
_MOST_FOR_PAIRS = 200


@dataclass(frozen=True)
class Candidate:
    """One family's fit to test results.

    Attributes:
        name, distribution: The family, and its member that fits best.
        aic: Akaike's information criterion; the less, the better.
        ks, ks_p: The Kolmogorov-Smirnov statistic and its p-value.
        chi2, chi2_p: The same for χ², or NaN where the tests are too few for it.
        passed: Whether neither test rejects the fit at 5 %.

    Example:
        >>> import fsdfem as fs
        >>> best = fs.fit([31, 42, 38, 55, 47, 36], families=["normal"]).ranking[0]
        >>> best.name, best.passed
        ('normal', True)
    """

    name: str
    distribution: Distribution
    aic: float
    ks: float
    ks_p: float
    chi2: float
    chi2_p: float
    passed: bool


class Ranking(tuple[Candidate, ...]):
    """The tuple `fit(...).ranking`, which holds each `Candidate`, the best first.

    Attributes:
        values: The sorted results that they were fitted to.

    Example:
        >>> import fsdfem as fs
        >>> tests = [31, 42, 38, 55, 47, 36]  # synthetic
        >>> [each.name for each in fs.fit(tests, families=["normal", "lognormal"]).ranking]
        ['lognormal', 'normal']
    """

    values: Array

    def __repr__(self) -> str:
        rows = [
            (
                c.name,
                f"{c.distribution.mean:.5g}",
                f"{c.distribution.std:.4g}",
                f"{c.aic:.2f}",
                f"{c.ks_p:.3f}",
                "-" if np.isnan(c.chi2_p) else f"{c.chi2_p:.3f}",
                "pass" if c.passed else "fail",
            )
            for c in self
        ]
        table = aligned(("family", "mean", "std", "AIC", "KS p", "chi2 p", "tests"), rows)
        return f"{table}\nNote: {self.caution}." if self.caution else table

    @property
    def with_tails(self) -> Candidate | None:
        """The best candidate that reaches beyond the tests, which a small Pf needs."""
        return next((candidate for candidate in self if candidate.name != "uniform"), None)

    @property
    def caution(self) -> str:
        """What the best candidate does to Pf if it is bounded; otherwise empty."""
        if self[0].name != "uniform":
            return ""
        x, n = self.values, len(self.values)
        text = (
            f"uniform allows nothing below {x[0]:g} or above {x[-1]:g}, so it understates a small "
            f"Pf and gives 0 where failure needs such a value; yet one further test in {n + 1} "
            "falls beyond each end"
        )
        if other := self.with_tails:
            below, above = other.distribution.cdf(x[0]), 1 - other.distribution.cdf(x[-1])
            text += f", and {other.distribution!r} puts {below:.1%} below and {above:.1%} above"
            text += "" if other.passed else ", though it fails a test of fit"
        return text

    def plot(self, path: PathLike | None = None, title: str = "") -> Any:
        """Draw the densities over a histogram, beside a probability plot.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            title: The name of the property, for the axes.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> tests = [31, 42, 38, 55, 47, 36]  # synthetic
            >>> figure = fs.fit(tests, families=["lognormal"]).ranking.plot("cu.png", "cu")
        """
        x, n = self.values, len(self.values)
        margin = 0.25 * np.ptp(x)
        grid = np.linspace(max(x[0] - margin, 0 if x[0] > 0 else -np.inf), x[-1] + margin, 400)[1:]
        ticks = np.array([0.1, 1, 5, 20, 50, 80, 95, 99, 99.9])
        positions = ndtri((np.arange(n) + 0.625) / (n + 0.25))
        with figure(path, (9, 3.8)) as picture:
            density, paper = picture.subplots(1, 2)
            heights = density.hist(x, "sturges", density=True, color="0.85", edgecolor="white")[0]
            paper.plot(x, positions, "o", color="0.2", markersize=3.5, label=f"{n} tests", zorder=3)
            for rank, candidate in enumerate(self):
                style = {
                    "color": f"C{list(FAMILIES).index(candidate.name)}",
                    "linewidth": 1 if rank else 2.2,
                    "linestyle": "-" if candidate.passed else ":",
                }
                label = candidate.name + (
                    " (rejected)" if not candidate.passed else "" if rank else " (best)"
                )
                density.plot(grid, candidate.distribution.pdf(grid), **style)
                paper.plot(grid, candidate.distribution.to_normal(grid), label=label, **style)
            density.set(ylabel="density", ylim=(0, 1.4 * heights.max()))
            paper.set_yticks(ndtri(ticks / 100), [f"{tick:g}" for tick in ticks])
            reach = positions[-1] + 0.7
            paper.set(ylabel="probability below, % (normal scale)", ylim=(-reach, reach))
            paper.grid(alpha=0.3)
            paper.legend(fontsize="small", loc="lower right")
            for axes in (density, paper):
                axes.set_xlabel(title or "value", parse_math=False)
        return picture


def as_tests(values: Any, name: str) -> Array:
    """A 1-D array in which NaN marks a missing result."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty(())
    if array.ndim != 1:
        raise InputError(f"{name} is {brief(values)}; give one column of numbers")
    for row, value in enumerate(values if array.dtype.kind not in "fiu" else ()):
        if value is not None and not is_number(value):
            raise InputError(
                f"{name}[{row}] is {brief(value)}; give a number, or NaN if it is missing"
            )
    array = array.astype(float)
    if len(wrong := np.flatnonzero(np.isinf(array))):
        row = int(wrong[0])
        raise InputError(f"{name}[{row}] is {array[row]}; give a number, or NaN if it is missing")
    return array


def usable_tests(values: Any, name: str) -> Array:
    """The results that are present, sorted, if they are enough to fit."""
    array = as_tests(values, name)
    x = np.sort(array[~np.isnan(array)])
    if len(x) < LEAST_TESTS:
        raise InputError(f"{name} has too few results, {len(x)}; a fit needs {LEAST_TESTS} or more")
    if np.ptp(x) <= 1e-12 * np.abs(x).max():
        raise InputError(
            f"{name} is constant at {x[0]:g}; use that number instead of a distribution"
        )
    return x


def rank(values: ArrayLike, name: str, families: Sequence[str] = tuple(FAMILIES)) -> Ranking:
    from scipy.stats import kstwo

    x, families = usable_tests(values, name), check_families(families)
    scores, candidates = [score(family, x[None]) for family in families], []
    for i in ranked(scores)[0]:
        mean, std, aic, ks, chi2, chi2_p, passed = (float(part[0]) for part in scores[i])
        if np.isfinite(aic):
            family, ks_p = families[i], float(kstwo.sf(ks, len(x)))
            fitted = (
                Uniform(x[0], x[-1]) if family == "uniform" else with_moments(family, mean, std)
            )
            candidates.append(Candidate(family, fitted, aic, ks, ks_p, chi2, chi2_p, bool(passed)))
    if not candidates:
        raise no_family(families, name, x[0])
    ranking = Ranking(candidates)
    ranking.values = x
    return ranking


def fit(values: ArrayLike, families: Sequence[str] = tuple(FAMILIES)) -> Any:
    """Find the best distribution for test results.

    Each family is fitted by maximum likelihood. Of those that pass the Kolmogorov-Smirnov and χ²
    tests, the least AIC wins. If the uniform wins over other families, a warning says what its
    bounds do to Pf.

    Args:
        values: Five results or more, with NaN for a missing one.
        families: The names of the families to try; by default all five.

    Returns:
        A distribution, ready for a material or a limit state. Its `ranking` holds all the
        candidates.

    Example:
        >>> import fsdfem as fs
        >>> tests = [31, 42, 38, 55, 47, 36]  # synthetic
        >>> fs.fit(tests, families=["normal"]).mean
        41.5
    """
    ranking = rank(values, "the sample", families)
    best: Any = ranking[0].distribution
    if not ranking[0].passed:
        warn(
            f"no family passes both tests at {SIGNIFICANCE:.0%}, and {best!r} merely has the least "
            "AIC; look at its ranking.plot() for outliers or mixed materials"
        )
    if ranking.caution and (other := ranking.with_tails):
        warn(f"{ranking.caution}; for a small Pf give families=[{other.name!r}]")
    best.ranking = ranking
    return best


def kendall_tau(x: ArrayLike, y: ArrayLike) -> float:
    """Measure the dependence of two columns of results.

    Args:
        x, y: The columns, of one length. A row in which either is NaN is left out.

    Returns:
        Kendall's τ-b, from -1 to 1, or NaN if either column does not vary.

    Example:
        >>> import fsdfem as fs
        >>> fs.kendall_tau([1, 2, 3, 4, 5], [1, 3, 2, 4, 5])
        0.8
    """
    x, y = as_tests(x, "x"), as_tests(y, "y")
    if len(x) != len(y):
        raise InputError(
            f"x has {len(x)} rows and y {len(y)}; pair them, with NaN for missing results"
        )
    x, y = np.array([x, y])[:, ~np.isnan(x + y)]
    if len(x) > _MOST_FOR_PAIRS:
        from scipy.stats import kendalltau

        return float(kendalltau(x, y).statistic)
    # For few tests this is far quicker than SciPy's call, which a bootstrap repeats.
    a, b = np.sign(x[:, None] - x).ravel(), np.sign(y[:, None] - y).ravel()
    return float(a @ b / np.sqrt((a @ a) * (b @ b) or np.nan))
