"""Collapses on the iterative path, and from a known collapse nearby."""

import math

import numpy as np
import pytest

import fsdfem as fs
from benchmarks.collapse import slope_3d
from benchmarks.problems import slopes
from fsdfem.fem.stability.limit import TOLERANCE, find_limit
from fsdfem.fem.stability.nearby import KnownCollapse, find_limit_near
from fsdfem.stochastic.evaluation.evaluator import Evaluator
from fsdfem.stochastic.limit_states.reductions import Options, Reductions

pytestmark = pytest.mark.filterwarnings("ignore::fsdfem.FsdfemWarning")


def random_slope(psi=None, **more):
    c, phi = fs.Lognormal(10, cov=0.3), fs.Lognormal(22, cov=0.12)
    return slopes.acads_1a(4, c=c, phi=phi, psi=psi, **more)


def staged_wet_slope():
    model = random_slope(unit_weight=fs.Normal(20, cov=0.05))
    model.water([(-10, 0), (0, 0), (40, 6)])
    model.stage("fill")
    model.pressure(lambda x, y: (y > 9.99) & (x < 30.1), fs.Lognormal(20, cov=0.4))
    model.seismic(0.05, direction="-x")
    return model


def field_slope():
    c = fs.RandomField(fs.Lognormal(15, cov=0.4), (15, 4), terms=12)
    return slopes.acads_1a(4, c=c)


def iterations(limit):
    return sum(step.convergence.iterations for step in limit.path.steps)


@pytest.mark.parametrize("flow", ["given", "davis"])
def test_iterative_and_direct_paths_find_one_factor(flow):
    model = slope_3d(2, cell="hexahedron20") if flow == "given" else slopes.smith_griffiths(2)
    direct, iterative = (
        fs.strength_reduction(model, flow=flow, solver=solver) for solver in ("direct", "iterative")
    )
    assert iterative.converged
    assert iterative.factor == pytest.approx(direct.factor, rel=2 * TOLERANCE)


@pytest.mark.parametrize(
    ("make", "flow"),
    [(staged_wet_slope, "given"), (field_slope, "given"), (lambda: random_slope(0), "davis")],
)
def test_start_nearby_finds_the_cold_factor_and_its_derivatives(make, flow):
    at, random = Evaluator(make()), np.random.default_rng(4)
    origin = np.zeros(len(at.variables))
    first = find_limit(at.analysis, at.inputs(origin), (), flow=flow)
    known, spent, misses = KnownCollapse.of(first), np.zeros(2), []
    for _ in range(3):
        u = 0.5 * random.standard_normal(len(origin))
        given = at.inputs(u), at.directions(u)
        cold = find_limit(at.analysis, *given, flow=flow)
        near = find_limit_near(at.analysis, known, *given, 1.02 * cold.factor, TOLERANCE)
        assert near.factor == pytest.approx(cold.factor, rel=2 * TOLERANCE)
        exact, found = (at.by_standard(limit.sensitivities, u) for limit in (cold, near))
        misses.append(np.linalg.norm(found - exact) / np.linalg.norm(exact))
        spent += iterations(near), iterations(cold)
    assert np.median(misses) < 0.03  # where two mechanisms tie, F has a kink
    assert spent[0] < 0.7 * spent[1]


def test_derivatives_are_true_where_a_coarse_mesh_keeps_the_factor_creeping():
    at, u = Evaluator(staged_wet_slope()), np.zeros(4)
    found = at.by_standard(find_limit(at.analysis, at.inputs(u), at.directions(u)).sensitivities, u)
    sides = [
        [find_limit(at.analysis, at.inputs(sign * step), (), 1e-5).factor for sign in (1, -1)]
        for step in 0.2 * np.eye(4)
    ]
    differences = -np.diff(sides).ravel() / 0.4
    assert found == pytest.approx(differences, abs=0.01 * np.linalg.norm(differences))


def test_start_nearby_finds_another_mechanism_that_is_weaker():
    cover, base = fs.Lognormal(60, cov=0.4), fs.Lognormal(45, cov=0.1)
    mesh = slopes.slope_mesh(4, 10, 20, 15, 8)
    mesh = mesh.with_groups({"cover": lambda x, y: y > 0, "base": lambda x, y: y < 0})
    clays = {"cover": cover, "base": base}
    materials = {name: fs.MohrCoulomb(1e5, 0.3, c, 0, unit_weight=20) for name, c in clays.items()}
    reducer = Reductions(
        slopes.supported(mesh, materials), Options("strength", "given", None, TOLERANCE, "auto")
    ).start()
    u = np.array([-3.0 if source is cover else 0 for source in reducer.evaluator.variables.sources])
    outcome, cold = reducer(np.r_[u, 0, 0]), reducer.reduce(u, reducer.evaluator.inputs(u))
    assert outcome.responses["factor"] == pytest.approx(cold.factor, rel=2 * TOLERANCE)
    assert abs(cold.derivative(base)) < 0.05 * cold.derivative(cover)  # the base no longer moves


def test_answer_owes_nothing_to_the_reductions_before_it():
    task = Reductions(random_slope(), Options("strength", "given", None, TOLERANCE, "auto"))
    used, point = task.start(), np.array([-1.0, 0.5, 0, 0])
    for other in ([0, 0, 0, 0], [2.0, -1, 0, 0]):
        used(np.array(other, float))
    assert used(point).responses["factor"] == task.start()(point).responses["factor"]


def test_collapse_that_depends_on_its_path_is_no_start():
    undrained = slopes.acads_1a(4, c=fs.Lognormal(30, cov=0.2), phi=0, undrained=True)
    for model in (random_slope(psi=0), undrained):
        at = Evaluator(model)
        limit = find_limit(at.analysis, at.inputs(np.zeros(len(at.variables))), ())
        assert 0 < limit.factor < math.inf
        assert KnownCollapse.of(limit) is None
