"""A picture of a model before it is solved."""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.units import unit_label
from ...results.fields import unknown
from ..model.inputs import Inputs
from ..model.model import Model
from ..model.stage import NORMAL
from ..space.geometry import Geometry
from ..stages.loads import face_force
from ..stages.plan import Plan, plan_stages
from .waters import waters

_MOST_ARROWS = 60


def sketch(model: Model, path: Any, stage: str | None, **options: Any) -> Any:
    from ...results.pictures.mesh_plot import plot_mesh

    # Unchecked, since a picture is how one finds the support that is missing.
    plans = {
        p.stage.name: p
        for p in plan_stages(model, Geometry(model.mesh, None, model.axisymmetric), check=False)
    }
    if stage is not None and stage not in plans:
        raise unknown("stage", stage, plans)
    plan = plans[model.stages[-1].name if stage is None else stage]
    zones = {label: np.flatnonzero(plan.zone == i) for i, label in enumerate(model.zones.labels)}
    return plot_mesh(
        model.mesh,
        path,
        groups={label: cells for label, cells in zones.items() if plan.region.active[cells].any()},
        active=plan.region.active,
        markers=_supports(plan),
        arrows=_loads(plan),
        waters=waters(plan, Inputs(), solve=False),
        up=model.up,
        unit=unit_label(model.units, "length"),
        title=options.pop("title", plan.stage.name),
        **options,
    )


def _supports(plan: Plan) -> dict[str, Array]:
    axes: dict[str, str] = {}
    nodes = {}
    for support in plan.stage.supports:
        name = str(support.group)
        axes[name] = axes.get(name, "") + (
            "normal" if support.axis == NORMAL else "xyz"[support.axis]
        )
        nodes[name] = np.intersect1d(support.group.nodes(plan.model.mesh), plan.region.nodes)
    return {f"{name}: fixed in {axes[name]}": nodes[name] for name in axes}


def _loads(plan: Plan) -> dict[str, tuple[Array, Array]]:
    mesh, means, arrows = plan.model.mesh, Inputs(), []
    for load, blocks in plan.face_loads:
        if blocks:
            positions = np.vstack([mesh.points[b.connectivity].mean(axis=1) for b in blocks])
            forces = np.vstack([face_force(plan, load, b, means).sum(axis=1) for b in blocks])
            areas = np.hstack([np.linalg.norm(b.areas, axis=2).sum(axis=1) for b in blocks])
            arrows.append((load, positions, forces[:, : mesh.dim] / areas[:, None]))
    for load, nodes in plan.point_loads:
        values = [means(v, nodes) for v in load.values]
        arrows.append(
            (load, mesh.points[nodes], np.stack(np.broadcast_arrays(nodes, *values)[1:], 1))
        )
    drawn = {}
    for load, positions, vectors in arrows:
        loaded = np.flatnonzero(vectors.any(axis=1))
        if loaded.size:
            some = loaded[:: 1 + len(loaded) // _MOST_ARROWS]
            drawn[f"{load.kind} on {load.group}"] = positions[some], vectors[some]
    return drawn
