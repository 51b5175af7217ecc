"""The picture of a mesh with its groups, and of a model's supports and loads."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from ...base.arrays import Array
from ...mesh import Mesh
from ..grid import region_numbers
from ..record import Waters
from .figures import Destination, drawing, figure_of, plain
from .surfaces import Slice, surface_of
from .views import View, view_of
from .water import WATER, WaterView

_UNLABELLED = "0.88"
_BLUES = 0, 9, 10, 19  # in the palette
_MARKERS = "^so>Dv<P"
_INKS = ("black", "navy", "darkgreen", "darkviolet", "saddlebrown", "teal", "deeppink")
_ARROW_INKS = ("red", "blue", "darkorange", "darkcyan")
_ARROW = Path([(-1, 0), (1, 0), (0.4, 0.3), (1, 0), (0.4, -0.3), (1, 0)])
_ON_TOP: dict[str, Any] = {"zorder": 3, "clip_on": False, "in_layout": False}
_MOST_SYMBOLS = 150  # of one group
_MOST_IN_LEGEND = 30
_MOST_CELLS_WITH_EDGES = 40_000
_ARROW_LENGTH = 0.07  # of the mesh's size


def plot_mesh(
    mesh: Mesh,
    path: Destination | None = None,
    *,
    groups: Mapping[str, Array] | None = None,
    colours: Sequence[str] = (),
    active: Array | None = None,
    markers: Mapping[str, Array] | None = None,
    arrows: Mapping[str, tuple[Array, Array]] | None = None,
    waters: Waters | None = None,
    up: int = -1,
    slice: Slice | None = None,
    view: tuple[float, float] | None = None,
    title: str = "",
    unit: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw the active cells, coloured by `groups` of cell indices (by default the regions).

    `markers` gives node indices for each label. `arrows` gives positions and vectors, both
    (n, dim), for each label; the longest of each label is drawn at one length.
    `colours` replaces the groups' usual ones, and `unit` labels the axes.
    """
    groups = mesh.regions if groups is None else groups
    numbers = region_numbers(groups, mesh.n_cells)
    active, in_use = mesh.active_flags(active), mesh.nodes_of(active)
    surface = surface_of(mesh, active, up % mesh.dim, slice)
    wet = WaterView(waters, mesh, active, up % mesh.dim, surface.plane)
    scene = view_of(surface, view, wet.points)
    palette = (
        to_rgba_array([*colours, _UNLABELLED]) if colours else _palette(len(groups), bool(waters))
    )
    present = set(numbers[active].tolist())
    legend: list[Artist] = [
        Patch(facecolor=tuple(palette[number]), edgecolor="0.3", label=plain(name))
        for number, name in enumerate(groups)
        if number in present
    ]
    if len(legend) > _MOST_IN_LEGEND:
        legend[_MOST_IN_LEGEND:] = [
            Patch(color="none", label=f"and {len(legend) - _MOST_IN_LEGEND} more")
        ]
    with drawing(path, ax, scene.aspect, of_mesh=True) as axes:
        scene.paint(axes, palette[numbers[surface.cells]], None, None)
        if wet.draw(axes, scene, through=True):
            legend.append(Patch(facecolor=to_rgba(WATER, 0.3), edgecolor=WATER, label="water"))
        for (name, nodes), marker, ink in zip(
            (markers or {}).items(), cycle(_MARKERS), cycle(_INKS)
        ):
            _mark(axes, scene, mesh.points[np.intersect1d(nodes, in_use)], marker, ink)
            legend.append(Line2D([], [], color=ink, marker=marker, ls="", label=plain(name)))
        for (name, (positions, vectors)), ink in zip((arrows or {}).items(), cycle(_ARROW_INKS)):
            _point_at(axes, scene, positions, vectors, ink)
            legend.append(Line2D([], [], color=ink, marker=_ARROW, ms=14, ls=""))
            legend[-1].set_label(plain(name))
        in_view = len(np.unique(surface.cells[scene.visible_triangles()]))
        scene.finish(axes, numbers[surface.cells], in_view <= _MOST_CELLS_WITH_EDGES, unit)
        axes.set_title(plain(", ".join(filter(None, [title, surface.caption(unit)]))))
        if legend:
            axes.legend(
                handles=legend,
                loc="upper left",
                bbox_to_anchor=(1.01, 1),
                ncols=1 + len(legend) // 20,
                fontsize="small",
                frameon=False,
            )
    return figure_of(axes)


def _palette(count: int, has_water: bool) -> Array:
    """A colour for each group, and a last one for the cells in none."""
    light, dark = mpl.colormaps["tab20"](np.arange(1, 20, 2)), mpl.colormaps["tab20"]
    strong = 0.75 * dark(np.arange(0, 20, 2)) + 0.25
    taken = [7, *_BLUES] if has_water else [7]  # grey means no group
    colours = np.delete(np.vstack([light, strong]), taken, axis=0)
    return np.vstack([colours[np.arange(count) % len(colours)], to_rgba(_UNLABELLED)])


def _spread(positions: Array) -> Array:
    """Indices of not too many of `positions`, evenly spaced."""
    chosen = np.arange(len(positions))
    spacing = np.ptp(positions, axis=0).max() / _MOST_SYMBOLS if len(positions) else 0
    while len(chosen) > _MOST_SYMBOLS and spacing > 0:
        boxes = np.rint((positions - positions.min(axis=0)) / spacing)
        chosen = np.unique(boxes, axis=0, return_index=True)[1]
        spacing *= 1.3
    return chosen


def _mark(axes: Axes, scene: View, points: Array, marker: str, ink: str) -> None:
    places, visible = scene.project(points[_spread(points)])
    for chosen, opacity in ((~visible, 0.15), (visible, 1.0)):
        x, y = places[chosen].T
        axes.plot(x, y, marker, color=ink, ms=4, mew=0, alpha=opacity, **_ON_TOP)


def _point_at(axes: Axes, scene: View, positions: Array, vectors: Array, ink: str) -> None:
    longest = np.linalg.norm(vectors, axis=1).max(initial=0)
    if longest == 0:
        return
    chosen = _spread(positions)
    length = _ARROW_LENGTH * np.ptp(scene.surface.points, axis=0).max()
    tips, visible = scene.project(positions[chosen])
    tails = scene.project(positions[chosen] - vectors[chosen] * length / longest)[0]
    axes.quiver(
        *tails.T,
        *(tips - tails).T,
        color=[to_rgba(ink, 1.0 if seen else 0.2) for seen in visible],
        angles="xy",
        scale_units="xy",
        scale=1,
        units="inches",
        width=0.012,
        headwidth=5,
        minlength=0,
        **_ON_TOP,
    )
    axes.update_datalim(tails)
