"""Runs of a model that keep only what its gauges read."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Self

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError, InputError, warn
from ...fem.model.inputs import Direction, Inputs
from ...fem.model.model import Model
from ...fem.solver.adjoint import Probe, adjoint_sensitivities
from ...fem.solver.analysis import Collapse
from ...jit.dual import LANES
from ...uncertainty.distribution import Distribution
from ..evaluation.evaluator import Evaluator
from ..inputs.variables import Variables
from .gauge import Gauge, as_gauges
from .sensor import Sensor
from .timeline import Timeline, with_waits_split

_UNKNOWNS_TO_KEEP = 200_000  # summed over the stages' solvers, which then stay in memory
_DIRECTIONS_PER_SWEEP = 48  # cost about as much as one adjoint sweep
_LONG_STAGE = 0.25  # of the model's duration


class Recorder:
    """Use it in a `with` block. `runs` counts the runs made.

    Of `many` runs, the later ones start from the first unless `warm` is false.
    """

    def __init__(
        self,
        model: Model,
        gauges: Gauge | Iterable[Gauge],
        solver: str,
        many: bool,
        variables: Variables | None = None,
        warm: bool = True,
    ):
        if not isinstance(model, Model):
            raise InputError(f"the model is a {type(model).__name__}; make one with Model(...)")
        model = with_waits_split(model)
        regions = 1 + sum(bool(stage.changes) for stage in model.stages)
        small = regions == 1 or regions * model.mesh.points.size <= _UNKNOWNS_TO_KEEP
        self._warm = many and small and warm
        self.evaluator = Evaluator(model, solver, variables, keep_solvers=many and small)
        self._analysis, self.model = self.evaluator.analysis, self.evaluator.model
        self.timeline, self.variables = Timeline(self.model), self.evaluator.variables
        self.sensors = [Sensor(g, self._analysis, self.timeline) for g in as_gauges(gauges)]

    @property
    def runs(self) -> int:
        return self.evaluator.count

    def record(
        self, positions: Array, inputs: Inputs | None = None, directions: Sequence[Direction] = ()
    ) -> list[Array]:
        """For each sensor, (positions, components, 1 + directions); NaN while it reads nothing.

        The run stops at the last position.
        """
        stages = max(1, int(np.ceil(np.nanmax(positions))))
        probes = self._few_probes(stages, positions, len(directions))
        samples, path = [], []
        try:
            with closing(self.evaluator.runs(inputs, () if probes else directions)) as runs:
                for _, run in zip(range(stages), runs, strict=False):
                    samples.append([sensor.sample(run) for sensor in self.sensors])
                    path.append(run.steps if probes or self._warm else [])
        except Collapse as collapse:
            message = str(collapse).partition(";")[0] + "; solve(model) shows the last state"
            raise ConvergenceError(message, collapse.stage, collapse.load) from None
        if self._warm and not self.evaluator.near:
            self.evaluator.start_from(path)
        series = [np.array(own) for own in zip(*samples, strict=True)]
        if probes:
            series = [np.pad(own, [(0, 0), (0, 0), (0, len(directions))]) for own in series]
            wanted = list(probes.values())
            sensitivities = adjoint_sensitivities(
                self._analysis, run.body.inputs, path, wanted, directions
            )
            for (sensor, stage, component), row in zip(probes, sensitivities, strict=True):
                series[sensor][stage, component, 1:] = row
        return [s.counted(own, positions) for s, own in zip(self.sensors, series, strict=True)]

    def _few_probes(
        self, stages: int, positions: Array, directions: int
    ) -> dict[tuple[int, int, int], Probe]:
        """By sensor, stage and component, if they are so few that adjoints are cheaper."""
        probes: dict[tuple[int, int, int], Probe] = {}
        for i, sensor in enumerate(self.sensors if directions > _DIRECTIONS_PER_SWEEP else ()):
            if (own := sensor.probes(stages, positions)) is None:
                return {}
            probes |= {(i, *key): probe for key, probe in own.items()}
        return probes if -(-len(probes) // LANES) * _DIRECTIONS_PER_SWEEP < directions else {}

    def check(self, inputs: Inputs) -> None:
        """Refuse inputs that put a material outside its range."""
        self._analysis.check(inputs)
        for material in self._analysis.model.zones.materials:  # a fit must not rest on a bound
            given = material.quantities().items()
            material.check({name: inputs(q) for name, q in given if isinstance(q, Distribution)})

    def warn_of_long_stages(self, positions: Array) -> None:
        lengths = np.diff(self.timeline.days)
        for index in np.unique(positions[positions % 1 > 0].astype(int)):
            if lengths[index] > _LONG_STAGE * lengths.sum():
                warn(
                    f"gauges are taken to change linearly over the {lengths[index]:g} days of "
                    f"stage {self.timeline.names[index]!r}; if the ground creeps or yields, "
                    "divide it into stages, or give it more steps if only time passes"
                )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._analysis.close()
