"""Flows with known answers, and slopes under water. `n` sets the number of cells.

Each has an unstructured mesh of triangles. If it is `solid`, that is extruded by 1 into tetrahedra.
"""

from typing import Any

import numpy as np
from scipy.special import ellipk

import fsdfem as fs

from .slopes import NU, E


def ground(permeability: Any = 1.0, **options: Any) -> fs.Material:
    return fs.Elastic(1e5, 0.3, unit_weight=20, permeability=permeability, **options)


def unstructured(size: tuple[float, float], n: int) -> fs.Mesh:
    """Delaunay triangles on a grid whose inner points are moved at random."""
    from scipy.spatial import Delaunay

    points = fs.box(size, (round(n * size[0] / size[1]), n)).points.copy()
    inside = (points > 0) & (points < size)
    points += inside * np.random.default_rng(1).uniform(-0.3, 0.3, points.shape) * size[1] / n
    return fs.Mesh(points, {"triangle": Delaunay(points).simplices})


def trapezium(corners: list[tuple[float, float]], n: int) -> fs.Mesh:
    """Delaunay triangles between `n` + 1 rows of points. `corners` go round from the lower left."""
    from scipy.spatial import Delaunay

    (a, b, c, d), rows = np.array(corners, float), []
    for share in np.linspace(0, 1, n + 1):
        left, right = a + share * (d - a), b + share * (c - b)
        rows.append(np.linspace(left, right, 1 + round((right - left)[0] * n / (d - a)[1])))
    points = np.vstack(rows)
    cells = Delaunay(points).simplices
    areas = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
    return fs.Mesh(points, {"triangle": cells[areas > 1e-6]})  # none lies flat along a slope


def body(section: fs.Mesh, solid: bool, quadratic: bool = False) -> fs.Mesh:
    mesh = section.extrude(1, 1, cell="tetra") if solid else section
    return mesh.quadratic() if quadratic else mesh


def place(x: float, height: float, solid: bool) -> tuple[float, ...]:
    return (x, 0.5, height) if solid else (x, height)


def rectangular_dam(mesh: fs.Mesh, tailwater: float, retention: Any = None) -> fs.Model:
    """Water stands to its top."""
    length, *_, height = mesh.points.max(axis=0)
    model = fs.Model(mesh, ground(retention=retention))
    model.head(lambda x, *_: x == 0, height)
    model.head(lambda x, *_: x == length, tailwater)
    return model


def downstream(model: fs.Model, beyond: float) -> tuple[float, float]:
    """The discharge `beyond` an x, and the highest node there from which water leaves."""
    flow = fs.seepage(model)
    x, *_, height = flow.mesh.points.T
    leaves = (flow["discharge"] > 0) & (x > beyond)
    return flow["discharge"][leaves].sum(), height[leaves].max()


def dam_flow(
    size: tuple[float, float], tailwater: float, n: int, solid: bool, retention: Any = None
) -> tuple[float, float]:
    mesh = body(unstructured(size, n), solid)
    return downstream(rectangular_dam(mesh, tailwater, retention), size[0] / 2)


class PowerLaw(fs.Gardner):
    """kr = 1 / (1 + alpha s⁶). Its water content plays no part in a steady flow."""

    @staticmethod
    def relative_permeability(p: Any, suction: Any) -> Any:
        return 1 / (1 + p.alpha * suction**6)

    @staticmethod
    def fringe(p: Any) -> Any:
        return p.alpha ** (-1 / 6) / 3


def earth_dam_flow(n: int, solid: bool) -> tuple[float, float]:
    section = trapezium([(0, 0), (183, 0), (106.1, 45), (89.1, 45)], n)
    model = fs.Model(body(section, solid), ground(retention=PowerLaw(0.15)))
    model.head(lambda x, *p: 45 * x <= 89.1 * p[-1] + 1e-6, 40)
    model.seepage_face(lambda x, *p: 45 * (183 - x) <= 76.9 * p[-1] + 1e-6)
    return downstream(model, 100)


def around_a_wall(width: float, tip: float, n: int) -> fs.Mesh:
    """A layer 20 thick and `width` each way, whose cells halve five times towards (0, `tip`)."""
    from scipy.spatial import Delaunay

    spacing = 20 / n
    grid = fs.box((2 * width, 20), (round(2 * width / spacing), n)).points - (width, 0)
    sizes = dict.fromkeys(map(tuple, grid.round(9)), spacing)
    for size in spacing / 2 ** np.arange(1, 6):
        finer = (0, tip) + size * (np.indices((13, 13)).reshape(2, -1).T - 6)
        sizes |= dict.fromkeys(map(tuple, finer[abs(finer[:, 1] - 10) <= 10].round(9)), size)
    points = np.array(list(sizes))
    inside = (abs(points - (0, 10)) < (width, 10)) & (points[:, :1] != 0)
    moves = np.random.default_rng(1).uniform(-0.25, 0.25, points.shape)
    points += inside * moves * np.array(list(sizes.values()))[:, None]
    return fs.Mesh(points, {"triangle": Delaunay(points).simplices})


def sheet_pile(depth: float, ratio: float, n: int, solid: bool) -> tuple[float, float]:
    """q / (k ΔH) and the exit gradient, where kx is `ratio` times kz."""
    mesh = body(around_a_wall(80 * ratio**0.5, 20 - depth, n), solid, quadratic=True)
    model = fs.Model(mesh, ground((ratio, 1, 1)[: mesh.dim]))
    model.barrier(lambda x, *p: (x == 0) & (p[-1] >= 20 - depth))
    model.head(lambda x, *p: (p[-1] == 20) & (x <= 0), 30)
    model.head(lambda x, *p: (p[-1] == 20) & (x >= 0), 20)
    flow = fs.seepage(model)
    discharge = flow.discharge(lambda x, *p: (p[-1] == 20) & (x >= 0))
    gradient = flow.probe("hydraulic_gradient", place(1e-3, 19.99, solid))[-1]
    return discharge / (10 * ratio**0.5), gradient


def conformal_sheet_pile(depth: float) -> tuple[float, float]:
    m = np.sin(np.pi * depth / 40) ** 2
    return ellipk(1 - m) / (2 * ellipk(m)), np.pi * 10 / (80 * ellipk(m) * m**0.5)


def rain_on_a_column(n: int, solid: bool) -> list[float]:
    """The pressure head 1, 2.5 and 5 above the water table."""
    model = fs.Model(body(unstructured((1, 5), n), solid), ground(retention=fs.Gardner(1)))
    model.head(lambda *p: p[-1] == 0, 0)
    model.rain(lambda *p: p[-1] == 5, 0.1)
    flow = fs.seepage(model)
    return [float(flow.probe("head", place(0.5, z, solid))) - z for z in (1, 2.5, 5)]


def step_of_head(n: int, solid: bool) -> float:
    """The rise of the head at x = √(Dt)."""
    model = fs.Model(body(unstructured((100, 4), n), solid), ground(storage=1e-3))
    model.water(10)
    model.stage("step", days=0.1)
    model.head(lambda x, *_: x == 0, 11)
    model.seepage(transient=True)
    return float(fs.seepage(model).probe("head", place(10, 2, solid))) - 10


def slope(n: int, solid: bool, psi: float = 0) -> fs.Model:
    """That of Griffiths and Lane's first example."""
    mesh = body(trapezium([(0, 0), (32, 0), (32, 10), (20, 10)], n), solid, quadratic=True)
    model = fs.Model(mesh, fs.MohrCoulomb(E, NU, 10, 20, psi, unit_weight=20, permeability=1))
    model.fix(lambda *p: p[-1] == 0)
    model.fix(lambda x, *_: x == 32, "x")
    if solid:
        model.fix(["front", "back"], "y")
    return model


def drawn_down(share: float, n: int, solid: bool) -> float:
    """F with the reservoir and the ground water `share` of the height below the crest."""
    model = slope(n, solid)
    model.head(lambda x, *p: (x <= 2 * p[-1] + 1e-9) | (p[-1] == 10) | (x == 32), 10 * (1 - share))
    model.seepage()
    return fs.strength_reduction(model).factor


def with_ru(ru: float, n: int, solid: bool) -> float:
    """F with associated flow, as slip circles assume, extrapolated from `n` and twice that."""
    models = slope(n, solid, psi=20), slope(2 * n, solid, psi=20)
    for model in models:
        model.pore_pressure(ru=ru)
    coarse, fine = (fs.strength_reduction(model).factor for model in models)
    return 2 * fine - coarse


def undrained_strength(n: int, solid: bool) -> float:
    """In triaxial compression if it is `solid`, and else in plane strain."""
    clay = fs.MohrCoulomb(2e4, 0.3, c=5, phi=25, psi=0, undrained=fs.Undrained(water_modulus=1e9))
    model = fs.Model(body(unstructured((1, 1), n), solid, quadratic=True), clay)
    for i in range(model.mesh.dim):
        model.fix(lambda *p, i=i: p[i] == 0, "xyz"[i])
    model.initial_stress([-100, -100, -100, 0, 0, 0])
    model.pressure(lambda *p: (p[0] == 1) | (p[-2] == 1), 100)
    model.fix(lambda *p: p[-1] == 1, "yz"[solid], -0.03)
    return fs.solve(model)["max_shear"].mean()


def seeping_slope(
    k: Any, c: Any = 10, level: Any = 8.4, specific_yield: Any = 0.25, days: float = 0
) -> fs.Model:
    """Water stands at `level` behind a slope, whose toe has the permeability `k`.

    With `days`, a reservoir in front of it is drawn down in that time.
    """

    def soil(permeability: Any) -> fs.Material:
        water = {"permeability": permeability, "retention": fs.FreeSurface(specific_yield)}
        return fs.MohrCoulomb(E, NU, c, 25, 25, unit_weight=18, saturated_unit_weight=20, **water)

    def face(x: Any, y: Any) -> Any:
        return x <= 2 * y + 1e-9

    mesh = trapezium([(0, 0), (32, 0), (32, 10), (20, 10)], 3).quadratic()
    model = fs.Model(mesh, {(lambda x, y: x < 12): soil(k), (lambda x, y: x >= 12): soil(1.0)})
    model.fix(lambda x, y: y == 0)
    model.fix(lambda x, y: x == 32, "x")
    model.head(lambda x, y: x == 32, level)
    model.head(face, 7.3 if days else 1.2)
    model.seepage()
    if days:
        model.stage("drawdown", days=days)
        model.head(face, {0: 7.3, days: 1.2})
        model.seepage(transient=True)
    return model
