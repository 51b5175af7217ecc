"""The answer of `resample`: reliability together with the doubt that few tests leave."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ..base.arrays import Array
from ..base.checks import fraction
from ..base.files import PathLike
from ..base.text import aligned
from ..uncertainty.distribution import Distribution, normal_density
from ..uncertainty.figures import figure

# US Army Corps of Engineers (1997): the least index of each expected level of performance.
_PERFORMANCE = (
    (5.0, "high"),
    (4.0, "good"),
    (3.0, "above average"),
    (2.5, "below average"),
    (2.0, "poor"),
    (1.5, "unsatisfactory"),
)


def performance_level(beta: float) -> str:
    return next((name for least, name in _PERFORMANCE if beta >= least), "hazardous")


@dataclass(frozen=True, repr=False)
class ResampledReliability:
    """The answer of `resample`. Here β is μg/σg, and Pf is sampled.

    A series system has the β of its weakest mode, and the Pf of any mode failing.

    Attributes:
        beta, beta_std, pf, pf_std: The mean and the spread over the resamples.
        betas, pfs: The values of every resample.
        beta_point, pf_point: The values from all the tests.
        distributions, tau: The distributions, and Kendall's τ of each pair, that all the tests
            give.
        method, vary: The options of `resample`.
        tests, calls: The number of rows of tests, and of points at which g was evaluated.
        converged, note: Whether the numbers can be trusted, and why not.
        modes: The answer for each part of a series system.

    Example:
        >>> import fsdfem as fs
        >>> synthetic = {"r": [17, 19, 20, 21, 23]}
        >>> answer = fs.resample(lambda r: r - 15, synthetic, families=["normal"], seed=1)
        >>> len(answer.betas), answer.performance
        (5, 'poor')
    """

    method: str
    vary: str
    tests: int
    betas: Array
    pfs: Array
    beta_point: float
    pf_point: float
    distributions: Mapping[str, Distribution]
    tau: Mapping[tuple[str, str], float]
    calls: int
    note: str = ""
    modes: Mapping[str, "ResampledReliability"] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return not self.note

    @property
    def beta(self) -> float:
        return float(self.betas.mean())

    @property
    def pf(self) -> float:
        return float(self.pfs.mean())

    @property
    def beta_std(self) -> float:
        return self._spread(self.betas)

    @property
    def pf_std(self) -> float:
        return self._spread(self.pfs)

    @property
    def performance(self) -> str:
        """The USACE (1997) class of `beta`."""
        return performance_level(self.beta)

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """Give the confidence interval of β.

        Args:
            level: The confidence, as a fraction.

        Returns:
            Its lower and its upper end.

        Example:
            >>> import numpy as np
            >>> import fsdfem as fs
            >>> synthetic = {"r": [17, 19, 20, 21, 23]}
            >>> answer = fs.resample(lambda r: r - 15, synthetic, families=["normal"], seed=1)
            >>> print(np.round(answer.interval(0.9), 1))
            [-0.1  4.6]
        """
        return self._interval(self.beta_point, self.betas, level)

    def pf_interval(self, level: float = 0.9) -> tuple[float, float]:
        """Give the confidence interval of Pf, found on the scale of Φ⁻¹(Pf).

        Args:
            level: The confidence, as a fraction.

        Returns:
            Its lower and its upper end.

        Example:
            >>> import fsdfem as fs
            >>> synthetic = {"r": [17, 19, 20, 21, 23]}
            >>> answer = fs.resample(lambda r: r - 15, synthetic, families=["normal"], seed=1)
            >>> low, high = answer.pf_interval(0.9)
            >>> low < answer.pf_point < high
            True
        """
        scaled = ndtri(np.clip([self.pf_point, *self.pfs], 1e-300, 1 - 1e-15))
        low, high = ndtr(self._interval(scaled[0], scaled[1:], level))
        return 0.0 if self.note.startswith("no sample") else float(low), float(high)

    def _spread(self, values: Array) -> float:
        # Jackknife samples share all but one test, so they scatter √(N - 1) too little.
        if self.method == "jackknife":
            return float(values.std() * np.sqrt(len(values) - 1))
        return float(values.std(ddof=1))

    def _interval(self, centre: float, values: Array, level: float) -> tuple[float, float]:
        reach = stdtrit(self.tests - 1, (1 + fraction(level, "level")) / 2) * self._spread(values)
        return float(centre - reach), float(centre + reach)

    def __repr__(self) -> str:
        rows = [
            (
                name,
                f"{part.beta:.3f} ± {part.beta_std:.3f}",
                "{:.2f} to {:.2f}".format(*part.interval()),
                f"{part.pf:.3g} ± {part.pf_std:.2g}",
                "{:.2g} to {:.2g}".format(*part.pf_interval()),
                part.performance,
            )
            for name, part in (
                {**self.modes, "system": self} if self.modes else {"g": self}
            ).items()
        ]
        header = ("", "beta", "90 % interval", "Pf", "90 % interval", "USACE class")
        title = f"{self.method.capitalize()} of {self.tests} tests, "
        title += f"{len(self.betas)} resamples, vary={self.vary!r}"
        return "\n".join(
            [title, aligned(header, rows), *([f"Note: {self.note}"] if self.note else [])]
        )

    def plot(self, path: PathLike | None = None, title: str = "") -> Any:
        """Draw the resampled β of each mode, with its 90 % interval.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            title: A title for the picture; by default there is none.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> synthetic = {"r": [17, 19, 20, 21, 23]}
            >>> answer = fs.resample(lambda r: r - 15, synthetic, families=["normal"], seed=1)
            >>> figure = answer.plot("beta.png")
        """
        parts = dict(list(self.modes.items())[:6]) or {"": self}
        with figure(path, (6.5, 0.8 + 2.6 * len(parts))) as picture:
            picture.suptitle(title)
            for axes, (name, part) in zip(
                picture.subplots(len(parts), squeeze=False)[:, 0], parts.items(), strict=True
            ):
                part._draw(axes, name)
        return picture

    def _draw(self, axes: Any, name: str) -> None:
        axes.axvspan(*self.interval(), color="0.9", label="90 % interval")
        if self.beta_std > 1e-9 * abs(self.beta):
            widened = self.beta + (self.betas - self.beta) * self.beta_std / self.betas.std()
            label = "jackknife, widened √(N − 1)" if self.method == "jackknife" else "bootstrap"
            axes.hist(widened, "auto", density=True, alpha=0.6, label=label)
            z = np.linspace(-4, 4, 161)
            axes.plot(self.beta + self.beta_std * z, normal_density(z) / self.beta_std, "C0")
        axes.axvline(self.beta_point, color="C3", label="from all tests")
        axes.set(xlabel="reliability index β", ylabel="density", title=name)
        axes.legend(fontsize="small")
