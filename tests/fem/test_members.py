"""Bolts, sheets, plates and piles against closed forms, and through the stages."""

from functools import partialmethod

import numpy as np
import pytest

import fsdfem as fs
from benchmarks.problems import members as known
from fsdfem.fem.model.inputs import Inputs
from fsdfem.fem.solver.adjoint import Probe, adjoint_sensitivities
from fsdfem.fem.solver.analysis import Analysis


@pytest.mark.parametrize(
    ("direction", "cell"), [((1, 0), "quad"), ((1, 0.7), "triangle6"), ((1, 1, 1), "tetra")]
)
@pytest.mark.parametrize("force", [55.68, 100, 140])
def test_pull_out_follows_the_closed_form_however_the_bar_crosses(force, direction, cell):
    bar = fs.solve(known.pull_out(force, direction, cell)).members["bar"]
    assert -bar.slip[1] == pytest.approx(known.pull_out_slip(force), rel=0.005)
    assert bar.axial_force[0] == pytest.approx(force)
    assert bar.utilisations == pytest.approx({"pull-out": force / 160})


def test_a_bar_pulls_out_at_the_strength_of_its_bond():
    model = known.fixed_ground(fs.box((6, 6), 3))
    bar = fs.Bar(98_175, bond_stiffness=5e4, bond_strength=40, spacing=2)
    model.bolt("bar", (1, 1), (5, 1), bar, fixed_head=False)
    model.stage("pull")
    model.force("bar", (-50, 0))
    result = fs.solve(model)
    assert result.members["bar"].axial_force[0] == pytest.approx(100)
    assert result.reaction(known.everywhere) == pytest.approx([50, 0])
    assert fs.collapse_load(model).factor == pytest.approx(1.6, rel=2e-3)
    assert fs.strength_reduction(model).factor == pytest.approx(1.6, rel=2e-3)


def stretched(dim, cell):
    """A block whose every node is moved to a strain of 1e-3 along x."""
    model = fs.Model(fs.box((4,) * dim, 4, cell), fs.Elastic(1e4, 0.3))
    model.fix(known.everywhere, value=lambda x, *rest: (1e-3 * x, *(0 * each for each in rest)))
    return model


@pytest.mark.parametrize("cell", ["quad", "triangle6", "hexahedron20", "tetra", "wedge"])
def test_a_bar_along_faces_or_through_nodes_counts_once(cell):
    dim = 2 if cell in ("quad", "triangle6") else 3
    for y in (1.0, 1.3):
        model = stretched(dim, cell)
        model.bolt("tie", (0, y, 2)[:dim], (4, y, 2)[:dim], fs.Bar(5e4))
        model.bolt("skew", (0, 0, 1)[:dim], (3, 3, 1)[:dim], fs.Bar(5e4, strength=20))
        result = fs.solve(model)
        np.testing.assert_allclose(result.members["tie"].axial_force, 50)
        np.testing.assert_allclose(result.members["skew"].axial_force, 20)
        ground = 1e-3 * 1e4 * 0.7 / (1.3 * 0.4) * 4 ** (dim - 1)
        pull = result.reaction(lambda x, *rest: x > 1.5)[0]
        assert pull == pytest.approx(ground + 50 + 20 / np.sqrt(2))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sheet_in_3d_carries_its_width_and_takes_no_compression(sign):
    model = fs.Model(fs.box((4, 4, 4), 2), fs.Elastic(1e4, 0.0))
    model.fix(known.everywhere, value=lambda x, y, z: (sign * 1e-3 * x, 0 * y, 0 * z))
    model.sheet("grid", [(0, 0.5, 1), (4, 0.5, 1), (4, 3.5, 1), (0, 3.5, 1)], fs.Bar(2e3))
    assert fs.solve(model).reaction("xmax")[0] == pytest.approx(sign * 160 + 6 * (sign > 0))


def test_a_sheet_is_held_by_friction_on_the_effective_overburden():
    model = fs.Model(fs.box((6, 5), (6, 5)), fs.Elastic(1e5, 0.3, unit_weight=20))
    model.fix(known.everywhere)
    model.water(4, unit_weight=10)
    model.sheet(
        "grid", [(0, 2), (4, 2)], fs.Bar(1e7, bond_stiffness=1e4, bond_friction=30), fixed_head=True
    )
    model.stage("pull", steps=2)
    model.fix("xmin", "x", -0.1)
    grid = fs.solve(model).members["grid"]
    assert grid.axial_force[0] == pytest.approx(2 * np.tan(np.pi / 6) * (60 - 20) * 4)
    assert grid.utilisation >= 1


def pit(material=None, order=slice(None)):
    box = fs.box((12, 8), (12, 8), "quad8")
    mesh = fs.Mesh(
        box.points, {"quad8": box.cells["quad8"][order]}, {}, box.boundaries
    ).with_groups(
        {"top": lambda x, y: (x < 4) & (y > 6), "bottom": lambda x, y: (x < 4) & (abs(y - 5) < 1)}
    )
    model = fs.Model(mesh, material or fs.Elastic(3e4, 0.3, unit_weight=20))
    model.fix(["xmin", "xmax"], "normal")
    model.fix("ymin")
    model.geostatic(0.6)
    model.stage("top")
    model.excavate("top")
    return model


def test_an_anchor_is_jacked_then_locked_off_and_can_be_removed():
    model, bare = pit(), pit()
    model.bolt("anchor", (4, 7), (11, 5), fs.Bar(2e5, spacing=2), free_length=4, prestress=90)
    for each in (model, bare):
        each.stage("bottom")
        each.excavate("bottom")
    model.stage("cut")
    model.remove("anchor")
    result = fs.solve(model)
    assert result.stages["top"].members["anchor"].axial_force[0] == pytest.approx(90)
    assert result.stages["bottom"].members["anchor"].axial_force[0] > 100
    assert not result.members
    np.testing.assert_allclose(result["stress"], fs.solve(bare)["stress"], atol=1e-5)


def test_a_member_is_born_free_of_force_and_goes_with_its_ground():
    model = pit()
    model.stage("dowels")
    model.bolt("dowel", (1, 5), (9, 5), fs.Bar(1e5, bond_stiffness=1e4))
    model.bolt("lost", (1, 4.5), (3, 4.5), fs.Bar(1e5))
    model.bolt("on the floor", (0, 4), (4, 4), fs.Bar(1e5))
    model.bolt("strut", (4, 7), (0, 6), fs.Bar(1e5), free_length=np.hypot(4, 1))
    model.stage("bottom")
    model.excavate("bottom")
    result = fs.solve(model)
    assert all(abs(m.axial_force).max() < 1e-6 for m in result.stages["dowels"].members.values())
    assert list(result.members) == ["dowel", "on the floor"]
    assert result.members["dowel"].points[0, 0] == pytest.approx(4)


def test_swapping_one_bolt_for_another_renews_the_matrix():
    model = pit()
    model.bolt("first", (4, 7), (9, 7), fs.Bar(1e6))
    model.stage("swap")
    model.remove("first")
    model.bolt("second", (4, 6.5), (9, 3), fs.Bar(1e6))
    assert fs.solve(model).record.convergence[-1].iterations == 1


@pytest.mark.parametrize(
    ("slip", "wanted"), [(0, (1651.1, 956.56, 86.717)), (1, (1338.1, 1269.5, 102.89))]
)
@pytest.mark.parametrize("cell", ["quad", "quad8", "hexahedron20", "tetra10"])
def test_a_lining_agrees_with_einstein_and_schwartz(cell, slip, wanted):
    mesh = known.tunnel_mesh(cell) if "quad" in cell else None
    if mesh is None:
        plane = known.tunnel_mesh("quad8" if "hex" in cell else "triangle6", 8, 12)
        mesh = plane.extrude(1, 1, cell=cell)
    found = known.lining_forces(fs.solve(known.lined_tunnel(mesh, slip)))
    assert found == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize("thickness", [0.02, 0.001])
@pytest.mark.parametrize(
    ("cell", "n"), [("hexahedron", 8), ("hexahedron20", 4), ("tetra", 12), ("tetra10", 6)]
)
def test_a_thin_plate_does_not_lock(cell, n, thickness):
    """A quarter of a clamped square under its own weight, on ground that has no stiffness."""
    rigidity = 1e7 * thickness**3 / (12 * 0.91)
    model = fs.Model(fs.box((1, 1, 0.1), (n, n, 1), cell), fs.Elastic(1e-4 * rigidity, 0.0))
    model.fix(["xmin", "ymin"], "normal")
    model.fix(["xmax", "ymax"])
    model.plate(
        "slab", "zmax", fs.Plate(1e7, 0.3, thickness, unit_weight=1e-3 * rigidity / thickness)
    )
    result = fs.solve(model)
    assert -result["displacement"][:, 2].min() == pytest.approx(0.0012653 * 16e-3, rel=0.025)
    slab = result.members["slab"]
    middle = np.hypot(*slab.points[:, :2].T).argmin()
    assert -slab.moment[middle, 0] == pytest.approx(0.022905 * 4e-3 * rigidity, rel=0.05)


def test_a_buried_wall_has_one_sign_of_moment_whichever_cells_hold_it():
    moments = []
    for order in (slice(None), slice(None, None, -1)):
        model = pit(order=order)
        model.plate("wall", lambda x, y: (x == 4) & (y >= 1), fs.Plate(3e7, 0.2, 0.4))
        model.stage("bottom")
        model.excavate("bottom")
        moments.append(fs.solve(model).members["wall"].moment)
    assert len(moments[0]) == 8
    np.testing.assert_allclose(*moments, atol=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_pile_on_springs_agrees_with_hetenyi(dim):
    wall = fs.solve(known.wall_on_springs(dim)).members["wall"]
    moment = np.linalg.norm(wall.moment.reshape(len(wall.points), -1), axis=1)
    assert np.linalg.norm(wall.displacement[0]) == pytest.approx(4.7287e-3, rel=0.005)
    assert moment.max() == pytest.approx(68.179, rel=0.005)
    assert wall.distance[moment.argmax()] == pytest.approx(1.6609, abs=0.1)


def test_a_pile_bears_its_skin_friction_and_its_tip():
    model = known.fixed_ground(fs.box((4, 4, 12), 2))
    beam = fs.Beam(5e6, 1e5, 2e4, 5e4, bond_strength=60, tip_resistance=400, weight=5)
    model.pile("pile", (1, 1, 12), (1, 1, 2), beam)
    model.stage("load")
    model.force("pile", (0, 0, -500))
    pile = fs.solve(model).members["pile"]
    assert pile.axial_force[0] == pytest.approx(-500)
    assert pile.utilisations == pytest.approx({"bearing": 0.55})
    assert fs.collapse_load(model).factor == pytest.approx(950 / 500, rel=2e-3)


MEANS = dict(E=3e4, weight=20, EA=1e5, strength=9, bond=3, k=2e4, prestress=40, spacing=1.5)
MEANS |= dict(thickness=0.15, delta=12, friction=8, EI=4e3, lateral=12, load=30)


def supported_pit(v):
    """Bonds slip, a nail yields, and the shotcrete slides."""
    model = pit(fs.Elastic(v["E"], 0.3, unit_weight=v["weight"]))
    model.stages[-1].steps = 2
    nail = fs.Bar(v["EA"], v["strength"], v["k"], v["bond"], v["spacing"])
    model.bolt("nail", (4, 6.3), (10.5, 5.2), nail)
    strand = fs.Bar(v["EA"], None, v["k"], 5 * v["bond"], v["spacing"])
    model.bolt("anchor", (4, 7.4), (11, 4), strand, free_length=3, prestress=v["prestress"])
    model.sheet(
        "grid", [(4.2, 7.2), (9, 7.3)], fs.Bar(v["EA"], None, v["k"], bond_friction=v["friction"])
    )
    beam = fs.Beam(
        1e6, v["EI"], v["k"], v["k"], lateral_strength=v["lateral"], bond_strength=3 * v["bond"]
    )
    model.pile("pile", (5.1, 8), (5.3, 1), beam)
    model.stage("bottom", steps=2)
    model.excavate("bottom")
    contact = fs.Interface(1e4, 0, 0, v["delta"], Kn=1e5, c=0.1 * v["bond"])
    face = lambda x, y: (x <= 4) & (y >= 4)  # noqa: E731
    model.plate("shotcrete", face, fs.Plate(1e7, 0.2, v["thickness"], 24), interface=contact)
    model.force("pile", (-v["load"] / 3, -v["load"]))
    return model


def test_direct_and_adjoint_derivatives_agree_with_differences_while_members_slip(monkeypatch):
    variables = {name: fs.Normal(mean, cov=0.05) for name, mean in MEANS.items()}
    model = supported_pit(variables)
    moments, analysis = fs.perturb(model), Analysis(model)
    assert (abs(moments.members["nail"].slip) > 2 * 3 / 2e4).any()
    assert moments.members["nail"].utilisations["rupture"] > 1
    node = model.mesh.select_nodes(lambda x, y: (x == 4) & (y == 8))
    path = [run.steps for run in analysis.run()]
    directions = [{variable: 1.0} for variable in variables.values()]
    probe = Probe(2, "displacement", node, np.ones(1), 0)
    adjoint = adjoint_sensitivities(analysis, Inputs(), path, [probe], directions)[0]
    # What Newton's method leaves at its usual tolerance would swamp the smallest differences.
    monkeypatch.setattr(Analysis, "run", partialmethod(Analysis.run, tolerance=1e-11))
    for i, (name, mean) in enumerate(MEANS.items()):
        high, low = (fs.solve(supported_pit(MEANS | {name: mean * (1 + s)})) for s in (1e-4, -1e-4))
        wanted = (high["displacement"] - low["displacement"])[node[0], 0] / (2e-4 * mean)
        assert wanted != 0
        assert adjoint[i] == pytest.approx(wanted, rel=1e-4), name
        for member in moments.members:
            for field, values in high.members[member].fields.items():
                wanted = (values - low.members[member][field]) / (2e-4 * mean)
                found = moments.member_gradient(member, field, variables[name])
                margin = 1e-4 * abs(wanted).max() + 1e-6 * abs(values).max() / mean
                np.testing.assert_allclose(
                    found, wanted, atol=margin, err_msg=f"{name} {member} {field}"
                )


def test_members_follow_a_refinement_and_a_later_interface():
    model = supported_pit(MEANS)
    coarse, fine = (fs.solve(each) for each in (model, fs.refine_model(model)))
    assert len(fine.members["shotcrete"].points) > len(coarse.members["shotcrete"].points)
    forces = [each.members["anchor"].axial_force[0] for each in (coarse, fine)]
    assert forces[0] == pytest.approx(forces[1], rel=0.03)
    model.interface(lambda x, y: y < 1, lambda x, y: y > 1, fs.Interface(1e6, 0, 0, 45))
    assert fs.solve(model).members["anchor"].axial_force[0] == pytest.approx(forces[0], rel=0.01)


@pytest.mark.parametrize("cell", ["hexahedron", "hexahedron20"])
def test_multigrid_solves_a_model_with_members(cell):
    model = fs.Model(
        fs.box((6, 6, 6), 10 if cell == "hexahedron" else 6, cell),
        fs.Elastic(1e5, 0.3, unit_weight=20),
    )
    model.fix("zmin")
    model.fix("xmin", "normal")
    model.plate("skin", "xmax", fs.Plate(1e7, 0.2, 0.1))
    model.bolt("bolt", (6, 2, 4), (1, 3, 3), fs.Bar(1e5, bond_stiffness=1e4))
    model.bolt("anchor", (6, 4, 2), (1, 5, 1), fs.Bar(1e5, bond_stiffness=1e4), free_length=2)
    if cell == "hexahedron":  # it joins nodes of the ground that share no cell
        model.bolt("tie", (6, 2, 4), (2, 4, 5), fs.Bar(1e5), free_length=3)
    model.pile("pile", (3, 4, 6), (3, 4, 1), fs.Beam(1e6, 1e4, 1e4, 1e4))
    with Analysis(model, "iterative") as analysis:
        (run,) = analysis.run()
        assert run.body.system.solver.name == "multigrid"
        found = run.body.state.displacement.copy()
    np.testing.assert_allclose(found, fs.solve(model, solver="direct")["displacement"], atol=1e-9)


def bolted_tunnel(bolts, interface=None):
    """Rock that is uncertain enough to fill a whole panel of right-hand sides."""
    mesh = known.tunnel_mesh("quad8", 6, 8, far=12).extrude(4, 4)
    stress = [fs.Normal(mean, cov=0.1) for mean in (-2e3, -2e3, -3e3)]
    model = fs.Model(mesh, fs.Elastic(fs.Lognormal(1e6, cov=0.2), 0.25))
    model.initial_stress([*stress, 0, 0, 0])
    model.fix(["floor", "axis", "front", "back", "far"], "normal")
    if bolts:
        model.plate("lining", "wall", fs.Plate(5e6, 0.2, 0.1), interface=interface)
    bar = fs.Bar(1e5, None, 5e4, fs.Lognormal(150, cov=0.2))
    for i, angle in enumerate(np.linspace(0.1, 1.5, bolts)):
        ends = ((r * np.cos(angle), 0.5 + i % 4, r * np.sin(angle)) for r in (3, 6))
        model.bolt(f"bolt {i}", *ends, bar)
    return model


def test_support_adds_few_iterations_to_multigrid():
    counts = []
    for bolts in (0, 24):
        with Analysis(bolted_tunnel(bolts), "iterative") as analysis:
            (run,) = analysis.run()
            counts.append(run.body.system.solver.iterations)
    assert counts[1] < 1.3 * counts[0]


def test_stiff_nails_in_soil_add_few_iterations_to_multigrid():
    counts = []
    for bar in (None, fs.Bar(4e5, None, 1e5), fs.Bar(2e5, bond_strength=1e6)):
        model = fs.Model(
            fs.box((12, 6, 8), (12, 6, 8), "tetra10"), fs.Elastic(1e4, 0.3, unit_weight=20)
        )
        model.fix("zmin")
        model.fix(["xmax", "ymin", "ymax"], "normal")
        for i, j in np.ndindex(4, 5) if bar else ():
            y, z = 0.75 + 1.5 * i, 2.5 + 1.2 * j
            model.bolt(f"nail {i}.{j}", (0, y, z), (7, y, z - 1.6), bar)
        with Analysis(model, "iterative") as analysis:
            (run,) = analysis.run()
            counts.append(run.body.system.solver.iterations)
    assert max(counts) < 1.5 * counts[0]


@pytest.mark.parametrize("interface", [None, fs.Interface(1e4, 0, 0, 5, Kn=1e5)])
def test_multigrid_gives_the_spread_of_the_members_forces(interface):
    model = bolted_tunnel(4, interface)
    found, wanted = (fs.perturb(model, solver=name).members for name in ("iterative", "direct"))
    for name in ("lining", "bolt 2"):
        spread = wanted[name].axial_force_std
        np.testing.assert_allclose(found[name].axial_force_std, spread, atol=1e-4 * spread.max())


def test_a_wall_holds_back_flowing_water():
    model = pit(fs.Elastic(3e4, 0.3, unit_weight=20, permeability=1))
    wall = lambda x, y: (x == 4) & (y >= 2)  # noqa: E731
    model.plate("wall", wall, fs.Plate(3e7, 0.2, 0.4))
    model.bolt("anchor", (4, 7.5), (11, 6), fs.Bar(2e5, None, 1e4, 80), 3, 50)
    model.stage("wet")
    dry = fs.solve(model).members["anchor"].axial_force[0]
    model.barrier(wall)
    model.head(lambda x, y: (x >= 5) & (y == 8), 8)
    model.head(lambda x, y: (x <= 3) & (y == 6), 6)
    model.seepage()
    assert dry == pytest.approx(50)
    assert fs.solve(model).members["anchor"].axial_force[0] > dry + 1


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (lambda m: m.bolt("b", (5, 5), (15, 5), fs.Bar(1)), "bolt 'b' lies outside the mesh"),
        (lambda m: m.bolt("b", (2, 7), (9, 7), fs.Bar(1)), "bolt 'b' lies at .* excavated"),
        (lambda m: m.pile("p", (5, 5), (5, 5), fs.Beam(1, 1, 1, 1)), "pile 'p' has no length"),
        (lambda m: [m.bolt("b", (5, 5), (6, 5), fs.Bar(1)) for _ in "12"], "already a member"),
        (lambda m: m.bolt("b", (5, 5, 1), (6, 5, 1), fs.Bar(1)), "2 points of 2 coordinates"),
        (lambda m: m.bolt("b", (5, 5), (6, 5), fs.Plate(1, 0, 1)), "give a Bar"),
        (lambda m: m.bolt("b", (5, 5), (6, 5), fs.Bar(1), 2), "less than its free length"),
        (lambda m: m.bolt("b", (5, 5), (6, 5), fs.Bar(1), prestress=1), "give it a free_length"),
        (lambda m: m.bolt("b", (5, 5), (8, 5), fs.Bar(1, 5), 1, 9), "above its strength"),
        (
            lambda m: m.plate("w", lambda x, y: (x < 3) & (y > 7), fs.Plate(1, 0, 1)),
            "picks no face",
        ),
        (
            lambda m: m.plate("w", "top", fs.Plate(1, 0, 1), interface=fs.Interface(1, 1, 0, 9)),
            "n=0",
        ),
        (lambda m: m.bolt("b", (5, 5), (8, 5), fs.Bar(1, diameter=90)), "diameter of the bolt 'b'"),
        (lambda m: m.sheet("s", [(5, 5), (8, 5)], fs.Bar(1, diameter=1)), "is for bolts"),
        (lambda m: m.remove("nothing"), "no member 'nothing'"),
        (lambda m: fs.Bar(-1), "EA of Bar is -1"),
    ],
)
def test_a_bad_member_is_refused_by_name(place, words):
    model = pit()
    with pytest.raises(fs.InputError, match=words):
        place(model)
        fs.solve(model)


@pytest.mark.parametrize("analysis", [fs.collapse_load, fs.strength_reduction])
def test_a_pile_plunges_through_ground_that_stands(analysis):
    model = fs.Model(fs.box((8, 8), 2, "quad8"), fs.MohrCoulomb(4e4, 0.3, c=200, phi=20))
    model.fix(["xmin", "xmax", "ymin"])
    bond = fs.Lognormal(20, cov=0.2)
    beam = fs.Beam(1e7, 5e5, 1e5, 1e5, bond_strength=bond, tip_resistance=50)
    model.pile("pile", (3, 8), (3, 3), beam)
    model.force("pile", (0, -100))
    result = analysis(model)
    assert result.converged
    assert result.factor == pytest.approx((5 * 20 + 50) / 100, rel=3e-3)
    assert result.derivative(bond) == pytest.approx(5 / 100, rel=1e-2)
    assert result.mechanism_kind == "none"
    assert "a member slides" in str(result)


def test_the_factor_answers_to_the_prestress_that_a_jack_holds():
    model = known.fixed_ground(fs.box((6, 6), 3))
    prestress, bond = fs.Normal(80, cov=0.1), fs.Normal(40, cov=0.1)
    bar = fs.Bar(98_175, bond_stiffness=5e4, bond_strength=bond)
    model.stage("stress")
    model.bolt("anchor", (0.5, 1), (5.5, 1), bar, free_length=2, prestress=prestress)
    result = fs.strength_reduction(model)
    assert result.factor == pytest.approx(3 * 40 / 80, rel=3e-3)
    assert result.derivative(bond) == pytest.approx(3 / 80, rel=1e-2)
    assert result.derivative(prestress) == pytest.approx(-3 * 40 / 80**2, rel=1e-2)
