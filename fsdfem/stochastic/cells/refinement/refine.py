"""The refinement of a first-order map, and the account of how it went."""

import numpy as np
from scipy.special import ndtr

from ....base.arrays import Array
from ....base.progress import progress
from ....fem.output.account import add_warning
from ....results.record import Record
from ...perturbation.statistics import Statistics
from ..assessment import Columns, Question
from ..batch import STRESS_ROWS, Cells
from ..search import CAP
from .analyses import Attempt, Effort, add_tangents, count_analyses, for_each
from .group import Group
from .placing import REACH
from .reserve import CRISP, DAMAGED, FUZZY
from .space import Space

ERRORS = tuple(f"{event}_error" for event in (CRISP, DAMAGED, FUZZY))
_MEMORY_FOR_TANGENTS = 2e9  # bytes
# A cell with β below the first and an error above the second is told of.
_MATTERS, _ROUGH = 4.0, 0.5


def refine_map(
    statistics: Statistics,
    cells: Cells,
    question: Question,
    effort: Effort,
    columns: Columns,
    record: Record,
) -> int:
    """Correct the first-order `columns`, add their errors, and count the further analyses."""
    events = [event for event in (CRISP, DAMAGED, FUZZY) if event in columns]
    nearest = np.min([np.abs(columns[event]) for event in events], axis=0)
    if not (nearest < CAP).any():
        columns |= {f"{event}_error": 0 * np.abs(columns[event]) for event in events}
        return 0
    space = Space(statistics.variables, cells.law, [m for m, _ in statistics.materials])
    watched = _watched(columns, nearest, space, effort.analyses, record)
    groups = [
        Group(space, cells, question, material, part[watched[part]], columns)
        for material, part in cells.parts
        if watched[part].any()
    ]
    attempts = add_tangents(statistics, space, groups, effort, np.nanmin(columns[CRISP]) > REACH)
    lost = [(u, outcome) for u, outcome in attempts if outcome.status != "converged"]
    if len(lost) < len(attempts) or not attempts:
        linear = all(group.is_linear for group in groups)
        first_order = {event: columns[event].copy() for event in events}
        _correct(columns, groups, linear)
        fallen = [np.linalg.norm(u) for u, outcome in lost if outcome.status == "collapsed"]
        for event, first in first_order.items() if fallen else ():
            # No solve can show that a cell is safer than first order has it, beyond collapse.
            columns[event] = np.minimum(columns[event], np.maximum(first, min(fallen)))
            columns[event.replace("beta", "pf")] = ndtr(-columns[event])
        if not linear:
            _tell_of_method(record, columns, effort)
        elif attempts:
            record.assumptions.append("The stress proved linear, so the first answer stands.")
    _tell_of_lost(record, lost, len(attempts), columns["beta"])
    return count_analyses(attempts)


def _watched(
    columns: Columns, nearest: Array, space: Space, analyses: int, record: Record
) -> Array:
    """Which cells are refined: all with an answer, or as many of the nearest to failure as fit."""
    room = int(_MEMORY_FOR_TANGENTS / (4 * STRESS_ROWS * space.size * (analyses + 1)))
    known = np.flatnonzero(np.isfinite(columns["safety_factor"]))
    order = known[np.lexsort((columns["safety_factor"][known], nearest[known]))]
    if len(order) > room and (least := nearest[order[room]]) < CAP:
        add_warning(
            record,
            f"memory allows only the {room} cells nearest to failure to be refined; those with "
            f"beta above {least:.1f} stay first-order, and their beta_error is NaN",
        )
    return np.isin(np.arange(len(nearest)), order[:room])


def _correct(columns: Columns, groups: list[Group], linear: bool) -> None:
    for event in groups[0].modes:
        columns[f"{event}_error"] = np.where(np.abs(columns[event]) == CAP, 0.0, np.nan)

    def correct(i: int) -> None:
        group = groups[i]
        for name, values in (group.confirmed() if linear else group.refined()).items():
            columns[name][group.cells] = values
        advance(1)

    with progress("Sampling the cells", len(groups)) as advance:
        for_each(correct, len(groups))


def _tell_of_lost(record: Record, lost: list[Attempt], attempts: int, beta: Array) -> None:
    fallen, unphysical, failed = (
        [(float(np.linalg.norm(u)), outcome.message) for u, outcome in lost if outcome.status == s]
        for s in ("collapsed", "unphysical", "error")
    )
    if fallen:
        radius, stage = min(fallen)
        record.warnings.append(
            f"the model collapses at beta = {radius:.1f} or less ({stage}, in {len(fallen)} of "
            f"{attempts} further solves). The map is of yield in ground that stands, and "
            f"{np.sum((beta > radius) & (beta < CAP))} cells with a higher beta are judged from "
            "short of collapse; use slope_reliability for its probability"
        )
    if unphysical:
        radius, message = min(unphysical)
        record.warnings.append(
            f"{len(unphysical)} of {attempts} further solves lay outside a physical range, from "
            f"beta = {radius:.1f} on ({message}); use Lognormal, Beta or Truncated"
        )
    if failed:
        add_warning(record, f"{len(failed)} of {attempts} further solves failed ({failed[0][1]})")


def _tell_of_method(record: Record, columns: Columns, effort: Effort) -> None:
    record.title = "Reliability of each cell, refined by real solves"
    record.assumptions.append(
        "The probabilities, unlike the moments, rest on further solves near the design points."
    )
    matters = np.abs(columns["beta"]) < _MATTERS
    if rough := np.count_nonzero(matters & (columns["beta_error"] > _ROUGH)):
        record.warnings.append(
            f"the refinement has not settled in {rough} of the {matters.sum()} cells with beta "
            f"within ±{_MATTERS:g}, whose beta_error is above {_ROUGH}; "
            f"try refine={2 * effort.analyses}"
        )
