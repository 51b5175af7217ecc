"""A solve that starts from the means gives what a cold one does, whatever came before it."""

import numpy as np
import pytest

import fsdfem as fs
from fsdfem.fem.solid import group
from fsdfem.fem.solver import newton
from fsdfem.stochastic.evaluation import evaluator
from fsdfem.stochastic.evaluation.evaluator import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore::fsdfem.FsdfemWarning")


def layered_cut(c=26, steps=2, divisions=(7, 4, 10), psi=None, lower_modulus=None):
    """A vertical cut that yields at its toe, over an elastic layer."""
    mesh = fs.box((14, 8, 10), divisions).with_groups(
        regions={"upper": lambda x, y, z: z > 3, "lower": lambda x, y, z: z < 3}
    )
    upper = fs.DruckerPrager(
        fs.Lognormal(1e5, cov=0.2),
        fs.Normal(0.3, cov=0.05),
        fs.Lognormal(c, cov=0.1),
        20,
        psi,
        unit_weight=fs.Normal(20, cov=0.05),
    )
    lower = fs.Elastic(lower_modulus or fs.Lognormal(3e5, cov=0.2), 0.25, unit_weight=22)
    model = fs.Model(mesh, {"upper": upper, "lower": lower})
    model.fix("zmin")
    model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
    model.geostatic(0.6)
    model.stage("cut", steps=steps)
    model.excavate(lambda x, y, z: (x > 8) & (z > 6))
    return model


def assert_close(found, wanted, share):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=share * np.nanmax(abs(wanted)))


@pytest.fixture
def predicting(monkeypatch):
    monkeypatch.setattr(evaluator, "_FEWEST_UNKNOWNS", 0)


@pytest.mark.usefixtures("predicting")
@pytest.mark.parametrize("solver", ["auto", "direct", "iterative"])
@pytest.mark.parametrize(("steps", "psi"), [(2, None), (None, 10)])
def test_warm_solves_are_the_cold_ones_in_any_order(solver, steps, psi):
    model = layered_cut(20, steps, psi=psi)
    points = np.array([[1, -1, -1, 1, 0.5], [-4, 2, 2, -1, 5], [0.5, 0, 3, -2, -1]])
    with Evaluator(model, solver) as warm:
        warm.warm_up()
        forward, backward = (
            {i: warm.solve(warm.inputs(points[i]), u=points[i]) for i in order}
            for order in ((0, 1, 2), (2, 1, 0))
        )
    assert (forward[0]["equivalent_plastic_strain"] > 0).any()
    for i, result in forward.items():
        cold = fs.solve(result.model, solver="direct")
        for name in ("displacement", "stress"):
            np.testing.assert_array_equal(result[name], backward[i][name])
            assert_close(result[name], cold[name], 1e-6)


@pytest.mark.usefixtures("predicting")
def test_the_predicted_steps_err_only_to_second_order():
    with Evaluator(layered_cut(c=500)) as warm:
        warm.warm_up()
        u = np.array([0.8, -0.5, 0.3, 0.6, -0.7])
        real = list(warm.runs(warm.inputs(u)))[-1].steps[-1].increment
        predicted, at_means = (steps[-1][-1].increment for steps in (warm._near(u), warm.near))
    assert abs(predicted - real).max() < 0.2 * abs(at_means - real).max()


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_samples_of_a_load_need_no_new_preconditioner(solver):
    model = fs.Model(fs.box((4, 4, 4), 6), fs.Elastic(1e4, 0.3))
    model.fix("zmin")
    model.pressure("zmax", fs.Normal(100, cov=0.2))
    at_mean = fs.solve(model)["displacement"]
    with Evaluator(model, solver) as warm:
        warm.warm_up()
        linear = warm.analysis.system(warm.analysis.plans[0], warm.inputs(np.zeros(1))).solver
        for u in (-2.0, 1.5):
            found = warm.solve(warm.inputs(np.array([u])))["displacement"]
            assert_close(found, (1 + 0.2 * u) * at_mean, 1e-8)
        assert linear.factorisations == 1


@pytest.mark.usefixtures("predicting")
def test_derivatives_from_a_warm_start_are_the_cold_ones():
    model, u = layered_cut(), np.array([1, -1, -2, 1, 0.5])
    with Evaluator(model, "iterative") as warm, Evaluator(model, "direct") as cold:
        found, wanted = warm.warm_up(gradients=True).linearise(u), cold.linearise(u)
    scatter = cold.variables.joint.std
    assert_close(found.demand()[1] * scatter, wanted.demand()[1] * scatter, 1e-6)


@pytest.mark.parametrize("field", [False, True])
def test_cells_that_skip_the_stress_update_have_the_same_derivatives(field, monkeypatch):
    modulus = fs.RandomField(fs.Lognormal(3e5, cov=0.2), 20) if field else None
    model = layered_cut(20, 3, lower_modulus=modulus)
    wanted = fs.perturb(model)
    monkeypatch.setattr(group, "_FEWEST_POINTS_TO_SORT", 0)
    found = fs.perturb(model)
    assert (found["equivalent_plastic_strain"] > 0).any()
    scatter = found.variables.joint.std
    for name in ("displacement", "stress", "strain", "plastic_strain", "reaction"):
        assert_close(found.jacobian(name) * scatter, wanted.jacobian(name) * scatter, 1e-10)


def test_a_sample_whose_solve_fails_is_not_counted_as_a_collapse(monkeypatch):
    weak = fs.simulate(layered_cut(2, divisions=(7, 1, 10), psi=0), 2, seed=1, workers=1)
    assert weak.collapse_probability == 1
    monkeypatch.setattr(newton, "_UNSTABLE", newton._UNSTABLE._replace(patience=0))
    model = layered_cut(26, divisions=(7, 1, 10), psi=0)
    failing = fs.simulate(model, 12, seed=1, workers=1)
    assert set(failing.status) == {"converged", "error"}
    assert all("the ground stands" in message for message in failing.messages.values())
