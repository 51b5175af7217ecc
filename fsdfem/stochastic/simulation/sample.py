"""One sample: a real solve at given values of the variables."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError, InputError
from ...fem.model.inputs import Inputs
from ...fem.model.model import Model
from ...fem.model.parameters import parameter_values
from ...fem.output.solution import Solution
from ...fem.solver.analysis import Collapse
from ...materials.points import strength_at
from ..evaluation.evaluator import Evaluator
from ..evaluation.outcome import Outcome
from ..inputs.variables import Variables
from ..members.sampled import member_fields

Response = Callable[[Any], Any]

_STANDS = "although the ground stands; give the stage more steps, or a psi nearer to phi"


class Job(NamedTuple):
    """What every worker is sent, once."""

    model: Model
    variables: Variables
    fields: tuple[str, ...]
    criterion: str | None = None
    responses: Mapping[str, Response] = {}
    solver: str = "auto"

    def start(self) -> "Sampler":
        return Sampler(self)


class _Collapsed:
    """What a response function gets in place of a result: the model, and nothing else."""

    def __init__(self, model: Model):
        self.model = model

    def __getattr__(self, name: Any) -> Any:
        raise ConvergenceError("the sample has collapsed")

    __getitem__ = __getattr__


class Sampler:
    """The job's fields and responses at each point, and "failed": 1, 0 or NaN for each cell."""

    def __init__(self, job: Job):
        self._job = job
        self._evaluator = Evaluator(job.model, job.solver, job.variables).warm_up()

    def __call__(self, u: Array) -> Outcome:
        """The outcome at the standard normal point `u`."""
        job, evaluator = self._job, self._evaluator
        inputs = evaluator.inputs(u, scatter=True)
        try:
            evaluator.analysis.check(inputs)
        except InputError as error:
            return Outcome("unphysical", str(error))
        try:
            try:
                result = evaluator.solve(inputs, bool(job.responses), u)
            except Collapse as collapse:
                where = f"stage {collapse.stage!r} at {collapse.load:.0%} of its load"
                if evaluator.analysis.stands(inputs, collapse.stage):
                    return Outcome("error", f"the solve failed in {where}, {_STANDS}")
                fallen = _Collapsed(evaluator.model_with(inputs))
                return Outcome("collapsed", where, responses=self._responses(fallen))
            fields = {name: result[name] for name in job.fields if name in result}
            fields["failed"] = self._failed(result, inputs)
            fields |= member_fields(result)
            return Outcome("converged", "", fields, self._responses(result))
        except Exception as error:
            return Outcome.of_error(error)

    def _failed(self, result: Solution, inputs: Inputs) -> Array:
        failed, demand = np.full(result.mesh.n_cells, np.nan), result["demand_stress"]
        for material, cells in result.materials:
            values = parameter_values(material, result.mesh, cells, inputs)
            for name in material.criteria():
                if self._job.criterion in (None, name):
                    resisting, driving = strength_at(material, name, demand[cells], values)
                    failed[cells] = np.fmax(failed[cells], resisting <= driving)
        return failed

    def _responses(self, result: Any) -> dict[str, Array]:
        found = {}
        for name, function in self._job.responses.items():
            try:
                found[name] = np.asarray(function(result), float)
            except ConvergenceError:
                if not isinstance(result, _Collapsed):
                    raise
        return found
