"""The steps of a run at any point, predicted to first order from one at the means."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...fem.solver.sensitivity import Rates
from ...fem.solver.steps import Taken
from ...fem.stages.plan import Plan
from ..inputs.variables import Variables


class Prediction:
    """It is linear in the variables' standard normal scores.

    In a lognormal that is its logarithm, which suits both a load and a modulus, while a straight
    line in the modulus itself would turn the displacement round at twice its mean.
    """

    def __init__(
        self,
        variables: Variables,
        plans: Sequence[Plan],
        steps: list[list[Taken]],
        rates: list[list[Rates]],
    ):
        self._joint, self._stages = variables.joint, list(zip(plans, steps, rates, strict=True))
        self._centre = self._joint.to_standard(self._joint.mean)

    def steps(self, u: Array) -> list[list[Taken]]:
        """Those of each stage at the standard normal point `u`."""
        joint = self._joint
        change = (joint.std * (joint.cholesky @ (u - self._centre))).astype(np.float32)

        def moved(plan: Plan, step: Taken, rates: Rates) -> Taken:
            # Unlike BLAS, `einsum` sums in one order on any number of threads.
            unknowns = np.einsum("i,ij->j", change[rates.columns], rates.unknowns)
            return step._replace(increment=step.increment + plan.dofs.expand(unknowns))

        return [
            [moved(plan, *own) for own in zip(steps, rates, strict=True)]
            for plan, steps, rates in self._stages
        ]
