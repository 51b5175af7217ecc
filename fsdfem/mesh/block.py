"""A four-sided patch of a mapped mesh."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from . import checks

Curve = Callable[[Array], Any]

_CURVE_TOLERANCE = 1e-4  # of the block's size: how far a curve's end may miss its corner


class Block:
    """A four-sided patch for `mapped_mesh`. Edge i runs from corner i to the next, from 0 to 3.

    Args:
        corners: Four points (x, y), in either direction. Two neighbours may coincide, to fill a
            triangle.
        divisions: The numbers of cells along edge 0 and along edge 1, or one number for both.
        region: The name of its cells, which blocks may share; by default none.
        grading: In the same two directions, the last cell's size over the first's.
        arcs: `{edge: centre}` makes an edge the shorter arc of a circle.
        curves: `{edge: function}`, which maps an array t from 0 to 1 to `(x, y)` along the edge.
            Other edges are straight.
        boundaries: `{edge: name}`. Edges with one name make one boundary.

    Example:
        >>> import fsdfem as fs
        >>> dike = fs.Block([(0, 0), (44, 0), (24, 10), (20, 10)], (8, 3), boundaries={0: "base"})
        >>> list(fs.mapped_mesh(dike).boundaries)
        ['base']
    """

    def __init__(
        self,
        corners: Any,
        divisions: int | Sequence[int],
        region: str | None = None,
        grading: Sequence[float] = (1, 1),
        *,
        arcs: Mapping[int, Sequence[float]] | None = None,
        curves: Mapping[int, Curve] | None = None,
        boundaries: Mapping[int, str] | None = None,
    ):
        self.corners = checks.numbers(corners, "the block's corners")
        if self.corners.shape != (4, 2):
            raise InputError(f"the block's corners have shape {self.corners.shape}; give 4 (x, y)")
        self.divisions = checks.divisions(divisions, 2)
        self.region = region
        self.grading = checks.numbers(grading, "the grading")
        if self.grading.shape != (2,) or (self.grading <= 0).any():
            raise InputError(f"the grading is {self.grading.tolist()}; give two positive ratios")
        self.boundaries = _by_edge(boundaries, "boundaries")
        self.curves = _by_edge(curves, "curves")
        for edge, centre in _by_edge(arcs, "arcs").items():
            if edge in self.curves:
                raise InputError(f"edge {edge} is in both arcs and curves; keep one")
            self.curves[edge] = self._arc(edge, centre)
        self._size = float(np.ptp(self.corners, axis=0).max())

    def positions(self, lattice: Array) -> Array:
        """The points at whole coordinates, two to each division, by transfinite interpolation."""
        u, v = (self._fractions(axis)[lattice[:, axis], None] for axis in range(2))
        a, b, c, d = self.corners - self.corners[0]
        points = (1 - v) * ((1 - u) * a + u * b) + v * ((1 - u) * d + u * c)
        along, weights = (u, v, 1 - u, 1 - v), (1 - v, u, v, 1 - u)
        for edge in self.curves:
            points += weights[edge] * self._bulge(edge, along[edge][:, 0])
        return points + self.corners[0]

    def _fractions(self, axis: int) -> Array:
        count = self.divisions[axis]
        ends = np.cumsum([0, *np.geomspace(1, self.grading[axis], count)])
        return np.interp(np.arange(2 * count + 1) / 2, range(count + 1), ends / ends[-1])

    def _ends(self, edge: int) -> Array:
        return self.corners[[edge, (edge + 1) % 4]]

    def _bulge(self, edge: int, t: Array) -> Array:
        """How far the curve lies from its chord. It may run in either direction."""
        misses = []
        for s in (np.r_[0, 1, t], 1 - np.r_[0, 1, t]):
            curve = checks.numbers(self.curves[edge](s), f"the curve of edge {edge}")
            if curve.shape != (2, len(s)):
                raise InputError(f"the curve of edge {edge} must return two arrays, (x, y), like t")
            ends, points = curve.T[:2], curve.T[2:]
            if np.abs(ends - self._ends(edge)).max() <= _CURVE_TOLERANCE * self._size:
                return points - ends[0] - t[:, None] * (ends[1] - ends[0])
            misses.append(ends)
        found, wanted = (
            " to ".join(map(checks.position, e)) for e in (misses[0], self._ends(edge))
        )
        raise InputError(f"the curve of edge {edge} runs from {found}; it must run from {wanted}")

    def _arc(self, edge: int, centre: Any) -> Curve:
        centre = checks.numbers(centre, f"the centre of edge {edge}")
        if centre.shape != (2,):
            raise InputError(f"the centre of edge {edge} is {centre.tolist()}; give (x, y)")
        start, end = (self._ends(edge) - centre) @ [1, 1j]
        if not abs(abs(start) - abs(end)) < _CURVE_TOLERANCE * abs(start):
            raise InputError(
                f"the ends of edge {edge} lie {abs(start):.6g} and {abs(end):.6g} from the centre "
                f"{checks.position(centre)}; an arc needs one radius"
            )
        turn = np.log(end / start)
        if abs(turn.imag) > np.pi - 1e-6:
            raise InputError(f"edge {edge} is a half circle, on either side; split the block")

        def arc(t: Array) -> Any:
            spoke = start * np.exp(t * turn)
            return centre[0] + spoke.real, centre[1] + spoke.imag

        return arc


def _by_edge(values: Mapping[int, Any] | None, what: str) -> dict[int, Any]:
    values = {} if values is None else values
    if not isinstance(values, Mapping) or not set(values) <= {0, 1, 2, 3}:
        raise InputError(f"{what} is {values!r}; give a dictionary whose keys are edges, 0 to 3")
    return dict(values)
