"""The picture of one field."""

import math
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.units import unit_label, with_unit
from ..fields import scalar
from ..grid import region_numbers
from ..record import Waters
from ..summary import unconverged
from ..tables import as_text
from .figures import Destination, drawing, figure_of, plain
from .flow_net import draw_flow_net, pressure_head
from .member_plot import outline_members
from .plane_view import PlaneView
from .scales import Scale, choose_scale
from .sheet import Sheet
from .surfaces import Slice, Surface, surface_of
from .views import View, edges_are_legible, view_of
from .water import WaterView

if TYPE_CHECKING:
    from ..result import Result

_NO_VALUE, _UNCONVERGED = "0.8", "magenta"
_VISIBLE_MOVEMENT = 0.05  # of the mesh's size
_OF_WATER = ("head", "pore_pressure", "saturation", "flux", "hydraulic_gradient")
_POWERS = {"std": 1, "var": 2}
_ROUND_OFF = 1e-9
_WIDE = 2.2  # a wider drawing has its colour bar below it


def plot_field(
    result: "Result",
    name: str,
    path: Destination | None = None,
    *,
    component: str | int | None = None,
    slice: Slice | None = None,
    deformed: bool | float = False,
    limits: tuple[float, float] | None = None,
    target: float | None = None,
    log: bool | None = None,
    cmap: str | Colormap | None = None,
    edges: bool | None = None,
    view: tuple[float, float] | None = None,
    title: str | None = None,
    water: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """See `Result.plot`."""
    field, mesh = result.field(name), result.mesh
    values, label = pictured_values(result, name, component)
    on_points = field.location == "point"
    data = {"values": values} if on_points else {}
    if factor := _exaggeration(result, deformed):
        data["movement"] = factor * np.nan_to_num(result["displacement"])
    if has_net := name == "head" and "flux" in result and not factor:
        data["pressure head"] = pressure_head(result)
    surface = surface_of(mesh, result.active, result.up, slice, data)
    waters = _waters(result) if water and not factor else None
    wet = WaterView(waters, mesh, result.active, result.up, surface.plane)
    scene = view_of(surface, view, wet.points)

    visible = scene.visible_triangles()
    if on_points:
        shown = surface.data["values"][np.unique(surface.triangles[visible])]
    else:
        shown = values[np.unique(surface.cells[visible])]
    scale = choose_scale(name, shown, limits, target, log, cmap)
    colours = np.tile(to_rgba(_NO_VALUE), (len(surface.cells), 1))
    legend = {_NO_VALUE: "no value"} if np.isnan(shown).any() else {}
    if not on_points:
        known = ~np.isnan(values[surface.cells])
        colours[known] = scale.colours(scale.fractions(values[surface.cells[known]]))
        doubtful = unconverged(result)[surface.cells]
        if name.startswith(("beta", "pf")) and doubtful[visible].any():
            colours[doubtful] = to_rgba(_UNCONVERGED)
            legend[_UNCONVERGED] = "FORM did not converge"

    with drawing(path, ax, scene.aspect, of_mesh=True) as axes:
        smooth = scale.clipped(surface.data["values"]) if on_points else None
        scene.paint(axes, colours, smooth, scale)
        wet.draw(axes, scene, through=name in _OF_WATER)
        if isinstance(scene, PlaneView) and (factor or not result.active.all()):
            before = result.active if factor else np.ones_like(result.active)
            scene.ghost(axes, surface_of(mesh, before, result.up, surface.plane))
        cell_edges = edges_are_legible(scene) if edges is None else edges
        regions = region_numbers(mesh.regions, mesh.n_cells)[surface.cells]
        scene.finish(axes, regions, cell_edges, unit_label(result.units, "length"))
        if has_net:
            draw_flow_net(axes, scene, result)
        if mesh.dim == 2 and not factor:
            outline_members(axes, list(result.members.values()))
        _colour_bar(axes, scene, scale, with_unit(label, result.unit(name)) + _extremes(shown))
        axes.set_title(plain(_title(result, label, surface, factor) if title is None else title))
        if legend:
            patches = [Patch(color=colour, label=text) for colour, text in legend.items()]
            axes.legend(handles=patches, loc="upper right", fontsize="small")
    return figure_of(axes)


def pictured_values(result: "Result", name: str, component: str | int | None) -> tuple[Array, str]:
    """A scalar and its label, with round-off set to zero so that it does not show as a pattern.

    Round-off is measured against the other components and, for a spread, against the mean.
    """
    field = result.field(name)
    values, label = scalar(name, field, component, result.up)
    stem, _, moment = name.rpartition("_")
    if moment in _POWERS and stem in result and not name.startswith("pf"):
        reference, power = result[stem], _POWERS[moment]
    elif field.values.ndim == 2 and not field.components:
        reference, power = field.values, 1
    else:
        return values, label
    size = np.abs(reference[np.isfinite(reference)]).max(initial=0)
    return np.where(np.abs(values) < (_ROUND_OFF * size) ** power, 0.0, values), label


def _waters(result: "Result") -> Waters:
    """The flow's own fields give the phreatic surface of a simulation, or of an older file."""
    known = result.record.waters or Waters(None, [])
    if known.pressure_head is None and "flux" in result and "head" in result:
        return Waters(pressure_head(result), known.reservoirs)
    return known


def _exaggeration(result: "Result", deformed: bool | float) -> float:
    """The factor on the displacement; `True` picks a round one that makes it visible."""
    if not isinstance(deformed, Real) or not math.isfinite(deformed):
        raise InputError(f"deformed is {deformed!r}; give True, or a factor on the displacement")
    if deformed is not True:
        return float(deformed)
    nodes = result.mesh.nodes_of(result.active)
    largest = np.linalg.norm(np.nan_to_num(result["displacement"][nodes]), axis=1).max(initial=0)
    if largest == 0:
        return 1.0
    exact = _VISIBLE_MOVEMENT * np.ptp(result.mesh.points[nodes], axis=0).max() / largest
    decade = 10.0 ** math.floor(math.log10(exact))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= exact)


def _title(result: "Result", label: str, surface: Surface, factor: float) -> str:
    parts = [label, f"stage '{result.stage}'" if len(result.stages) > 1 else ""]
    if result.day:
        parts.append(f"day {as_text(result.day)}")
    parts.append(surface.caption(unit_label(result.units, "length")))
    if factor:
        parts.append(f"deformed × {factor:g}")
    return ", ".join(filter(None, parts))


def _extremes(shown: Array) -> str:
    """The true range in view, which the scale may cut."""
    if np.isnan(shown).all():
        return ""
    return f":  {as_text(np.nanmin(shown))} to {as_text(np.nanmax(shown))}"


def _colour_bar(axes: Axes, scene: View, scale: Scale, label: str) -> None:
    wide = scene.aspect > _WIDE
    bar = axes.figure.colorbar(
        ScalarMappable(scale.norm, scale.colours),
        ax=axes,
        cax=axes.figure.add_bar(wide) if isinstance(axes.figure, Sheet) else None,
        location="bottom" if wide else "right",
        extend=scale.extend,
        shrink=0.7 if wide or len(scene.surface.axes) == 3 else 1.0,
        aspect=30 if wide else 22,
        pad=0.03,
        label=plain(label),
        ticks=FixedLocator(scale.ticks().tolist()),
        format=FuncFormatter(lambda value, _: scale.label(value)),
    )
    bar.minorticks_off()
    if scale.target is not None:
        (bar.ax.axvline if wide else bar.ax.axhline)(scale.target, color="black", linewidth=1.5)
