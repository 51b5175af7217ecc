"""The outcome of a back analysis."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....base.arrays import Array
from ....base.files import PathLike
from ....results.record import Table
from ....results.tables import as_text, text_table
from .misfit import Observations, Run
from .precision import Precision
from .unknowns import Unknowns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Errors(NamedTuple):
    """MAE and RMSE in the unit of the readings, and MAPE in per cent."""

    readings: int
    mae: float
    rmse: float
    mape: float


class Effort(NamedTuple):
    method: str
    passes: int
    runs: int
    converged: bool


class Calibration:
    """The parameters found, how well they fit, and how closely the readings determine them.

    `calibration[distribution]` is the value found for that parameter.

    Attributes:
        values, std: The parameters and their standard errors, by name.
        covariance, correlation: Matrices in the order of `values`.
        undetermined: The groups of parameters that the readings cannot tell apart.
        mae, rmse, mape: The errors over all gauges, in the unit of the readings and in per cent.
        errors: The same for each gauge, by its name.
        measured, computed: The `Readings` that were compared.
        runs, converged, warnings: The number of solves, whether the search settled, and what to
            know before trusting it.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.2)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> gauges = [fs.Gauge("top", (0, 1)), fs.Gauge("middle", (0, 0.5))]
        >>> synthetic = fs.Readings(["initial"], {"top": [0.0126], "middle": [0.0062]})
        >>> print(f"{fs.calibrate(model, gauges, synthetic).mape:.0f} %")
        1 %
    """

    def __init__(
        self,
        unknowns: Unknowns,
        observations: Observations,
        runs: tuple[Run, Run],
        precision: Precision,
        effort: Effort,
        warnings: list[str],
    ):
        self._unknowns, self._effort, self.warnings = unknowns, effort, warnings
        self.runs, self.converged = effort.runs, effort.converged
        start, last = runs
        names, slopes = unknowns.names, unknowns.slopes(last.z)
        self.values = dict(zip(names, unknowns.values(last.z).tolist(), strict=True))
        self.covariance: Array = precision.covariance * np.outer(slopes, slopes)
        std = np.sqrt(np.diag(self.covariance))
        self.std = dict(zip(names, std.tolist(), strict=True))
        with np.errstate(invalid="ignore", divide="ignore"):
            self.correlation: Array = self.covariance / np.outer(std, std)
        self.undetermined = [tuple(names[i] for i in group) for group in precision.undetermined()]
        self.measured = observations.by_gauge(observations.measured)
        self.computed = observations.by_gauge(last.computed)
        self._at_start = observations.by_gauge(start.computed)
        self.errors = {
            name: _errors(observations, last, observations.gauge == i)
            for i, name in enumerate(observations.names)
        }
        self._overall = _errors(observations, last, observations.gauge >= 0)
        _, self.mae, self.rmse, self.mape = self._overall

    def __getitem__(self, variable: Any) -> float:
        return list(self.values.values())[self._unknowns.position(variable)]

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> "Figure":
        """Draw the readings beside the computed curves, before and after calibration.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            ax: Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.2)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> gauges = [fs.Gauge("top", (0, 1)), fs.Gauge("middle", (0, 0.5))]
            >>> synthetic = fs.Readings(["initial"], {"top": [0.0126], "middle": [0.0062]})
            >>> figure = fs.calibrate(model, gauges, synthetic).plot("match.png")
        """
        from ..plots import plot_match

        times = self.measured.times
        return plot_match(times, self.measured, self.computed, self._at_start, path, ax)

    def plot_parameters(self, path: PathLike | None = None, *, ax: Any = None) -> "Figure":
        """Draw each parameter between its bounds, with its start and two standard errors.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            ax: Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.2)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> gauges = [fs.Gauge("top", (0, 1)), fs.Gauge("middle", (0, 0.5))]
            >>> synthetic = fs.Readings(["initial"], {"top": [0.0126], "middle": [0.0062]})
            >>> figure = fs.calibrate(model, gauges, synthetic).plot_parameters("parameters.png")
        """
        from .plots import plot_parameters

        return plot_parameters(self, self._unknowns, path, ax)

    def __str__(self) -> str:
        unknowns, doubtful = self._unknowns, {n for group in self.undetermined for n in group}
        stds = ["undetermined" if name in doubtful else std for name, std in self.std.items()]
        columns = self.values, unknowns.values(unknowns.start), self.values.values(), stds
        parameters = Table(
            "Parameters",
            ("parameter", "start", "found", "standard error", "lower", "upper"),
            list(zip(*columns, unknowns.lower, unknowns.upper, strict=True)),
        )
        rows = [(name, *own) for name, own in (*self.errors.items(), ("(all)", self._overall))]
        errors = Table("Errors", ("gauge", "readings", "MAE", "RMSE", "MAPE %"), rows)
        parts = [self._title(), text_table(parameters), text_table(errors)]
        parts.append("\n".join(f"Warning: {as_text(note)}" for note in self.warnings))
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _title(self) -> str:
        method, passes, runs, _ = self._effort
        how = f"{method}{' in two passes' * (passes == 2)}"
        return f"Calibration by {how}: MAPE {self.mape:.3g} % after {runs} runs of the model"


def _errors(observations: Observations, run: Run, chosen: Array) -> Errors:
    measured = observations.measured[chosen]
    errors = np.abs(run.computed[chosen] - measured)
    sizeable = np.abs(measured) >= observations.size[chosen]
    mape = 100 * np.mean(errors[sizeable] / np.abs(measured[sizeable]))
    return Errors(
        len(errors), float(errors.mean()), float(np.sqrt(np.mean(errors**2))), float(mape)
    )
