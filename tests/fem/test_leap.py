"""The barrier method's leap to the limit, against closed forms and against ordinary steps."""

import math

import numpy as np
import pytest

import fsdfem as fs
from benchmarks.collapse import slope_3d
from benchmarks.problems import slopes
from benchmarks.problems.generated_slopes import generated_slope
from fsdfem.fem.model.inputs import WEAKENING
from fsdfem.fem.solver.control import StrengthFactor
from fsdfem.fem.stability import cones, interior, leap
from fsdfem.fem.stability.limit import TOLERANCE, find_limit
from fsdfem.stochastic.evaluation.evaluator import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore::fsdfem.FsdfemWarning")


@pytest.fixture(autouse=True)
def leap_early(monkeypatch):
    monkeypatch.setattr(leap, "_DEAR", 0)
    monkeypatch.setattr(leap, "_FAR", 0.3)


def limit_of(model, tolerance=TOLERANCE, **options):
    at = Evaluator(model)
    u = np.zeros(len(at.variables))
    return find_limit(at.analysis, at.inputs(u), at.directions(u), tolerance, **options)


def sand(scale=1.0, **more):
    c = fs.Lognormal(8 * scale, cov=0.2)
    return fs.MohrCoulomb(1e5 * scale, 0.3, c, 32, **{"unit_weight": 20 * scale} | more)


def slope(soil):
    return slopes.supported(slopes.slope_mesh(4, 15, 12, 10, 5), soil)


def wet_cut():
    """With a cut-off, an elastic wall and cells that were dug out."""
    mesh = fs.box((20, 10), (12, 7), "triangle6").with_groups(
        {
            "pit": lambda x, y: (x < 6.7) & (y > 5.7),
            "block": lambda x, y: (x > 6.7) & (x < 8.3) & (y > 8.5),
            "soil": lambda x, y: ((x > 6.7) | (y < 5.7)) & ((x > 8.3) | (y < 8.5)),
        }
    )
    soil = sand(2, unit_weight=20, tension=1)
    model = fs.Model(
        mesh, {"pit": soil, "soil": soil, "block": fs.Elastic(3e6, 0.2, unit_weight=24)}
    )
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "normal")
    model.water([(0, 5), (7, 5), (20, 8)])
    model.stage("dig")
    model.excavate("pit")
    return model


def round_footing():
    model = fs.Model(fs.box((8, 4), (12, 6), "quad8"), sand(), axisymmetric=True)
    model.fix("ymin")
    model.fix("xmax", "normal")
    model.stage("load")
    model.pressure(lambda x, y: (y > 3.99) & (x < 1.4), 100)
    return model


def strong_crest():
    model = slope(sand())
    return model, {"exclude": model.mesh.centroids[:, 1] > 7.5}


CASES = {
    "wet cut": lambda: (wet_cut(), {}),
    "round footing": lambda: (round_footing(), {"by": "load"}),
    "davis": lambda: (slope(sand(psi=0)), {"flow": "davis"}),
    "excluded": strong_crest,
    "skin slide": lambda: (generated_slope(15, associated=True), {}),
    "locking in 3D": lambda: (slope_3d(2, True, "hexahedron20"), {}),
}


@pytest.mark.parametrize("name", CASES)
def test_leap_finds_what_ordinary_steps_find_at_a_tighter_tolerance(name, monkeypatch):
    model, options = CASES[name]()
    found = limit_of(model, **options)
    monkeypatch.setattr(leap, "has_cones", lambda body: False)
    exact = limit_of(model, TOLERANCE / 10, **options)
    assert found.path.leapt and not exact.path.leapt
    assert found.factor == pytest.approx(exact.factor, rel=TOLERANCE)
    size = np.linalg.norm(exact.sensitivities)
    assert found.sensitivities == pytest.approx(exact.sensitivities, abs=0.02 * size)
    assert (np.diff(found.path.displacements) >= 0).all()


def test_barrier_alone_finds_the_strength_of_a_specimen():
    c, phi, axial, lateral = 12.0, 30.0, 130.0, 40.0
    model = fs.Model(fs.box((1, 1, 2), 2), fs.MohrCoulomb(1e5, 0.3, c, phi))
    model.fix(["xmin", "ymin", "zmin"], "normal")
    model.pressure(["xmax", "ymax"], lateral)
    model.pressure("zmax", axial)
    limit = limit_of(model)
    body, last = limit.run.body, limit.path.steps[-1].increment
    body.use(body.inputs.changed({WEAKENING: 0.7 * limit.factor}))
    factor = StrengthFactor(body, limit.path.raised.force)
    assert interior.CentralPath(factor, 10 * last, 10.0, 1e-4).follow(100)
    # Mohr's circle touches the reduced line.
    radius, centre = (axial - lateral) / 2, (axial + lateral) / 2
    friction = math.tan(math.radians(phi))
    exact = math.sqrt(((c + centre * friction) / radius) ** 2 - friction**2)
    assert math.exp(factor.logarithm) == pytest.approx(exact, rel=3e-4)


def test_leap_does_not_depend_on_the_units():
    first, second = (limit_of(slope(sand(scale))) for scale in (1.0, 1e3))
    assert first.path.leapt
    assert second.factor == pytest.approx(first.factor, rel=1e-5)


def test_leap_that_fails_leaves_the_search_to_ordinary_steps(monkeypatch):
    leapt = limit_of(slope(sand()))
    monkeypatch.setattr(interior, "_MOST_ITERATIONS", 3)
    stepped = limit_of(slope(sand()))
    assert leapt.path.leapt and not stepped.path.leapt
    assert stepped.factor == pytest.approx(leapt.factor, rel=2 * TOLERANCE)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_pocket_with_no_strength_has_no_inside_and_is_left_to_steps(solver, monkeypatch):
    mesh = slopes.slope_mesh(4, 15, 12, 10, 5)
    solid = np.arange(mesh.n_cells) != np.argmin(np.linalg.norm(mesh.centroids - (22, -3), axis=1))
    soil = fs.MohrCoulomb(1e5, 0.3, 8.0 * solid, 32.0 * solid, unit_weight=20.0 * solid)
    found = fs.strength_reduction(slopes.supported(mesh, soil), solver=solver)
    monkeypatch.setattr(leap, "has_cones", lambda body: False)
    stepped = fs.strength_reduction(slopes.supported(mesh, soil))
    assert found.converged
    assert found.factor == pytest.approx(stepped.factor, rel=2 * TOLERANCE)


def test_ground_far_from_the_mechanism_keeps_its_stress():
    model = slopes.supported(slopes.slope_mesh(4, 15, 60, 10, 5), sand())
    limit, far = limit_of(model), model.mesh.centroids[:, 0] > model.mesh.points[:, 0].max() - 15
    assert limit.path.leapt
    before, after = fs.solve(model)["stress"][far], fs.strength_reduction(model)["stress"][far]
    assert np.abs(after - before).max() < 0.1 * np.abs(before).max()


def test_longest_step_ends_where_a_slack_becomes_singular():
    random = np.random.default_rng(0)
    for _ in range(50):
        axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
        slack, change = axes * 10 ** random.uniform(-5, 0, 3) @ axes.T, random.normal(size=(3, 3))
        change += change.T
        given = (fs.Tensor(*m[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]) for m in (slack, change))
        exact = -np.linalg.eigvals(np.linalg.solve(slack, change)).real.min()
        assert cones._approach(*given) == pytest.approx(exact, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize("by", ["strength", "load"])
def test_finer_mesh_starts_from_the_coarser_mechanism_and_finds_the_same(by, monkeypatch):
    model = slope(sand()) if by == "strength" else round_footing()
    verb = fs.strength_reduction if by == "strength" else fs.collapse_load
    guided = verb(model, accuracy=0.3)
    monkeypatch.setattr(leap.LeapingContinuation, "guide", lambda *_: None)
    cold = verb(model, accuracy=0.3)
    assert guided.levels[1].cells == cold.levels[1].cells
    assert guided.levels[1].factor == pytest.approx(cold.levels[1].factor, rel=2 * TOLERANCE)
    assert len(guided.record.convergence) < len(cold.record.convergence)
    assert len(guided.curve.factor) > 4 and (np.diff(guided.curve.displacement) >= 0).all()
    assert guided.curve.factor[-1] == pytest.approx(guided.levels[-1].factor)
