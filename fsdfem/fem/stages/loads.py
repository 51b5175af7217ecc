"""The loads and the initial stress of a stage, as functions of the inputs."""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ..model.inputs import Inputs
from ..model.positions import Nodal, OnFaces
from ..model.stage import Geostatic, Load
from ..model.values import Value
from ..model.water import depth_below
from ..solid.overburden import overburden
from ..space.faces import FaceBlock
from .plan import Plan
from .pore_water import at_points, extra_pressure, pore_force, weight_and_buoyancy
from .surfaces import sampled_depth


def external_force(plan: Plan, inputs: Inputs) -> Array:
    """(nodes, 3): all loads at the end of the stage, but for partly excavated cells' stress."""
    geometry = plan.region.geometry
    presence = plan.region.active + sum(
        excavation.region.active * (1 - inputs(excavation.release))
        for excavation in plan.partial_excavations
    )
    weight, buoyancy = weight_and_buoyancy(plan, inputs)
    acceleration = np.array([inputs(a) for a in plan.stage.seismic] or [0.0] * 3)
    body = np.outer(weight, acceleration - np.eye(3)[plan.model.up]) + buoyancy
    body = np.ascontiguousarray(presence[:, None] * body)
    force = (geometry.node_volumes.T @ body.view(float)).view(body.dtype)  # complex is slower
    if plan.water.is_present:
        force = force + pore_force(plan, inputs, presence)
    for load, blocks in plan.face_loads:
        for block in blocks:
            force = block.add_to(force, face_force(plan, load, block, inputs))
    for load, nodes in plan.point_loads:
        for axis, given in enumerate(load.values):
            value = inputs(given, nodes)
            force = force.astype(np.result_type(force, value), copy=False)
            force[nodes, axis] += value * plan.force_shares(nodes)
    return force


def face_force(plan: Plan, load: Load, block: FaceBlock, inputs: Inputs) -> Array:
    """(faces, points, 3)"""
    if load.kind == "reservoir":
        level, unit_weight = load.values
        pressure = inputs(unit_weight) * _depth(plan, level, block, inputs)
        return -pressure[:, :, None] * block.areas
    values = [_on_faces(given, block, inputs) for given in load.values]
    if load.kind == "traction":
        area = np.linalg.norm(block.areas, axis=2)
        return np.stack([area * value for value in [*values, 0.0][:3]], axis=2)
    return -values[0][:, :, None] * block.areas


def _on_faces(given: Value, block: FaceBlock, inputs: Inputs) -> Array:
    if not isinstance(given, Nodal):
        return np.reshape(inputs(given, block.cells), (-1, 1))
    if isinstance(samples := given.inside, OnFaces) and block.sampled(samples).all():
        return block.from_samples(samples, inputs(samples.values, samples.cells, slice(None)))
    return inputs(given, block.connectivity) @ block.shape.T


def _depth(plan: Plan, level: Value, block: FaceBlock, inputs: Inputs) -> Array:
    samples = level.inside if isinstance(level, Nodal) else None
    if isinstance(samples, OnFaces) and block.sampled(samples).all():
        return block.from_samples(samples, sampled_depth(plan, samples, 0.0, inputs))
    elevation = block.interpolate(plan.model.mesh.points[:, plan.model.up])
    return depth_below(_on_faces(level, block, inputs), elevation)


def stressed_points(plan: Plan) -> Array:
    """The integration points whose stress the stage sets at its start."""
    chosen = np.zeros(plan.model.mesh.n_cells, bool)
    for setting in plan.stage.stresses:
        chosen[setting.cells] = True
    return np.flatnonzero(chosen[plan.region.geometry.cell_of_point])


def initial_stress(plan: Plan, inputs: Inputs) -> Array:
    """The stress (points, 6) that the stage sets; zero where it sets none."""
    geometry, up = plan.region.geometry, plan.model.up
    settings, vertical = [], None
    for setting in plan.stage.stresses:
        points: Any = slice(len(geometry.cell_of_point))
        if len(setting.cells) < plan.model.mesh.n_cells:
            points = np.flatnonzero(np.isin(geometry.cell_of_point, setting.cells))
        if isinstance(setting, Geostatic):
            vertical = _vertical_stress(plan, inputs) if vertical is None else vertical
            sideways = at_points(plan, setting.k0, points, inputs) * vertical[points]
            components = [vertical[points] if axis == up else sideways for axis in range(3)]
            components += [0.0] * 3
        else:
            components = [at_points(plan, given, points, inputs) for given in setting.components]
        settings.append((points, components))
    kind = np.result_type(*(np.asarray(c).dtype for _, components in settings for c in components))
    stress = np.zeros((6, geometry.n_points), kind)
    for points, components in settings:
        for row, component in zip(stress, components, strict=True):
            row[points] = component
    return stress.T


def _vertical_stress(plan: Plan, inputs: Inputs) -> Array:
    geometry, up = plan.region.geometry, plan.model.up
    weight, buoyancy = weight_and_buoyancy(plan, inputs)
    stress = -overburden(plan.region, up, weight - buoyancy[:, up], geometry.positions)
    return stress if (extra := extra_pressure(plan, inputs)) is None else stress + extra
