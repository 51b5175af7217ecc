"""The result of a simulation."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, ndtri

from ...base.arrays import Array
from ...base.errors import InputError
from ...fem.model.inputs import Inputs
from ...fem.output.account import add_warning, open_record
from ...fem.output.resultants import resultants
from ...fem.output.waters import waters
from ...fem.solver.analysis import Analysis
from ...results import Result
from ...results.fields import Field
from ...results.record import Record
from ...results.register import location_of
from ..cells.search import CAP
from ..cells.soil import surface_cautions
from ..evaluation.outcome import Outcome
from ..evaluation.totals import Totals
from ..members.sampled import sampled_members, unfailed
from .design import Design
from .sample import Job

_TITLES = {"random": "Monte Carlo", "lhs": "Latin hypercube", "sobol": "Sobol"}
_CONFIDENCE = 0.95


class Simulation(Result):
    """The `Result` of `simulate`: sample moments, and each cell's probability of failure.

    Each response has the fields `<name>_mean`, `_std`, `_var`, `_mean_error` and `_std_error`. The
    cells have `pf`, `pf_error`, `pf_upper` and `beta`.

    Attributes:
        n, seed: The number of samples, and the seed that gives them again.
        status: Whether each sample "converged", "collapsed", was "unphysical" or met an "error".
        messages: The reason for each sample that did not converge, by its number.
        responses: Your responses by name, with a row for each sample.
        collapse_probability: The share of the samples that collapsed.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> run = fs.simulate(model, 4, seed=1, workers=1)
        >>> run.collapse_probability, run.samples["soil.E"].shape
        (0.0, (4,))
    """

    def __init__(
        self,
        analysis: Analysis,
        job: Job,
        design: Design,
        totals: Totals,
        samples: Sequence[Outcome],
    ):
        self.model, self.variables, self._design = job.model, job.variables, design
        self.n, self.seed = len(samples), design.seed
        self.status = np.array([sample.status for sample in samples])
        self.messages = {i: s.message for i, s in enumerate(samples) if s.status != "converged"}
        self.collapse_probability = float(np.mean(self.status == "collapsed"))
        self.responses = {name: _stacked(name, samples) for name in job.responses}
        if not totals.converged and not self.collapse_probability:
            raise InputError(f"none of the {self.n} samples could be solved: {self.messages[0]}")
        plan, fields = analysis.plans[-1], {}
        for name in (name for name in job.fields if name in totals.arrays):
            for suffix, values in totals.moments(name).items():
                fields[f"{name}_{suffix}"] = Field(location_of(name), values)
            fields[name] = fields[f"{name}_mean"]
        failures = totals.arrays.get("failed", np.where(plan.region.active, 0, np.nan))
        failures = failures + (self.n - totals.converged)
        fields |= {name: Field("cell", v) for name, v in _probabilities(failures, self.n).items()}
        super().__init__(
            job.model.mesh,
            fields,
            stage=plan.stage.name,
            active=plan.region.active,
            up=job.model.up,
            day=plan.day,
            record=self._record(),
        )
        self.record.resultants = resultants(plan)
        self.record.waters = waters(plan, Inputs(), solve=False)
        self.record.warnings += surface_cautions(self, plan.model, plan.materials)
        self.members = sampled_members(plan, totals, self.n)
        self.record.assumptions += unfailed(self.members, self.n)

    @cached_property
    def samples(self) -> dict[str, Array]:
        """The values that each variable took."""
        u = np.array([u for _, u in self._design.points(self.n, len(self.variables))])
        return dict(zip(self.variables.names, self.variables.joint.from_standard(u).T, strict=True))

    def extra_arrays(self) -> Mapping[str, Array]:
        return {"status": self.status} | {f"response {k}": v for k, v in self.responses.items()}

    def _record(self) -> Record:
        record = open_record(self.model, f"{_TITLES[self._design.method]} simulation")
        record.headline = {"samples": str(self.n), "seed": str(self.seed)}
        counts = Counter(self.status.tolist())
        bound = _probabilities(np.array(counts["collapsed"]), self.n)["pf_upper"]
        record.headline["collapsed"] = f"{counts['collapsed']} (probability below {bound:.2g})"
        for name, values in self.responses.items():
            known = values[np.isfinite(values)]
            if values.ndim == 1 and len(known) > 1:
                record.headline[name] = f"mean {known.mean():.4g}, std {known.std(ddof=1):.3g}"
        least = _probabilities(np.array(0), self.n)["pf_upper"]
        record.assumptions.append(f"A pf of 0 means below {least:.2g}, with 95 % confidence.")
        if self._design.method != "random":
            record.assumptions.append("Standard errors are those of independent samples.")
        words = {
            "collapsed": "collapsed (first in {})",
            "unphysical": "lie outside a physical range ({}); use Lognormal, Beta or Truncated",
            "error": "failed for another reason ({})",
        }
        for status in (status for status in words if counts[status]):
            first = self.messages[int(np.argmax(self.status == status))]
            add_warning(
                record,
                f"{counts[status]} of {self.n} samples {words[status].format(first)}; they count "
                "as failures of every cell, and are not in the moments",
            )
        return record


def _probabilities(failures: Array, n: int) -> dict[str, Array]:
    pf = failures / n
    smoothed = (failures + 1) / (n + 2)  # so that no error is zero
    upper = np.where(failures == n, 1.0, betaincinv(failures + 1, n - failures, _CONFIDENCE))
    return {
        "pf": pf,
        "pf_error": np.sqrt(smoothed * (1 - smoothed) / n),
        "pf_upper": upper,
        "beta": np.clip(-ndtri(pf), -CAP, CAP),
    }


def _stacked(name: str, samples: Sequence[Outcome]) -> Array:
    shapes = {sample.responses[name].shape for sample in samples if name in sample.responses}
    if len(shapes) > 1:
        raise InputError(f"the response {name!r} has the shapes {sorted(shapes)}; keep to one")
    missing = np.full(shapes.pop() if shapes else (), np.nan)
    return np.stack([sample.responses.get(name, missing) for sample in samples])
