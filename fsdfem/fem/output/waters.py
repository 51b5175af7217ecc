"""Where a stage's water stands, for its pictures."""

import numpy as np

from ...base.arrays import Array
from ...results.record import Reservoir, Waters
from ..model.hydraulics import History
from ..model.inputs import Inputs
from ..model.positions import Nodal
from ..model.values import Value
from ..stages.plan import Plan
from ..stages.pore_water import at_nodes, faces_of
from .water import water_entries

_SKIN = 1e-6  # of the mesh's height: a table at the level of the ground is drawn just inside it


def waters(plan: Plan, inputs: Inputs, solve: bool = True) -> Waters | None:
    """Without `solve`, a flow has its reservoirs but no phreatic surface."""
    mesh, flow, table = plan.model.mesh, plan.water.flow, plan.stage.water
    height, pressure_head = mesh.points[:, plan.model.up], None

    def level_of(given: Value | History) -> Array:
        value = given.at(plan.day, inputs) if isinstance(given, History) else inputs(given)
        return np.real(value if isinstance(given, Nodal) else np.mean(value))

    levels = [
        (np.concatenate([block.faces for block in blocks]), level_of(load.values[0]))
        for load, blocks in plan.face_loads
        if load.kind == "reservoir" and blocks
    ]
    if flow:
        for placed in flow.boundary.heads:
            assert placed.condition
            flooded = np.intersect1d(placed.faces, faces_of(plan, "flooded"))
            levels.append((flooded, level_of(placed.condition.value)))
        if solve and not flow.options.confined:
            pressure_head = np.real(at_nodes(plan, water_entries(plan, inputs, "head"))) - height
    elif table:
        level = level_of(table.level) + level_of(table.rise)
        pressure_head = level - height - _SKIN * np.ptp(height)
        levels.append((faces_of(plan, "flooded"), level))
    reservoirs = [Reservoir(faces, np.asarray(level)) for faces, level in levels if len(faces)]
    return Waters(pressure_head, reservoirs) if reservoirs or pressure_head is not None else None
