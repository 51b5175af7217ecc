"""What the gauges of a model read through its stages."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...fem.model.model import Model
from ...results.fields import unknown
from ...uncertainty.quantities import Affine
from .gauge import Gauge
from .readings import Readings
from .recorder import Recorder
from .timeline import Time, Timeline, as_times, label


class History(Readings):
    """The `Readings` that `monitor` computes, with their derivatives.

    Attributes:
        days: The `times` as days of the model.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.stage("load", days=30)
        >>> model.pressure("ymax", 10)
        >>> print(fs.monitor(model, fs.Gauge("top", (0, 1))).days)
        [ 0. 30.]
    """

    def __init__(self, recorder: Recorder, times: list[Time], counted: list[Array]):
        pairs = list(zip(recorder.sensors, counted, strict=True))
        super().__init__(times, {s.gauge.name: s.finish(own[..., 0]) for s, own in pairs})
        self.days = recorder.timeline.day_at(recorder.timeline.positions(times))
        self._variables = recorder.variables
        self._sensitivities = {s.gauge.name: s.finish_sensitivities(own) for s, own in pairs}

    def gradient(self, name: str, variable: Any) -> Array:
        """Give the derivative of a gauge's readings by a random variable.

        Args:
            name: The gauge's name.
            variable: A distribution of the model, or its name.

        Returns:
            An array shaped like the readings.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> history = fs.monitor(model, fs.Gauge("top", (0, 1), scale=1000))
            >>> print(history.gradient("top", E).round(4))
            [-0.01]
        """
        column = self._jacobian(name)[..., self._variables.index(variable)]
        return column / (variable.scale if isinstance(variable, Affine) else 1.0)

    def std(self, name: str) -> Array:
        """Give the standard deviation of a gauge's readings, to first order.

        Args:
            name: The gauge's name.

        Returns:
            An array shaped like the readings.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> print(fs.monitor(model, fs.Gauge("top", (0, 1), scale=1000)).std("top").round(3))
            [1.]
        """
        sensitivities = self._jacobian(name)
        variance = np.sum(sensitivities @ self._variables.joint.covariance * sensitivities, axis=-1)
        return np.where(np.isnan(self[name]), np.nan, np.sqrt(np.maximum(variance, 0)))

    def _jacobian(self, name: str) -> Array:
        if name not in self._sensitivities:
            raise unknown("gauge", name, self._sensitivities)
        if self._sensitivities[name].shape[-1] != len(self._variables):
            raise InputError("this history has no derivatives; call monitor with derivatives=True")
        return self._sensitivities[name]


def monitor(
    model: Model,
    gauges: Gauge | Iterable[Gauge],
    times: Any = None,
    *,
    derivatives: bool = True,
    solver: str = "auto",
) -> History:
    """Solve the model at its means, and read gauges through its stages.

    Args:
        model: The `Model`.
        gauges: A `Gauge`, or a list of them.
        times: Days, dates or names of stages; by default the end of every stage. Between the ends
            of stages, readings are interpolated linearly.
        derivatives: Whether to find the derivatives by the random variables too.
        solver: The linear solver, as in `solve`.

    Returns:
        A `History`.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.stage("load", days=30)
        >>> model.pressure("ymax", 10)
        >>> print(fs.monitor(model, fs.Gauge("top", (0, 1), scale=1000))["top"][-1].round(3))
        10.0
    """
    with Recorder(model, gauges, solver, many=False) as recorder:
        times, positions = times_within(recorder.timeline, times)
        recorder.warn_of_long_stages(positions)
        directions = recorder.variables.directions() if derivatives else ()
        return History(recorder, times, recorder.record(positions, None, directions))


def times_within(timeline: Timeline, given: Any) -> tuple[list[Time], Array]:
    """The times asked for, and their positions in the run."""
    times = timeline.ends() if given is None else as_times(given)
    positions = timeline.positions(times)
    if len(wrong := np.flatnonzero(np.isnan(positions))):
        i = wrong[0]
        raise InputError(f"{label(times[i])} is outside the model; give times {timeline.span()}")
    return times, positions
