"""The account of a run, for summaries and reports: its inputs, assumptions and warnings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...base.errors import warn
from ...base.units import unit_label, with_unit
from ...results.record import Record, Step, Table
from ..model.hydraulics import History
from ..model.inputs import Inputs
from ..model.model import Model
from ..model.stage import NORMAL, Excavation, Geostatic, Stage, member_values
from ..model.values import quantity_of
from ..solver.analysis import StageRun
from ..stages.plan import Plan
from .conditions import condition_tables
from .resultants import resultants
from .sketch import sketch
from .water import flow_doubts, flow_headline
from .waters import waters

_ROUGH_STEPS = 0.03

_DIMENSIONS = {
    **dict.fromkeys(("E", "Ei", "c", "c_residual", "tension", "sigma_ci", "pa"), "stress"),
    **dict.fromkeys(("unit_weight", "saturated_unit_weight", "water_unit_weight"), "unit weight"),
    "band_width": "length",
    **{f"permeability{axis}": "flux" for axis in ("", "_x", "_y", "_z")},
}


def open_record(model: Model, title: str) -> Record:
    """The record before the first stage, with the warnings of the model's check."""
    materials = [
        (label, type(material).__name__, _labelled(name, model), _text(quantity))
        for label, material in zip(model.zones.labels, model.zones.materials, strict=True)
        for name, quantity in material.quantities().items()
    ]
    stages = [
        (stage.name, stage.days, "; ".join(_actions(stage, before)))
        for stage, before in zip(model.stages, [Stage(""), *model.stages], strict=False)
    ]
    plane = (
        ", axisymmetric, with forces on the whole circle"
        if model.axisymmetric
        else ", plane strain"
    )
    assumptions = [
        f"Small strains{plane if model.mesh.dim == 2 else ''}; up is {'xyz'[model.up]}.",
        "Stress is positive in tension; a cell's value is its volume average.",
    ]
    said = [stage.hydraulics for stage in model.stages]
    if any(material.hydraulics().undrained for material in model.zones.materials):
        assumptions.append("Stresses are effective; undrained ground keeps its water.")
    elif any(stage.water for stage in model.stages) or any(s.flow or s.pressures for s in said):
        assumptions.append("The ground is drained, and stresses are effective.")
    if flows := [each.flow for each in said if each.flow]:
        adds = "adds strength" if any(flow.suction for flow in flows) else "adds no strength"
        assumptions.append(f"The flow does not feel deformation, and suction {adds}.")
    tables = [
        Table("Materials", ("material", "model", "parameter", "value"), materials),
        *condition_tables(model, _text),
        Table("Stages", ("stage", "days", "what changes"), stages),
    ]
    members = list({m.name: m for stage in model.stages for m in stage.members}.values())
    if members:
        rows = [(name, _text(value)) for name, value in member_values(members)]
        tables.insert(1, Table("Members", ("property, by its first member", "value"), rows))
    return Record(
        title,
        inputs=tables,
        assumptions=assumptions,
        warnings=list(model.warnings),
        units=model.units,
        sketch=partial(sketch, model),
        axisymmetric=model.axisymmetric,
    )


def after_stage(record: Record, run: StageRun) -> Record:
    """A new record that also tells of this stage."""
    plan = run.body.plan
    steps = [
        Step(plan.stage.name, taken.load, taken.convergence.iterations, taken.convergence.residual)
        for taken in run.steps
    ]
    record = replace(
        record,
        headline=dict(record.headline),
        warnings=list(record.warnings),
        convergence=[*record.convergence, *steps],
        resultants=resultants(plan, run.body.inputs, run.loading.water_reaction.value),
    )
    add_flow(record, plan, run.body.inputs)
    if run.step_error > _ROUGH_STEPS and run.load == 1:
        add_warning(
            record,
            f"the steps of stage {plan.stage.name!r} leave an error of about {run.step_error:.0%}; "
            "give it many `steps`, such as 100, and compare",
        )
    for group in plan.groups if run.load == 1 else ():
        for message in group.doubts(run.body.state.groups[group.name]):
            add_warning(record, message)
    return record


def add_flow(record: Record, plan: Plan, inputs: Inputs) -> None:
    """Tell of this stage's flow, in place of that of any stage before."""
    kept = {key: value for key, value in record.headline.items() if not key.startswith("water ")}
    record.headline = kept | flow_headline(plan, inputs)
    record.waters = waters(plan, inputs)
    for message in flow_doubts(plan, inputs):
        add_warning(record, message)


def add_warning(record: Record, message: str) -> None:
    """Warn once, and keep the warning with the result."""
    if message not in record.warnings:
        record.warnings.append(message)
        warn(message)


def _labelled(parameter: str, model: Model) -> str:
    return with_unit(parameter, unit_label(model.units, _DIMENSIONS.get(parameter, "")))


def _actions(stage: Stage, before: Stage) -> Iterator[str]:
    held = {(support.group, support.axis) for support in before.supports}
    axes: dict[tuple[str, str], str] = {}
    for support in stage.supports:
        still = isinstance(support.movement, float) and support.movement == 0
        if not (still and (support.group, support.axis) in held):
            key = str(support.group), "" if still else f", moved by {_text(support.movement)}"
            axis = "normal" if support.axis == NORMAL else "xyz"[support.axis]
            axes[key] = axes.get(key, "") + axis
    yield from (f"fix {group} in {names}{moved}" for (group, moved), names in axes.items())
    for load in stage.loads:
        if load not in before.loads:
            yield f"{load.kind} on {load.group}: {', '.join(map(_text, load.values))}"
    if stage.water is not before.water:
        yield f"water level {_text(stage.water.level)}" if stage.water else "drained"
    yield from _water_actions(stage, before)
    if stage.seismic is not before.seismic:
        yield f"seismic coefficients {', '.join(map(_text, stage.seismic))}"
    for setting in stage.stresses:
        if isinstance(setting, Geostatic):
            yield f"geostatic stress with K0 = {_text(setting.k0)}"
        else:
            yield f"initial stress {', '.join(map(_text, setting.components))}"
    for change in stage.changes:
        if isinstance(change, Excavation):
            dry = ", dry" if change.dry else ""
            yield f"excavate {len(change.cells)} cells, release {_text(change.release)}{dry}"
        else:
            yield f"place {len(change.cells)} cells"
    now, earlier = (dict.fromkeys(s.support_names()) for s in (stage, before))
    for verb, these, those in (("add", now, earlier), ("remove", earlier, now)):
        if names := [name for name in these if name not in those]:
            yield f"{verb} {', '.join(names[:6])}" + f" and {len(names) - 6} more" * (
                len(names) > 6
            )
    for head in (head for head in stage.head_loads if head not in before.head_loads):
        yield f"force on {head.member}: {', '.join(map(_text, head.values))}"
    if stage.reset or stage.reset_first:
        yield "reset displacement"


def _water_actions(stage: Stage, before: Stage) -> Iterator[str]:
    now, earlier = stage.hydraulics, before.hydraulics
    for given in (each for each in now.pressures if each not in earlier.pressures):
        value = (
            "no pore pressure" if given.kind == "none" else f"{given.kind} = {_text(given.value)}"
        )
        yield f"{value} given in {len(given.cells)} cells"
    for condition in (each for each in now.conditions if each.stage == stage.name):
        if isinstance(condition.value, History):
            yield f"{condition}, in time"
        else:
            yield str(condition) + f": {_text(condition.value)}" * (
                condition.kind != "seepage_face"
            )
    yield from (f"barrier on {group}" for group in now.barriers[len(earlier.barriers) :])
    if now.flow and now.flow is not earlier.flow:
        yield f"{'transient' if now.flow.transient else 'steady'} seepage"
    if stage.drains:
        yield "drain"


def _text(value: Any) -> str:
    numbers = quantity_of(value)
    if isinstance(numbers, np.ndarray):
        return f"from {np.nanmin(numbers):g} to {np.nanmax(numbers):g}"
    return f"{value:g}" if isinstance(value, float) else repr(numbers)
