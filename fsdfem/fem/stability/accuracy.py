"""A factor with the error of its mesh, and the refinement that brings that error down."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import ConvergenceError, InputError
from ...linalg.solvers import SingularMatrixError
from ..model.inputs import Direction, Inputs
from ..model.model import Model
from ..model.refinement import Transfer
from ..solver.analysis import Analysis
from .continuation import Ending
from .extrapolation import MeshLevel, extrapolated, unrefined_error
from .limit import TOLERANCE, Limit, find_limit
from .locking import unlocked
from .mesh_error import mesh_error

FINEST_ACCURACY = 1e-3
COARSE_MESH = "the mesh is coarse for this mechanism"
_LARGE_ERROR = 0.05  # of the factor
_MOST_REFINEMENTS = 8
_REFINED_SHARE = 0.5, 0.8  # the least and the most of the work of shear, in the cells to refine
_START = 0.8  # of the last factor: a strength at which the next mesh is sure to stand


class ErrorBar(NamedTuple):
    error: float  # of the factor, in its own units; NaN if there was no mechanism
    levels: tuple[MeshLevel, ...]
    doubts: tuple[str, ...]


class Estimate(NamedTuple):
    """The last mesh's `analysis`, closed, and `limit`, with extrapolated factor and derivatives."""

    limit: Limit
    analysis: Analysis
    bar: ErrorBar


class _Problem(NamedTuple):
    """All that depends on the mesh."""

    model: Model
    inputs: Inputs
    directions: list[Direction]
    exclude: Array | None

    def moved(self, transfer: Transfer) -> "_Problem":
        inputs = transfer.carry(self.inputs).changed({})
        return _Problem(transfer.model, inputs, *transfer.carry((self.directions, self.exclude)))


def check_accuracy(accuracy: Any) -> None:
    if accuracy is not None and not (
        isinstance(accuracy, Real) and FINEST_ACCURACY <= float(accuracy) <= 0.5
    ):
        raise InputError(
            f"accuracy is {accuracy!r}; give a share of the factor from {FINEST_ACCURACY:g} to "
            "0.5, such as 0.01 for 1 %"
        )


def error_bar(limit: Limit) -> ErrorBar:
    """That of a factor found on one mesh."""
    excess = mesh_error(limit).excess
    error, doubts = unrefined_error(excess), []
    if error > _LARGE_ERROR:
        doubts.append(
            f"{COARSE_MESH}, so the factor {limit.factor:.4g} may be too high by about "
            f"{error:.0%}; give accuracy=0.02 or less, or refine the mesh"
        )
    return ErrorBar(error * limit.factor, (_level(limit, excess),), tuple(doubts))


def estimate_limit(
    model: Model,
    inputs: Inputs,
    directions: Sequence[Direction],
    accuracy: float | None = None,
    *,
    solver: str = "auto",
    tolerance: float = TOLERANCE,
    exclude: Array | None = None,
    check: bool = True,
    advance: Callable[[float], None] = lambda share: None,
    **options: Any,
) -> Estimate:
    """`find_limit` with its `options`, and the factor's error.

    With an `accuracy`, the mesh is refined where the mechanism shears until the extrapolated factor
    is within that share. Values and directions with a number for each cell follow the refinement.
    """
    check_accuracy(accuracy)
    problem = _Problem(model, inputs, list(directions), exclude)
    if accuracy is not None:
        tolerance = min(tolerance, accuracy / 5)
        if any(block.type.order == 1 for block in model.mesh.blocks):
            problem = problem.moved(Transfer.to_quadratic(model))

    def search(problem: _Problem, check: bool, **start: Any) -> tuple[Analysis, Limit]:
        with Analysis(unlocked(problem.model), solver, check=check) as analysis:
            given: dict[str, Any] = options | start
            given |= {"tolerance": tolerance, "exclude": problem.exclude}
            return analysis, find_limit(analysis, problem.inputs, problem.directions, **given)

    analysis, limit = search(problem, check)
    if accuracy is None or math.isnan((first := mesh_error(limit)).excess):
        advance(1)
        return Estimate(limit, analysis, error_bar(limit))

    excess, shear_work = first
    levels, factor, error = [_level(limit, excess)], limit.factor, unrefined_error(excess)
    fell, checked, obstacle = limit.fell, analysis.model.warnings, ""
    while len(levels) == 1 or error > accuracy:  # one mesh alone is never taken on trust
        if len(levels) > _MOST_REFINEMENTS:
            obstacle = (
                f"it has not settled in {_MOST_REFINEMENTS} refinements, as happens under a force "
                "on single nodes, in ground that softens, and with flow that is not associated"
            )
            break
        advance(0.5 ** len(levels))
        # Halving a cell halves its part of the error.
        wanted = 2.4 * (1 - accuracy / error) if error > accuracy else 0.0
        cells = _leading(shear_work, float(np.clip(wanted, *_REFINED_SHARE)))
        start: dict[str, Any] = {}
        if limit.by == "strength":
            start["start"] = min(1.0, _START * limit.factor)
        try:
            transfer = Transfer.to_refined(problem.model, cells)
            finer = problem.moved(transfer)
            start["guide"] = limit.path and limit.path.guide(transfer.step.prolongation)
            next_analysis, next_limit = search(finer, False, **start)
            excess, shear_work = mesh_error(next_limit)
        except (InputError, ConvergenceError, MemoryError, SingularMatrixError) as refusal:
            cause = "memory ran out" if isinstance(refusal, MemoryError) else str(refusal)
            obstacle = f"on the next finer mesh {cause.partition(';')[0]}"
            break
        if next_limit.ending is not Ending.COLLAPSED or math.isnan(excess):
            obstacle = "on the next finer mesh the collapse could not be followed"
            break
        problem, analysis, limit = finer, next_analysis, next_limit
        levels.append(_level(limit, excess))
        factor, error = extrapolated(levels, tolerance)

    advance(0.5 ** (len(levels) - 1))
    analysis.model.warnings = checked
    # The mesh's error is nearly the same share of the factor at nearby inputs.
    sensitivities = limit.sensitivities * (factor / limit.factor)
    limit = limit._replace(factor=factor, sensitivities=sensitivities, fell=fell)
    missed = (
        f"the factor {factor:.4g} has an error of about {error:.1%}, and is not confirmed to the "
        f"{100 * accuracy:g}% that was asked for: {obstacle}"
    )
    bar = ErrorBar(error * factor, tuple(levels), (missed,) if obstacle else ())
    return Estimate(limit, analysis, bar)


def _level(limit: Limit, excess: float) -> MeshLevel:
    body = limit.run.body
    return MeshLevel(body.region.geometry.mesh.n_cells, len(body.dofs.node), limit.factor, excess)


def _leading(work: Array, share: float) -> Array:
    """The fewest cells that do this share of the work."""
    # Rounded, so that the cells of a symmetric mechanism go together.
    rounded = (work / work.max()).round(6)
    falling = np.sort(rounded)[::-1]
    least = falling[np.searchsorted(falling.cumsum(), share * falling.sum())]
    return np.flatnonzero(rounded >= least)
