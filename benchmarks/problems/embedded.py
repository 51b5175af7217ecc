"""A bolt or a pile down from the top of a block, and the same meshed as a solid of revolution.

The block is a cube with smooth sides on a fixed base, and the cylinder has the same area.
"""

from typing import Any, NamedTuple

import numpy as np

import fsdfem as fs

GROUND = fs.Elastic(1e5, 0.3)
LOAD = 100.0
_GROUT = 0.8  # of the radius: from there outwards a soft ring stands for the bond


class Case(NamedTuple):
    """The `top` of the block is pulled by a stress of `LOAD`, or else the head by such a force."""

    EA: float
    bond_stiffness: float | None
    diameter: float
    head_diameter: float | None = None
    top: bool = False
    pile: bool = False
    length: float = 3.0
    side: float = 4.0


CASES = {
    "Bolt with a plate, force": Case(1e5, 5e4, 0.05, 0.2, top=True),
    "Dowel without slip, force": Case(1e5, None, 0.05, top=True),
    "Pushed nail, shortening": Case(1e5, 2e5, 0.1),
    "Pile, settlement": Case(8.5e6, None, 0.6, pile=True, length=9, side=12),
}


def in_block(case: Case, mesh: fs.Mesh, shift: float = 0.0) -> float:
    """The largest force if the top is pulled, or a bolt's shortening, or a pile's settlement."""
    model = fs.Model(mesh, GROUND)
    model.fix(lambda x, y, z: z < 1e-9)
    model.fix(lambda x, y, z: abs(x - case.side / 2) > case.side / 2 - 1e-9, "x")
    model.fix(lambda x, y, z: abs(y - case.side / 2) > case.side / 2 - 1e-9, "y")
    head = np.array([case.side / 2 + shift, case.side / 2 + 0.8 * shift, case.side])
    end = head - (0, 0, case.length)
    if case.pile:
        bending, rigid = case.EA * case.diameter**2 / 16, 1e3 * GROUND.E
        model.pile("it", head, end, fs.Beam(case.EA, bending, rigid, rigid, tip_resistance=1e9))
    else:
        sizes: dict[str, Any] = {"diameter": case.diameter, "head_diameter": case.head_diameter}
        bar = fs.Bar(case.EA, None, case.bond_stiffness, **sizes)
        model.bolt("it", head, end, bar, fixed_head=bool(case.head_diameter))
    if case.top:
        model.pressure(lambda x, y, z: z > case.side - 1e-9, -LOAD)
        return float(fs.solve(model).members["it"].axial_force.max())
    model.force("it", (0, 0, -LOAD))
    result = fs.solve(model)
    member = result.members["it"]
    if case.pile:
        return float(-member.displacement[0, 2])
    return float(-np.trapezoid(member.axial_force, member.distance) / case.EA)


def as_solid(case: Case, n: int = 8) -> float:
    """The same from an axisymmetric model, with `n` cells towards each corner of the member."""
    radius, foot, top = case.diameter / 2, case.side - case.length, case.side
    plate = (case.head_diameter or 2 * case.diameter) / 2
    core = _GROUT * radius if case.bond_stiffness else radius

    def towards(point: float, other: float) -> np.ndarray:
        return (
            point + (other - point) * np.r_[0, np.geomspace(radius / 20 / abs(other - point), 1, n)]
        )

    between, middle = (radius + plate) / 2, (foot + top) / 2
    rs = [0, core / 2, core, *towards(radius, between), *towards(plate, between)]
    rs += [*towards(plate, case.side / np.sqrt(np.pi))]
    zs = [*towards(foot, 0), *towards(foot, middle), *towards(top, middle), top + plate / 4]
    x, y = (np.unique(np.round(a, 12)) for a in (rs, [*zs, *np.linspace(foot, top, 3 * n + 1)]))
    grid = fs.box((len(x) - 1, len(y) - 1), (len(x) - 1, len(y) - 1))
    i, j = grid.points.round().astype(int).T
    points, cells = np.c_[x[i], y[j]], grid.cells["quad"]
    cx, cy = points[cells].mean(axis=1).T
    shaft = (cy > foot) & (cy < top)
    zones = {
        "bar": shaft & (cx < core),
        "bond": shaft & (cx > core) & (cx < radius),
        "plate": (cy > top) & (cx < plate) & bool(case.head_diameter),
    }
    zones["ground"] = (cy < top) & ~zones["bar"] & ~zones["bond"]
    kept = np.any(list(zones.values()), axis=0)
    used, cells = np.unique(cells[kept], return_inverse=True)
    regions = {name: np.flatnonzero(flags[kept]) for name, flags in zones.items() if flags.any()}
    mesh = fs.Mesh(points[used], {"quad": cells.reshape(-1, 4)}, regions).quadratic()
    area, shear = np.pi * core**2, (case.bond_stiffness or 1) * np.log(1 / _GROUT) / (2 * np.pi)
    materials = {
        "bar": fs.Elastic(case.EA / area + GROUND.E, 0.3),
        "bond": fs.Elastic(2 * shear, 0.0),
        "plate": fs.Elastic(1e4 * GROUND.E, 0.3),
        "ground": GROUND,
    }
    model = fs.Model(mesh, {name: materials[name] for name in regions}, axisymmetric=True)
    model.fix(lambda r, z: z < 1e-9)
    model.fix(lambda r, z: r > x[-1] - 1e-9, "x")
    if case.top:
        model.pressure(lambda r, z: z > top - 1e-9, -LOAD)
        result, rows = fs.solve(model), regions["bar"]
        levels = np.unique(cy[kept][rows].round(9), return_inverse=True)[1]
        rings = mesh.volumes[rows] * cx[kept][rows]
        stress = np.bincount(levels, rings * result["stress"][rows, 1]) / np.bincount(levels, rings)
        return float(stress.max() * area * case.EA / (case.EA + GROUND.E * area))
    model.pressure(lambda r, z: (z > top - 1e-9) & (r < core + 1e-9), LOAD / area)
    head, end = (
        mesh.select_nodes(lambda r, z, at=at: (abs(z - at) < 1e-9) & (r < core + 1e-9))
        for at in (top, foot)
    )
    sinking = -fs.solve(model)["displacement"][:, 1]
    return float(sinking[head].mean() - (0 if case.pile else sinking[end].mean()))
