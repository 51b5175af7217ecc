"""Each member's β, and its way into files and pictures."""

import math

import numpy as np
import pytest
import pyvista
from scipy.stats import norm

import fsdfem as fs
from benchmarks.problems import members as known
from fsdfem.results.members import member_table


def log_moments(*laws):
    return np.array([[law.log_mean, law.log_std] for law in laws]).T


def test_an_anchor_has_the_betas_of_rupture_and_pull_out_in_series():
    force, strength, bond = (fs.Lognormal(m, cov=v) for m, v in ((80, 0.1), (125, 0.1), (40, 0.2)))
    bar = fs.Bar(98_175, strength, 5e4, bond)
    anchor = fs.member_reliability(known.pull_out(force, bar=bar)).members["bar"]
    (p, s, b), (sp, ss, sb) = log_moments(force, strength, bond)
    exact = {
        "rupture": (s - p) / math.hypot(sp, ss),
        "pull-out": (b + math.log(4) - p) / math.hypot(sp, sb),
    }
    assert anchor.betas == pytest.approx(exact, abs=0.01)
    z = np.linspace(-8, 8, 801)
    holds = norm.cdf((s - p - sp * z) / ss) * norm.cdf((b + math.log(4) - p - sp * z) / sb)
    assert anchor.beta == pytest.approx(
        -norm.ppf(np.trapezoid((1 - holds) * norm.pdf(z), z)), abs=0.02
    )


def pressed_block(modulus, pressure, strength):
    """A tie across a block that spreads, and a plate on top of it."""
    model = fs.Model(fs.box((2, 2), 2), fs.Elastic(modulus, 0.3), units="m-kN")
    model.fix(["xmin", "ymin"], "normal")
    model.stage("load")
    model.bolt("tie", (0, 1), (2, 1), fs.Bar(1.0, strength))
    model.plate("cap", "ymax", fs.Plate(10.0, 0.0, 0.1, tension=10 * strength))
    model.pile("post", (1, 2), (1, 0.5), fs.Beam(1, 1, 1, 1, bond_strength=1))
    model.pressure("ymax", pressure)
    return model


@pytest.fixture(scope="module")
def block():
    laws = fs.Lognormal(1e4, cov=0.3), fs.Lognormal(100, cov=0.3), fs.Lognormal(0.016, cov=0.1)
    (e, p, s), stds = log_moments(*laws)
    return pressed_block(*laws), (s + e - p - math.log(0.39)) / np.linalg.norm(stds)


def test_one_linearisation_is_exact_for_a_load_over_a_stiffness(block):
    model, exact = block
    members = fs.perturb(model).members
    assert [members[name].beta for name in ("tie", "cap")] == pytest.approx([exact] * 2, abs=0.02)
    assert members["tie"].axial_force_std[0] == pytest.approx(
        0.0039 * math.hypot(0.3, 0.3), rel=1e-2
    )


def test_real_solves_correct_a_beta_that_one_linearisation_misses():
    """The pressure is a square, so that the tie fails where its root passes a known value."""
    root = fs.Normal(10, std=1.5)
    first = fs.perturb(pressed_block(1e4, root**2, 0.39e-4 * 14**2))
    refined = fs.member_reliability(first)
    assert first.members["tie"].beta > 4 / 1.5 + 0.4
    assert refined.members["tie"].beta == pytest.approx(4 / 1.5, abs=0.02)
    assert refined.analyses <= 6
    assert fs.local_reliability(first).members["tie"].beta == refined.members["tie"].beta


def test_a_simulation_counts_the_failures_of_each_member(tmp_path):
    pressure = fs.Uniform(50, 150)
    run = fs.simulate(
        pressed_block(1e4, pressure, 0.005), 20, seed=1, workers=1, store=tmp_path / "s.fss"
    )
    force = 0.39e-4 * run.samples["pressure on ymax"]
    assert 0 < run.members["tie"].pf == pytest.approx(np.mean(force > 0.005))
    assert run.members["tie"].axial_force[0] == pytest.approx(
        np.minimum(force, 0.005).mean(), rel=1e-3
    )
    with pytest.raises(fs.InputError, match="different model"):
        fs.simulate(
            pressed_block(1e4, pressure, 0.006), 20, seed=1, workers=1, store=tmp_path / "s.fss"
        )


def test_a_bond_may_be_a_random_field_or_a_function_of_position():
    rising = fs.Bar(98_175, None, 5e4, lambda x, y: 10 * x)
    bar = fs.solve(known.pull_out(50, bar=rising)).members["bar"]
    assert bar.utilisation == pytest.approx(50 / 120, rel=0.05)
    betas = []
    for length in (2.5, 1e3):
        bond = fs.RandomField(fs.Lognormal(40, cov=0.2), length=length)
        betas.append(
            fs.perturb(known.pull_out(100, bar=fs.Bar(98_175, None, 5e4, bond))).members["bar"].beta
        )
    assert betas[0] > betas[1] + 0.3


def test_members_are_saved_written_and_drawn(block, tmp_path):
    result = fs.perturb(block[0])
    loaded = fs.load_result(result.save(tmp_path / "r.fsr"))
    for name, member in result.members.items():
        again = loaded.members[name]
        assert (again.beta, again.betas, again.unit("moment")) == (
            member.beta,
            member.betas,
            member.unit("moment"),
        )
        np.testing.assert_array_equal(again.axial_force_std, member["axial_force_std"])
    loaded.write(tmp_path / "r.pvd")
    grid = pyvista.read(tmp_path / "r-stages" / "002-members.vtu")
    assert grid.n_points == sum(len(member.points) for member in result.members.values())
    assert grid["beta"][0] == result.members["tie"].beta
    assert (tmp_path / "r-members.pvd").exists()
    assert "Diagrams of the plate" in loaded.write(tmp_path / "r.html").read_text(encoding="utf-8")
    assert "rupture" in str(loaded)
    with pytest.raises(fs.InputError, match="no member in this stage called 'ti'"):
        loaded.members["ti"]


def test_a_plate_beyond_its_capacity_says_that_it_stays_elastic():
    with pytest.warns(UserWarning, match="'cap' stays elastic"):
        fs.solve(pressed_block(1e4, 100, 0.001))


def test_the_table_names_the_most_used_mode_where_the_betas_are_equal():
    used, betas = {"rupture": 0.1, "pull-out": 0.7}, {"rupture": 8.0, "pull-out": 8.0}
    nail = fs.MemberResult("nail", "bolt", np.eye(2), np.array([[0, 1]]), {}, used, betas, 8.0)
    assert "pull-out" in member_table(fs.Members([nail])).rows[0]


def test_the_report_of_a_pile_that_plunges_moves_no_ground(tmp_path):
    model = fs.Model(fs.box((6, 8), 2, "quad8"), fs.MohrCoulomb(1e5, 0.3, 500, 30))
    model.fix(["xmin", "xmax", "ymin"])
    bond = fs.Lognormal(20, cov=0.2)
    model.pile("pile", (2, 8), (2, 3), fs.Beam(1e6, 1e4, 1e4, 1e4, bond_strength=bond))
    model.force("pile", (0, -60))
    answer = fs.slope_reliability(model, method="form", workers=1)
    assert answer.beta == pytest.approx((bond.log_mean - math.log(12)) / bond.log_std, abs=0.02)
    (row,) = answer.map.record.findings[0].rows
    assert row[3:] == [0, "none: a member slides through ground that stands"]
    assert answer.map.members["pile"].utilisation == pytest.approx(1, abs=0.01)
    assert "In 100% of the collapses" in answer.write(tmp_path / "pile.html").read_text("utf-8")
