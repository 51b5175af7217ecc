"""Members in plane strain that end on bare ground, and the same with each end as a stiff plate.

Each runs down from the top of a square of side 4 with smooth sides and a fixed base.
"""

from typing import Any, NamedTuple

import numpy as np

import fsdfem as fs
from benchmarks.problems.embedded import GROUND, LOAD

SIDE, FOOT, SPACING = 4.0, 1.0, 2.0


class Case(NamedTuple):
    """The top is pulled by a stress of `LOAD`, or a pile's head is pushed by such a force."""

    width: float
    EA: float = 4e5
    bond_stiffness: float | None = None
    free_length: float = 0.0
    lean: float = 0.0
    pile: bool = False


CASES = {
    "Nail, force at the head": Case(0.2, bond_stiffness=2e4),
    "Skew anchor, force": Case(0.3, bond_stiffness=1e5, free_length=2, lean=1.0),
    "Tie to a buried plate, force": Case(0.2, free_length=SIDE - FOOT),
    "Pile on its tip, settlement": Case(0.4, 1e7, 1e3, pile=True),
}


def in_square(case: Case, mesh: fs.Mesh, shift: float = 0.0, plates: bool = False) -> float:
    """The member is moved sideways by `shift`. With `plates` its ends bear on stiff ones."""
    model = fs.Model(mesh, GROUND)
    model.fix(lambda x, y: y < 1e-9)
    model.fix(lambda x, y: abs(x - SIDE / 2) > SIDE / 2 - 1e-9, "x")
    head, end = (SIDE / 2 + shift, SIDE), (SIDE / 2 + shift + case.lean, FOOT)
    levels = [SIDE] * (not case.pile) + [FOOT] * (case.pile or case.free_length == SIDE - FOOT)
    for level in levels if plates else ():
        model.plate(
            f"at {level}",
            lambda x, y, at=level: (abs(y - at) < 1e-9) & (abs(x - SIDE / 2) < 0.5001 * case.width),
            fs.Plate(1e3 * GROUND.E, 0.3, case.width),
        )
    if case.pile:
        tip: dict[str, Any] = {"tip_resistance": 1e9, "tip_stiffness": 1e8, "diameter": case.width}
        beam = fs.Beam(case.EA, 1e5, 1e4, case.bond_stiffness or 0.0, spacing=SPACING, **tip)
        model.pile("it", head, end, beam)
        model.force("it", (0, -LOAD))
        return float(-fs.solve(model).members["it"].displacement[0, 1])
    bar = fs.Bar(case.EA, None, case.bond_stiffness, spacing=SPACING, head_diameter=case.width)
    model.bolt("it", head, end, bar, case.free_length)
    model.pressure(lambda x, y: y > SIDE - 1e-9, -LOAD)
    return float(fs.solve(model).members["it"].axial_force[0])


def with_plates(case: Case, n: int = 6) -> float:
    """With `n` quadratic cells towards each edge of the plates."""
    half = case.width / 2

    def towards(point: float, other: float) -> np.ndarray:
        least = half / 50 / abs(other - point)
        return point + (other - point) * np.r_[0, np.geomspace(least, 1, n)]

    xs = np.r_[towards(half, 0), towards(half, 0.5), np.linspace(0.5, SIDE / 2, n)]
    ys = [*towards(FOOT, 0), *towards(FOOT, 1.5), *towards(SIDE, 3.5)]
    ys += [*np.linspace(1.5, 3.5, 2 * n)]
    x, y = (np.unique(np.round(a, 12)) for a in (SIDE / 2 + np.r_[-xs, xs], ys))
    grid = fs.box((len(x) - 1, len(y) - 1), (len(x) - 1, len(y) - 1))
    i, j = grid.points.round().astype(int).T
    return in_square(case, fs.Mesh(np.c_[x[i], y[j]], grid.cells).quadratic(), plates=True)
