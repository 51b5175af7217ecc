"""Collapse loads and Davis's rule against closed forms and differences."""

import math

import numpy as np
import pytest

import fsdfem as fs
from benchmarks.problems import footing, slopes


def specimen(material, axial, lateral):
    model = fs.Model(fs.box((1, 1, 1), 1, "hexahedron20"), material)
    model.fix(["xmin", "ymin", "zmin"], "normal")
    model.pressure(["xmax", "ymax"], lateral)
    model.pressure("zmax", lateral)
    model.stage("shear")
    model.pressure("zmax", lateral + axial)
    return model


def davis(c, phi, psi, factor=1.0):
    """c and tan φ by approach B."""
    phi, psi = (math.atan(math.tan(math.radians(angle)) / factor) for angle in (phi, psi))
    share = math.cos(psi) * math.cos(phi) / (1 - math.sin(psi) * math.sin(phi))
    return share * c / factor, share * math.tan(phi)


def deviator_at_failure(c, tan_phi, lateral):
    passive = tan_phi + math.hypot(1, tan_phi)
    return lateral * (passive**2 - 1) + 2 * c * passive


def differences(function, means):
    steps = 1e-5 * np.diag(means)
    return [(function(*means + h) - function(*means - h)) / (2 * h.sum()) for h in steps]


@pytest.mark.parametrize("flow", ["given", "davis"])
@pytest.mark.parametrize("axial", [1e-3, 50, 1e5])
def test_specimen_collapses_at_its_strength_whatever_load_is_given(axial, flow):
    def exact(c, phi, psi, axial, lateral):
        strength = davis(c, phi, psi if flow == "davis" else phi)
        return deviator_at_failure(*strength, lateral) / axial

    means = np.array([10.0, 30.0, 8.0, axial, 20.0])
    variables = [fs.Normal(mean, cov=0.1) for mean in means]
    model = specimen(fs.MohrCoulomb(1e5, 0.3, *variables[:3]), *variables[3:])
    result = fs.collapse_load(model, flow=flow)
    assert result.converged
    assert result.factor == pytest.approx(exact(*means), rel=1e-3)
    found = np.array([result.derivative(variable) for variable in variables])
    assert found * means == pytest.approx(
        differences(exact, means) * means, abs=2e-3 * exact(*means)
    )


@pytest.mark.parametrize("analysis", [fs.collapse_load, fs.strength_reduction])
def test_undrained_strength_follows_the_pressure_under_which_it_drained(analysis):
    from scipy.optimize import brentq

    def exact(c, phi, cell):
        def strength(factor):
            angle = math.atan(math.tan(math.radians(phi)) / factor)
            return c / factor * math.cos(angle) + cell * math.sin(angle)

        if analysis is fs.collapse_load:
            return strength(1) / 25
        return brentq(lambda factor: strength(factor) - 25, 0.1, 10)

    means = np.array([10.0, 30.0, 100.0])
    c, phi, cell = variables = [fs.Normal(mean, cov=0.1) for mean in means]
    clay = fs.MohrCoulomb(1e4, 0.3, c, phi, psi=0, undrained=True)
    model = fs.Model(fs.box((1, 2), 1, "quad8"), clay)
    model.fix(["xmin", "ymin"], "normal")
    model.initial_stress([-cell, -cell, -cell, 0, 0, 0])
    model.pressure(["xmax", "ymax"], cell)
    model.stage("shear")
    model.pressure("ymax", cell + 50)
    result = analysis(model)
    assert result.factor == pytest.approx(exact(*means), rel=3e-3)
    found = [result.derivative(variable) for variable in variables]
    assert found == pytest.approx(differences(exact, means), rel=0.01)


def test_davis_factor_of_a_specimen_and_its_derivatives():
    from scipy.optimize import brentq

    def exact(c, phi, psi):
        return brentq(lambda f: deviator_at_failure(*davis(c, phi, psi, f), 20) - 30, 0.1, 10)

    means = np.array([10.0, 35.0, 10.0])
    variables = [fs.Normal(mean, cov=0.1) for mean in means]
    model = specimen(fs.MohrCoulomb(1e5, 0.3, *variables), 30, 20)
    result = fs.strength_reduction(model, flow="davis")
    assert result.factor == pytest.approx(exact(*means), rel=1e-3)
    found = [result.derivative(variable) for variable in variables]
    assert found == pytest.approx(differences(exact, means), rel=3e-3)


@pytest.mark.parametrize(("phi", "exact"), [(0, 2 + math.pi), (30, 30.14)])
def test_prandtl_strip_is_approached_from_above(phi, exact):
    coarse, fine = (footing.collapse_pressure(n, phi) / exact - 1 for n in (3, 6))
    assert 0 < fine < 0.6 * coarse


def test_derivatives_by_what_an_excavation_releases():
    def cut(k0, weight, c):
        soil = fs.MohrCoulomb(1e5, 0.3, c, 0, unit_weight=weight)
        model = slopes.supported(fs.box((20, 10), (8, 4), "quad8"), soil)
        model.geostatic(k0)
        model.stage("cut")
        model.excavate(lambda x, y: (x < 5) & (y > 5))
        return fs.collapse_load(model, tolerance=1e-4)

    means = np.array([0.85, 20, 40])
    variables = [fs.Normal(mean, cov=0.05) for mean in means]
    result = cut(*variables)
    for variable, step in zip(variables, 0.03 * np.diag(means), strict=True):
        difference = (cut(*means + step).factor - cut(*means - step).factor) / (2 * step.sum())
        assert result.derivative(variable) == pytest.approx(difference, rel=0.02)


def test_stage_that_adds_no_load_is_refused():
    model = specimen(fs.MohrCoulomb(1e5, 0.3, 10, 30), 0, 20)
    with pytest.raises(fs.InputError, match="'shear', adds no load"):
        fs.collapse_load(model)


def test_load_that_cannot_collapse_says_so():
    model = slopes.supported(fs.box((4, 4), 2, "quad8"), fs.MohrCoulomb(1e5, 0.3, 10, 30))
    model.pressure("ymax", 10)
    with pytest.warns(fs.FsdfemWarning, match="does not collapse, even with its load"):
        assert fs.collapse_load(model).factor == math.inf


def test_weight_that_is_multiplied_with_the_load_is_told():
    model = slopes.griffiths_lane(2, phi=0, c=80, psi=None)
    model.pressure(lambda x, y: y > 9.99, 10)
    with pytest.warns(fs.FsdfemWarning) as caught:
        fs.collapse_load(model)
    assert any("weight as well as the loads" in str(each.message) for each in caught)


def test_davis_rule_is_refused_for_undrained_ground():
    model = specimen(fs.MohrCoulomb(1e5, 0.3, 10, 30, 0, undrained=True), 10, 20)
    with pytest.raises(fs.InputError, match="gain strength by suction"):
        fs.strength_reduction(model, flow="davis")


@pytest.mark.parametrize("tension", [None, 0])
def test_mechanism_in_one_corner_cell_is_named(tension):
    mesh = fs.mapped_mesh([fs.Block([(0, 0), (32, 0), (32, 10), (16, 10)], (10, 5))], "triangle6")
    model = fs.Model(mesh, fs.MohrCoulomb(1e5, 0.3, 12, 28, tension=tension, unit_weight=20))
    model.fix(lambda x, y: (y == 0) | (x == 32))
    model.stage("surcharge")
    model.pressure(lambda x, y: (y == 10) & (x <= 21), 1)
    with pytest.warns(fs.FsdfemWarning) as caught:
        fs.collapse_load(model)
    assert any("lies in the one cell around (15.47, 9.333)" in str(each.message) for each in caught)
