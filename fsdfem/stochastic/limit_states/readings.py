"""What a worker does for `response_reliability`: one solve, read and differentiated."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError, InputError
from ...fem.model.inputs import Direction, Inputs
from ...fem.model.model import Model
from ...results.stages import link_stages
from ..evaluation.evaluator import Evaluator
from ..evaluation.outcome import Outcome
from ..inputs.variables import Variables
from ..monitoring.gauge import Gauge
from ..monitoring.recorder import Recorder
from .nudging import Linearisation, NoDerivative, nudged
from .solves import unphysical

Response = Gauge | Callable[[Any], Any]

_NUDGE, _DIFFERENCE = 1e-4, 1e-2  # in standard deviations: without a new solve, and with one
_NOISE = 1e-8  # a variable that moves a response by less than this share does not move it


class Readings(NamedTuple):
    """The task. A model that comes without its `variables` is checked."""

    model: Model
    responses: Sequence[Response]
    solver: str
    variables: Variables | None = None

    def start(self) -> "Reader":
        return Reader(self)


class Reader:
    """Its outcomes hold the "values" of the responses, and their "gradients" by the variables."""

    def __init__(self, task: Readings):
        model, self._responses, solver, variables = task
        gauges = [each for each in self._responses if isinstance(each, Gauge)]
        self._functions = [each for each in self._responses if not isinstance(each, Gauge)]
        self._sensors = []
        if gauges:
            self._recorder = Recorder(model, gauges, solver, True, variables, warm=False)
            self.evaluator, self._sensors = self._recorder.evaluator, self._recorder.sensors
        else:
            self.evaluator = Evaluator(model, solver, variables)
        self._end = np.array([float(len(self.evaluator.analysis.plans))])
        for sensor in self._sensors:
            if not sensor.is_scalar:
                raise InputError(f"{sensor.gauge} reads several components; give its `component`")
            if not sensor.reads_at(self._end).all():
                raise InputError(f"{sensor.gauge} has no ground in the last stage; move it")
        self._warm = False
        # The gauges are read before the functions.
        self._order = np.argsort(np.argsort([callable(r) for r in self._responses], kind="stable"))

    def __call__(self, point: Array) -> Outcome:
        evaluator, (u, (drawn, _)) = self.evaluator, np.split(point, [-2])
        if not self._warm:  # only now is this process on one thread, as a worker is
            evaluator.warm_up(gradients=True)
            self._warm = True
        inputs, before = evaluator.inputs(u, scatter=bool(drawn)), evaluator.count
        try:
            evaluator.analysis.check(inputs)
        except InputError as error:
            return unphysical(error)
        try:
            rows = self._read(inputs, evaluator.directions(u))[self._order]
            if not np.isfinite(rows).all():
                raise ValueError("a response or its derivative is not finite")
            outcome = Outcome("converged", responses={"values": rows[:, 0]})
            noise = np.abs(rows[:, 1:] * evaluator.variables.joint.std) < _NOISE * abs(rows[:, :1])
            outcome.fields["gradients"] = np.where(noise, 0.0, rows[:, 1:])
        except ConvergenceError as error:
            outcome = Outcome("collapsed", f"stage {error.stage!r} at {error.load:.0%} of its load")
            outcome = outcome if error.collapsed else Outcome.of_error(error)
        except Exception as error:
            outcome = Outcome.of_error(error)
        outcome.responses["analyses"] = np.array(float(evaluator.count - before))
        return outcome

    def _read(self, inputs: Inputs, directions: Sequence[Direction]) -> Array:
        """(responses, 1 + variables)."""
        if self._functions:
            counted, result = self._run(inputs, directions)
        else:
            counted = self._recorder.record(self._end, inputs, directions)
        rows = [
            np.append(sensor.finish(own[..., 0]), sensor.finish_sensitivities(own))
            for sensor, own in zip(self._sensors, counted, strict=True)
        ]
        if self._functions:
            rows += list(self._differentiated(result, inputs, directions))
        return np.array(rows)

    def _run(self, inputs: Inputs, directions: Sequence[Direction]) -> tuple[list[Array], Any]:
        evaluator, samples, results = self.evaluator, [], []
        model = evaluator.model_with(inputs)
        with closing(evaluator.runs(inputs, directions)) as runs:
            for run in runs:
                samples.append([sensor.sample(run) for sensor in self._sensors])
                results.append(Linearisation(run, evaluator.variables, model))
        series = zip(self._sensors, zip(*samples, strict=True), strict=True)
        return [s.counted(np.array(own), self._end) for s, own in series], link_stages(results)

    def _differentiated(
        self, result: Linearisation, inputs: Inputs, directions: Sequence[Direction]
    ) -> Array:
        values, std = self._values(result), self.evaluator.variables.joint.std
        rows = np.zeros((len(values), len(directions)))
        for i in np.flatnonzero(std > 0).tolist():
            try:
                step = _NUDGE * std[i]
                other = self._values(nudged(result, i, step))
            except NoDerivative:
                step = _DIFFERENCE * std[i]
                moved = {key: inputs(key) + step * rate for key, rate in directions[i].items()}
                other = self._values(self.evaluator.solve(inputs.changed(moved)))
            rows[:, i] = (other - values) / step
        return np.c_[values, rows]

    def _values(self, result: Any) -> Array:
        values = [np.asarray(function(result), float) for function in self._functions]
        for value in (value for value in values if value.size != 1):
            raise InputError(
                f"a response returns {value.size} numbers; return one, such as their largest, or "
                "give a list of functions"
            )
        return np.array([value.item() for value in values])
