"""One solve at the means."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ...base.errors import ConvergenceError, InputError
from ...results.record import Record
from ...results.stages import link_stages
from ..flow.stage_flow import FlowFailure
from ..model.inputs import Inputs
from ..model.model import Model
from ..solver.analysis import Analysis, Collapse, StageRun
from .account import after_stage, open_record
from .members import exhausted
from .solution import Solution

AnySolution = TypeVar("AnySolution", bound=Solution)


def solve(model: Model, *, solver: str = "auto", stiffness: Any = None) -> Solution:
    """Solve every stage with the random inputs at their means.

    A stage that finds no equilibrium raises `ConvergenceError`.

    Args:
        model: The `Model`.
        solver: The linear solver. "auto" takes the cheapest that fits in memory. "direct"
            factorises, by "pardiso" or "scipy" if you name one, and "iterative" uses multigrid.
        stiffness: An array with a factor on the stiffness of each cell; by default 1.

    Returns:
        The `Solution` of the last stage, with the others in its `stages`.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> print(f"{fs.solve(model).probe('displacement', (0, 1))[1]:.3f}")
        -0.010
    """
    with Analysis(model, solver) as analysis:
        record = open_record(analysis.model, "Solution at the means")
        inputs = mean_inputs(model, stiffness)
        try:
            runs = map(_without_solver, analysis.run(inputs, frugal=True))
            solved = solutions(runs, record, Solution)
            return link_stages([result for _, result in solved])
        except ConvergenceError as error:
            if error.collapsed and analysis.stands(inputs, error.stage):
                error.collapsed = False
                error.args = (
                    f"stage {error.stage!r} finds no equilibrium beyond {error.load:.1%} of its "
                    "load, but the ground has not collapsed: it stands even by Davis's cautious "
                    "rule. Give the stage more steps, or a psi nearer to phi; the error's `result` "
                    "holds the last converged state",
                )
            raise


def _without_solver(run: StageRun) -> StageRun:
    """The last stage's solver makes room for its result."""
    if run.body.plan.stage is run.body.plan.model.stages[-1]:
        run.body.system.solver.close()
    return run


def mean_inputs(model: Model, stiffness: Any = None) -> Inputs:
    if stiffness is None:
        return Inputs(model.realisation)
    factors = np.asarray(stiffness, float)
    if factors.shape != (model.mesh.n_cells,) or not (np.isfinite(factors) & (factors > 0)).all():
        raise InputError(f"stiffness must hold {model.mesh.n_cells} factors above 0, one a cell")
    return Inputs(model.realisation, factors)


def solutions(
    runs: Iterable[StageRun], record: Record, kind: type[AnySolution]
) -> Iterator[tuple[StageRun, AnySolution]]:
    """Each stage with its result. A collapse raises an error that holds the last converged one."""
    finished: list[Solution] = []
    try:
        for run in runs:
            record = after_stage(record, run)
            finished.append(result := kind(run, record))
            yield run, result
    except Collapse as collapse:
        record = after_stage(record, collapse.run)
        record.warnings.append(f"not converged: the state at {collapse.load:.1%} of the load")
        last = link_stages([*finished, Solution(collapse.run, record)])
        message = "; ".join(filter(None, [str(collapse), exhausted(last.members)]))
        raise ConvergenceError(message, collapse.stage, collapse.load, last) from None
    except FlowFailure as failure:
        failure.result = link_stages(finished) if finished else None
        raise
