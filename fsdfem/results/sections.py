"""Where to cut a solid so that the section shows what matters."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array
from .summary import largest_in_cells, worst_cell

if TYPE_CHECKING:
    from .result import Result

Section = tuple[str, float]
_CANDIDATES = 64
_IN_BAND = 0.1  # of the largest shear strain
_ROUND_OFF = 1e-6
_ALIKE = 0.8  # movements along two axes whose ratio is above this do not choose between them


def telling_sections(result: "Result", shear: Array | None = None) -> list[Section]:
    """The two upright sections through the mechanism, or else through the worst cell.

    The first is the one in whose plane the ground moves. `shear` is that of another mechanism than
    the result's own. A plane mesh has no sections.
    """
    if result.mesh.dim == 2:
        return []
    if shear is None and "mechanism_shear" in result:
        shear = result["mechanism_shear"]
    if shear is not None and np.nan_to_num(shear).any():
        axes = _level_axes(result, np.nan_to_num(shear) > _IN_BAND * np.nanmax(shear))
        return [("xyz"[axis], _through_most(result, axis, np.nan_to_num(shear))) for axis in axes]
    cell = _telling_cell(result)
    axes = _level_axes(result, np.arange(result.mesh.n_cells) == cell)
    return [("xyz"[axis], _place_of(result, cell, axis)) for axis in axes]


def _level_axes(result: "Result", cells: Array) -> list[int]:
    """First the axis along which the flagged `cells` move least, or else the body's narrowest."""
    axes = [axis for axis in (1, 0, 2) if axis != result.up]
    for name in ("mechanism", "displacement"):
        if name in result:
            moved = np.linalg.norm(np.nan_to_num(result[name][result.mesh.nodes_of(cells)]), axis=0)
            least, most = np.sort(moved[axes])
            if least < _ALIKE * most and most > _ROUND_OFF * moved.max():
                return sorted(axes, key=lambda axis: moved[axis])
    return sorted(axes, key=lambda axis: np.ptp(result.mesh.points[:, axis]))


def _through_most(result: "Result", axis: int, shear: Array) -> float:
    """The place of the section that cuts most shear. A mean could fall between two slides."""
    mesh = result.mesh
    along = [mesh.points[nodes, axis] for nodes in mesh.cells.values()]
    low, high = (np.concatenate([end(x, axis=1) for x in along]) for end in (np.min, np.max))
    in_section = shear**2 * mesh.volumes / (high - low)
    candidates = np.argsort(-shear, kind="stable")[:_CANDIDATES]
    places = [_place_of(result, cell, axis) for cell in candidates[shear[candidates] > 0]]
    return max(places, key=lambda x: in_section @ ((low < x) & (x <= high)))


def _place_of(result: "Result", cell: int, axis: int) -> float:
    """A round coordinate near the middle of a cell."""
    mesh = result.mesh
    block = next(block for block in mesh.blocks if cell < block.span.stop)
    length = np.ptp(mesh.points[block.connectivity[cell - block.first], axis])
    return round(float(mesh.centroids[cell, axis]), 1 - math.floor(math.log10(length)))


def _telling_cell(result: "Result") -> int:
    if (cell := worst_cell(result)) is not None:
        return cell
    for name in ("pf_collapse", "equivalent_plastic_strain", "displacement"):
        if name in result and (values := np.nan_to_num(result[name])).any():
            on_points = result.field(name).location == "point"
            sizes = largest_in_cells(result, values) if on_points else values
            return int(np.where(result.active, sizes, -1).argmax())
    cells = np.flatnonzero(result.active)
    centroids = result.mesh.centroids[cells]
    return int(cells[np.linalg.norm(centroids - centroids.mean(axis=0), axis=1).argmin()])
