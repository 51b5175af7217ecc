"""A probability of failure, put into the record of a result for its report."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from ...base.errors import ConvergenceError, InputError
from ...base.files import PathLike
from ...fem.model.inputs import Inputs
from ...fem.model.model import Model
from ...fem.output.account import open_record
from ...fem.output.solution import Solution
from ...fem.output.solve import solutions
from ...fem.solver.analysis import Analysis
from ...results import Result
from ...results.findings import mechanism_in_words, share_table
from ...results.record import Record, Table
from ..evaluation.dispatch import as_a_worker
from ..inputs.variables import Variables, correlation_tables

if TYPE_CHECKING:
    from .response import ResponseReliability
    from .slope_result import Mechanism, SlopeReliability
    from .solves import Solve

_MOST_PICTURED = 4  # mechanisms


def report_path(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}; a report's name ends with .html")
    return Path(path)


def with_answer(
    record: Record, answer: "SlopeReliability | ResponseReliability", variables: Variables
) -> Record:
    """A record that leads with Pf, β and their errors, and has every doubt about them."""
    error = answer.beta_error
    headline: dict[str, str | float] = {"probability of failure Pf": answer.pf}
    if not answer.converged:
        headline["to be trusted"] = "no; see the warnings"
    if math.isfinite(error):
        low, high = ndtr([-answer.beta - error, -answer.beta + error])
        headline["Pf within its error"] = (
            f"{low:.1e} to {high:.1e}" if low < 1e-3 else f"{low:.2g} to {high:.2g}"
        )
    headline["reliability index β"] = answer.beta
    headline["error of β"] = float(f"{error:.2g}") if math.isfinite(error) else "not known"
    note = answer.note if answer.converged else f"not converged: {answer.note}"
    findings = []
    if answer.modes:
        rows = [(name, mode.beta, mode.pf) for name, mode in answer.modes.items()]
        rows.sort(key=lambda row: row[1])
        findings.append(Table("Each response alone, by FORM", ("response", "β", "Pf"), rows))
    if answer.importance:
        point = {"at the design point": answer.design_point or {}}
        findings.append(share_table("Variables that matter to Pf", answer.importance, **point))
    method = f"Pf is from {answer.calls:,} analyses. Method: {answer.method}."
    return replace(
        record,
        headline=headline,
        findings=findings,
        inputs=[*record.inputs, *correlation_tables(variables)],
        warnings=[*filter(None, [note]), *variables.warnings, *record.warnings],
        assumptions=[method, *record.assumptions],
    )


def with_account(
    answer: "SlopeReliability", first: "Solve", variables: Variables
) -> "SlopeReliability":
    """The answer with all of it in the record of its map, or of its collapse if it has no map."""
    result = answer.map or answer.collapse
    assert result is not None
    own = result.record.headline
    result.record = record = with_answer(result.record, answer, variables)
    if answer.map is None:
        record.headline |= own
        return answer
    if math.isfinite(answer.beta_mesh_error):
        record.headline["the mesh's part of that error"] = float(f"{answer.beta_mesh_error:.2g}")
    factor, error = (float(first.outcome.responses[name]) for name in ("factor", "error"))
    record.headline["F at the medians, on this mesh"] = factor
    if math.isfinite(error):
        record.headline["error of F from the mesh"] = float(f"{error * factor:.2g}")
    if answer.collapse is not None:
        at_collapse = answer.collapse.record
        record.assumptions = list(dict.fromkeys(record.assumptions + at_collapse.assumptions))
        record.resultants, record.waters = at_collapse.resultants, at_collapse.waters
        if "pore_pressure" in answer.collapse:
            record.assumptions.append("The water and its pressure are shown at the design point.")
            result = result.with_fields({"pore_pressure": answer.collapse.field("pore_pressure")})
        if answer.collapse.members:
            record.assumptions.append("The members are shown at the design point, at collapse.")
            result.members = answer.collapse.members
        known = set(record.warnings)
        record.warnings += [
            f"at the design point, on this mesh: {doubt}"
            for doubt in at_collapse.warnings
            if doubt not in known
        ]
    return replace(answer, map=_with_mechanisms(result, answer.mechanisms))


def _with_mechanisms(result: Result, mechanisms: Sequence["Mechanism"]) -> Result:
    shown = [(each, each.result) for each in mechanisms if each.result is not None]
    if not shown:
        return result
    described = [mechanism_in_words(own) for _, own in shown]
    rows = [
        [number + 1, each.beta, round(100 * each.share, 1), *described[number].values()]
        for number, (each, _) in enumerate(shown)
    ]
    header = ["mechanism", "β alone", "share of Pf [%]", *described[0]]
    result.record.findings.insert(0, Table("Mechanisms", header, rows))
    fields = {"mechanism": shown[0][1].field("mechanism")}
    for number, (_, own) in enumerate(shown[:_MOST_PICTURED], 1):
        fields[f"mechanism_{number}"] = own.field("mechanism_shear")
    return result.with_fields(fields)


def design_point_result(
    model: Model, variables: Variables, solver: str, criteria: Table, answer: "ResponseReliability"
) -> Result:
    """The solution at the design point, or at the means if there is none within range.

    If the ground collapses there, it is the last state before.
    """
    with as_a_worker(), Analysis(model, solver, check=False) as analysis:
        inputs, where = Inputs(model.realisation), "with every input at its mean"
        if answer.design_point:
            with suppress(InputError):
                x = np.array([answer.design_point[name] for name in variables.names])
                analysis.check(at_point := variables.inputs_at(x))
                inputs, where = at_point, "at the design point, the likeliest way to fail"
        record = open_record(model, "Reliability of a response")
        record.assumptions.append(f"Fields, pictures and resultants are those {where}.")
        record.inputs.insert(0, criteria)
        try:
            *_, (_, last) = solutions(analysis.run(inputs), record, Solution)
        except ConvergenceError as error:
            last = error.result
    last.record = with_answer(last.record, answer, variables)
    return last
