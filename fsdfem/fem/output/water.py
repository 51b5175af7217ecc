"""The water's part of a result: its fields, their derivatives, and its account."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.units import unit_label, with_unit
from ...jit.dual import LANES
from ...mesh.selection import Where
from ...results.water import WaterResult
from ..flow.fields import cell_fields, outflow
from ..flow.grid import entry_cells, entry_nodes
from ..flow.stage_flow import StageFlow
from ..flow.undrained import PoreWater
from ..model.inputs import COMPLEX_STEP, Direction, Inputs
from ..solid.overburden import overburden, surcharge
from ..stages.plan import Plan
from ..stages.pore_water import (
    at_nodes,
    on_faces,
    pressure_entries,
    standing_pressure,
    weight_and_buoyancy,
)

CELL_FIELDS = ("flux", "hydraulic_gradient", "saturation", "gradient_ratio", "heave_ratio")
_DRIEST = 1e3  # heights of the mesh: a suction that only water drawn from dry ground makes


def keep_water(
    result: WaterResult, plan: Plan, inputs: Inputs, excess: Array | None = None
) -> None:
    """Give a result the discharge of each face, and the pressures that jump between cells."""
    if flow := plan.water.flow:
        result._outflow = outflow(flow, inputs)
    jumps = flow and len(flow.grid.barriers)
    if jumps or plan.stage.hydraulics.pressures or excess is not None:
        result._entries = {"pore_pressure": water_entries(plan, inputs, "pore_pressure")}
        if excess is not None:
            result._entries["pore_pressure"] += excess_entries(plan, excess)
        if flow:
            result._entries["head"] = water_entries(plan, inputs, "head")


def water_entries(plan: Plan, inputs: Inputs, name: str) -> Array:
    """The "head" or the "pore_pressure", but for any excess, at each node of each cell."""
    mesh, water = plan.model.mesh, plan.stage.water
    if name == "pore_pressure":
        return pressure_entries(plan, inputs)
    if flow := plan.water.flow:
        return flow.state(inputs).head[entry_nodes(flow.grid.whole.mesh)] + flow.domain.datum
    level = inputs(water.level) + inputs(water.rise) if water else np.nan
    return np.broadcast_to(level, mesh.n_points)[entry_nodes(mesh)]


def excess_entries(plan: Plan, excess: Array) -> Array:
    """From the excess pore pressure of each cell, smoothed over the undrained ground alone."""
    mesh = plan.model.mesh
    undrained = next(group.cells for group in plan.groups if isinstance(group, PoreWater))
    cells = entry_cells(mesh)
    nodal = at_nodes(plan, np.nan_to_num(excess)[cells], undrained)
    return nodal[entry_nodes(mesh)] * undrained[cells]


def water_fields(plan: Plan, inputs: Inputs) -> dict[str, Array]:
    """All but what the excess pore pressure of undrained ground adds."""
    if not plan.water.is_present:
        return {}
    if not (plan.water.flow or plan.stage.hydraulics.pressures):
        return {"pore_pressure": standing_pressure(plan, inputs)[1]}
    entries = pressure_entries(plan, inputs)
    found = {"pore_pressure": at_nodes(plan, entries)}
    if flow := plan.water.flow:
        found["head"] = at_nodes(plan, water_entries(plan, inputs, "head"))
        found["discharge"] = outflow(flow, inputs).at_nodes
        found |= cell_fields(flow, inputs)
        found |= _uplift(plan, flow, inputs, found["hydraulic_gradient"], entries)
    return found


def water_sensitivities(
    function: Callable[[Inputs], dict[str, Array]], inputs: Inputs, directions: Sequence[Direction]
) -> dict[str, Array]:
    """Of each array that `function` returns, with the lanes on a last axis."""
    watched = inputs.changed({})
    found = {name: np.zeros((*v.shape, LANES)) for name, v in function(watched).items()}
    for lane, direction in enumerate(directions):
        if not watched.read.isdisjoint(direction):
            for name, values in function(inputs.along(direction)).items():
                found[name][..., lane] = values.imag / COMPLEX_STEP
    return found


def read_water(plan: Plan, name: str, where: Where, inputs: Inputs) -> dict[str, Array]:
    """What a gauge of `name` weighs: entries, cells, or the one discharge through `where`."""
    flow, mesh = plan.water.flow, plan.model.mesh
    if name in ("pore_pressure", "head"):
        return {name: water_entries(plan, inputs, name)}
    if flow is None:
        vector = name in ("flux", "hydraulic_gradient")
        return {name: np.full((mesh.n_cells, mesh.dim)[: 1 + vector], np.nan)}
    if name == "discharge":
        return {name: np.atleast_1d(outflow(flow, inputs).through(mesh, plan.region.active, where))}
    if name not in (found := water_fields(plan, inputs)):
        raise InputError(f"{name} needs the weight of the ground; give the material a unit_weight")
    return {name: found[name]}


def _uplift(
    plan: Plan, flow: StageFlow, inputs: Inputs, gradient: Array, entries: Array
) -> dict[str, Array]:
    """The upward gradient over the critical one, and the pore pressure over the total stress."""
    geometry, up, mesh = plan.region.geometry, plan.model.up, plan.model.mesh
    weight, water = weight_and_buoyancy(plan, inputs)[0], flow.options.unit_weight
    if not np.any(weight.real[plan.region.active]):
        return {}
    pressure, first = [], 0
    for block in mesh.blocks:
        nodal = entries[first : (first := first + block.connectivity.size)]
        middle = block.type.shape(block.type.nodes.mean(axis=0, keepdims=True))[0]
        pressure.append(nodal.reshape(block.connectivity.shape) @ middle)
    pore, standing = np.concatenate(pressure), np.zeros(len(mesh.faces), entries.dtype)
    for faces, on_block in on_faces(plan, "flooded", inputs):
        standing[faces.faces] = on_block.mean(axis=1)
    middles = geometry.cell_mean(geometry.positions)
    total = overburden(plan.region, up, weight, middles)
    total = total + surcharge(plan.region, up, standing, middles)
    sinks, weighs = weight.real > water, total.real > 0
    critical = np.where(sinks, weight / water - 1, 1.0)
    return {
        "gradient_ratio": np.where(sinks, gradient[:, up] * (pore.real > 0) / critical, np.nan),
        "heave_ratio": np.where(weighs, pore / np.where(weighs, total, 1.0), np.nan),
    }


def flow_headline(plan: Plan, inputs: Inputs) -> dict[str, str | float]:
    """The balance of the water: in a day if the flow is steady, and else over the stage."""
    if not (flow := plan.water.flow) or not (run := flow.run(inputs)).steps:
        return {}
    unit = unit_label(plan.model.units, "discharge", plan.model.mesh.dim == 2)
    if not flow.options.transient:
        return {with_unit("water in", unit): run.entered, with_unit("water out", unit): run.left}
    volumes = {"water in": run.entered, "water out": run.left, "water stored": run.stored}
    return {with_unit(name, unit.removesuffix("/day")): value for name, value in volumes.items()}


def flow_doubts(plan: Plan, inputs: Inputs) -> Iterator[str]:
    if not (flow := plan.water.flow):
        return
    run, domain, zones = flow.run(inputs), flow.domain, plan.model.zones
    pressure = (run.state.head - domain.z) * domain.present
    drawn = flow.limits(run.inputs, flow.period[1]).inflow < 0
    if not flow.options.confined and (pressure[drawn] < -_DRIEST * domain.height).any():
        yield (
            f"stage {flow.name!r} draws more water than the ground can give, so its heads mean "
            "nothing; lower the negative inflow, or give a head or a seepage face"
        )
    drains = not flow.options.confined and all(zone.is_sharp for zone in domain.zones)
    if drains and run.start is None and pressure[domain.present].max() < 0:
        yield (
            f"all the ground is above the water in stage {flow.name!r}; give heads as elevations, "
            "or model.seepage(confined=True) if they are not meant to drain it"
        )
    if run.start is None:
        return
    if not flow.options.confined and pressure.max() > _DRIEST * max(domain.height, run.start.max()):
        yield (
            f"stage {flow.name!r} forces water into ground that is full, so its heads mean "
            "nothing; give it a way out, such as a seepage face, or the ground a storage"
        )
    drawn_down, days = _has_fallen(flow, run.inputs, run.start), flow.period[1] - flow.period[0]
    for ground in run.equations.grounds:
        zone, material = ground.zone, ground.zone.material
        label = zones.labels[zones.materials.index(material)]
        lag = np.mean(ground.storage) * domain.height**2 / ground.permeability[:, domain.up].mean()
        if drawn_down and lag > 10 * days and not material.hydraulics().undrained:
            yield (
                f"{label} is too slow to drain as the reservoir falls in stage {flow.name!r}. Its "
                "storage keeps the pore pressure that the unloading would relieve, so it seems "
                "weaker than it is; give it undrained=True"
            )
        before, after = (
            ground.saturation(head, domain.z)[0] for head in (run.start, run.state.head)
        )
        if (
            material.hydraulics().retention is None
            and (zone.volumes * abs(after - before)).sum() > 1e-3 * zone.volumes.sum()
        ):
            yield (
                f"the water table moves in {label}, which has no retention, so 40 % of its volume "
                "is taken to drain; give it retention=FreeSurface(specific_yield) or a curve"
            )


def _has_fallen(flow: StageFlow, inputs: Inputs, start: Array) -> bool:
    """Whether the pressure of some reservoir fell by a tenth of the model's height."""
    boundary, domain = flow.boundary, flow.domain
    for placed in boundary.heads:
        if len(placed.faces) and boundary.is_reservoir(placed) and not flow.options.confined:
            now = np.maximum(boundary.level(placed, inputs, flow.period[1]), domain.z[placed.nodes])
            if (start[placed.nodes] - now).max() > 0.1 * domain.height:
                return True
    return False
