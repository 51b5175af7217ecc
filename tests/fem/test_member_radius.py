"""Bolts and piles in 3D give one answer on any mesh: that of a member with a radius."""

from functools import cache

import numpy as np
import pytest

import fsdfem as fs
from benchmarks.problems.embedded import CASES, GROUND, as_solid, in_block

SIDES = ["xmin", "xmax", "ymin", "ymax"]
solid = cache(as_solid)


@pytest.mark.parametrize(
    ("cell", "n"),
    [("hexahedron", 4), ("hexahedron", 12), ("tetra", 8), ("hexahedron20", 4), ("tetra10", 4)],
)
@pytest.mark.parametrize("name", CASES)
def test_a_member_acts_like_a_solid_one_on_the_edges_and_off_them(name, cell, n):
    case = CASES[name]
    mesh = fs.box((case.side,) * 3, n, cell)
    found = [in_block(case, mesh, shift * case.side / n) for shift in (0, 0.37)]
    assert found == pytest.approx([solid(case)] * 2, rel=0.06)


def stretched(mesh, ground=GROUND, scale=1.0):
    model = fs.Model(mesh, ground)
    model.fix("zmin")
    model.fix(SIDES, "normal")
    model.pressure("zmax", 100 / scale**2)
    return model


def largest_force(model, name="bolt"):
    return np.abs(fs.solve(model).members[name].axial_force).max()


def test_a_skew_bolt_has_one_force_on_all_meshes_and_in_any_units():
    found = []
    for cell, n, scale in [
        ("hexahedron", 4, 1),
        ("hexahedron", 4, 1e3),
        ("hexahedron", 14, 1),
        ("wedge15", 3, 1),
        ("tetra10", 4, 1),
    ]:
        model = stretched(fs.box((4 * scale,) * 3, n, cell), fs.Elastic(1e5 / scale**2, 0.3), scale)
        ends = scale * np.array([(1.3, 2.9, 4), (2.2, 1.7, 1.2)])
        model.bolt("bolt", *ends, fs.Bar(1e5, None, 5e4 / scale**2))
        found.append(largest_force(model))
    assert found[1] == pytest.approx(found[0], rel=1e-6)
    assert max(found) < 1.05 * min(found)


@pytest.mark.parametrize(("cell", "n"), [("hexahedron", 12), ("hexahedron20", 6)])
def test_a_pile_pushed_sideways_agrees_with_randolph(cell, n):
    shear = 1e5 / 2.6 * (1 + 0.75 * 0.3)
    ratio = 1.9e5 / (np.pi * 0.3**4 / 4) / shear
    active = 0.6 * ratio ** (2 / 7)
    for at in (6, 6.4):
        model = fs.Model(fs.box((12, 12, 12), n, cell), GROUND)
        model.fix([*SIDES, "zmin"])
        model.pile("pile", (at, at, 12), (at, at, 3), fs.Beam(8.5e6, 1.9e5, 1e8, 1e8))
        model.force("pile", (100, 0, 0))
        moved = fs.solve(model).members["pile"].displacement[0, 0]
        assert moved == pytest.approx(54 * ratio ** (1 / 7) / (shear * active), rel=0.08)


@pytest.mark.parametrize("diameter", [0.05, 0.5])
def test_a_quarter_of_a_bolt_on_planes_of_symmetry_takes_a_quarter(diameter):
    forces = []
    for side, at, share in ((4, 2, 1), (2, 0, 0.25)):
        model = stretched(fs.box((side, side, 4), (2 * side, 2 * side, 8)))
        bar = fs.Bar(1e5 * share, None, 5e4 * share, diameter=diameter)
        model.bolt("bolt", (at, at, 4), (at, at, 1), bar)
        forces.append(largest_force(model) / share)
    assert forces[1] == pytest.approx(forces[0], rel=0.01)


def test_a_pattern_has_one_force_however_many_bolts_share_a_cell():
    found = []
    for n in (1, 2, 4, 12):
        model = stretched(fs.box((4, 4, 4), (n, n, 8)))
        for x, y in np.ndindex(4, 4):
            ends = [(x + 0.5, y + 0.5, z) for z in (4, 1)]
            model.bolt(f"{x}, {y}", *ends, fs.Bar(1e5), fixed_head=False)
        found.append(largest_force(model, "1, 1"))
    assert max(found) < 1.06 * min(found)


def test_a_turn_of_the_ground_loads_no_member_whose_surface_leaves_it():
    model = fs.Model(fs.box((2, 2, 2), 8), GROUND)
    model.fix(
        "zmin", value=lambda x, y, z: (1e-3 * (z - y), 1e-3 * (x + 2 * z), -1e-3 * (x + 2 * y))
    )
    thick = fs.Bar(1e5, None, 5e4, diameter=0.4, head_diameter=0.9)
    model.bolt("skew", (0, 0.2, 1.9), (1.7, 1.2, 0.8), thick)
    model.bolt("on an edge", (0, 2, 2), (2, 2, 2), thick)
    model.pile("near a face", (1, 0.1, 2), (1.2, 0.05, 0.5), fs.Beam(8.5e6, 1.9e5, 1e5, 1e5))
    for member in fs.solve(model).members.values():
        assert np.abs(member.bond_force).max() < 1e-6
        assert np.abs(member.axial_force).max() < 1e-6


def test_a_bar_between_moved_faces_stretches_with_them():
    model = fs.Model(fs.box((4, 4, 4), 4), fs.Elastic(1e4, 0.0))
    model.fix("xmin")
    model.fix("xmax", value=(4e-3, 0, 0))
    model.bolt("bolt", (0, 1.3, 2), (4, 1.3, 2), fs.Bar(5e4))
    np.testing.assert_allclose(fs.solve(model).members["bolt"].axial_force, 50, rtol=1e-6)


def test_the_slip_is_that_of_the_bond_alone():
    model = stretched(fs.box((4, 4, 4), 3))
    model.bolt("bolt", (1, 2, 4), (1, 2, 1), fs.Bar(1e5, None, 5e4))
    bolt = fs.solve(model).members["bolt"]
    np.testing.assert_allclose(5e4 * bolt.slip, bolt.bond_force, atol=1e-9)


def test_a_pile_that_is_made_rigid_is_asked_for_its_diameter():
    model = stretched(fs.box((4, 4, 4), 2))
    model.pile("pile", (1, 2, 4), (1, 2, 1), fs.Beam(1e7, 1e9, 1e5, 1e5))
    with pytest.warns(fs.FsdfemWarning, match="a diameter of 40, but it is only 3 long"):
        fs.solve(model)


MEANS = dict(E=1e5, nu=0.3, hole=0.08, head=0.3, bond=12, EI=2e4, gsi=45, K=600)


def dug(v):
    """Three kinds of ground, and a pile and a bolt that lose some of it."""
    layers = {
        (lambda x, y, z: z > 3): fs.Elastic(v["E"], v["nu"]),
        (lambda x, y, z: (z < 3) & (z > 2)): fs.DuncanChang(
            v["K"], 900, 0.3, 0.7, 500, 40, 0, 500, 0.2
        ),
        (lambda x, y, z: z < 2): fs.HoekBrown(None, 0.25, 3e4, v["gsi"], 10, Ei=1e6),
    }
    model = stretched(fs.box((4, 4, 4), 4), layers)
    model.stages[-1].steps = 1
    bar = fs.Bar(1e5, None, 5e4, v["bond"], diameter=v["hole"], head_diameter=v["head"])
    model.bolt("bolt", (1.3, 2.4, 4), (1.6, 2.1, 0.6), bar)
    beam = fs.Beam(2e6, v["EI"], 1e5, 1e5, tip_resistance=1e3, diameter=0.6)
    model.pile("pile", (3, 1.4, 4), (3, 1.4, 1.5), beam)
    model.stage("dig", steps=1)
    model.excavate(lambda x, y, z: (x > 3) & (z > 3))
    model.force("pile", (-20, 0, -100))
    return model


def test_derivatives_by_the_ground_and_the_radii_agree_with_differences():
    variables = {name: fs.Normal(mean, cov=0.05) for name, mean in MEANS.items()}
    moments = fs.perturb(dug(variables))
    assert np.abs(moments.members["bolt"].bond_force).max() == pytest.approx(12)
    for name, mean in MEANS.items():
        high, low = (fs.solve(dug(MEANS | {name: mean * (1 + s)})) for s in (1e-4, -1e-4))
        for member in ("bolt", "pile"):
            for field in ("axial_force", "slip"):
                values = high.members[member][field]
                wanted = (values - low.members[member][field]) / (2e-4 * mean)
                found = moments.member_gradient(member, field, variables[name])
                margin = 1e-4 * abs(wanted).max() + 1e-5 * abs(values).max() / mean
                np.testing.assert_allclose(found, wanted, atol=margin, err_msg=f"{name} {member}")
