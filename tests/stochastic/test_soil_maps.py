"""What the map of the cells says of sand and clay, for which the damage model was not made."""

import numpy as np
import pytest
from scipy.special import ndtri

import fsdfem as fs

pytestmark = pytest.mark.filterwarnings("ignore:first order is trusted")
DAMAGE = fs.FuzzyDamage()
FOR_SAND, FOR_SOIL, SURFACE = "without cohesion", "do not apply to soil", "next to no strength"


def sand(kpa=1.0, c=0.0):
    phi = fs.Lognormal(35, cov=0.08)
    return fs.MohrCoulomb(4e4 * kpa, 0.3, c * kpa, phi, unit_weight=18 * kpa)


def clay(kpa=1.0, c=60.0):
    strength = fs.Lognormal(c * kpa, cov=0.2)
    return fs.MohrCoulomb(300 * c * kpa, 0.4, strength, 0, unit_weight=18 * kpa)


def ground(upper, lower, load=0.0, units="m-kN", k0=0.45):
    layers = {"upper": lambda x, y: y > 3, "lower": lambda x, y: y < 3}
    mesh = fs.box((6, 5), (12, 10), "quad8").with_groups(layers)
    model = fs.Model(mesh, {"upper": upper, "lower": lower}, units=units)
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "x")
    model.geostatic(k0)
    if load:
        model.stage("load", steps=3)
        model.pressure(lambda x, y: (y == 5) & (x <= 1), load)
    return model


def mapped(model, damage=DAMAGE, **options):
    return fs.local_reliability(fs.perturb(model), damage=damage, refine=False, **options)


def said(result, words):
    return [text for text in result.record.warnings if words in text]


@pytest.fixture(scope="module")
def footing():
    return mapped(ground(sand(), clay(), load=60))


def test_damage_leaves_sand_as_it_is_and_the_summary_says_so(footing, tmp_path):
    cells = footing.mesh.regions["upper"]
    np.testing.assert_allclose(footing["beta_star"][cells], footing["beta"][cells], atol=1e-3)
    (of_sand,), (of_clay,) = said(footing, FOR_SAND), said(footing, FOR_SOIL)
    assert "(upper)" in of_sand and "lower" not in of_sand
    assert f"by up to {(footing['beta'] - footing['beta_star']).max():.1f} in lower" in of_clay
    loaded = fs.load_result(footing.save(tmp_path / "footing.fsr"))
    report = footing.write(tmp_path / "footing.html").read_text(encoding="utf-8")
    for words in (FOR_SAND, FOR_SOIL, SURFACE):
        assert words in str(footing) and words in str(loaded) and words in report


def test_sand_at_rest_has_the_damage_of_its_k0():
    model = ground(*(fs.MohrCoulomb(4e4, 0.3, 0, 35, unit_weight=fs.Normal(18, cov=0.05)),) * 2)
    index = (1 + 2 * 0.45) / 3 * np.tan(np.radians(35)) / (0.55 / np.sqrt(3))
    result = mapped(model)
    shear, crushing = (1.65 - index) / 1.02, -result["stress"][:, :3].mean(axis=1) / 45e3
    damage = (shear**2 + crushing**2) / (shear + crushing)
    np.testing.assert_allclose(result["damage_mean"], damage, atol=1e-4)
    assert said(fs.damaged_response(result), FOR_SAND)


def test_no_safety_factor_is_negative(footing):
    first, _, third = np.linalg.eigvalsh(
        footing["demand_stress"][:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    ).T
    cells = footing.mesh.regions["upper"]
    ratio = ((first + third) * np.sin(np.radians(35)) / (first - third))[cells]
    assert ratio.min() < -0.1
    np.testing.assert_allclose(footing["safety_factor"][cells], ratio.clip(min=0), atol=1e-6)


def test_a_fuzzy_safety_factor_still_counts_how_far_a_cell_is_beyond_the_apex():
    options = {"membership": fs.HalfTrapezoid(0.0, 0.01), "membership_on": "safety_factor"}
    result = mapped(ground(sand(), clay(), load=60), None, method="fosm", **options)
    assert result["pf_fuzzy"][result["safety_factor"] == 0].max() > 0.9


def test_the_note_on_the_surface_names_the_worst_confined_cell(footing):
    (note,) = said(footing, SURFACE)
    cells = footing.mesh.regions["upper"]
    confined = cells[footing["principal_stress"][cells, 0] < -10]
    assert note.startswith("upper") and "less than 10 kPa" in note
    assert f"is {confined[footing['beta_star'][confined].argmin()]}, at" in note


def test_a_surface_cell_is_not_the_worst_without_a_word_even_if_it_is_safe():
    def k0(x, y):
        return np.where(y > 4.5, 0.42, 0.6)

    result = mapped(ground(*(sand(),) * 2, k0=k0), None)
    assert result.mesh.centroids[result["beta"].argmin(), 1] > 4.5 and result["beta"].min() > 3
    assert said(result, SURFACE)


def test_a_simulation_has_the_note_too():
    result = fs.simulate(ground(sand(), clay(), load=25), 8, seed=0, workers=1)
    assert said(result, SURFACE) and -ndtri(result["pf"].max()) < 3


@pytest.mark.filterwarnings("ignore:FuzzyDamage takes its crushing_pressure")
@pytest.mark.parametrize(("units", "kpa"), [("m-N", 1e3), ("m-MN", 1e-3), (None, 1e3)])
def test_soil_and_rock_are_told_apart_in_other_units(units, kpa):
    result = mapped(ground(sand(kpa, c=2), clay(kpa, c=900), 100 * kpa, units))
    (note,) = said(result, FOR_SOIL)
    assert "in upper" in note and "in lower" not in note
    assert f"less than {10 * kpa:g}" in said(result, SURFACE)[0]


def test_there_is_no_false_alarm():
    rock = mapped(ground(clay(c=3000), clay(c=3000), load=5000))
    assert not any(said(rock, words) for words in (FOR_SAND, FOR_SOIL, SURFACE))
    assert not mapped(ground(sand(), clay()), None).record.warnings
    own = fs.FuzzyDamage(a=0.5, b=1.1)
    assert not mapped(ground(clay(), clay(), load=100), own).record.warnings
