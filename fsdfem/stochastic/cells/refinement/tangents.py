"""A further analysis: the demand stress of the cells at one point, and its derivatives."""

import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ....base.arrays import Array
from ....base.errors import ConvergenceError, InputError
from ....fem.model.inputs import Direction
from ....fem.model.model import Model
from ....fem.output.responses import response_sensitivities, responses
from ....fem.solver.analysis import Taken
from ....fem.solver.sensitivity import Derivatives
from ...evaluation.evaluator import Evaluator
from ...evaluation.fingerprint import fingerprint
from ...evaluation.outcome import Outcome
from ...inputs.variables import Variables
from ...perturbation.perturb import variables_per_pass
from ...perturbation.statistics import Statistics
from .directions import MOST, needs_all

_TOLERANCE = 1e-4  # β feels a stress from about 1e-2 on
_OF_START = 1e-3
_LARGE = 60_000  # unknowns times steps


class Request(NamedTuple):
    """A solve at `u`, differentiated to this `tolerance` along `rows`, or else by each variable.

    A row changes each variable by so many standard deviations.
    """

    u: Array
    tolerance: float
    rows: Array

    def packed(self) -> Array:
        """As the one point that a worker is sent, and that a store knows the outcome by."""
        return np.concatenate([self.u, [self.tolerance], self.rows.ravel()])

    @classmethod
    def unpacked(cls, point: Array, variables: int) -> Self:
        rows = point[variables + 1 :].reshape(-1, variables)
        return cls(point[:variables], float(point[variables]), rows)


class TangentTask(NamedTuple):
    """An outcome's fields are the "stress" of the `cells`, and the "gradient" of a `Request`."""

    model: Model
    variables: Variables
    solver: str
    stiffness: Array | None
    steps: list[int]  # that each stage took at the means, up to the last one to solve
    cells: Array

    @classmethod
    def of(cls, statistics: Statistics, cells: Array) -> Self:
        names = list(statistics.stages)
        taken = Counter(step.stage for step in statistics.perturbation_record.convergence)
        steps = [taken[name] for name in names[: names.index(statistics.stage) + 1]]
        options = statistics.solver, statistics.stiffness
        return cls(statistics.model, statistics.variables, *options, steps, cells)

    @property
    def is_large(self) -> bool:
        """Whether a further analysis takes about a second or more."""
        return self.model.mesh.points.size * sum(self.steps) > _LARGE

    def start(self) -> Callable[[Array], Outcome]:
        # Checking each step's error would cost more than the solve, and hardly move a stress.
        model = self.model.copy()
        for i, count in enumerate(self.steps):
            model.stages[i] = replace(model.stages[i], steps=model.stages[i].steps or max(count, 1))
        evaluator = self._evaluator(model)
        if self.is_large:
            # The points lie far from the means, so a prediction would not repay its derivatives.
            evaluator.warm_up_plainly(_usual(evaluator), tolerance=_OF_START)
        return partial(_tangent, evaluator, self.cells)

    def _evaluator(self, model: Model) -> Evaluator:
        evaluator = Evaluator(model, self.solver, self.variables, stiffness=self.stiffness)
        return evaluator.up_to(len(self.steps) - 1)

    def header(self) -> dict[str, Any]:
        """What a store must agree with."""
        with self._evaluator(self.model) as evaluator:
            model = fingerprint(evaluator.analysis, self.variables)
        return {
            "analysis": "local_reliability",
            "model": model,
            "variables": self.variables.names,
            "cells": _checksum(self.cells),
            "stiffness": None if self.stiffness is None else _checksum(self.stiffness),
        }


def _tangent(evaluator: Evaluator, cells: Array, point: Array) -> Outcome:
    request = Request.unpacked(point, len(evaluator.variables))
    try:
        evaluator.analysis.check(evaluator.inputs(request.u))
    except InputError as error:
        return Outcome("unphysical", str(error))
    try:
        stress, gradient = demand_at(evaluator, cells, request)
    except ConvergenceError as collapse:
        if not collapse.collapsed:
            return Outcome.of_error(collapse)
        return Outcome("collapsed", f"stage {collapse.stage!r}")
    except Exception as error:
        return Outcome.of_error(error)
    if not (np.isfinite(stress).all() and np.isfinite(gradient).all()):
        return Outcome("error", "the stress or its derivative is not finite")
    return Outcome("converged", fields={"stress": stress, "gradient": gradient})


def demand_at(evaluator: Evaluator, cells: Array, request: Request) -> tuple[Array, Array]:
    """The demand stress of the `cells` after the last stage, and its derivatives."""
    inputs, directions = evaluator.inputs(request.u), evaluator.directions(request.u)
    if len(request.rows):
        directions = [
            _mixed(directions, row) for row in request.rows * evaluator.variables.joint.std
        ]
    gradient = np.zeros((len(cells), 6, len(directions)), np.float32)
    waiting, room = np.arange(len(directions)), variables_per_pass(evaluator.model)
    path: list[list[Taken]] = []
    while True:
        some = [directions[int(i)] for i in waiting]
        derivatives = Derivatives(some, room, request.tolerance)
        runs = evaluator.runs(
            inputs, _usual(evaluator), path=path, tolerance=_TOLERANCE, derivatives=derivatives
        )
        path = []
        for run in runs:
            path.append(run.steps)
        while derivatives.lanes:
            lanes = derivatives.lanes.pop()
            found = _demand(response_sensitivities(run, lanes), cells)
            gradient[:, :, waiting[lanes.columns]] = found[:, :, : len(lanes.columns)]
        stress = _demand(responses(run), cells)
        run.body.release()
        if not len(waiting := waiting[derivatives.deferred]):
            return stress, gradient


def _usual(evaluator: Evaluator) -> list[Direction]:
    """As many directions as the solvers are chosen for. They serve every request alike."""
    directions = evaluator.variables.directions()
    return directions if needs_all(evaluator.variables) else directions[:MOST]


def _mixed(directions: list[Direction], weights: Array) -> Direction:
    """Each of the `directions` is of an input of its own."""
    pairs = zip(directions, weights.tolist(), strict=True)
    return {key: weight * rate for own, weight in pairs if weight for key, rate in own.items()}


def _demand(found: dict[str, Array], cells: Array) -> Array:
    return found["stress"][cells] + found["plastic_correction"][cells]


def _checksum(values: Array) -> int:
    return zlib.crc32(np.asarray(values, np.float32).tobytes())
