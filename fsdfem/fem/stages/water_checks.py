"""Checks of excavations under water, given pore pressures, undrained ground and flows."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.errors import InputError
from ...materials import Interface
from ...uncertainty.quantities import mean_of
from ..flow.refusals import disagreeing
from ..model.hydraulics import History
from ..model.inputs import Inputs
from ..model.stage import Excavation, Geostatic
from ..space.faces import face_blocks
from .means import unit_weights
from .pore_water import at_nodes, faces_of, on_faces, pressure_entries, standing_pressure

if TYPE_CHECKING:
    from ..flow.stage_flow import StageFlow
    from .plan import Plan

_DROWNED = 1e3  # heights of the mesh


def flooded_holes(plans: Sequence["Plan"]) -> Iterator[str]:
    """Excavations below the water that do not say whether they are dry. Dredging needs not."""
    for before, plan in zip([None, *plans], plans, strict=False):
        if plan.water.flow and plan.partial_excavations:
            raise InputError(
                f"stage {plan.stage.name!r} has both seepage and an excavation with a release "
                "below 1, which cannot be combined; release it fully, or use model.water"
            )
        holes = [c for c in plan.stage.changes if isinstance(c, Excavation) and c.dry is None]
        for hole in holes if plan.stage.water or plan.water.flow else ():
            if doubt := _unstated(before, plan, hole.cells[~plan.water.dry[hole.cells]]):
                yield f"stage {plan.stage.name!r} {doubt}"


def _unstated(before: "Plan | None", plan: "Plan", cells: Any) -> str:
    mesh, inputs = plan.model.mesh, Inputs()
    faces = mesh.outer_faces(plan.region.active)
    faces = faces[np.isin(mesh.faces.neighbour[faces], cells)]
    if flow := plan.water.flow:
        if not len(faces) or any(np.isin(p.faces, faces).any() for p in flow.boundary.placed):
            return ""
        if not _is_wet(plan, faces):
            return ""
        return (
            "digs below the water, and the new faces have no condition, so they are watertight; "
            "give excavate dry=True to let them drain, a head to flood them, or dry=False"
        )
    if not _is_wet(plan, faces):
        return ""
    if before and not before.region.active[cells].any():
        return ""  # it only raises the release
    if before:
        for block, pressure in on_faces(before, "flooded", inputs):
            if (pressure[np.isin(block.cells, cells)] > 1e-9 * np.abs(pressure).max()).any():
                return ""
    return (
        "digs below the water table, so the hole fills with water; give excavate dry=True to keep "
        "it dry, or dry=False if it is meant to flood"
    )


def _is_wet(plan: "Plan", faces: Any) -> bool:
    whole, pressure = standing_pressure(plan, Inputs()) if not plan.water.flow else (None, None)
    if whole is None or pressure is None:  # a check does not solve the flow
        flow: Any = plan.water.flow
        lowest = flow.limits(Inputs(), flow.period[1]).lowest[flow.domain.present]
        nodes = [block.connectivity.ravel() for block in flow.grid.faces(faces)]
        return bool(flow.domain.z[np.concatenate(nodes)].min() < lowest.max())
    wettest = [pressure[block.connectivity].max() for block in face_blocks(whole, faces)]
    return max(wettest, default=0.0) > 1e-9 * pressure.max()


def unbalanced_pressures(plans: Sequence["Plan"]) -> Iterator[str]:
    """A given pore pressure under a face with nothing on it pulls the ground apart."""
    for plan in plans:
        given = [each.cells for each in plan.stage.hydraulics.pressures if each.kind == "p"]
        if not given or plan.water.flow or not plan.region.active.any():
            continue
        pressure = at_nodes(plan, pressure_entries(plan, Inputs()))
        excess = pressure - standing_pressure(plan, Inputs())[1]
        loaded = [block.faces for _, blocks in plan.face_loads for block in blocks]
        free = np.concatenate([faces_of(plan, "flooded"), faces_of(plan, "bare")])
        free = np.setdiff1d(free, np.concatenate([free[:0], *loaded]))
        free = free[np.isin(plan.model.mesh.faces.cell[free], np.concatenate(given))]
        for block in face_blocks(plan.region.geometry, free):
            if (most := excess[block.connectivity].min(axis=1).max()) > 0.01 * abs(pressure).max():
                yield (
                    f"a given pore pressure of {most:.3g} reaches a free face, which puts the "
                    "ground there in tension; if water stands on it, add model.reservoir"
                )
                return


def slips_in_undrained(plans: Sequence["Plan"]) -> Iterator[str]:
    model, first = plans[0].model, plans[0]
    for label, material in zip(model.zones.labels, model.zones.materials, strict=True):
        if isinstance(material, Interface) and (
            material.hydraulic_quantities() or material.hydraulics().undrained
        ):
            raise InputError(
                "an Interface holds no water, which passes straight across it; leave out its "
                "permeability and the like, and use model.barrier for a watertight wall"
            )
        if (
            material.hydraulics().undrained
            and np.min(mean_of(material.quantities().get("nu", 0.0))) > 0.45
        ):
            yield f"{label} is undrained and has a nu near 0.5; give it the drained E and nu"
        given = material.quantities()
        dilation = given.get("psi", given.get("phi", 0.0)) if hasattr(material, "psi") else 0.0
        if material.hydraulics().undrained and np.max(mean_of(dilation)) > 0:
            yield f"{label} is undrained and dilates, so it gains strength without end; give psi=0"
    weighed = (
        m.hydraulics().undrained and unit_weights(first)[cells].any()
        for m, cells in first.materials
    )
    if not (first.stage.stresses or first.stage.drains) and any(weighed):
        yield (
            f"undrained ground takes its own weight in stage {first.stage.name!r}, so its water "
            "carries it; call model.geostatic(k0) or model.drain() there, then start a new stage"
        )
    for block in model.mesh.blocks:
        zones = np.unique(model.zones.of_cell[block.span]) if block.type.locks else ()
        if any(model.zones.materials[index].hydraulics().undrained for index in zones):
            yield f"{block.type.name} cells lock in undrained ground; use mesh.quadratic()"
    last = plans[-1].stage
    loaded = last.loads and any(
        material.hydraulics().undrained for material, _ in plans[-1].materials
    )
    if loaded and any(isinstance(each, Geostatic) for each in last.stresses):
        yield (
            f"undrained ground drains in stage {last.name!r}, which has geostatic(); call "
            "model.stage(name) before the loads that it is to take undrained"
        )


def slips_in_flows(plans: Sequence["Plan"]) -> Iterator[str]:
    """Conditions that act on nothing are refused, and those that are likely slips are named."""
    flows = list(dict.fromkeys(plan.water.flow for plan in plans if plan.water.flow))
    said = [plan.stage.hydraulics for plan in plans]
    if not flows:
        if any(each.conditions or each.barriers for each in said):
            yield "the conditions of flow do nothing until you call model.seepage()"
        return
    transient = [flow for flow in flows if flow.options.transient]
    if transient and all(flow.period[0] == flow.period[1] for flow in transient):
        raise InputError(
            f"the transient flow of stage {transient[0].name!r} lasts no time; give it "
            "model.stage(name, days=...)"
        )
    _refuse_idle(plans)
    yield from _idle_values(flows)
    for flow in flows:
        boundary, domain, day = flow.boundary, flow.domain, flow.period[1]
        for a, b in combinations(boundary.heads, 2):
            if (
                len(nodes := disagreeing(boundary, a, b, day))
                and not np.isin(a.faces, b.faces).any()
            ):
                place = ", ".join(f"{x:.6g}" for x in flow.grid.points[nodes[0]])
                yield (
                    f"the {a.condition} and the {b.condition} differ where they meet, at "
                    f"({place}), so the discharge grows without end as the mesh is refined; leave "
                    "a gap or a barrier between them"
                )
        for placed in boundary.heads:
            level = boundary.level(placed, Inputs(), day)
            if not flow.options.confined and level.max() > _DROWNED * domain.height:
                yield (
                    f"the {placed.condition} is {level.max() + domain.datum:.9g}, far above the "
                    "ground; give it as an elevation, not as a pressure"
                )


def _idle_values(flows: Sequence["StageFlow"]) -> Iterator[str]:
    placed = [each for flow in flows for each in flow.boundary.placed if each.condition]
    rained_on = {str(each.condition) for each in placed if (each.upward > 1e-9).any()}
    for condition in dict.fromkeys(each.condition for each in placed):
        assert condition
        if condition.kind == "rain" and str(condition) not in rained_on:
            yield f"the {condition} brings no water, as no face of it looks upward; use inflow"
        value = condition.value
        if isinstance(value, History) and value.sampled and not flows[-1].period[1]:
            yield (
                f"the {condition} is a function of one argument, which is the day, but no time "
                "passes; a function of position takes every coordinate"
            )


def _refuse_idle(plans: Sequence["Plan"]) -> None:
    """What became of each condition, in the stage where it does most."""
    reasons: dict[tuple[str, str], str] = {}
    for plan in (plan for plan in plans if plan.water.flow):
        flow: Any = plan.water.flow
        limits = flow.limits(Inputs(), flow.period[1])
        held = (limits.lowest == limits.highest) & (flow.domain.z <= limits.highest)
        if flow.options.transient:
            held &= flow.limits(Inputs(), flow.period[0]).lowest == limits.lowest
        placed = {id(each.condition): each for each in flow.boundary.placed}
        for condition in plan.stage.hydraulics.conditions:
            key, reason = (str(condition), condition.stage), ""
            if (own := placed.get(id(condition))) is None:
                reason = (
                    "picks no outer face or node of the cells that are present; a face counts only "
                    "if all its nodes are chosen"
                )
            elif own.kind != "head" and held[own.nodes].all():
                head = next(h for h in flow.boundary.heads if np.isin(h.nodes, own.nodes).any())
                reason = (
                    f"contradicts the {head.condition}, which holds all its nodes; leave one out, "
                    "or end the head with model.head(where, None)"
                )
            reasons[key] = reason and reasons.get(key, reason)
    for (name, _), reason in reasons.items():
        if reason:
            raise InputError(f"the {name} {reason}")
