"""A plane mesh or a slice, drawn to scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.tri import Triangulation

from ...base.arrays import Array
from ...base.units import with_unit
from .memory import remembering
from .scales import Scale
from .sheet import Sheet
from .surfaces import Surface

_CONTOURS = 24
_MOST_VECTOR_TRIANGLES = 20_000  # more would make a PDF slow to open


class PlaneView:
    """Draws a flat `surface`, seen along the axis that is not in `surface.axes`."""

    def __init__(self, surface: Surface, beside: Array | None = None):
        self.surface = surface
        self._points = surface.moved[:, surface.axes]
        shown = surface.moved if beside is None else np.vstack([surface.moved, beside])
        width, height = np.ptp(shown[:, surface.axes], axis=0)
        self.aspect = float(width / height)
        self._rasterized = len(surface.triangles) > _MOST_VECTOR_TRIANGLES

    def visible_triangles(self) -> Array:
        return np.arange(len(self.surface.triangles))

    def project(self, points: Array) -> tuple[Array, Array]:
        """Where points fall in the picture, and whether nothing hides them."""
        return points[:, self.surface.axes], np.ones(len(points), bool)

    def paint(self, axes: Axes, colours: Array, values: Array | None, scale: Scale | None) -> None:
        """Give each triangle its colour, or else the contours of finite `values` at the points."""
        triangles = self.surface.triangles
        flat: Array = np.ones(len(triangles), bool)
        if values is not None and scale is not None:
            flat = np.isnan(values[triangles].sum(axis=1))
            if not flat.all():
                grid = Triangulation(self._points[:, 0], self._points[:, 1], triangles[~flat])
                axes.tricontourf(
                    grid,
                    np.nan_to_num(scale.fractions(values)),
                    levels=np.linspace(0, 1, _CONTOURS + 1),
                    cmap=scale.colours,
                    extend="both",
                )
        fill(axes, self._points[triangles[flat]], colours[flat], rasterized=self._rasterized)

    def finish(self, axes: Axes, groups: Array, cell_edges: bool, unit: str = "") -> None:
        """Outline the triangles' `groups` and maybe the cells, and label the axes."""
        triangles = self.surface.triangles
        if cell_edges:
            draw_lines(axes, self._points[borders(triangles, self.surface.cells)], 0.25, 0.3)
        draw_lines(axes, self._points[borders(triangles, groups)], 0.7, 0.9)
        axes.set_aspect("equal")
        axes.use_sticky_edges = False
        axes.margins(0.02 * max(1, 1 / self.aspect) ** 0.5, 0.02 * max(1, self.aspect) ** 0.5)
        axes.autoscale_view()
        axes.ticklabel_format(style="plain", useOffset=False)
        if np.abs(self._points[:, 0]).max() >= 1e4 or self.aspect < 0.5:
            axes.locator_params(axis="x", nbins=4 if self.aspect > 0.5 else 1)
        axes.set_xlabel(with_unit("xyz"[self.surface.axes[0]], unit))
        axes.set_ylabel(with_unit("xyz"[self.surface.axes[1]], unit))

    def ghost(self, axes: Axes, other: Surface) -> None:
        """Faintly outline `other`: the ground before it moved, or was dug away."""
        outline = borders(other.triangles, np.zeros(len(other.triangles)))
        draw_lines(axes, other.points[:, other.axes][outline], 0.6, 0.25)


def fill(axes: Axes, corners: Array, colours: Array, rasterized: bool = False) -> None:
    """Triangles (n, 3, 2) in their colours, as one path for each colour."""
    if not len(corners):
        return
    shades = (255 * colours).round().astype(np.int64) @ 256 ** np.arange(colours.shape[1])
    order = np.argsort(shades, kind="stable")
    starts = np.flatnonzero(np.diff(shades[order], prepend=-1))
    used = colours[order[starts]]
    # An edge of the same colour closes the hairline that a PDF shows between neighbours.
    patches = PathCollection(
        [as_path(part) for part in np.split(corners[order], starts[1:])],
        facecolors=used,
        edgecolors=used,
        linewidths=0 if isinstance(axes.figure, Sheet) else 0.3,
        joinstyle="bevel",
        antialiaseds=False,
        rasterized=rasterized,
    )
    _add(axes, patches, corners)


def draw_lines(
    axes: Axes, segments: Array, width: float, opacity: float = 1.0, colour: str = "black"
) -> None:
    """Segments (n, 2, 2), as one path."""
    if len(segments):
        lines = PathCollection(
            [as_path(segments)],
            facecolors="none",
            edgecolors=colour,
            linewidths=width,
            alpha=opacity,
            capstyle="round" if width > 1 else "butt",
            zorder=2 if colour == "black" else 2.5,
            rasterized=len(segments) > _MOST_VECTOR_TRIANGLES,
        )
        _add(axes, lines, segments)


def as_path(shapes: Array) -> Path:
    """Segments or triangles. Triangles are made to turn one way, so that none cancels another."""
    codes = [Path.MOVETO, Path.LINETO]
    if shapes.shape[1] == 3:
        (x1, y1), (x2, y2) = (shapes[:, 1:] - shapes[:, :1]).transpose(1, 2, 0)
        shapes = np.where((x1 * y2 < x2 * y1)[:, None, None], shapes[:, ::-1], shapes)
        shapes, codes = shapes[:, [0, 1, 2, 0]], [*codes, Path.LINETO, Path.CLOSEPOLY]
    return Path(shapes.reshape(-1, 2), np.tile(codes, len(shapes)))


def _add(axes: Axes, collection: PathCollection, shapes: Array) -> None:
    axes.add_collection(collection, autolim=False)
    axes.update_datalim([shapes.min(axis=(0, 1)), shapes.max(axis=(0, 1))])


@remembering(6)
def borders(triangles: Array, groups: Array) -> Array:
    """The edges that do not lie between two triangles of one group."""
    if not len(triangles):
        return triangles[:, :2]
    edges = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    owners = np.repeat(groups, 3)
    order = np.lexsort((owners, edges[:, 1], edges[:, 0]))
    edges, owners = edges[order], owners[order]
    repeated = (edges[1:] == edges[:-1]).all(axis=1)
    inner = repeated & (owners[1:] == owners[:-1])
    return edges[~np.r_[False, repeated] & ~np.r_[inner, False]]
