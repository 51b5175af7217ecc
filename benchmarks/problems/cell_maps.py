"""Small models in which yielding ground passes its load on. All their inputs are synthetic.

Most stages are one step, so that thousands of real solves take minutes.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import Delaunay

import fsdfem as fs
from fsdfem.examples import jianshan


def pit() -> fs.Model:
    """Jianshan on cells of 100 m, with its 60 variables."""
    model = jianshan.make_model(jianshan.make_mesh(100))
    for stage in model.stages:
        stage.steps = 1
    return model


def footing() -> fs.Model:
    """Half of a strip load on a frictional crust over clay, with seven variables."""
    crust = fs.MohrCoulomb(
        fs.Lognormal(3e4, cov=0.2), 0.3, fs.Lognormal(25, cov=0.25), fs.Normal(22, std=2), psi=10,
        unit_weight=18, correlation={("c", "phi"): -0.3},
    )  # fmt: skip
    clay = fs.MohrCoulomb(
        fs.Lognormal(1.5e4, cov=0.2), 0.35, fs.Lognormal(45, cov=0.2), 0, unit_weight=18
    )
    layers = {lambda x, y: y > 6: crust, lambda x, y: y < 6: clay}
    return _loaded(fs.Model(fs.box((12, 8), (12, 8)), layers), fs.Normal(0.8, std=0.08), 130)


def footing_on_a_field() -> fs.Model:
    """The same load on clay whose strength and modulus are random fields."""
    strength = fs.RandomField(fs.Lognormal(45, cov=0.3), length=(8, 3), terms=40)
    modulus = fs.RandomField(fs.Lognormal(2e4, cov=0.2), length=(8, 3), terms=16)
    clay = fs.MohrCoulomb(modulus, 0.35, strength, 0, unit_weight=18)
    return _loaded(fs.Model(fs.box((12, 8), (12, 8)), clay), 0.9, 95)


def row_of_footings() -> fs.Model:
    """Four footings on a field so short that each of them stands on ground of its own."""
    strength = fs.RandomField(fs.Lognormal(50, cov=0.3), length=(4, 2), terms=120)
    clay = fs.MohrCoulomb(2e4, 0.35, strength, 0, unit_weight=18)
    model = fs.Model(fs.box((32, 5), (32, 5)), clay)
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "normal")
    model.geostatic(0.8)
    model.stage("load", steps=1)
    model.pressure(lambda x, y: (y == 5) & (np.abs(x % 8 - 4) <= 1), 110)
    return model


def _loaded(model: fs.Model, k0: fs.Distribution | float, load: float) -> fs.Model:
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "normal")
    model.geostatic(k0)
    model.stage("load", steps=1)
    model.pressure(lambda x, y: (y == 8) & (x <= 2), fs.Lognormal(load, cov=0.1))
    return model


def tunnel() -> fs.Model:
    """A quarter of a tunnel heading in 3D, dug in two rounds, with five variables."""
    rock = fs.MohrCoulomb(
        fs.Lognormal(2e6, cov=0.2), 0.25, fs.Lognormal(900, cov=0.3), fs.Normal(30, std=3), psi=10
    )
    return _heading(rock, fs.Lognormal(4000, cov=0.1), fs.Lognormal(3000, cov=0.15))


def tunnel_in_a_field() -> fs.Model:
    """The same heading in rock whose cohesion is a random field."""
    cohesion = fs.RandomField(fs.Lognormal(1300, cov=0.3), length=6, terms=60)
    return _heading(fs.DruckerPrager(2e6, 0.25, cohesion, 30), 4000, 3000)


def _heading(
    rock: fs.Material, vertical: fs.Distribution | float, sideways: fs.Distribution | float
) -> fs.Model:
    edges = np.array([0, 1.5, 3, 4, 5.5, 8, 14])
    grid = fs.box((6, 12, 6), (6, 5, 6))
    points = grid.points.copy()
    points[:, [0, 2]] = np.interp(points[:, [0, 2]], np.arange(7), edges)
    model = fs.Model(fs.Mesh(points, grid.cells, boundaries=grid.boundaries), rock)
    model.fix([f"{axis}{end}" for axis in "xyz" for end in ("min", "max")], "normal")
    model.initial_stress([-sideways, -sideways, -vertical, 0, 0, 0])
    for face in (4.8, 7.2):
        model.stage(f"to {face} m", steps=1)
        model.excavate(
            lambda x, y, z, face=face: (x < 3) & (z < 3) & (y < face) & (y > 4.8 * (face > 5))
        )
    return model


def wet_cut() -> fs.Model:
    """A drained cut in two soils that do not dilate, on triangle6, with the default steps."""
    silt, till = (
        fs.MohrCoulomb(
            fs.Lognormal(modulus, cov=0.3), 0.3, fs.Lognormal(c, cov=0.3), fs.Normal(phi, std=2.5),
            psi=0, unit_weight=fs.Normal(20, std=1),
        )
        for modulus, c, phi in ((2e4, 32, 26), (6e4, 20, 30))
    )  # fmt: skip
    layers = {lambda x, y: y > 5: silt, lambda x, y: y < 5: till}
    model = fs.Model(_unstructured((15, 10), (9, 6), [(0, 5), (1, 5)]), layers)
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "normal")
    rise = fs.Normal(0, std=0.3)
    model.water(7, rise=rise)
    model.geostatic(fs.Lognormal(1.1, cov=0.15))
    model.stage("cut")
    model.water([(0, 4), (5, 4), (15, 7)], rise=rise)
    model.excavate(lambda x, y: (x < 5) & (y > 5))
    return model


def wet_pad() -> fs.Model:
    """A quarter of a pad on tetra10, over a water table, in a field that does not dilate."""
    cohesion = fs.RandomField(fs.Lognormal(25, cov=0.3), length=(8, 8, 3), terms=20)
    soil = fs.MohrCoulomb(3e4, 0.3, cohesion, fs.Normal(24, std=2.5), psi=0, unit_weight=19)
    model = fs.Model(_unstructured((6, 6, 4), (3, 3, 2), [(0, 2), (1, 2)]), soil)
    model.fix("zmin")
    model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
    model.water(3, rise=fs.Normal(0, std=0.3))
    model.geostatic(0.6)
    model.stage("load", steps=1)
    model.pressure(lambda x, y, z: (z == 4) & (x <= 2) & (y <= 2), fs.Lognormal(130, cov=0.3))
    return model


def _unstructured(
    size: tuple[int, ...], divisions: tuple[int, ...], planes: list[tuple[int, float]]
) -> fs.Mesh:
    """Quadratic Delaunay cells on a shaken grid, whose points stay on the sides and `planes`."""
    grid = fs.box(size, divisions)
    # Without the centres, tetrahedra would be slivers.
    points = np.vstack([grid.points, grid.centroids] if len(size) == 3 else [grid.points])
    free = (points > 0) & (points < size)
    for axis, level in planes:
        free[:, axis] &= ~np.isclose(points[:, axis], level)
    shake = np.random.default_rng(0).uniform(-0.15, 0.15, points.shape)
    points += free * shake * np.divide(size, divisions)
    cells = Delaunay(points).simplices
    cells = cells[np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) > 1e-9]
    sides = {
        f"{'xyz'[axis]}{end}": lambda *x, axis=axis, level=level: x[axis] == level
        for axis in range(len(size))
        for end, level in (("min", 0), ("max", size[axis]))
    }
    mesh = fs.Mesh(points, {"triangle" if len(size) == 2 else "tetra": cells})
    return mesh.quadratic().with_groups(boundaries=sides)


CASES: dict[str, Callable[[], fs.Model]] = {
    case.__name__: case
    for case in (
        *(pit, footing, tunnel, footing_on_a_field, tunnel_in_a_field, row_of_footings),
        *(wet_cut, wet_pad),  # the method's constants were not chosen on these
    )
}
