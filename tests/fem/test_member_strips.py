"""In plane strain a head or a tip on bare ground gives one answer on any mesh: that of a strip."""

from functools import cache

import numpy as np
import pytest

import fsdfem as fs
from benchmarks.problems.embedded import GROUND
from benchmarks.problems.strips import CASES, SIDE, in_square, with_plates

plated = cache(with_plates)


@pytest.mark.parametrize(
    ("cell", "n"),
    [("quad", 4), ("quad", 48), ("triangle", 16), ("quad8", 6), ("quad9", 16), ("triangle6", 16)],
)
@pytest.mark.parametrize("name", CASES)
def test_an_end_acts_like_a_stiff_plate_on_the_edges_and_off_them(name, cell, n):
    mesh = fs.box((SIDE, SIDE), n, cell)
    found = [in_square(CASES[name], mesh, shift * SIDE / n) for shift in (0, -0.37)]
    assert found == pytest.approx([plated(CASES[name])] * 2, rel=0.06)


def pressed(mesh, ground=GROUND, scale=1.0):
    model = fs.Model(mesh, ground)
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "normal")
    model.pressure("ymax", 100 / scale**2)
    return model


@pytest.mark.parametrize("n", [4, 32])
def test_units_spacing_and_symmetry_do_not_change_a_head(n):
    def force(scale=1.0, spacing=1.0, share=1.0):
        mesh = fs.box((4 * scale * share, 4 * scale), (int(n * share), n))
        model, at = pressed(mesh, fs.Elastic(1e5 / scale**2, 0.3), scale), 4 * share - 2
        each = spacing * share / scale
        bar = fs.Bar(1e5 * each, None, 5e4 * each / scale**2, spacing=spacing)
        model.bolt("bolt", (at * scale, 4 * scale), (at * scale, scale), bar)
        return fs.solve(model).members["bolt"].axial_force[0] / each

    assert [force(scale=1e3), force(spacing=2.5)] == pytest.approx([force()] * 2, rel=1e-6)
    assert force(share=0.5) == pytest.approx(force(), rel=0.01)


def test_a_strut_across_a_trench_has_one_force():
    found = []
    for n in (1, 4, 16):
        mesh = fs.box((8, 4), (8 * n, 4 * n))
        mesh = mesh.with_groups({"trench": lambda x, y: (abs(x - 4) < 1) & (y > 1)})
        model = fs.Model(mesh, fs.Elastic(1e5, 0.3))
        model.fix(["xmin", "xmax", "ymin"])
        model.initial_stress([-100, 0, 0, 0, 0, 0])
        model.stage("dig")
        model.excavate("trench")
        model.bolt("strut", (3, 2.6), (5, 2.6), fs.Bar(1e6, head_diameter=0.3), free_length=2)
        found.append(-fs.solve(model).members["strut"].axial_force[0])
    assert max(found) < 1.1 * min(found)


def test_a_pile_whose_head_is_fixed_to_bare_ground_has_one_force():
    found = []
    for n in (8, 24, 64):
        model = pressed(fs.box((4, 4), n))
        beam = fs.Beam(1e7, 1e5, 1e4, 1e3, tip_resistance=1e9, tip_stiffness=1e8)
        model.pile("pile", (2, 4), (2, 1), beam, fixed_head=True)
        found.append(-fs.solve(model).members["pile"].axial_force[0])
    assert max(found) < 1.1 * min(found)


def test_a_turn_of_the_ground_loads_no_head_whose_plate_leaves_it():
    model = fs.Model(fs.box((2, 2), 16), GROUND)
    model.fix("ymin", value=lambda x, y: (-1e-3 * y, 1e-3 * x))
    model.bolt("skew", (0, 1.9), (1.7, 0.8), fs.Bar(1e5, None, 5e4, head_diameter=0.9))
    model.bolt("at a corner", (2, 2), (1, 1), fs.Bar(1e5, head_diameter=0.9))
    for member in fs.solve(model).members.values():
        assert np.abs(member.axial_force).max() < 1e-6


def test_derivatives_by_the_ground_and_the_widths_agree_with_differences():
    means = dict(E=1e5, nu=0.3, head=0.1, tip=0.2, spacing=2)

    def build(v):
        model = pressed(fs.box((4, 4), 4), fs.Elastic(v["E"], v["nu"]))
        bar = fs.Bar(1e5, None, 5e4, spacing=v["spacing"], head_diameter=v["head"])
        model.bolt("bolt", (1.3, 4), (1.6, 0.6), bar)
        beam = fs.Beam(2e6, 2e4, 1e5, 1e4, tip_resistance=1e3, diameter=v["tip"])
        model.pile("pile", (3.4, 4), (2.9, 1.5), beam, fixed_head=True)
        return model

    variables = {name: fs.Normal(mean, cov=0.05) for name, mean in means.items()}
    moments = fs.perturb(build(variables))
    for name, mean in means.items():
        high, low = (fs.solve(build(means | {name: mean * (1 + s)})) for s in (1e-4, -1e-4))
        for member in ("bolt", "pile"):
            change = high.members[member].axial_force - low.members[member].axial_force
            wanted = change / (2e-4 * mean)
            found = moments.member_gradient(member, "axial_force", variables[name])
            np.testing.assert_allclose(found, wanted, atol=1e-4 * abs(wanted).max(), err_msg=name)
