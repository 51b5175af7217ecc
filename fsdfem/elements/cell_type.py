"""A cell type is a table of data; its shape functions, faces and mirror image follow from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from .quadrature import Rule

CELL_TYPES: dict[str, "CellType"] = {}

_COMPLEX_STEP = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class CellType:
    """An isoparametric cell, as a table of data. Making one enters it in `CELL_TYPES`.

    Args:
        name: meshio's name.
        vtk_id: VTK's number.
        nodes: The reference coordinates in VTK's order, corners first.
        basis: A function of the reference coordinates that returns one term for each node. The
            terms span the shape functions.
        rule: The quadrature for stiffness, with the fewest points that pass the patch test and
            leave no hourglass mode.
        fine_rule: The quadrature for the volume of a curved cell, and for loads.
        sides: Each face's type and corners, turning anticlockwise as seen from outside.
        linear_name: For a quadratic type, the type that its corners make.
        dilatation_degree: B-bar projects the volume strain on polynomials of this degree. `None`
            leaves it as it is.
        locks: Whether it overestimates collapse loads.

    Example:
        >>> import fsdfem as fs
        >>> quad8 = fs.elements.CELL_TYPES["quad8"]
        >>> quad8.order, quad8.corners, len(quad8.weights)
        (2, 4, 9)
    """

    name: str
    vtk_id: int
    nodes: Array
    basis: Callable[..., Sequence[Any]]
    rule: Rule
    fine_rule: Rule
    sides: tuple[tuple[str, tuple[int, ...]], ...] = ()
    linear_name: str | None = None
    dilatation_degree: int | None = None
    locks: bool = False

    def __post_init__(self) -> None:
        CELL_TYPES[self.name] = self

    def __repr__(self) -> str:
        return f"CellType({self.name!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (self.name,)

    @property
    def dim(self) -> int:
        return self.nodes.shape[1]

    @property
    def linear(self) -> "CellType":
        return CELL_TYPES[self.linear_name or self.name]

    @property
    def order(self) -> int:
        return 2 if self.linear_name else 1

    @property
    def corners(self) -> int:
        return len(self.linear.nodes)

    @property
    def points(self) -> Array:
        return self.rule.points

    @property
    def weights(self) -> Array:
        return self.rule.weights

    @property
    def fine_points(self) -> Array:
        return self.fine_rule.points

    @property
    def fine_weights(self) -> Array:
        return self.fine_rule.weights

    def shape(self, xi: Array) -> Array:
        """The shape functions at reference points (m, dim), as (m, nodes)."""
        return self._basis_at(np.asarray(xi, float)) @ self._coefficients

    def gradients(self, xi: Array) -> Array:
        """Their derivatives by the reference coordinates, as (m, nodes, dim)."""
        steps = 1j * _COMPLEX_STEP * np.eye(self.dim)
        slopes = [self._basis_at(np.asarray(xi) + step).imag / _COMPLEX_STEP for step in steps]
        return np.stack([slope @ self._coefficients for slope in slopes], axis=-1)

    @cached_property
    def faces(self) -> tuple[tuple[str, tuple[int, ...]], ...]:
        """Each face's type and local nodes, ordered so that its normal points outward."""
        faces = []
        for name, corners in self.sides:
            face = CELL_TYPES[name]
            positions = face.corner_weights @ self.nodes[list(corners)]
            faces.append((name, tuple(self.nodes_at(positions).tolist())))
        return tuple(faces)

    @cached_property
    def corner_weights(self) -> Array:
        """Where the nodes of a cell with straight edges lie, as (nodes, corners)."""
        return self.linear.shape(self.nodes).round(12)

    @cached_property
    def mirror(self) -> Array:
        """The order of the nodes that turns a cell inside out."""
        if self.dim == 1:
            return self.nodes_at(-self.nodes)
        return self.nodes_at(self.nodes[:, [1, 0, 2][: self.dim]])

    def nodes_at(self, xi: Array) -> Array:
        """The local numbers of the nodes nearest to reference points."""
        return np.linalg.norm(xi[:, None] - self.nodes, axis=2).argmin(axis=1)

    def outside(self, xi: Array) -> Array:
        """How far reference points lie outside the reference cell; negative inside."""
        distances = []
        for _, corners in self.sides:
            origin, *others = self.nodes[list(corners[: self.dim])]
            t = np.array(others) - origin
            normal = np.cross(*t) if self.dim == 3 else t[0, ::-1] * [1, -1]
            distances.append((xi - origin) @ normal / np.linalg.norm(normal))
        return np.max(distances, axis=0)

    def _basis_at(self, xi: Array) -> Array:
        return np.stack(np.broadcast_arrays(*self.basis(*xi.T)), axis=-1)

    @cached_property
    def _coefficients(self) -> Array:
        return np.linalg.inv(self._basis_at(self.nodes))


def _named(name: str) -> CellType:
    return CELL_TYPES[name]


def with_middles(corners: Array, *groups: Sequence[int]) -> Array:
    """`corners`, followed by the middle of each group of them."""
    return np.vstack([corners, *(corners[list(group)].mean(axis=0) for group in groups)])


def sides(name: str, *corners: tuple[int, ...]) -> tuple[tuple[str, tuple[int, ...]], ...]:
    """Faces of one type."""
    return tuple((name, each) for each in corners)
