"""The outer surface of a solid, in parallel projection."""

from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.transforms import Affine2DBase, ScaledTranslation

from ...base.arrays import Array
from ...base.errors import InputError
from .memory import remembering
from .plane_view import as_path
from .raster import blend, rasterise
from .scales import Scale
from .sheet import Pixels, Sheet
from .surfaces import Surface

_WIDTH, _HEIGHT, _MARGIN = 2000, 1400, 4  # pixels: finer than the picture, which smooths lines
_AZIMUTH, _ELEVATION = 35.0, 25.0
_LEVEL = 2e-3  # a smaller covariance of height and position, in a unit cube, is no slope
_CREASE = np.cos(np.radians(25))
_SHADE = 0.15  # slight, so that colours can still be read from the scale
_CLEAR, _INK = (0.1, 0.1, 0.1, 0), (26, 26, 26, 255)  # of one colour, so that no halo parts them
_LEVELS = 256
_SMALL: dict[str, Any] = {"ha": "center", "fontsize": "small"}


class _Raster(NamedTuple):
    """What `rasterise` gives, and the pairs of adjacent pixels that show different triangles."""

    nearest: Array
    nearness: Array
    weights: Array
    visible: Array  # triangles
    pixels: Array  # the first of each pair, as a flat index
    triangles: Array  # (2, pairs)
    creased: Array  # whether a pair is on the silhouette, a sharp edge, or before something far


class SolidView:
    """Draws a `surface` as seen from `view`: azimuth and elevation in degrees."""

    def __init__(
        self, surface: Surface, view: tuple[float, float] | None = None, beside: Array | None = None
    ):
        self.surface = surface
        corners = surface.moved[surface.triangles]
        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        self._frame = camera(surface.axes, _facing_the_slope(surface) if view is None else view)
        lengths = np.linalg.norm(areas, axis=1, keepdims=True)
        self._normals = areas @ self._frame.T / np.where(lengths > 0, lengths, 1)
        seen = (
            surface.moved if beside is None else np.vstack([surface.moved, beside])
        ) @ self._frame.T
        self._origin, extent = seen.min(axis=0), np.ptp(seen, axis=0)
        self._pixel = max(extent[0] / _WIDTH, extent[1] / _HEIGHT)
        width, height = (extent[:2] / self._pixel).astype(int) + 2 * _MARGIN + 1
        self.aspect = float(width / height)
        self._raster = _look(self._in_pixels(corners), self._normals, surface.faces, height, width)
        self._image = np.zeros((height, width, 4), np.uint8)

    def _in_pixels(self, points: Array) -> Array:
        return (points @ self._frame.T - self._origin) / self._pixel + _MARGIN

    def visible_triangles(self) -> Array:
        return self._raster.visible

    def project(self, points: Array) -> tuple[Array, Array]:
        """Where points fall in the picture, and whether nothing hides them."""
        pixels = self._in_pixels(points)
        height, width = self._image.shape[:2]
        column, row = np.clip(np.rint(pixels[:, :2]).astype(int), 0, [width - 1, height - 1]).T
        return pixels[:, :2], pixels[:, 2] > self._raster.nearness[row, column] - 2 * _MARGIN

    def paint(self, axes: Axes, colours: Array, values: Array | None, scale: Scale | None) -> None:
        """Give each triangle its colour, or else that of finite `values` at the points."""
        light = np.abs(self._normals @ np.array([-0.3, 0.75, 0.59]))
        shades = 1 - _SHADE * (1 - light)
        shaded = np.vstack([colours * np.c_[shades, shades, shades, np.ones_like(shades)], _CLEAR])
        nearest = self._raster.nearest
        self._image = _as_bytes(shaded).view(np.uint32)[:, 0][nearest][..., None].view(np.uint8)
        if values is not None and scale is not None:
            corners = scale.fractions(values)[self.surface.triangles]
            palette = _as_bytes(scale.colours(np.linspace(0, 1, _LEVELS)))
            blend(nearest, self._raster.weights, corners, palette, shades, self._image)

    def tint(self, triangles: Array, colour: str, opacities: Array) -> None:
        """Lay clear `triangles` (n, 3, 3) over what is painted, where it does not hide them."""
        nearest, nearness = _depths(self._in_pixels(triangles), *self._image.shape[:2])
        where = np.flatnonzero(nearness > self._raster.nearness - _MARGIN / 2)
        pixels = self._image.reshape(-1, 4)
        under, over = pixels[where].astype(np.float32), 255 * np.array(to_rgba(colour), np.float32)
        under[under[:, 3] == 0, :3] = over[:3]
        under += (over - under) * opacities.astype(np.float32)[nearest.take(where), None]
        pixels[where] = under

    def finish(self, axes: Axes, groups: Array, cell_edges: bool, unit: str = "") -> None:
        """Outline the triangles' `groups` and maybe the cells, and show the directions."""
        height, width = self._image.shape[:2]
        pixels, here = self._image.reshape(-1, 4), self._raster.pixels
        ours, theirs = self._raster.triangles
        if cell_edges:
            thin = here[self.surface.cells[ours] != self.surface.cells[theirs]]
            pixels[thin, :3] = 0.65 * pixels[thin, :3]
        bold = here[(groups[ours] != groups[theirs]) | self._raster.creased]
        for step in (0, 1, width, width + 1):
            pixels[bold + step] = _INK
        if isinstance(axes.figure, Sheet):
            axes.add_artist(Pixels(self._image))
            axes.update_datalim([(-0.5, -0.5), (width - 0.5, height - 0.5)])
            axes.margins(0)
            axes.set_aspect("equal")
        else:
            axes.imshow(self._image, origin="lower", extent=(-0.5, width - 0.5, -0.5, height - 0.5))
        axes.autoscale()  # takes in any arrows beside the image
        axes.set_axis_off()
        self._compass(axes, unit)

    def _compass(self, axes: Axes, unit: str) -> None:
        """Arrows along the axes, and the extent of the body along each."""
        inches = axes.figure.dpi_scale_trans
        corner = inches + ScaledTranslation(0, 0, cast(Affine2DBase, axes.transAxes))
        origin = np.array([-0.4, 0.1])
        strokes = []
        for name, direction in zip("xyz", self._frame[:2].T, strict=True):
            if (length := np.hypot(*direction)) > 0.1:
                along = direction / length
                tip, aside = origin + 0.35 * direction, 0.025 * along[::-1] * [-1, 1]
                ends = origin, tip - 0.06 * along + aside, tip - 0.06 * along - aside
                strokes += [(tip, end) for end in ends]
                x, y = tip + 0.1 * along
                axes.text(x, y, name, transform=corner, va="center", **_SMALL)
        arrows = as_path(np.array(strokes))
        axes.add_artist(PathPatch(arrows, transform=corner, color="0.3", fill=False, clip_on=False))
        points = self.surface.points[self.surface.triangles.ravel()]
        digits = max(0, 2 - int(np.floor(np.log10(np.ptp(points, axis=0).max()))))
        ends = np.round([points.min(axis=0), points.max(axis=0)], digits).T + 0.0
        extents = (f"{n} {a:.10g} to {b:.10g}" for n, (a, b) in zip("xyz", ends, strict=True))
        text = ",   ".join(f"{extent} {unit}".strip() for extent in extents)
        below = axes.transAxes + ScaledTranslation(0, -0.22, inches)
        axes.text(0.5, 0, text, transform=below, va="top", color="0.3", **_SMALL)


@remembering(1)
def _look(corners: Array, normals: Array, faces: Array, height: int, width: int) -> _Raster:
    nearest, nearness, weights = rasterise(corners, height, width)
    flat = nearest.ravel()
    across, up = (np.flatnonzero(flat[step:] != flat[:-step]) for step in (1, width))
    here, there = np.r_[across, up], np.r_[across + 1, up + width]
    ours, theirs = triangles = flat[[here, there]]
    flattest = np.minimum(np.abs(normals[ours, 2]), np.abs(normals[theirs, 2]))
    silhouette = (ours < 0) | (theirs < 0)
    sharp = np.abs((normals[ours] * normals[theirs]).sum(axis=1)) < _CREASE
    gap = np.where(silhouette, 0, nearness.take(here) - nearness.take(there))
    creased = silhouette | (sharp & (faces[ours] != faces[theirs])) | (np.abs(gap) * flattest > 2)
    visible = np.flatnonzero(np.bincount(triangles.ravel() + 1)[1:])
    return _Raster(nearest, nearness, weights, visible, here, triangles, creased)


@remembering(1)
def _depths(corners: Array, height: int, width: int) -> tuple[Array, Array]:
    return rasterise(corners, height, width)[:2]


def _as_bytes(colours: Array) -> Array:
    return (255 * colours).round().astype(np.uint8)


def _facing_the_slope(surface: Surface) -> tuple[float, float]:
    """An oblique view of the side to which the ground falls."""
    points = surface.points[:, surface.axes]
    corners = ((points - points.min(axis=0)) / np.ptp(points, axis=0))[surface.triangles]
    plan = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2]
    fall = -np.cov(corners.mean(axis=1).T, aweights=np.maximum(plan, 0), ddof=0)[2, :2]
    fall[np.abs(fall) < _LEVEL] = 0
    across = _AZIMUTH if abs(fall[1]) <= abs(fall[0]) else 90 - _AZIMUTH
    azimuth = across if fall[0] >= 0 else -across
    return 180 - azimuth if fall[1] > abs(fall[0]) else azimuth, _ELEVATION


def camera(axes: list[int], view: tuple[float, float]) -> Array:
    """Unit vectors to the right, upwards and towards the viewer, as rows."""
    try:
        azimuth, elevation = np.radians(np.asarray(view, float))
    except (TypeError, ValueError):
        azimuth = elevation = np.nan
    if not np.isfinite(azimuth + elevation):
        raise InputError(f"the view is {view!r}; give (azimuth, elevation) in degrees")
    first, second, up = np.eye(3)[axes]
    right = np.cos(azimuth) * first + np.sin(azimuth) * second
    level = np.sin(azimuth) * first - np.cos(azimuth) * second
    towards = np.cos(elevation) * level + np.sin(elevation) * up
    return np.array([right, np.cross(towards, right), towards])
