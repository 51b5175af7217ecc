"""First-order perturbation: one solve at the means, differentiated as it goes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...fem.model.footprint import derivative_bytes, require_room, state_bytes
from ...fem.model.inputs import Direction, Inputs
from ...fem.model.model import Model
from ...fem.output.account import add_warning, open_record
from ...fem.output.solve import mean_inputs, solutions
from ...fem.solver.analysis import Analysis, Taken
from ...fem.solver.sensitivity import Derivatives
from ...jit.rows import WIDTH
from ...results.record import Record
from ...results.stages import link_stages
from ..inputs.spread import first_order_doubts, moment_doubts
from ..inputs.variables import Variables, correlation_tables
from .statistics import Statistics

_PANEL = WIDTH  # the right-hand sides that multigrid takes at once
_MEMORY_FOR_DERIVATIVES = 2e9  # bytes; variables that do not fit wait for another pass


def perturb(model: Model, *, solver: str = "auto", stiffness: Any = None) -> Statistics:
    """Find the mean, the variance and the derivatives of every response, to first order.

    It takes one solve at the means, which is differentiated exactly. It warns where the scatter is
    too wide for first order, and `check_first_order` measures the error.

    Args:
        model: A `Model` with distributions or random fields among its numbers.
        solver: The linear solver, as in `solve`.
        stiffness: A factor on the stiffness of each cell, as in `solve`.

    Returns:
        The `Statistics` of the last stage, with the others in its `stages`.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> print(f"{fs.perturb(model).probe('displacement_std', (0, 1))[1]:.4f}")
        0.0010
    """
    with Analysis(model, solver) as analysis:
        variables, inputs = Variables(analysis.model), mean_inputs(model, stiffness)
        size = variables_per_pass(model)
        needed = derivative_bytes(model, len(variables), size)
        require_room(model, needed, f", {len(variables)} variables", ", fewer variables")
        record = _open_record(analysis.model, variables)
        results = differentiate(analysis, variables, inputs, variables.directions(), record)
    for result in results:
        result.solver, result.stiffness = solver, inputs.stiffness
        result._note_importance()
        yielded = np.abs(result["plastic_strain"]).max(axis=1) > 0
        for message in moment_doubts(result.materials, yielded):
            if result is results[-1]:
                add_warning(result.record, message)
            else:
                result.record.warnings.append(message)
    return link_stages(results)


def differentiate(
    analysis: Analysis,
    variables: Variables,
    inputs: Inputs,
    directions: Sequence[Direction],
    record: Record | None,
    near: Sequence[Sequence[Taken]] = (),
) -> list[Statistics]:
    """Each stage's result with its derivatives. Without a `record` it raises a bare `Collapse`."""
    size, results, path = variables_per_pass(analysis.model), [], []
    waiting = np.arange(len(directions))
    carry = partial(Derivatives, room=size, means_only=True)
    runs = analysis.run(inputs, directions, near=near, derivatives=carry(directions))
    unrecorded = ((run, Statistics(run, Record())) for run in runs)
    for run, result in unrecorded if record is None else solutions(runs, record, Statistics):
        result.variables = variables
        result.collect(run, waiting)
        results.append(result)
        path.append(run.steps)
    while len(waiting := waiting[run.derivatives.deferred]):
        run.body.release()
        rest = [directions[int(i)] for i in waiting]
        runs = analysis.run(inputs, rest, path, derivatives=carry(rest))
        for result, run in zip(results, runs, strict=True):
            result.collect(run, waiting)
    return results


def variables_per_pass(model: Model) -> int:
    return _PANEL * max(1, int(_MEMORY_FOR_DERIVATIVES / (state_bytes(model) * _PANEL)))


def _open_record(model: Model, variables: Variables) -> Record:
    record = open_record(model, "First-order perturbation")
    record.assumptions.append(
        f"Responses are linear in the {len(variables)} random variables, about their means."
    )
    for field in variables.fields:
        kept = f"{field.expansion.count} terms keep {field.expansion.kept:.1%} of its variance"
        record.headline[f"random field {field.name}"] = kept
    record.warnings += variables.warnings
    record.inputs += correlation_tables(variables)
    for message in first_order_doubts(model):
        add_warning(record, message)
    return record
