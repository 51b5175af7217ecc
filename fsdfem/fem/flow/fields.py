"""What follows from the heads of a flow. Like them, it may carry a complex step."""

import numpy as np

from ...base.arrays import Array
from ...results.water import Outflow
from ..model.inputs import Inputs
from ..model.water import depth_below
from .equations import Equations
from .grid import summed
from .stage_flow import StageFlow


def pressure_head(flow: StageFlow, inputs: Inputs) -> Array:
    """At the nodes of the grid, negative in suction."""
    return (flow.state(inputs).head - flow.domain.z) * flow.domain.present


def wet_shares(flow: StageFlow, inputs: Inputs) -> Array:
    """The share of each of the model's cells that is below the phreatic surface."""
    pressure, shares = pressure_head(flow, inputs), []
    for zone in flow.domain.zones:
        own = pressure[zone.nodes]
        below, above = (depth_below(side * own, np.zeros(1)).sum(axis=1) for side in (1, -1))
        tiny = 1e-9 * flow.domain.height  # ground at exactly no pressure is wet
        shares.append((below + tiny) / (below + above + tiny))
    return _cell_means(flow, shares)


def suction_stress(flow: StageFlow, inputs: Inputs) -> Array:
    """For each cell, Bishop's: the negative pore pressure times the effective saturation."""
    head, means = _head(flow, inputs), []
    for ground in _equations(flow, inputs).grounds:
        zone = ground.zone
        wet = ground.saturation(head, flow.domain.z)[0] * (not zone.is_sharp)
        suction = depth_below(zone.z, head[zone.nodes])
        means.append((zone.volumes * wet * suction).sum(axis=1) / zone.volumes.sum(axis=1))
    return -flow.options.unit_weight * _cell_means(flow, means)


def cell_fields(flow: StageFlow, inputs: Inputs) -> dict[str, Array]:
    """The means over each of the model's cells of the flux, the gradient and the saturation."""
    head, grid = _head(flow, inputs), flow.grid
    dim, fluxes, gradients, saturations = grid.points.shape[1], [], [], []
    slopes = np.stack([-(axis @ head) for axis in grid.geometry.mean_gradient[:dim]], axis=1)
    for ground in _equations(flow, inputs).grounds:
        zone, places = ground.zone, grid.points.take(ground.zone.nodes, axis=0)
        volumes = zone.cell_volumes
        # The first moment of what a cell draws from its nodes is its mean flux, whatever the law.
        moment = (ground.drawn(head)[:, None] @ (places - places[:, :1]))[:, 0]
        fluxes.append(-moment / volumes[:, None])
        gradients.append(slopes[zone.linear_cells])
        wet = ground.saturation(head, flow.domain.z)[0]
        if not zone.is_sharp:
            wet = 1 - (1 - wet) * ground.drainable / ground.p.theta_s
        saturations.append((zone.volumes * wet).sum(axis=1) / volumes)
    return {
        "flux": _cell_means(flow, fluxes),
        "hydraulic_gradient": _cell_means(flow, gradients),
        "saturation": _cell_means(flow, saturations),
    }


def outflow(flow: StageFlow, inputs: Inputs) -> Outflow:
    """A held node's water goes through the faces whose condition holds it, by their areas."""
    if _is_stepped(flow, inputs):
        return _outflow(flow, inputs)
    run = flow.run(inputs)
    run.outflow = run.outflow or _outflow(flow, run.inputs)
    return run.outflow._replace(at_nodes=run.outflow.at_nodes.copy())


def _outflow(flow: StageFlow, inputs: Inputs) -> Outflow:
    boundary, grid, run = flow.boundary, flow.grid, flow.run(inputs)
    day, lasted = flow.period[1], run.steps[-1].days if run.steps else 0.0
    columns: list[list[Array]] = [[np.empty(0, kind)] for kind in (int, int, float, int, float)]
    for placed in boundary.placed:
        loose = np.setdiff1d(placed.nodes, placed.face_nodes)
        nodes = np.concatenate([placed.face_nodes, loose])
        ranks, supplied = np.full(len(nodes), 2), np.zeros(len(nodes))
        if placed.kind == "head":
            level = boundary.level(placed, inputs, day).real[np.searchsorted(placed.nodes, nodes)]
            ranks += (level >= flow.domain.z[nodes]) | (not boundary.is_reservoir(placed))
        elif placed.kind != "seepage_face":
            ranks = boundary.runs_off(placed).astype(int)
            supplied = boundary.supplied(placed, inputs, day, lasted)
        faces = np.append(placed.faces, np.full(len(loose), -1))
        own = faces, nodes, np.append(placed.areas, np.ones(len(loose))), ranks, supplied
        for column, part in zip(columns, own, strict=True):
            column.append(part)
    faces, nodes, areas, ranks, supplied = map(np.concatenate, columns)
    highest = np.zeros(grid.size, int)
    np.maximum.at(highest, nodes, ranks)
    shares = areas * (ranks == highest[nodes])
    shares /= np.maximum(summed(nodes, shares, grid.size)[nodes], 1e-300)
    leaving, loose = shares * flow.state(inputs).reaction[nodes] - supplied, faces < 0

    def at_nodes(chosen: Array, values: Array) -> Array:
        return grid.gathered(summed(nodes[chosen], values[chosen], grid.size))

    return Outflow(
        faces[~loose],
        leaving[~loose],
        at_nodes(loose, leaving),
        at_nodes(loose, np.ones(len(nodes))) > 0,
        at_nodes(np.ones(len(nodes), bool), leaving),
    )


def _head(flow: StageFlow, inputs: Inputs) -> Array:
    head = flow.state(inputs).head
    return head + 0j if _is_stepped(flow, inputs) else head


def _is_stepped(flow: StageFlow, inputs: Inputs) -> bool:
    return any(np.any(np.imag(inputs(source))) for source in flow.sources)


def _equations(flow: StageFlow, inputs: Inputs) -> Equations:
    real = flow.run(inputs).equations
    return (
        Equations(flow.domain, inputs, real.confined, real) if _is_stepped(flow, inputs) else real
    )


def _cell_means(flow: StageFlow, parts: list[Array]) -> Array:
    """From values for each linear cell of each zone. They are zero where there is no ground."""
    return flow.domain.averaging @ np.concatenate(parts)
