"""Checks for loads, supports, water and stages that act on nothing, or on less than was meant."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Array
from ...uncertainty.quantities import mean_of, sources_of
from ..model.stage import NORMAL, Excavation, Geostatic, InitialStress, Load, Support
from ..model.values import quantity_of
from ..space.faces import FaceBlock
from .means import at_means, elevations, unit_weights

if TYPE_CHECKING:
    from .plan import Plan

_REACH = 4.0  # standard deviations by which a random level may rise
_DROWNED = 20.0  # heights of the mesh
_ROUND_OFF = 1e-9


def idle_loads(plans: Sequence["Plan"]) -> Iterator[str]:
    """Loads that never reach the ground: they go straight into supports."""
    reaches: dict[str, bool] = {}
    for plan in plans:
        found = [(load, blocks, None) for load, blocks in plan.face_loads]
        for load, blocks, nodes in [*found, *((load, [], n) for load, n in plan.point_loads)]:
            name = f"the {load.kind} on {load.group}"
            if not reaches.get(name) and not all(map(_is_zero, load.values)):
                reaches[name] = _reaches_ground(plan, load, blocks, nodes)
    for name in (name for name, reaching in reaches.items() if not reaching):
        yield f"{name} goes straight into supports, and moves nothing; check where both act"


def _is_zero(value: Any) -> bool:
    numbers = quantity_of(value)
    return isinstance(numbers, float | np.ndarray) and not np.any(numbers)


def _reaches_ground(plan: "Plan", load: Load, blocks: list[FaceBlock], nodes: Array | None) -> bool:
    """Whether any loaded node is free to move the way that the load pushes it."""
    dofs = plan.dofs
    loaded = [nodes] if nodes is not None else [block.connectivity for block in blocks]
    if not all(np.isin(each, dofs.held).all() for each in loaded):
        return True
    free = np.tile(np.eye(3), (plan.model.mesh.n_points, 1, 1))
    free[dofs.held] -= dofs.holding
    if load.kind in ("traction", "force"):
        axes = [axis for axis, value in enumerate(load.values) if not _is_zero(value)]
        return any(np.any(np.abs(free[each][..., axes]) > _ROUND_OFF) for each in loaded)
    for block in blocks:
        normal = block.areas.sum(axis=1)
        along = np.einsum("fi,faij,fj->fa", normal, free[block.connectivity], normal)
        if np.any(along.max(axis=1) > 0.1 * (normal**2).sum(axis=1)):
            return True
    return False


def idle_movements(plans: Sequence["Plan"]) -> Iterator[str]:
    """Prescribed movements that a later support takes back at every node."""
    mesh = plans[0].model.mesh
    for plan in plans:
        supports = plan.stage.supports
        for place, support in enumerate(supports, 1):
            if _is_zero(support.movement) or support.axis == NORMAL:
                continue
            later = [each for each in supports[place:] if each.axis == support.axis]
            nodes = np.intersect1d(support.group.nodes(mesh), plan.region.nodes)
            for each in later:
                nodes = np.setdiff1d(nodes, each.group.nodes(mesh))
            if not len(nodes):
                why = "a later fix holds all its nodes" if later else "it has no ground then"
                yield (
                    f"the movement along {'xyz'[support.axis]} of {support.group} in stage "
                    f"{plan.stage.name!r} acts on nothing, since {why}; give the movement last, "
                    "and on cells that are present"
                )


def misplaced_water(plans: Sequence["Plan"]) -> Iterator[str]:
    """Levels that look like depths, or like elevations over another datum."""
    model = plans[0].model
    heights, (bottom, top) = model.mesh.points[:, model.up], elevations(model)
    # For each water: its highest level, and its greatest depth over what it could wet.
    found: dict[str, tuple[float, float]] = {}
    for plan in plans:
        waters: list[tuple[str, Any, Any, Array]] = [
            (f"the reservoir on {load.group}", load.values[0], 0.0, _nodes_of(blocks))
            for load, blocks in plan.face_loads
            if load.kind == "reservoir" and blocks
        ]
        if (water := plan.stage.water) and len(plan.region.nodes):
            waters.append(("the water table", water.level, water.rise, plan.region.nodes))
        for name, level, rise, nodes in waters:
            levels = at_means(level, nodes) + mean_of(rise)
            depth = np.max(levels - heights[nodes]) + _REACH * (_std(level) + _std(rise))
            highest, deepest = found.get(name, (-np.inf, -np.inf))
            found[name] = max(highest, levels.max()), max(deepest, depth)
    # A deep tunnel is often modelled by a small block, with the stress of the ground above it.
    deep = any(isinstance(s, InitialStress) for plan in plans for s in plan.stage.stresses)
    cure = f"the mesh rises from {bottom:.9g} to {top:.9g}; give the level as such an elevation"
    for name, (level, deepest) in found.items():
        if deepest < -_ROUND_OFF * (top - bottom):
            yield f"{name} stands at {level:.9g} at most and wets nothing: {cure}, not as a depth"
        elif level > top + _DROWNED * (top - bottom) and not deep:
            yield f"{name} stands at {level:.9g}, far above the ground: {cure}"


def _nodes_of(blocks: list[FaceBlock]) -> Array:
    return np.concatenate([block.connectivity.ravel() for block in blocks])


def _std(value: Any) -> float:
    quantity: Any = quantity_of(value)
    return float(np.max(quantity.std)) if sources_of(quantity) else 0.0


def idle_stages(plans: Sequence["Plan"]) -> Iterator[str]:
    """Excavations and initial stresses without ground, and loads whose effect is wiped out."""
    for before, plan in zip([None, *plans], plans, strict=False):
        stage = plan.stage
        for setting in stage.stresses:
            if plan.region.active.any() and not plan.region.active[setting.cells].any():
                yield (
                    f"the initial stress of stage {stage.name!r} is set in cells that are not "
                    "there then; set it in the stage that places them"
                )
        if before is None or len(plan.placed):
            continue
        standing = [before.region, *(each.region for each in before.partial_excavations)]
        for change in (change for change in stage.changes if isinstance(change, Excavation)):
            if not any(region.active[change.cells].any() for region in standing):
                yield f"stage {stage.name!r} excavates cells that are all gone already; pick others"
    last = plans[-1].stage
    if any(isinstance(setting, Geostatic) for setting in last.stresses):
        earlier = plans[-2].stage.loads if len(plans) > 1 else []
        new = [load for load in last.loads if load not in earlier and load.kind != "reservoir"]
        names = [f"the {load.kind} on {load.group}" for load in new]
        names += [f"the movement of {s.group}" for s in last.supports if _moves(s)]
        names += ["the earthquake"] * bool(last.seismic)
        if names:
            yield (
                f"{names[0]} is in the stage of geostatic(), which zeroes the displacement that it "
                "causes; call model.stage(name) before it"
            )


def _moves(support: Support) -> bool:
    return not _is_zero(support.movement)


def nothing_acts(plans: Sequence["Plan"]) -> Iterator[str]:
    for plan in reversed(plans):
        stage = plan.stage
        acts = stage.loads or stage.stresses or plan.water.is_present
        acts = acts or any(map(_moves, stage.supports))
        if acts or stage.seismic or stage.elements or stage.members or unit_weights(plan).any():
            return
    yield (
        "nothing loads the model, so every result is zero; give the material a unit_weight, which "
        "is 0 by default, or add a load"
    )


def cut_patches(plans: Sequence["Plan"]) -> Iterator[str]:
    """Loads whose predicate ends inside faces, which are then left out whole."""
    model = plans[0].model
    names = [plan.stage.name for plan in plans]
    for patch in model.patches:
        later = plans[names.index(patch.stage) :] if patch.stage in names else ()
        doubts = (patch.doubt(model.mesh, plan.region.active) for plan in later)
        if doubt := next((doubt for doubt in doubts if doubt is not None), ""):
            yield doubt
