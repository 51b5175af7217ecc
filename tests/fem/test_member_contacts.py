"""Where members meet plates that slide, and what members say when their numbers are in doubt."""

import numpy as np
import pytest

import fsdfem as fs
from benchmarks.problems import members as known

CONTACT = fs.Interface(1e4, 0, 0, 20, Kn=1e4, c=5)
SLAB = fs.Plate(3e7, 0.2, 0.5)
ANCHOR = fs.Bar(1e5, None, 5e4, 100)


def contact_force(plate, axis=1):
    order = np.argsort(plate.points[:, axis])
    return np.trapezoid(plate.contact_pressure[order], plate.points[order, axis])


def block(cell="quad"):
    model = fs.Model(fs.box((8, 2), (4, 8), cell), fs.Elastic(1e7, 0.3))
    model.fix("xmax")
    return model


@pytest.mark.parametrize("cell", ["quad", "quad8"])
def test_an_anchor_presses_its_wall_on_the_ground_until_the_wall_goes(cell):
    model = block(cell)
    model.plate("wall", "xmin", SLAB, interface=CONTACT)
    model.bolt("anchor", (0, 1.1), (7, 1.1), ANCHOR, free_length=3, prestress=120)
    model.stage("bare")
    model.remove("wall")
    first, last = fs.solve(model).stages.values()
    assert contact_force(first.members["wall"]) == pytest.approx(120, rel=0.01)
    assert last.members["anchor"].axial_force[0] == pytest.approx(120, rel=0.01)


def test_an_anchor_that_was_there_first_stays_behind_the_lining():
    model = block()
    model.bolt("anchor", (0, 1), (7, 1), ANCHOR, free_length=3, prestress=120)
    model.stage("lining")
    model.plate("wall", "xmin", SLAB, interface=CONTACT)
    model.stage("pull")
    model.force("anchor", (50, 0))
    assert contact_force(fs.solve(model).members["wall"]) == pytest.approx(0, abs=0.5)


def test_a_strut_bears_on_the_walls_at_both_its_ends():
    mesh = fs.box((6, 2), (6, 8)).with_groups({"trench": lambda x, y: abs(x - 3) < 1})
    model = fs.Model(mesh, fs.Elastic(1e7, 0.3))
    model.fix(["xmin", "xmax"])
    model.excavate("trench")
    for x in (2, 4):
        model.plate(f"wall {x}", lambda at, y, x=x: at == x, SLAB, interface=CONTACT)
    model.bolt("strut", (2, 1), (4, 1), fs.Bar(1e6), free_length=2, prestress=-80)
    members = fs.solve(model).members
    assert [contact_force(members[f"wall {x}"]) for x in (2, 4)] == pytest.approx([80, 80])


def test_a_raft_that_can_slide_shares_the_load_on_its_pile():
    model = fs.Model(fs.box((2, 8), (8, 4)), fs.Elastic(1e7, 0.3))
    model.fix("ymin")
    model.plate("raft", "ymax", SLAB, interface=CONTACT)
    model.pile("pile", (1, 8), (1, 2), fs.Beam(1e6, 1e4, 1e4, 1e4), fixed_head=True)
    model.force("pile", (0, -100))
    members = fs.solve(model).members
    shaft = -np.trapezoid(members["pile"].bond_force, members["pile"].points[:, 1])
    assert contact_force(members["raft"], 0) == pytest.approx(100 - shaft)
    assert 0 < shaft < 50


def test_a_plate_that_slides_is_joined_to_one_beside_it_but_not_to_one_beneath():
    def slip(bonded):
        model = fs.Model(fs.box((8, 2), (8, 2)), fs.Elastic(1e4, 0.3))
        model.fix("ymin")
        model.traction("xmax", (20, 0))
        model.plate("bonded", bonded, fs.Plate(1e5, 0.2, 0.1))
        model.plate("loose", lambda x, y: (x >= 4) & (y == 2), SLAB, interface=CONTACT)
        loose = fs.solve(model).members["loose"]
        return loose.slip[loose.points[:, 0].argmin()]

    assert slip(lambda x, y: (x <= 4) & (y == 2)) == 0
    assert abs(slip("ymax")) > 1e-4


def test_a_stage_that_fails_names_the_support_that_gave_way():
    with pytest.raises(fs.ConvergenceError, match=r"the bolt 'bar' \(pull-out\)"):
        fs.solve(known.pull_out(200))


def test_a_thickness_in_millimetres_gets_a_warning():
    model = block()
    model.plate("wall", "xmin", fs.Plate(3e7, 0.2, 150))
    model.pressure("ymax", 1)
    with pytest.warns(fs.FsdfemWarning, match="'wall' is 150 thick but only 2 across"):
        fs.solve(model)


def test_a_sheet_says_when_the_weight_above_it_is_not_what_presses_on_it():
    def stretched(surcharge):
        model = fs.Model(fs.box((4, 2), 4, "quad8"), fs.Elastic(1e4, 0.3, unit_weight=20))
        model.fix(["xmin", "ymin"], "normal")
        model.pressure("ymax", surcharge)
        model.sheet("grid", [(0.5, 1.7), (3.5, 1.7)], fs.Bar(1e5, bond_friction=25))
        model.fix("xmax", "x", 0.05)
        return fs.solve(model)

    assert stretched(0).members["grid"].utilisation > 0.9
    with pytest.warns(fs.FsdfemWarning, match="presses on the sheet 'grid' much harder"):
        stretched(50)
