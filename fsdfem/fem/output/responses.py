"""The responses of a stage over the points and cells of the mesh, and their derivatives."""

from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Array
from ..flow.undrained import PoreWater
from ..solver.analysis import StageRun
from ..solver.sensitivity import Lanes
from ..stages.plan import Plan
from ..stages.pore_water import at_nodes
from ..stages.state import State
from .water import excess_entries, read_water, water_fields, water_sensitivities


def responses(run: StageRun) -> dict[str, Array]:
    """Copies of the responses as they stand, whether or not the ground is present."""
    plan, loading = run.body.plan, run.loading
    forces = run.body.state.force(plan.supported), loading.force_at(run.load)
    found = _of_state(run, run.body.state, *forces, loading.water_reaction.value)
    found |= water_fields(plan, run.body.inputs)
    for group in plan.groups:
        _add(found, group.outputs(run.body.state.groups[group.name]))
    _add_excess(plan, found)
    return {name: values.copy() for name, values in found.items()}


def response_sensitivities(run: StageRun, lanes: Lanes) -> dict[str, Array]:
    """Their derivatives along the directions of `lanes`, on a last axis. Not copies."""
    water = run.loading.water_reaction.sensitivities(lanes.directions)
    forces = lanes.support_force(run.body.plan), lanes.force_at(run.load)
    found = _of_state(run, lanes.state, *forces, water)
    for group in run.body.plan.groups:
        states = run.body.state.groups[group.name], lanes.state.groups[group.name]
        _add(found, group.output_sensitivities(*states))
    fields = partial(water_fields, run.body.plan)
    found |= water_sensitivities(fields, run.body.inputs, lanes.directions)
    _add_excess(run.body.plan, found)
    return found


def water_readings(run: StageRun, lanes: Lanes | None, name: str, where: Any) -> Array:
    """(rows, components): `read_water` with any excess pore pressure, or its derivatives."""
    plan, inputs = run.body.plan, run.body.inputs
    read = partial(read_water, plan, name, where)
    found = (water_sensitivities(read, inputs, lanes.directions) if lanes else read(inputs))[name]
    for group in plan.groups if name == "pore_pressure" else ():
        if isinstance(group, PoreWater):
            excess = group.outputs((lanes or run.body).state.groups[group.name])
            columns = excess["excess_pore_pressure"].reshape(plan.model.mesh.n_cells, -1).T
            entries = np.stack([excess_entries(plan, column) for column in columns], axis=1)
            found = found + entries.reshape(found.shape)
    return found if found.ndim == 2 + bool(lanes) else found[:, None]


def _add_excess(plan: Plan, found: dict[str, Array]) -> None:
    """The pore pressure at the nodes holds the excess of undrained ground."""
    if (excess := found.get("excess_pore_pressure")) is not None:
        lanes = excess.reshape(len(excess), -1).T
        nodal = np.stack([at_nodes(plan, excess_entries(plan, lane)) for lane in lanes], axis=1)
        nodal = nodal.reshape(-1, *excess.shape[1:])
        found["pore_pressure"] = found.get("pore_pressure", 0.0) + nodal


def _add(found: dict[str, Array], outputs: dict[str, Array]) -> None:
    """Two sets of elements of one kind give fields of one name. NaN is where a set has none."""
    for name, own in outputs.items():
        if (other := found.get(name)) is not None:
            own = np.where(np.isnan(own), other, own + np.where(np.isnan(other), 0, other))
        found[name] = own


def _of_state(
    run: StageRun, state: State, internal: Array, load: Array, water: Array
) -> dict[str, Array]:
    """The reaction, and each field of unknowns under its own name."""
    dofs, layout, nodes = run.body.dofs, run.body.dofs.layout, state.n_points
    components = run.body.region.geometry.kinematics.components
    held = internal[dofs.held] - load[dofs.held] + water[dofs.held]
    reaction = np.zeros(state.displacement.shape)
    reaction[dofs.held] = np.einsum("nij,nj...->ni...", dofs.holding, held)
    found = {
        "displacement": state.displacement[:, :components],
        "reaction": reaction[:, :components],
    }
    for name, field in list(layout.fields.items())[1:]:
        if not field.reported:
            continue
        values = np.zeros((nodes, *state.values.shape[1:]))
        values[field.nodes] = state.values[layout.spans[name]]
        found[name] = values[:, 0] if field.components == 1 else values[:, : field.components]
    return found
