"""The flow alone."""

from dataclasses import replace

import numpy as np

from ...base.errors import ConvergenceError, InputError, warn
from ...base.progress import progress
from ...results.record import Record
from ...results.register import as_field, location_of
from ...results.stages import link_stages
from ...results.water import WaterResult
from ..flow.stage_flow import FlowFailure
from ..model.hydraulics import FlowOptions
from ..model.inputs import Inputs
from ..model.model import Model
from ..model.parameters import check_inputs
from ..space.geometry import Geometry
from ..stages.checks import doubtful_functions
from ..stages.mesh_checks import mesh_faults
from ..stages.plan import Plan, plan_stages
from ..stages.pore_water import at_nodes
from ..stages.water_checks import flooded_holes, slips_in_flows
from .account import add_flow, open_record
from .water import keep_water, water_entries, water_fields


class Seepage(WaterResult):
    """The `Result` that `seepage` returns: the flow at the end of a stage.

    Its fields are `head`, `pore_pressure` and `discharge` over the points, and `flux`,
    `hydraulic_gradient` and `saturation` over the cells. Ground that has a weight adds
    `gradient_ratio` and `heave_ratio`.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
        >>> model.head("xmin", 9)
        >>> model.head("xmax", 5)
        >>> print(f"{fs.seepage(model).probe('flux', (5, 0.5))[0]:.2f}")
        0.20
    """

    def __init__(self, plan: Plan, inputs: Inputs, record: Record):
        self.model, mesh, active = plan.model, plan.model.mesh, plan.region.active
        found = water_fields(plan, inputs)
        if "head" not in found and plan.stage.water:
            found["head"] = at_nodes(plan, water_entries(plan, inputs, "head"))
        absent = {"cell": ~active, "point": np.ones(mesh.n_points, bool)}
        absent["point"][plan.region.nodes] = False
        for name, values in found.items():
            values[absent[location_of(name)]] = np.nan
        fields = {name: as_field(name, values) for name, values in found.items()}
        stage, up = plan.stage.name, plan.model.up
        super().__init__(
            mesh, fields, stage=stage, active=active, up=up, day=plan.day, record=record
        )
        keep_water(self, plan, inputs)


def seepage(model: Model) -> Seepage:
    """Solve the flow alone, in every stage, with the random inputs at their means.

    Args:
        model: A `Model` whose materials have a `permeability`. It needs no supports. If it never
            calls `model.seepage`, the flow is steady from the first stage that has a condition.

    Returns:
        The `Seepage` of the last stage, with the others in its `stages`.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
        >>> model.head("xmin", 9)
        >>> model.head("xmax", 5)
        >>> print(f"{fs.seepage(model).discharge('xmax'):.2f}")
        0.40
    """
    if not isinstance(model, Model):
        raise InputError(f"the model is a {type(model).__name__}; make one with Model(...)")
    model = _with_flow(model._for_analysis())
    inputs = Inputs(model.realisation)
    check_inputs(model, inputs)
    plans = plan_stages(model, Geometry(model.mesh, None, model.axisymmetric), check=False)
    checks = mesh_faults, slips_in_flows, flooded_holes, doubtful_functions
    model.warnings = tuple(dict.fromkeys(message for check in checks for message in check(plans)))
    for message in model.warnings:
        warn(message)
    record, results = open_record(model, "Seepage"), []
    record.assumptions = [f"Darcy's law, in ground that does not deform; up is {'xyz'[model.up]}."]
    with progress("Solving the flow", len(plans)) as advance:
        for plan in plans:
            record = replace(record, warnings=list(record.warnings))
            try:
                add_flow(record, plan, inputs)
                results.append(Seepage(plan, inputs, record))
            except FlowFailure as failure:
                last = link_stages(results) if results else None
                raise ConvergenceError(str(failure), failure.stage, failure.load, last) from None
            advance(1)
    return link_stages(results)


def _with_flow(model: Model) -> Model:
    if any(stage.hydraulics.flow for stage in model.stages):
        return model
    first = next((i for i, s in enumerate(model.stages) if s.hydraulics.conditions), 0)
    water = model.stages[first].water
    steady = FlowOptions("", water.unit_weight if water else model._water_weight(None))
    flowing = {s.hydraulics: replace(s.hydraulics, flow=steady) for s in model.stages}
    model.stages[first:] = [
        replace(stage, hydraulics=flowing[stage.hydraulics]) for stage in model.stages[first:]
    ]
    return model
