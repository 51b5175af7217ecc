"""The safety factor of a whole model, on its strength or on its load."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.progress import progress
from ...mesh.selection import Where
from ...results.record import Record, Step
from ...uncertainty.quantities import RandomInput, mean_of
from ..model.inputs import WEAKENING
from ..model.model import Model
from ..output.account import add_warning, open_record
from ..output.resultants import resultants
from ..output.solve import mean_inputs
from ..solid.points import TWICE_SHEAR
from ..solver.analysis import Analysis
from ..solver.body import Body
from .accuracy import ErrorBar, error_bar, estimate_limit
from .continuation import Ending
from .limit import LARGEST, LARGEST_LOAD, STARTS, TOLERANCE, Limit
from .mechanism import Extent
from .safety import SafetyFactor

FLOWS = ("given", "davis")
_ONE_CELL = 0.9  # of the mechanism's shear
_CORNER_CELL = (
    "under a tension cut-off a triangle or tetrahedron that fills a loaded corner can fail by "
    "itself, unless the load stops short of it"
)
_DILATING = 0.15  # the mechanism's volume strain over its whole strain: ψ of about 6°


def strength_reduction(
    model: Model,
    *,
    flow: str = "given",
    accuracy: float | None = None,
    exclude: Where | None = None,
    tolerance: float = TOLERANCE,
    largest: float = LARGEST,
    solver: str = "auto",
    stiffness: Array | None = None,
) -> SafetyFactor:
    """Find the factor by which the shear strength must be divided for the last stage to collapse.

    Args:
        model: The `Model`.
        flow: "given" follows each material's dilation angle. "davis" replaces ground that dilates
            less than its friction angle by weaker ground with associated flow, whose factor is
            unique and cautious.
        accuracy: The share of the factor, such as 0.01, to which the mesh is refined where the
            mechanism shears. The result is then on the refined mesh. By default the model's own
            mesh is used, and `factor_error` estimates its error.
        exclude: Cells that keep their full strength, so that a deep mechanism can be found beneath
            a skin slide; by default none.
        tolerance: The search ends when the factor rises by less than this share while the movement
            doubles.
        largest: A model that still stands at this factor gets infinity.
        solver: The linear solver, as in `solve`.
        stiffness: A factor on the stiffness of each cell, as in `solve`.

    Returns:
        A `SafetyFactor` at the means of the random inputs, with its derivative by each.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> print(f"{fs.strength_reduction(model).factor:.2f}")  # 2 c / 60
        1.67
    """
    check_options(tolerance, largest, flow)
    return _safety_factor(
        model, "strength", flow, accuracy, exclude, tolerance, largest, solver, stiffness
    )


def collapse_load(
    model: Model,
    *,
    flow: str = "given",
    accuracy: float | None = None,
    tolerance: float = TOLERANCE,
    largest: float = LARGEST_LOAD,
    solver: str = "auto",
    stiffness: Array | None = None,
) -> SafetyFactor:
    """Find the factor by which the loads that the last stage adds can grow until it collapses.

    The loads of earlier stages stay as they are, and the ground keeps its full strength. Give the
    load a stage of its own, or the ground's weight is multiplied with it.

    Args:
        model: The `Model`.
        flow: "given" or "davis", as in `strength_reduction`.
        accuracy: The share of the factor, such as 0.01, to which the mesh is refined where the
            mechanism shears. The result is then on the refined mesh. By default the model's own
            mesh is used, and `factor_error` estimates its error.
        tolerance: The search ends when the factor rises by less than this share while the movement
            doubles.
        largest: A model that still stands at this factor gets infinity.
        solver: The linear solver, as in `solve`.
        stiffness: A factor on the stiffness of each cell, as in `solve`.

    Returns:
        A `SafetyFactor` at the means of the random inputs, with its derivative by each.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), fs.MohrCoulomb(1e4, 0.3, c=50, phi=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 1)
        >>> print(f"{fs.collapse_load(model).factor:.0f}")  # 2 c
        100
    """
    check_options(tolerance, largest, flow, "load")
    return _safety_factor(
        model, "load", flow, accuracy, None, tolerance, largest, solver, stiffness
    )


def _safety_factor(
    model: Model,
    by: str,
    flow: str,
    accuracy: float | None,
    exclude: Where | None,
    tolerance: float,
    largest: float,
    solver: str,
    stiffness: Array | None,
) -> SafetyFactor:
    if not isinstance(model, Model):
        raise InputError(f"the model is a {type(model).__name__}; make one with Model(...)")
    sources, inputs = model.random_inputs(), mean_inputs(model, stiffness)
    directions = [{source: 1.0} for source in sources.values()]
    options: dict[str, Any] = {
        "tolerance": tolerance,
        "largest": largest,
        "by": by,
        "flow": flow,
        "solver": solver,
    }
    options["exclude"] = excluded_cells(model, exclude)
    with progress("Raising the load" if by == "load" else "Reducing the strength", 1) as advance:
        found = estimate_limit(model, inputs, directions, accuracy, advance=advance, **options)
    title = "Collapse load" if by == "load" else "Strength reduction"
    record = open_reduction_record(found.analysis, title, by, flow)
    return describe(found.limit, record, sources, largest, found.bar)


def check_options(
    tolerance: float, largest: float = LARGEST, flow: str = "given", by: str = "strength"
) -> None:
    if not (isinstance(by, str) and by in ("strength", "load")):
        raise InputError(f'by is {by!r}; give "strength" or "load"')
    if not (isinstance(flow, str) and flow in FLOWS):
        raise InputError(f'flow is {flow!r}; give "given" or "davis"')
    if not (isinstance(tolerance, Real) and 1e-7 <= tolerance <= 0.1):
        raise InputError(f"tolerance is {tolerance!r}; give a share of F from 1e-7 to 0.1")
    most = 1e12 if by == "load" else 1e4
    if not (isinstance(largest, Real) and 1 < largest <= most):
        raise InputError(f"largest is {largest!r}; give a factor above 1 and up to {most:g}")


def excluded_cells(model: Model, exclude: Where | None) -> Array | None:
    """Flags for `find_limit`."""
    if exclude is None:
        return None
    flags = np.zeros(model.mesh.n_cells, bool)
    flags[model.mesh.select_cells(exclude)] = True
    return flags


def open_reduction_record(
    analysis: Analysis, title: str, by: str = "strength", flow: str = "given"
) -> Record:
    record = open_record(analysis.model, title)
    plan, mesh = analysis.plans[-1], analysis.model.mesh
    record.assumptions.append(
        f"The factor multiplies all that stage {plan.stage.name!r} adds."
        if by == "load"
        else "The factor divides c and tan φ, or a curved shear envelope."
    )
    weighs = any(np.any(mean_of(material.unit_weight)) for material, _ in plan.materials)
    alone = len(analysis.plans) == 1 and not plan.stage.stresses
    if by == "load" and alone and weighs and plan.stage.loads:
        add_warning(
            record,
            "the factor multiplies the ground's weight as well as the loads, since one stage adds "
            "both; to multiply the loads alone, call model.stage(...) before giving them",
        )
    if flow == "davis":
        record.assumptions.append("Flow is associated, in ground weakened by Davis's approach B.")
    record.resultants = resultants(plan)
    strong = np.zeros(mesh.n_cells, bool)
    for material, cells in plan.materials:
        strong[cells] = "shear" in material.criteria()
    for block in mesh.blocks:
        if block.type.locks and strong[block.span].any():
            add_warning(
                record,
                f"{block.type.name} cells lock in plastic flow, so the factor is too high; "
                "use mesh.quadratic()",
            )
    return record


def describe(
    limit: Limit,
    record: Record,
    sources: dict[str, RandomInput],
    largest: float,
    bar: ErrorBar | None = None,
) -> SafetyFactor:
    """The result of a reduction, with a warning for whatever makes its factor doubtful."""
    stage, steps = limit.run.body.plan.stage.name, limit.path.steps if limit.path else []
    phase = "collapse load" if limit.by == "load" else "strength reduction"
    record.convergence += [
        Step(phase, taken.load, taken.convergence.iterations, taken.convergence.residual)
        for taken in steps
    ]
    bar = bar or error_bar(limit)
    for message in (*_doubts(limit, stage, largest), *bar.doubts):
        add_warning(record, message)
    converged = limit.ending is not Ending.LOST
    safety = SafetyFactor(
        limit.run, record, limit.factor, converged, limit.path, sources, limit.sensitivities, bar
    )
    if limit.by == "strength" and safety.mechanism_kind in ("skin", "local"):
        add_warning(record, _shallow(safety.extent))
    elif limit.by == "load" and safety.mechanism_kind in ("skin", "local"):
        shear = safety["mechanism_shear"] * safety.mesh.volumes
        if np.nanmax(shear) > _ONE_CELL * np.nansum(shear):
            add_warning(record, _in_one_cell(safety.mesh.centroids[np.nanargmax(shear)]))
    return safety


def _in_one_cell(centre: Array) -> str:
    return (
        f"the mechanism lies in the one cell around ({', '.join(f'{x:.4g}' for x in centre)}), so "
        "the factor may be far too high or too low, whatever factor_error says; give accuracy=, "
        f"and note that {_CORNER_CELL}"
    )


def _shallow(extent: Extent) -> str:
    kind = "skin slide" if extent.kind == "skin" else "local failure"
    size = "an area" if len(extent.centre) == 2 else "a volume"
    return (
        f"the mechanism is a {kind} around ({', '.join(f'{x:.4g}' for x in extent.centre)}), with "
        f"a depth of {extent.depth:.2g} and {size} of {extent.volume:.3g}; to look for a deeper "
        "one, keep that ground at full strength with exclude="
    )


def _doubts(limit: Limit, stage: str, largest: float) -> Iterator[str]:
    if limit.path is None and limit.by == "load":
        yield (
            f"stage {limit.fell[-1].stage!r} collapses before any of the last stage's load is "
            "carried, so the factor is given as 0; strength_reduction tells how far it is from safe"
        )
        return
    if limit.path is None:
        inputs = limit.run.body.inputs
        cause = "look for ground that hangs in tension, floats, or has no strength"
        if any("tension" in material.criteria() for material, _ in limit.run.body.plan.materials):
            cause += f", and note that {_CORNER_CELL}"
        if inputs.excluded is not None:
            cause = f"the excluded ground may fall at its full strength; if not, {cause}"
        if inputs.davis:
            cause = f'Davis\'s rule allows only so much friction, so try flow="given", or {cause}'
        yield (
            f"stage {limit.fell[-1].stage!r} does not stand even at {1 / STARTS[-1]:g} times the "
            f"shear strength, so the factor is given as 0; {cause}"
        )
        return
    if limit.ending is Ending.STANDS and limit.by == "strength" and not _weakens(limit.run.body):
        yield (
            "the model does not collapse, as it has no shear strength to reduce: all its ground "
            "is elastic or excluded; give it a material such as MohrCoulomb"
        )
    elif limit.ending is Ending.STANDS:
        change = "its load multiplied" if limit.by == "load" else "its shear strength divided"
        yield f"the model does not collapse, even with {change} by {largest:g}"
    elif limit.ending is Ending.LOST:
        yield (
            f"no equilibrium was found beyond F = {limit.factor:.4g}, where the factor was still "
            "rising: it is only a lower bound"
        )
    elif limit.path.softens:
        yield "a material softens: the factor depends on the mesh, and its derivatives are rough"
    if limit.ending is Ending.COLLAPSED and (name := _dilating_linear_cells(limit.run.body)):
        yield (
            f"{name} cells are too stiff in a mechanism that dilates, so the factor may be too "
            "high; use mesh.quadratic()"
        )
    if limit.fell and limit.fell[0].stage != stage:
        yield (
            f"stage {limit.fell[0].stage!r} collapses at full strength; the factor is that of the "
            f"last stage, {stage!r}, built with stronger ground"
        )


def _weakens(body: Body) -> bool:
    """Whether the factor changes any number of any element."""
    full, half = (body.inputs.changed({WEAKENING: factor}) for factor in (1.0, 2.0))
    return any(
        np.any(np.not_equal(before, after))
        for group in body.plan.groups
        for (_, before), (_, after) in zip(
            group.description(full), group.description(half), strict=True
        )
    )


def _dilating_linear_cells(body: Body) -> str:
    """B-bar frees linear cells for flow at constant volume only."""
    geometry = body.region.geometry
    strain = geometry.cell_mean(body.solids.strain) * geometry.volumes[:, None]
    for block in geometry.mesh.blocks:
        dilation = strain[block.span, :3].sum()
        linear = block.type.order == 1 and not block.type.locks
        if linear and dilation > _DILATING * np.sqrt(strain**2 @ TWICE_SHEAR).sum():
            return block.type.name
    return ""
