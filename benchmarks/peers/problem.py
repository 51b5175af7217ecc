"""The problem that every contender is given: a synthetic slope under its own weight."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

SIZE = (60.0, 40.0, 30.0)
TOE, CREST, LOW_GROUND = 20.0, 40.0, 15.0
YOUNG, POISSON, UNIT_WEIGHT, COHESION, FRICTION = 1e5, 0.3, 20.0, 25.0, 20.0
SHEAR, BULK = YOUNG / (2 + 2 * POISSON), YOUNG / (3 - 6 * POISSON)
LAME = BULK - 2 * SHEAR / 3
TOLERANCE = 1e-10  # of a linear solve's residual
NEWTON_TOLERANCE = 1e-8


@dataclass
class Problem:
    """`cells` are in VTK's order. The base is fixed, and the sides too unless on `rollers`."""

    cell: str
    points: Array
    cells: Array
    threads: int
    rollers: bool
    warm_up: bool = False

    def holds(self, axis: int, x: Array, y: Array, z: Array) -> Array:
        """True where a support acts along `axis`."""
        sides = [np.minimum(t, size - t) < 1e-6 for t, size in zip((x, y), SIZE, strict=False)]
        acting = sides[axis : axis + 1] if self.rollers else sides
        return np.any([z < 1e-6, *acting], axis=0)

    @property
    def held(self) -> Array:
        """(nodes, 3)"""
        return np.column_stack([self.holds(axis, *self.points.T) for axis in range(3)])


# A contender prepares, untimed, and returns the work to time. That returns, for after the clock
# has stopped, a function that gives the answer.
Answer: TypeAlias = Callable[[], Array]
Work: TypeAlias = Callable[[], Answer]


def trial_movement(problem: Problem) -> Array:
    """Stiffness matrices are compared by their energy in this uniform strain.

    B-bar and the choice of basis make no difference to it.
    """
    return problem.points @ np.array([[1.0, 2.0, 0.5], [-1.0, 3.0, 0.0], [0.7, 1.0, -2.0]])


def slope(
    cell: str,
    divisions: tuple[int, int, int],
    threads: int,
    level: bool = False,
    rollers: bool = False,
) -> Problem:
    import fsdfem as fs

    mesh = fs.box(SIZE, divisions, "tetra" if cell == "tetra10" else cell)
    points = mesh.points.copy()
    if not level:
        points[:, 2] *= np.interp(points[:, 0], (TOE, CREST), (LOW_GROUND / SIZE[2], 1.0))
    mesh = fs.Mesh(points, mesh.cells)
    mesh = mesh.quadratic() if cell == "tetra10" else mesh
    return Problem(cell, np.array(mesh.points), np.array(mesh.cells[cell]), threads, rollers)
