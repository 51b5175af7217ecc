"""How much too high the mesh makes a factor, judged from the collapse on that mesh alone.

A mechanism that the mesh resolves has a smooth stress and a smooth strain. The product of what
smoothing takes from each is a work, which vanishes as the mesh is refined, and so does the error.
A slip along a support or a stronger material looks smooth, but runs part of a cell too shallow.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import Array
from ..members.group import MemberGroup
from ..members.piles import Piles
from ..model.inputs import WEAKENING
from ..solid.points import TWICE_SHEAR
from ..solver.body import Body
from ..solver.control import LoadFactor
from .limit import Limit

# Fitted to slopes and footings of known factors, on quadratic cells; the manual has the formula.
_SCALE = 0.058
_POWER = 0.75
_ALONG_CONTACT, _ALONG_SUPPORT = 0.19, 0.03
_LINEAR = 2.0  # linear cells err this much more for the same roughness
_SUPPORTED = 1.8  # and so does ground that moves with bars or plates, which it must flow around
_MOVING = 0.1  # of the largest movement
_WEAKER = 0.01  # in ln F, for the rate at which the resistance falls


class MeshError(NamedTuple):
    excess: float  # the likeliest share by which the factor is too high; NaN without a mechanism
    shear_work: Array  # in each cell


def mesh_error(limit: Limit) -> MeshError:
    """It costs about as much as one of Newton's iterations, and leaves `limit` as it is."""
    body = limit.run.body
    region, geometry = body.region, body.region.geometry
    if not (limit.path and limit.path.steps and 0 < limit.factor < math.inf):
        return MeshError(math.nan, np.zeros(geometry.mesh.n_cells))
    movement = limit.path.steps[-1].increment
    stress = body.solids.state.stress
    strain = region.strain(movement[: geometry.mesh.n_points], np.zeros_like(stress))
    volumes = geometry.share * (region.active * geometry.volumes)[geometry.cell_of_point]

    distortion = strain.copy()
    distortion[:, :3] -= strain[:, :3].mean(axis=1, keepdims=True)
    at_points = volumes * np.maximum((stress * distortion) @ TWICE_SHEAR, 0)
    shear_work = np.bincount(geometry.cell_of_point, at_points)

    corners = _corner_shapes(body)
    shares = np.maximum(corners.T @ volumes, np.finfo(float).tiny)

    def roughness(tensors: Array) -> Array:
        smooth = corners @ (corners.T @ (volumes[:, None] * tensors) / shares[:, None])
        return np.sqrt((tensors - smooth) ** 2 @ TWICE_SHEAR)

    # The last tenths of a per cent of F come from stresses that alternate from point to point.
    # Steps stop short of them and a leap does not, but the mesh's error is the same.
    earlier = limit.path.earlier_stress
    rough_work = volumes @ (roughness(stress if earlier is None else earlier) * roughness(strain))
    excess_work = _SCALE * rough_work**_POWER * shear_work.sum() ** (1 - _POWER)
    nodal = movement[: geometry.mesh.n_points]
    moved = volumes @ np.linalg.norm(geometry.at_points(nodal), axis=1)
    sheared = volumes @ np.sqrt(distortion**2 @ TWICE_SHEAR)
    if moved > 0:  # their ratio is the depth of the mechanism
        excess_work += shear_work @ _offsets(body, nodal, shear_work) * sheared / moved
    if geometry.mesh.blocks[0].type.order == 1:
        excess_work *= _LINEAR
    if _moves_support(body, nodal):
        excess_work *= _SUPPORTED
    driving = _work_of_factor(limit, movement)
    return MeshError(float(excess_work / driving) if driving > 0 else math.nan, shear_work)


def _moves_support(body: Body, movement: Array) -> bool:
    """Whether the mechanism takes bars or plates along. A pile's springs already let soil pass."""
    groups = (group for group in body.plan.groups if isinstance(group, MemberGroup))
    tables = (t for g in groups if not isinstance(g.family, Piles) for t in g.connectivity())
    speed = np.linalg.norm(movement, axis=1)
    return any((speed[rows[rows < len(speed)]] > _MOVING * speed.max()).any() for rows in tables)


def _corner_shapes(body: Body) -> csr_array:
    """(points, corners): the linear shape functions. Each material has corners of its own."""
    mesh, zone = body.region.geometry.mesh, body.plan.zone
    values, columns, widths = [], [], []
    for block in mesh.blocks:
        kind, rows = block.type, len(block.connectivity)
        shape = kind.linear.shape(kind.points)
        corners = block.connectivity[:, : kind.corners] + mesh.n_points * zone[block.span, None]
        values.append(np.tile(shape.ravel(), rows))
        columns.append(np.repeat(corners, len(shape), axis=0).ravel())
        widths.append(np.full(rows * len(shape), kind.corners))
    starts = np.concatenate([[0], np.concatenate(widths).cumsum()])
    numbers = np.unique(np.concatenate(columns), return_inverse=True)[1]
    return csr_array((np.concatenate(values), numbers, starts))


def _offsets(body: Body, movement: Array, shear_work: Array) -> Array:
    """For each cell that shears against a support or another material, a part of its thickness."""
    mesh, zone = body.region.geometry.mesh, body.plan.zone
    table, offsets = mesh.faces, np.zeros(mesh.n_cells)
    density = shear_work / mesh.volumes
    inner = np.append(body.region.active, False)[table.neighbour]
    borders = (density[table.cell] > 0) & (~inner | (zone[table.cell] != zone[table.neighbour]))
    for kind, nodes, faces in table.by_type(np.flatnonzero(borders)):
        own, other = table.cell[faces], table.neighbour[faces]
        corners = mesh.points[nodes[:, : kind.corners]]
        span = corners[:, 1] - corners[:, 0]
        if kind.dim == 2:
            span = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]) / 2
        areas = np.linalg.norm(span, axis=1)
        thickness = np.divide(mesh.volumes[own], areas, np.zeros(len(own)), where=areas > 0)
        held = ~movement[nodes].any(axis=(1, 2))
        contrast = 1 - np.minimum(density[other], density[own]) / density[own]
        shares = np.where(inner[faces], _ALONG_CONTACT * contrast, _ALONG_SUPPORT * held)
        np.maximum.at(offsets, own, shares * thickness)
    return offsets


def _work_of_factor(limit: Limit, movement: Array) -> float:
    """How fast ln F adds to the work that drives the mechanism, or takes from what resists."""
    body = limit.run.body
    if limit.path and isinstance(limit.path.raised, LoadFactor):
        return float(limit.factor * np.sum(limit.path.raised.added * movement))
    probe, still = Body(body.plan, body.system, body.inputs, body.state), np.zeros_like(movement)
    force = probe.respond(still, 0.0)
    probe.use(body.inputs.changed({WEAKENING: body.inputs(WEAKENING) * math.exp(_WEAKER)}))
    return float(np.sum((force - probe.respond(still, 0.0)) * movement)) / _WEAKER
