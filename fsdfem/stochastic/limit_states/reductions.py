"""What a worker does for `slope_reliability`: one search for the collapse, and its mechanism."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...fem.model.inputs import WEAKENING, Inputs
from ...fem.model.model import Model
from ...fem.stability.accuracy import COARSE_MESH, check_accuracy, estimate_limit
from ...fem.stability.limit import LARGEST, LARGEST_LOAD, TOLERANCE, Limit, find_limit
from ...fem.stability.locking import unlocked
from ...fem.stability.nearby import KnownCollapse, find_limit_near, has_one_limit
from ...fem.stability.safety import SafetyFactor
from ...fem.stability.strength_reduction import check_options, describe, open_reduction_record
from ..evaluation.evaluator import Evaluator
from ..evaluation.outcome import Outcome
from ..inputs.variables import Variables
from .solves import unphysical

__all__ = [
    "COARSE_MESH",
    "REFINE",
    "TOLERANCE",
    "Options",
    "Reducer",
    "Reductions",
    "SafetyFactor",
    "hint_for",
]

REFINE = -1.0  # the hint that asks for the factor on refined meshes
_MARGIN = 0.8  # a reduction starts at this share of the factor that is expected
_FURTHEST = 2.0  # in ln F, that the slope at the medians may foresee


class Options(NamedTuple):
    by: str
    flow: str
    accuracy: float | None
    tolerance: float
    solver: str

    def checked(self) -> "Options":
        check_options(self.tolerance, flow=self.flow, by=self.by)
        check_accuracy(self.accuracy)
        return self


class Reductions(NamedTuple):
    """The task. A model that comes without its `variables` is checked."""

    model: Model
    options: Options
    variables: Variables | None = None

    def start(self) -> "Reducer":
        return Reducer(self)


def hint_for(log_factor: float) -> float:
    """The factor to start from, where this ln F is expected."""
    return round(min(1.0, _MARGIN * math.exp(min(max(log_factor, -2.0), 1.0))), 2)


class Reducer:
    """An outcome has the "factor", and its "error" as a share of it.

    Its fields are the "gradient" of ln F by the variables, "mechanism" and "mechanism_shear".
    """

    def __init__(self, task: Reductions):
        self._options = task.options
        model = unlocked(task.model) if isinstance(task.model, Model) else task.model
        self.evaluator = Evaluator(model, task.options.solver, task.variables)
        self._medians: tuple[KnownCollapse | None, Array] | None = None  # with the slope of ln F

    def __call__(self, point: Array) -> Outcome:
        u, (drawn, hint) = np.split(point, [-2])
        inputs = self.evaluator.inputs(u, scatter=bool(drawn))
        try:
            self.evaluator.analysis.check(inputs)
        except InputError as error:
            return unphysical(error)
        try:
            if hint == REFINE:
                return self._refined(inputs)
            return _outcome(self._describe(self._limit(u, inputs, hint or 1.0)))
        except Exception as error:
            return Outcome.of_error(error)

    def in_range(self, u: Array) -> bool:
        try:
            self.evaluator.analysis.check(self.evaluator.inputs(u))
        except InputError:
            return False
        return True

    def reduce(self, u: Array, inputs: Inputs, start: float = 1.0) -> SafetyFactor:
        """The collapse on the model's own mesh, through all its stages. It warns of its doubts."""
        return self._describe(self._cold(u, inputs, start))

    def _limit(self, u: Array, inputs: Inputs, start: float) -> Limit:
        """From the collapse at the medians, so that no answer depends on which came before it."""
        evaluator = self.evaluator
        if not u.any():
            return self._at_medians()
        if self._medians is None and self._may_start_nearby():
            self._at_medians()
        known, gradient = self._medians or (None, u)
        if known is None:
            return self._cold(u, inputs, start)
        expected = known.inputs(WEAKENING) * math.exp(np.clip(gradient @ u, -_FURTHEST, _FURTHEST))
        arguments = inputs, evaluator.directions(u), expected, self._options.tolerance
        return find_limit_near(evaluator.analysis, known, *arguments) or self._cold(
            u, inputs, start
        )

    def _at_medians(self) -> Limit:
        u = np.zeros(len(self.evaluator.variables))
        limit = self._cold(u, self.evaluator.inputs(u), 1.0)
        gradient = self.evaluator.by_standard(limit.sensitivities, u) / (limit.factor or 1.0)
        self._medians = KnownCollapse.of(limit), gradient
        return limit

    def _may_start_nearby(self) -> bool:
        evaluator, options = self.evaluator, self._options
        medians = evaluator.inputs(np.zeros(len(evaluator.variables)))
        inputs = replace(medians, davis=options.flow == "davis")
        return options.by == "strength" and has_one_limit(evaluator.analysis.plans[-1], inputs)

    def _cold(self, u: Array, inputs: Inputs, start: float) -> Limit:
        evaluator, (by, flow, _, tolerance, _) = self.evaluator, self._options
        options: dict[str, Any] = {"by": by, "flow": flow, "start": 1.0 if by == "load" else start}
        return find_limit(evaluator.analysis, inputs, evaluator.directions(u), tolerance, **options)

    def _describe(self, limit: Limit) -> SafetyFactor:
        analysis, variables = self.evaluator.analysis, self.evaluator.variables
        by, flow = self._options.by, self._options.flow
        title = "Collapse load" if by == "load" else "Strength reduction"
        record = open_reduction_record(analysis, f"{title} at the design point", by, flow)
        sources = dict(zip(variables.names, variables.sources, strict=True))
        return describe(limit, record, sources, LARGEST_LOAD if by == "load" else LARGEST)

    def _refined(self, inputs: Inputs) -> Outcome:
        by, flow, accuracy, tolerance, solver = self._options
        options: dict[str, Any] = {"solver": solver, "tolerance": tolerance, "by": by, "flow": flow}
        limit, _, bar = estimate_limit(
            self.evaluator.model, inputs, (), accuracy, check=False, **options
        )
        if not (0 < limit.factor < math.inf and math.isfinite(bar.error)):
            return Outcome("error", "a finer mesh found no mechanism")
        found = {"factor": limit.factor, "error": bar.error / limit.factor}
        found["analyses"] = len(bar.levels)
        responses = {name: np.array(float(value)) for name, value in found.items()}
        return Outcome("converged", "; ".join(bar.doubts), responses=responses)


def _outcome(safety: SafetyFactor) -> Outcome:
    gradient = np.array(list(safety.derivatives.values()))
    if safety.factor == 0:
        return Outcome("collapsed", "the ground never stood")
    if safety.factor == math.inf:
        return Outcome("error", "the ground never collapsed")
    if not (safety.converged and np.isfinite(gradient).all()):
        return Outcome("error", "the collapse could not be followed")
    fields = {name: safety[name].astype(np.float32) for name in ("mechanism", "mechanism_shear")}
    fields["gradient"] = gradient / safety.factor
    error = np.array(safety.factor_error / safety.factor)
    return Outcome("converged", "", fields, {"factor": np.array(safety.factor), "error": error})
