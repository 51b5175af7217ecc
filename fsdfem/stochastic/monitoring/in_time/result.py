"""The reliability index in time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from ....base.arrays import Array
from ....base.files import PathLike
from ....reliability.answer import Reliability
from ....results.record import Table
from ....results.tables import as_text, text_table
from ....uncertainty.distribution import normal_density
from ..timeline import Time, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAP = 8.0  # as for cells
USEFUL_ERROR = 0.1  # of β


class ReliabilityInTime:
    """What `reliability_in_time` returns. Each array and list has an entry for each of the times.

    Attributes:
        times: The days, dates or stages.
        beta, pf, beta_std: β, held within ±8, Pf, and the sampling error of β.
        beta_fuzzy, pf_fuzzy, beta_fuzzy_std: The same with the membership, or `None` without one.
        beta_error: The error of interpolating between real solves, together with two sampling
            errors. The other methods do not know it, and give NaN.
        resolved: False where the samples give only a bound on β, or an error above 0.1.
        governing: The (gauge, mode) most likely to fail, or `None`.
        answers: The sampler's whole `Reliability`, fuzzy if there is a membership, or `None`.
        r2: The least R² of the surfaces, or NaN.
        water_level: The level of the model's reservoir or water table, or NaN.
        calls: The number of solves.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> top, modes = fs.Gauge("top", (0, 1), scale=1000), {"settles": lambda mm: 12.5 - mm}
        >>> risk = fs.reliability_in_time(model, top, modes, n=2000, seed=0, workers=1)
        >>> risk.governing
        [('top', 'settles')]
    """

    beta_fuzzy: Array | None = None
    pf_fuzzy: Array | None = None
    beta_fuzzy_std: Array | None = None

    def __init__(
        self,
        title: str,
        times: list[Time],
        sampled: Sequence[Sequence[Reliability | None]],
        labels: Mapping[str, tuple[str, str]],
        r2: Array,
        water_level: Array,
        of_stand_ins: Array | float = np.nan,
        calls: int = 0,
    ):
        self.title, self.times, self.r2, self.water_level = title, times, r2, water_level
        crisp, *fuzzy = sampled
        self.beta, self.pf, self.beta_std = _series(crisp)
        if fuzzy:
            self.beta_fuzzy, self.pf_fuzzy, self.beta_fuzzy_std = _series(fuzzy[0])
        self.resolved: Array = np.logical_and.reduce([well_sampled(answers) for answers in sampled])
        self.resolved &= ~np.greater(of_stand_ins, USEFUL_ERROR)
        self.beta_error: Array = np.hypot(of_stand_ins, 2 * self.beta_std)
        self.calls = calls
        self.answers = list(sampled[-1])
        self.governing = [_governing(answer, labels) for answer in self.answers]
        self.warnings: list[str] = []

    def plot(
        self,
        path: PathLike | None = None,
        *,
        target: float | None = None,
        beside: "ReliabilityInTime | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw β against time, with the water level.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            target: A β to mark, such as a code's limit.
            beside: Another `ReliabilityInTime` to draw in the same picture.
            ax: Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> top, modes = fs.Gauge("top", (0, 1), scale=1000), {"settles": lambda mm: 12.5 - mm}
            >>> risk = fs.reliability_in_time(model, top, modes, n=2000, seed=0, workers=1)
            >>> figure = risk.plot("beta.png", target=3)
        """
        from .plots import plot_in_time

        return plot_in_time([self, beside] if beside else [self], target, path, ax)

    def __str__(self) -> str:
        governing = [": ".join(path or "-") for path in self.governing]
        columns: dict[str, Any] = {
            "time": [
                label(t) + " ?" * (not r) for t, r in zip(self.times, self.resolved, strict=True)
            ],
            "water level": self.water_level,
            "beta": self.beta,
            "error": np.where(np.isnan(self.beta_error), self.beta_std, self.beta_error),
            "fuzzy beta": self.beta_fuzzy,
            "fuzzy error": self.beta_fuzzy_std,
            "R²": self.r2,
            "governing": governing,
        }
        shown: dict[str, Any] = {
            name: column if isinstance(column, list) else column.round(3)
            for name, column in columns.items()
            if isinstance(column, list) or (column is not None and not np.isnan(column).all())
        }
        table = Table(self._headline(), list(shown), list(zip(*shown.values(), strict=True)))
        notes = "\n".join(f"Warning: {as_text(note)}" for note in self.warnings)
        return f"{text_table(table)}\n\n{notes}".rstrip()

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _headline(self) -> str:
        beta = self.beta if self.beta_fuzzy is None else self.beta_fuzzy
        worst = int(np.nanargmin(beta))
        kind = "beta" if self.beta_fuzzy is None else "fuzzy beta"
        when = label(self.times[worst]) + ", not resolved" * (not self.resolved[worst])
        return f"Reliability in time by {self.title}: least {kind} {beta[worst]:.2f} ({when})"


def _series(answers: Sequence[Reliability | None]) -> tuple[Array, Array, Array]:
    found = [(np.nan,) * 2 if a is None else (a.beta, a.cov or 0.0) for a in answers]
    beta, cov = np.array(found).T
    beta = np.clip(beta, -CAP, CAP)
    error = cov * ndtr(-beta) / normal_density(beta)
    return beta, ndtr(-beta), np.where((np.abs(beta) < CAP) & np.isfinite(error), error, np.nan)


def well_sampled(answers: Sequence[Reliability | None]) -> Array:
    beta, _, error = _series(answers)
    return np.isnan(beta) | (np.abs(beta) >= CAP) | (error <= USEFUL_ERROR)


def _governing(
    answer: Reliability | None, labels: Mapping[str, tuple[str, str]]
) -> tuple[str, str] | None:
    if answer is None or answer.beta >= CAP:
        return None
    seen = {name: mode.pf for name, mode in answer.modes.items() if mode.converged or mode.pf > 0.5}
    return labels[max(seen, key=seen.__getitem__)] if seen else None
