"""`local_reliability`: the reliability index and the probability of failure of every cell."""

import copy
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from ...base.checks import brief, one_of, whole
from ...base.errors import InputError
from ...base.files import PathLike
from ...base.units import in_units
from ...fem.output.account import add_warning
from ...fem.stages.unit_checks import crushing_doubt
from ...results import Result
from ...results.fields import Field
from ...results.stages import Stages
from ...uncertainty.memberships import Membership
from ..members.reliability import refine_members
from ..members.stored import as_stored
from ..perturbation.perturb import perturb
from ..perturbation.statistics import Statistics
from .assessment import OPTIONAL, Question, assess
from .batch import Cells
from .damage import FuzzyDamage
from .refinement.analyses import Effort
from .refinement.refine import ERRORS, refine_map
from .soil import NOT_FOR_SOIL, damage_cautions, surface_cautions
from .strength import CRITERIA

FURTHER_ANALYSES = 24
_LEAST_STIFFNESS = 0.05


def local_reliability(
    statistics: Statistics,
    criterion: str | None = None,
    damage: FuzzyDamage | None = None,
    membership: Membership | None = None,
    method: str = "form",
    *,
    membership_on: str = "reserve",
    refine: bool | int = True,
    executor: Any = None,
    workers: int | None = None,
    store: PathLike | None = None,
) -> Statistics:
    """Find the reliability index and the probability of yield of each cell.

    Each earlier stage is worked out when it is first used, by analyses of its own on this machine.

    Args:
        statistics: The result of `perturb`.
        criterion: "shear" or "tension"; by default all that each material has.
        damage: A `FuzzyDamage`, which adds `beta_star`, `pf_star` and the fields of damage. It is
            a model of rock, and the summary names the zones of soil, to which it does not apply.
        membership: A membership such as `HalfRidge`, which adds `beta_fuzzy` and `pf_fuzzy`.
        method: "form", or the rougher "fosm", which is never refined.
        membership_on: What the membership grades: the "reserve", a stress, or the "safety_factor".
        refine: `True` takes up to 24 further analyses, placed where the cells fail, and a whole
            number sets another cap. `False` keeps the single linearisation, whose β can be too high
            by 1 or more.
        executor: A `concurrent.futures` executor or a Dask client that runs the solves. By default
            they run on this machine.
        workers: The number of local processes, or of the executor's to keep busy. By default it
            follows the cores; 1 stays in your own process.
        store: A file that keeps each solve, so that the same call resumes a run that was killed. By
            default nothing is kept.

    Returns:
        The `Statistics` with the further fields `beta`, `pf`, `beta_first_order`, `safety_factor`
        and, if refined, `beta_error`. Its `analyses` counts all the solves, with that of `perturb`.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> result = fs.local_reliability(fs.perturb(model), refine=False)
        >>> print(result["beta"].round(2))
        [2.48]
    """
    if isinstance(statistics, Result) and not isinstance(statistics, Statistics):
        raise InputError(
            "statistics has no model and no derivatives, as a result loaded from a file has not; "
            "give the result of perturb(model)"
        )
    _expect(statistics, Statistics, "statistics", "the result of perturb(model)")
    _expect(damage, FuzzyDamage | None, "damage", "FuzzyDamage()")
    _expect(membership, Membership | None, "membership", "one such as HalfTrapezoid(0, 50)")
    question = Question(
        CRITERIA if criterion is None else (one_of(criterion, "criterion", CRITERIA),),
        damage and in_units(damage, statistics.model.units),
        membership,
        one_of(method, "method", ("form", "fosm")),
        one_of(membership_on, "membership_on", ("reserve", "safety_factor")) == "safety_factor",
    )
    if criterion and not any(criterion in m.criteria() for m in statistics.model.zones.materials):
        raise InputError(
            f"criterion is {criterion!r}, which no material has; give a material a "
            f"{'`tension`' if criterion == 'tension' else 'strength'}, or leave criterion out"
        )
    workers = None if workers is None else whole(workers, "workers")
    effort = Effort(_further_analyses(refine), executor, workers, store)
    solves = effort.analyses and question.method == "form"
    if solves and (stored := as_stored(statistics.model, store)) is not statistics.model:
        again = perturb(stored, solver=statistics.solver, stiffness=statistics.stiffness)
        statistics = again.stages[statistics.stage]
    # By the time another stage is used, the executor may have been shut down.
    later = Effort(effort.analyses, workers=workers if executor is None else None)

    doubt = crushing_doubt(statistics.model, damage) if damage else ""

    def of_stage(name: str) -> Statistics:
        if name == statistics.stage:
            result = _map(statistics, question, effort)
        else:
            result = _map(statistics.stages[name], question, later)
        if doubt:
            add_warning(result.record, doubt)
        result.stages = stages
        return result

    stages = Stages({name: partial(of_stage, name) for name in statistics.stages})
    return stages[statistics.stage]


def damaged_response(result: Statistics, *, solver: str = "auto") -> Statistics:
    """Run `perturb` once more, with each cell's stiffness times max(1 − `damage_mean`, 0.05).

    Args:
        result: The result of `local_reliability` with a `damage`.
        solver: The linear solver, as in `solve`.

    Returns:
        The `Statistics` of the damaged ground, in the same stage.

    Example:
        >>> import fsdfem as fs
        >>> rock = fs.DruckerPrager(5e7, 0.2, c=fs.Lognormal(3280, cov=0.2), phi=18)
        >>> model = fs.Model(fs.box((1, 1), 1), rock)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 7000)
        >>> result = fs.local_reliability(fs.perturb(model), damage=fs.FuzzyDamage(), refine=False)
        >>> damaged = fs.damaged_response(result)
        >>> print(f"{damaged['strain'][0, 1] / result['strain'][0, 1]:.1f}")
        2.0
    """
    if not (isinstance(result, Statistics) and "damage_mean" in result):
        raise InputError(
            "the result has no damage; give that of local_reliability(..., damage=FuzzyDamage())"
        )
    stiffness = np.maximum(1 - np.nan_to_num(result["damage_mean"]), _LEAST_STIFFNESS)
    damaged = perturb(result.model, solver=solver, stiffness=stiffness).stages[result.stage]
    on_soil = [text for text in result.record.warnings if text.startswith(NOT_FOR_SOIL)]
    title, warnings = "Response of the damaged ground", [*damaged.record.warnings, *on_soil]
    damaged.record = replace(damaged.record, title=title, warnings=warnings)
    return damaged.with_fields({"damage_mean": result.field("damage_mean")})


def _expect(given: Any, kind: Any, name: str, cure: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"{name} is {brief(given)}; give {cure}")


def _further_analyses(refine: Any) -> int:
    if isinstance(refine, bool | np.bool_):
        return FURTHER_ANALYSES if refine else 0
    if not (isinstance(refine, Integral) and int(refine) >= 0):
        raise InputError(
            f"refine is {brief(refine)}; give True, False or the most further analyses, from 0 up"
        )
    return int(refine)


def _map(statistics: Statistics, question: Question, effort: Effort) -> Statistics:
    cells, before = Cells(statistics), statistics.perturbation_record
    record = replace(
        before,
        title=f"Reliability of each cell by {question.method.upper()}",
        headline=dict(before.headline),
        assumptions=list(before.assumptions),
        warnings=list(before.warnings),
    )
    if not cells.parts:
        record.warnings.append("no material here has a strength, so beta and pf are NaN")
    columns = assess(statistics, cells, question)
    columns["beta_first_order"], analyses = columns["beta"].copy(), 1
    if effort.analyses and question.method == "form" and statistics.member_values:
        statistics = copy.copy(statistics)
        analyses += refine_members(statistics, effort.analyses // (2 if cells.parts else 1), record)
        effort = effort._replace(analyses=effort.analyses + 1 - analyses)
    if effort.analyses and question.method == "form":
        analyses += refine_map(statistics, cells, question, effort, columns, record)
    record.headline["analyses"] = str(analyses)
    shares = columns.pop("beta_share")
    fields = {name: Field("cell", values) for name, values in columns.items()}
    if shares.size:
        fields["beta_share"] = Field("cell", shares, tuple(statistics.variables.inputs))
    result = statistics.with_fields(fields)
    # Fields of an earlier call with other options would pass for answers to this one.
    for name in {*OPTIONAL, *ERRORS} - set(fields):
        result.fields.pop(name, None)
    if question.damage:
        record.warnings += damage_cautions(result, result.model, result.materials, question.damage)
    record.warnings += surface_cautions(result, result.model, result.materials)
    result.record, result.analyses = record, analyses
    return result
