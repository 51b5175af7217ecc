"""`member_reliability`: each member's β, checked by real solves at the design points."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import brief, whole
from ...base.errors import InputError
from ...fem.members.family import MODES
from ...fem.model.model import Model
from ...fem.output.account import add_warning
from ...fem.solver.analysis import Collapse
from ...results.record import Record
from ..evaluation.evaluator import Evaluator
from ..perturbation.perturb import perturb
from ..perturbation.statistics import Statistics
from .linearised import DesignPoints

ANALYSES = 12
_OF_INTEREST = 5.0  # a larger β is left as it is
_FIRST_LOOK = 7.0  # but for the worst member's, which one linearisation may overrate
_CLOSE = 0.5  # in standard normal space, of a design point to the solve that it rests on
_FAR = 1.25
_SHORT = 0.95  # of the way, since a member responds differently once it has failed
_RETREAT = 0.75

Key = tuple[int, int]  # the family, and the slot of a member and a mode


def member_reliability(model: Model | Statistics, *, analyses: int = ANALYSES) -> Statistics:
    """Find β of each bolt, sheet, plate and pile, from real solves near the points where they fail.

    Args:
        model: The `Model`, or its result from `perturb` at any stage.
        analyses: The most further solves, which go to the weakest members first. A warning names
            those with a β under 5 that they did not reach.

    Returns:
        The `Statistics` of `perturb`, in which each member's `beta` and `betas` are refined.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
        >>> model.fix("ymin")
        >>> strand = fs.Bar(1e5, strength=fs.Normal(80, std=10))
        >>> model.bolt("tie", (0, 2), (4, 2), strand, free_length=4, prestress=50)
        >>> print(f"{fs.member_reliability(model).members['tie'].beta:.1f}")
        3.0
    """
    if not isinstance(model, Model | Statistics):
        raise InputError(f"the model is {brief(model)}; give a Model, or its result from perturb")
    analyses = whole(analyses, "analyses", least=0)
    given = perturb(model) if isinstance(model, Model) else model
    if not any(given._member_design_points()):
        raise InputError(
            f"no member of stage {given.stage!r} has a capacity; give one a strength, a "
            "bond_strength or a moment_capacity"
        )
    result, record = copy.copy(given), given.record
    result.record = replace(record, headline=dict(record.headline), warnings=list(record.warnings))
    result.record.title = "Reliability of each member"
    result.analyses = given.analyses + refine_members(result, analyses, result.record)
    result.record.headline["analyses"] = str(result.analyses)
    result.stages = given.stages.replacing(given.stage, result)
    return result


def refine_members(result: Statistics, most: int, record: Record) -> int:
    """Give `result` members with refined betas, and return the number of analyses."""
    best = _by_key(result._member_design_points())
    if not (best and len(result.variables)):
        return 0
    start = result.variables.joint.to_standard(result.variables.joint.mean)
    miss = {key: _apart(each, start) for key, each in best.items()}
    stages = [stage.name for stage in result.model.stages].index(result.stage) + 1
    lost: set[Key] = set()
    count = 0
    with Evaluator(
        result.model, result.solver, result.variables, stiffness=result.stiffness
    ) as run:
        del run.analysis.plans[stages:]
        while count < most:
            limit = _OF_INTEREST if count else _FIRST_LOOK
            open_ = [k for k in best if miss[k] > _CLOSE and abs(best[k].betas[0]) < limit]
            if not (open_ := [key for key in open_ if key not in lost]):
                break
            key = min(open_, key=lambda key: best[key].betas[0])
            u, found = _SHORT * best[key].point, None
            while found is None and count < most:
                count += 1
                found = _linearised(run, u)
                u = u if found is not None else _RETREAT * u
            before = best[key]
            for other, each in (found or {}).items():
                distance = _apart(each, u)
                # It also overrules an estimate whose design point it lies nearer to.
                if other not in best or min(distance, _apart(best[other], u)) < miss[other] - 0.05:
                    best[other], miss[other] = each, distance
            if best[key] is before:
                lost.add(key)
    points: list[dict[int, DesignPoints]] = [{} for _ in result.member_values]
    for (family, slot), each in best.items():
        points[family][slot] = each
    result.members = result._members_with(points)
    doubtful = [k for k in best if miss[k] > _FAR and abs(best[k].betas[0]) < _OF_INTEREST]
    if doubtful:
        add_warning(record, _doubt(result, sorted(doubtful, key=lambda k: best[k].betas[0]), lost))
    return count


def _linearised(evaluator: Evaluator, u: Array) -> dict[Key, DesignPoints] | None:
    try:
        there = evaluator.linearise(u)
    except (Collapse, InputError):
        return None
    return _by_key(there._member_design_points(evaluator.variables.joint.from_standard(u)))


def _apart(points: DesignPoints, u: Array) -> float:
    return float(np.linalg.norm(points.point - u))


def _by_key(points: list[dict[int, DesignPoints]]) -> dict[Key, DesignPoints]:
    return {(family, slot): each for family, own in enumerate(points) for slot, each in own.items()}


def _doubt(result: Any, keys: list[Key], lost: set[Key]) -> str:
    families = [output.family for output, _ in result.member_values]
    names = list(dict.fromkeys(families[i].members[slot // len(MODES)].name for i, slot in keys))
    listed = ", ".join(map(repr, names[:5])) + f" and {len(names) - 5} more" * (len(names) > 5)
    cure = "allow more `analyses` in member_reliability"
    if lost.intersection(keys):
        cure = "the ground may collapse first, so check it with simulate"
    return f"β of {listed} rests on solves far from where they fail; {cure}"
