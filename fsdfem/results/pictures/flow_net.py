"""Equipotentials and flow lines, over a picture of the head."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from ...base.arrays import Array
from .plane_view import PlaneView
from .surfaces import contour
from .views import View

if TYPE_CHECKING:
    from ..result import Result

_FLOW_LINES, _MOST_STEPS = 9, 600
_STEP = 0.3  # of the size of a cell
_STILL = 1e-9  # a hydraulic gradient


def pressure_head(result: "Result") -> Array:
    """At the points. Ground that never drains has no phreatic surface, so it is all above 0."""
    found = result["head"] - result.mesh.points[:, result.up]
    return found if np.nanmin(result["saturation"]) < 1 - 1e-9 else np.abs(found) + 1


def draw_flow_net(axes: Axes, scene: View, result: "Result") -> None:
    """Below the phreatic surface. The scene holds the "pressure head"."""
    surface, plane = scene.surface, isinstance(scene, PlaneView)
    pressure, limits = surface.data["pressure head"], (axes.get_xlim(), axes.get_ylim())

    def draw(segments: Array, through: bool = False, **style: Any) -> None:
        if len(segments):
            ends, seen = scene.project(segments.reshape(-1, 3)[:, : result.mesh.dim])
            shown = ends.reshape(-1, 2, 2)[seen.reshape(-1, 2).all(axis=1) | through]
            axes.add_collection(LineCollection(list(shown), capstyle="round", **style))

    points = np.pad(surface.points, ((0, 0), (0, 3 - result.mesh.dim)))
    corners = np.c_[points, pressure][surface.triangles]
    if plane and pressure.min() < 0:
        across, up = scene.project(surface.points)[0].T
        grid = Triangulation(across, up, surface.triangles)
        axes.tricontourf(grid, pressure, [2 * pressure.min(), 0], colors="white", alpha=0.7)
    if np.nanmax(np.abs(result["hydraulic_gradient"])) > _STILL:
        heads = surface.data["values"]
        for level in MaxNLocator(14).tick_values(heads.min(), heads.max()):
            lines = contour(corners, heads[surface.triangles] - level)
            draw(lines[lines[..., 3].mean(axis=1) >= 0, :, :3], colors="black", linewidths=0.4)
        draw(flow_lines(result, surface.plane), True, colors="white", linewidths=1.0)
    axes.set(xlim=limits[0], ylim=limits[1])


def flow_lines(result: "Result", plane: tuple[str, float] | None = None) -> Array:
    """(segments, 2, 3): lines that part equal discharges, followed from cell to cell.

    In a slice they follow the part of the flux that lies in its `plane`.
    """
    mesh, flux = result.mesh, np.nan_to_num(result["flux"])
    sizes, along = mesh.volumes ** (1 / mesh.dim), np.ones(mesh.dim)
    discharge = np.nan_to_num(result["discharge"])
    if discharge.sum() > 0.1 * np.abs(discharge).sum():  # the ground drains: follow its water back
        flux, discharge = -flux * (result["saturation"] > 0.5)[:, None], -discharge
    entering = np.maximum(-discharge, 0)
    if plane:
        along["xyz".index(plane[0])] = 0
        apart = np.abs(mesh.points @ (1 - along) - plane[1])
        entering *= apart <= apart[entering > 0].min(initial=np.inf) + np.median(sizes) / 2
    if not len(nodes := np.flatnonzero(entering)):
        return np.empty((0, 2, 3))
    nodes = nodes[np.lexsort(mesh.points[nodes].T[::-1])]
    count = _FLOW_LINES * (3 if mesh.dim == 3 and not plane else 1)
    shares = entering[nodes].cumsum() / entering.sum()
    starts = np.unique(nodes[np.searchsorted(shares, (np.arange(count) + 0.5) / count)])
    points = mesh.points[starts] * along + (plane[1] * (1 - along) if plane else 0)
    cells, segments = mesh.locate(points, result.active)[0], [np.empty((0, 2, mesh.dim))]
    last = np.zeros_like(points)
    for _ in range(_MOST_STEPS):
        heading = flux[cells] * along
        heading /= np.maximum(np.linalg.norm(heading, axis=1, keepdims=True), 1e-300)
        going = (cells >= 0) & ((heading * last).sum(axis=1) > -0.5) & heading.any(axis=1)
        if not going.any():
            break
        points, last = points[going], heading[going]
        ahead = points + _STEP * sizes[cells[going], None] * last
        cells = mesh.locate(ahead, result.active)[0]
        segments.append(np.stack([points, ahead], axis=1)[cells >= 0])
        points = ahead
    return np.pad(np.vstack(segments), ((0, 0), (0, 0), (0, 3 - mesh.dim)))
