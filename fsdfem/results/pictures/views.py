"""The choice between a plane view and a solid one."""

from typing import TypeAlias

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from .plane_view import PlaneView
from .solid_view import SolidView
from .surfaces import Surface

View: TypeAlias = PlaneView | SolidView
_MOST_CELLS_WITH_EDGES = 4000


def view_of(
    surface: Surface, angles: tuple[float, float] | None, beside: Array | None = None
) -> View:
    """A view that also has room for the points `beside` the surface."""
    if len(surface.axes) == 3:
        return SolidView(surface, angles, beside)
    if angles is not None:
        raise InputError(f"view={angles!r} turns a solid, and this picture is flat; leave it out")
    return PlaneView(surface, beside)


def edges_are_legible(view: View) -> bool:
    """Whether so few cells are in view that their edges will not hide their colours."""
    cells = view.surface.cells[view.visible_triangles()]
    return len(np.unique(cells)) <= _MOST_CELLS_WITH_EDGES
