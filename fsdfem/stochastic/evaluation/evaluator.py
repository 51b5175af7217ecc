"""The one evaluator of a model at a point of standard normal space."""

from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError
from ...fem.model.footprint import state_bytes
from ...fem.model.inputs import Direction, Inputs
from ...fem.model.model import Model
from ...fem.output.solution import Solution
from ...fem.solver.analysis import Analysis, StageRun, Taken
from ...fem.solver.sensitivity import Derivatives
from ...results.record import Record
from ...results.stages import link_stages
from ..inputs.variables import Variables
from ..perturbation.perturb import differentiate
from ..perturbation.statistics import Statistics
from .prediction import Prediction

_STEP = 1e-4  # of a standard normal, for the slope of a marginal's map
_ROUGH = 1e-3  # the tolerance of derivatives that only predict
# A prediction pays where solves are large, unless its derivatives take too long or too much room.
_FEWEST_UNKNOWNS, _MOST_VARIABLES, _MOST_BYTES = 2000, 128, 1e9


class Evaluator:
    """Solves one model at point after point, on one set of patterns and symbolic factorisations.

    Inputs outside a material's range raise `InputError`, and ground that falls raises `Collapse`.
    `count` is the number of analyses so far. `stiffness` is that of `solve`. A model that comes
    with its `variables`, as on a worker, is taken to have been checked.
    """

    def __init__(
        self,
        model: Model,
        solver: str = "auto",
        variables: Variables | None = None,
        *,
        keep_solvers: bool = True,
        stiffness: Array | None = None,
    ):
        self.analysis = Analysis(model, solver, keep_solvers, check=variables is None)
        self.model, self.count, self._stiffness = self.analysis.model, 0, stiffness
        self.variables = Variables(self.model) if variables is None else variables
        self.near: list[list[Taken]] = []  # the steps of the run that others start from
        self._prediction: Prediction | None = None

    def up_to(self, stage: int) -> Self:
        """Leave out the stages after the one at this position, from now on."""
        self.analysis.plans = self.analysis.plans[: stage + 1]
        return self

    def warm_up(self, gradients: bool = False) -> Self:
        """Solve at the means, and from now on start from there.

        Later runs use its preconditioners. Newton's method starts from its steps, moved along their
        derivatives to the point `u` of a run that gives one. So no run depends on any other but
        this. Runs with `gradients` get solvers for many right-hand sides, and no prediction: they
        are too few and too long to repay it.
        """
        means = Inputs(self.model.realisation, self._stiffness)
        directions = self.variables.directions()
        if not gradients and self._predicts():
            derivatives = Derivatives(directions, tolerance=_ROUGH, keep_rates=True)
            with suppress(Exception):  # a model that cannot be differentiated can still be solved
                if self._start_at(means, (), derivatives):
                    plans, rates = self.analysis.plans, derivatives.rates
                    self._prediction = Prediction(self.variables, plans, self.near, rates)
                    return self
        return self.warm_up_plainly(directions if gradients else ())

    def warm_up_plainly(self, directions: Sequence[Direction], **options: Any) -> Self:
        """The same with no prediction, and with solvers for as many `directions` as these."""
        means = Inputs(self.model.realisation, self._stiffness)
        self._start_at(means, directions, Derivatives(()), **options)
        return self

    def start_from(self, steps: list[list[Taken]]) -> None:
        """Start later runs from the one just made, which took these steps in each stage."""
        self.near = steps
        self.analysis.keep_preconditioners()

    def _start_at(
        self,
        inputs: Inputs,
        directions: Sequence[Direction],
        derivatives: Derivatives,
        **options: Any,
    ) -> bool:
        try:
            runs = self.runs(inputs, directions, derivatives=derivatives, **options)
            self.start_from([run.steps for run in runs])
        except ConvergenceError:
            return False
        return True

    def _predicts(self) -> bool:
        count, unknowns = len(self.variables), len(self.analysis.plans[-1].dofs.node)
        affordable = count <= _MOST_VARIABLES and count * state_bytes(self.model) <= _MOST_BYTES
        return count > 0 and unknowns >= _FEWEST_UNKNOWNS and affordable

    def _near(self, u: Array | None) -> list[list[Taken]]:
        return self._prediction.steps(u) if self._prediction and u is not None else self.near

    def inputs(self, u: Array, scatter: bool = False) -> Inputs:
        """The inputs at `u`. With `scatter`, a random field also has what its terms leave out."""
        variables = self.variables
        if scatter:
            found = variables.realisation(u)
        else:
            found = variables.inputs_at(variables.joint.from_standard(u))
        return Inputs(found.values, self._stiffness)

    def directions(self, u: Array) -> list[Direction]:
        """How the inputs change with each variable at `u`."""
        return self.variables.directions(self.variables.joint.from_standard(u))

    def by_standard(self, derivatives: Array, u: Array) -> Array:
        """Derivatives by the variables, on a last axis, as derivatives by `u`."""
        joint = self.variables.joint
        z = joint.cholesky @ u
        slopes = [
            float(law.from_normal(at + _STEP) - law.from_normal(at - _STEP)) / (2 * _STEP)
            for law, at in zip(joint.marginals, z, strict=True)
        ]
        return (derivatives * np.array(slopes)) @ joint.cholesky

    def runs(
        self,
        inputs: Inputs | None,
        directions: Sequence[Direction] = (),
        u: Array | None = None,
        **options: Any,
    ) -> Generator[StageRun, None, None]:
        """One analysis, stage after stage.

        `u` is the point of the inputs, if they have one. The options are those of `Analysis.run`.
        """
        self.count += 1
        return self.analysis.run(inputs, directions, near=self._near(u), **options)

    def solve(self, inputs: Inputs, every_stage: bool = True, u: Array | None = None) -> Solution:
        """The result for these inputs, whose `model` has them in place of the means."""
        results = [
            Solution(run, Record())
            for run in self.runs(inputs, u=u)
            if every_stage or run.body.plan is self.analysis.plans[-1]
        ]
        return self._linked(results, inputs)

    def linearise(self, u: Array) -> Statistics:
        """The result at `u`, whose `jacobian` holds the derivatives by the variables there."""
        inputs, self.count = self.inputs(u), self.count + 1
        arguments = self.analysis, self.variables, inputs, self.directions(u)
        return self._linked(differentiate(*arguments, None, self._near(u)), inputs)

    def model_with(self, inputs: Inputs) -> Model:
        """A copy of the model, with these inputs in place of the means."""
        model = self.model.copy()
        model.realisation = inputs.values
        return model

    def _linked(self, results: list[Any], inputs: Inputs) -> Any:
        model = self.model_with(inputs)
        for result in results:
            result.model = model
        return link_stages(results) if len(results) > 1 else results[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.analysis.close()
