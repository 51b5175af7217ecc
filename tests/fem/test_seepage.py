"""Steady and transient flow against closed forms, and its refusals."""

import pickle

import numpy as np
import pytest
from scipy.special import ellipk, erfc

import fsdfem as fs

PLANE = ["triangle", "triangle6", "quad", "quad8", "quad9"]
SOLID = ["tetra", "tetra10", "hexahedron", "hexahedron20", "hexahedron27", "wedge", "wedge15"]
SOLID += ["pyramid"]
SAND = fs.VanGenuchten(14.5, 2.68, 0.045, 0.43)


def ground(permeability=1.0, **options):
    return fs.Elastic(2e4, 0.3, unit_weight=20, permeability=permeability, **options)


def shaken(mesh, size):
    """With its inner nodes moved at random, so that it is unstructured."""
    points = mesh.points.copy()
    inside = (points > points.min(axis=0)) & (points < points.max(axis=0))
    points += inside * np.random.default_rng(1).uniform(-size, size, points.shape)
    return fs.Mesh(points, mesh.cells, boundaries={n: b.nodes for n, b in mesh.boundaries.items()})


def dam(mesh, material=None, upstream=10, tailwater=2):
    model = fs.Model(mesh, material or ground())
    model.head("xmin", upstream)
    model.head("xmax", tailwater)
    return model


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_uniform_flow_is_exact_in_every_cell_type(cell):
    dim = 2 + (cell in SOLID)
    mesh = fs.box((4, 2, 3)[:dim], 2, cell)
    model = fs.Model(mesh, ground((2, 5, 7)[:dim]))
    model.inflow("xmin", 0.5)
    model.head("xmax", 20)
    result = fs.seepage(model)
    assert result["head"] == pytest.approx(21 - mesh.points[:, 0] / 4)
    assert result["flux"] == pytest.approx(np.tile([0.5, 0, 0][:dim], (mesh.n_cells, 1)), abs=1e-9)
    assert result["hydraulic_gradient"][:, 0] == pytest.approx(0.25)
    area = 2 * 3 ** (dim - 2)
    assert result.discharge("xmax") == pytest.approx(area / 2)
    assert result.discharge("xmin") == pytest.approx(-area / 2)
    assert result.discharge("ymax") == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "mesh",
    [
        fs.box((10, 10), 20),
        fs.box((10, 10), 10, "quad8"),
        fs.box((10, 10), (5, 50)),
        shaken(fs.box((10, 10), 20, "triangle"), 0.12),
        fs.box((10, 1, 10), (10, 1, 10), "tetra10"),
    ],
    ids=["quad", "quad8", "flat", "unstructured", "solid"],
)
def test_a_rectangular_dam_has_charnys_discharge(mesh):
    result = fs.seepage(dam(mesh))
    assert result.discharge("xmax") == pytest.approx((10**2 - 2**2) / 20, rel=0.012)
    assert result.discharge("xmin") == pytest.approx(-result.discharge("xmax"), rel=1e-8)
    assert mesh.points[result["discharge"] > 1e-4, -1].max() == pytest.approx(3.94, abs=0.5)


def test_steady_rain_on_a_gardner_column():
    model = fs.Model(fs.box((1, 5), (1, 20)), ground(retention=fs.Gardner(1)))
    model.head("ymin", 0)
    model.inflow("ymax", 0.1)
    result, y = fs.seepage(model), model.mesh.points[:, 1]
    assert result["pore_pressure"] / 9.81 == pytest.approx(np.log(0.1 + 0.9 * np.exp(-y)), abs=3e-3)


def test_rain_beyond_the_permeability_runs_off():
    model = fs.Model(fs.box((2, 5), (2, 10)), ground(0.5, retention=fs.VanGenuchten(0.8, 1.09)))
    model.head("ymin", 0)
    model.rain("ymax", 3)
    result = fs.seepage(model)
    assert result.discharge("ymax") == pytest.approx(-1)
    assert result["pore_pressure"] == pytest.approx(0, abs=1e-6)


def sheet_pile(depth, material=None):
    """Its cells shrink towards the wall's tip."""
    mesh, tip = fs.box((2, 2), (24, 16), "quad8"), 20 - depth
    corners = fs.box((2, 2), (24, 16))
    x, y = (corners.points - 1).T
    points = np.c_[80 * x**3, tip + np.where(y < 0, -tip, depth) * y**2]
    mesh = fs.Mesh(points, corners.cells).quadratic()
    model = fs.Model(mesh, material or ground())
    model.barrier(lambda x, y: (x == 0) & (y >= tip))
    model.head(lambda x, y: (y == 20) & (x <= 0), 30)
    model.head(lambda x, y: (y == 20) & (x >= 0), 20)
    return model


@pytest.mark.parametrize("depth", [5, 15])
def test_a_sheet_pile_has_the_discharge_and_exit_gradient_of_the_conformal_map(depth):
    result, m = fs.seepage(sheet_pile(depth)), np.sin(np.pi * depth / 40) ** 2
    q = result.discharge(lambda x, y: (y == 20) & (x >= 0))
    assert q == pytest.approx(10 * ellipk(1 - m) / (2 * ellipk(m)), rel=0.01)
    exit_gradient = np.pi * 10 / (4 * 20 * ellipk(m) * np.sqrt(m))
    assert result.probe("hydraulic_gradient", (0.01, 19.9))[1] == pytest.approx(exit_gradient, 0.02)
    critical = 20 / 9.81 - 1
    assert result.probe("gradient_ratio", (0.01, 19.9)) == pytest.approx(
        exit_gradient / critical, 0.02
    )
    assert result.probe("head", [(-1e-3, 20), (1e-3, 20)]) == pytest.approx([30, 20])


@pytest.mark.parametrize("retention", [None, SAND])
def test_water_is_conserved_through_a_core_a_million_times_tighter(retention):
    mesh = fs.box((30, 10), (30, 10))
    core = abs(mesh.centroids[:, 0] - 15) < 5
    result = fs.seepage(dam(mesh, ground(np.where(core, 1e-6, 1), retention=retention), 9, 1))
    assert result.discharge("xmin") == pytest.approx(-result.discharge("xmax"), rel=1e-6)
    assert result.discharge("xmax") == pytest.approx(1e-6 * (9**2 - 1) / 20, rel=0.06)


def test_rain_between_drains_needs_no_head_and_faces_share_no_water():
    model = fs.Model(fs.box((20, 5), (20, 10)), ground())
    model.rain("ymax", 0.02)
    model.seepage_face("xmax")
    result = fs.seepage(model)
    assert result.discharge("ymax") == pytest.approx(-0.4)
    assert result.discharge("xmax") == pytest.approx(0.4)
    assert result.probe("head", (0, 0)) == pytest.approx(20 * 0.02**0.5, rel=0.04)  # Dupuit


def test_a_step_of_head_diffuses_as_erfc():
    model = fs.Model(fs.box((100, 1), (200, 1)), ground(2, storage=1e-3))
    model.water(10)
    model.stage("step", days=0.02)
    model.head("xmin", 11)
    model.seepage(transient=True)
    result, x = fs.seepage(model), model.mesh.points[:, 0]
    assert result["head"] - 10 == pytest.approx(erfc(x / (2 * np.sqrt(40))), abs=0.006)
    assert result.discharge("xmin") == pytest.approx(-2 / np.sqrt(np.pi * 40), rel=0.02)


@pytest.mark.parametrize("rain", [{0: 0, 0.1: 1, 0.2: 0}, lambda day: 0.5])
def test_rain_on_dry_sand_is_all_stored(rain):
    model = fs.Model(fs.box((0.1, 1), (1, 40)), ground(7, retention=SAND))
    model.water(-20)
    model.seepage(transient=True)
    model.stage("early", days=0.05)
    model.rain("ymax", rain)
    model.stage("late", days=0.15)
    result = fs.seepage(pickle.loads(pickle.dumps(model)))
    wetted = 0.43 * (result["saturation"] - result.stages[0]["saturation"]) @ model.mesh.volumes
    assert wetted == pytest.approx(0.1 * 0.1, rel=1e-6)
    assert result["saturation"][0] < 0.11 < 0.4 < result["saturation"][-8]


def test_drawdown_yields_the_drained_volume_and_ends_in_the_steady_flow():
    def drawn_down(days, transient=True):
        model = dam(fs.box((10, 10), 10), ground(retention=fs.FreeSurface(0.2)), 8, 8)
        model.seepage()
        model.stage("drawdown", days=days)
        model.head("xmax", {0: 8, 0.5: 2})
        model.seepage(transient)
        return fs.seepage(model)

    early, late, steady = drawn_down(1), drawn_down(100), drawn_down(1, False)
    assert early.probe("head", (5, 0)) > steady.probe("head", (5, 0)) + 0.2
    assert late.discharge("xmax") == pytest.approx(steady.discharge("xmax"), rel=1e-4)
    lost = 0.2 * (80 - early["saturation"].sum())
    account = early.record.headline
    assert account["water out"] - account["water in"] == pytest.approx(lost, rel=1e-6)


def test_excavation_and_fill_change_the_domain():
    model = fs.Model(fs.box((10, 10), 10), ground(retention=fs.FreeSurface(0.2)))
    model.head("xmin", 8)
    model.seepage()
    model.stage("dig")
    model.excavate(lambda x, y: x > 5, dry=True)
    model.stage("fill", days=300)
    model.place(lambda x, y: x > 5)
    model.seepage(transient=True)
    result = fs.seepage(model)
    assert result.stages["dig"].discharge(lambda x, y: x == 5) == pytest.approx(6.4, rel=0.03)
    assert result["head"][model.mesh.points[:, 1] < 8] == pytest.approx(8, abs=0.01)


def test_a_refined_model_keeps_its_barrier_and_its_conditions():
    model = fs.Model(fs.box((40, 10), (8, 4)), ground((4, 1)))
    model.barrier(lambda x, y: (x == 20) & (y >= 5))
    model.head(lambda x, y: (y == 10) & (x <= 20), 14)
    model.head(lambda x, y: (y == 10) & (x >= 20), 10)
    flows = []
    for _ in range(3):
        flows.append(fs.seepage(model).discharge(lambda x, y: (y == 10) & (x >= 20)))
        model = fs.refine_model(model)
    assert (flows[0] - flows[1]) / (flows[1] - flows[2]) == pytest.approx(2, rel=0.1)


def refused(match, act, material=None):
    model = fs.Model(fs.box((4, 4), 4), material or ground())
    with pytest.raises(fs.InputError, match=match):
        act(model)
        fs.seepage(model)


def test_bad_flows_are_refused_by_name():
    refused("no head anywhere", lambda m: m.inflow("ymax", 1))
    refused("no head anywhere", lambda m: m.seepage_face("xmax"))
    refused("Elastic has no permeability", lambda m: m.head("xmin", 3), fs.Elastic(1, 0.3))
    refused("has 3 values", lambda m: m.head("xmin", 3), ground((1, 1, 1)))
    refused("permeability of Elastic is -1", lambda m: ground(-1))
    refused("permeability_y of Elastic is 0", lambda m: ground((1, 0)))
    refused("n of VanGenuchten is 0.5", lambda m: fs.VanGenuchten(1, 0.5))
    refused("not a percentage", lambda m: fs.Gardner(1, theta_s=40))
    refused("contradict", lambda m: (m.head("xmin", 5), m.head(lambda x, y: x == 0, 6)))
    refused("inflow on xmin contradicts", lambda m: (m.head("xmin", 5), m.inflow("xmin", 1)))
    refused("face on xmin contradicts", lambda m: (m.head("xmin", 5), m.seepage_face("xmin")))
    refused("cut off", lambda m: (m.head("xmin", 5), m.barrier(lambda x, y: x == 2)))
    refused("below all its ground", lambda m: m.head("xmin", -9))
    refused("no face between", lambda m: m.barrier("xmin"))
    refused("nothing to start from", lambda m: (m.head("xmin", 5), m.seepage(transient=True)))
    refused("lasts no time", lambda m: (m.water(2), m.seepage(transient=True)))
    refused("earliest first", lambda m: m.head("xmin", [(2, 1), (1, 3)]))
    with pytest.raises(fs.InputError, match="inside the ground"):
        fs.seepage(dam(fs.box((4, 4), 4))).discharge(lambda x, y: x == 2)


def test_a_flow_that_finds_no_balance_says_where_and_keeps_the_stages_before(monkeypatch):
    model = dam(fs.box((10, 10), 5), ground(retention=fs.FreeSurface(0.2)), 8, 8)
    model.fix("ymin")
    model.seepage()
    model.stage("drawdown", days=1)
    model.head("xmax", 2)
    model.seepage(transient=True)
    monkeypatch.setattr("fsdfem.fem.flow.stepping._ITERATIONS", 0)
    for analysis in (fs.seepage, fs.solve):
        with pytest.raises(fs.ConvergenceError, match=r"'drawdown'.*on day.*near \(8, ") as caught:
            analysis(model)
        assert caught.value.result["head"] == pytest.approx(8)


def test_multigrid_gives_what_a_factorisation_does(monkeypatch):
    mesh = fs.box((10, 4, 10), (12, 4, 12))
    model = dam(mesh, ground(np.where(abs(mesh.centroids[:, 0] - 5) < 2, 1e-3, 1)))
    factorised = fs.seepage(model)
    monkeypatch.setattr("fsdfem.fem.flow.linear._MOST_FACTORISED", 0)
    monkeypatch.setattr("fsdfem.fem.flow.linear.make_solver", None)
    assert fs.seepage(model)["head"] == pytest.approx(factorised["head"], abs=1e-6)


def test_flow_lines_and_the_files_of_a_flow(tmp_path):
    from fsdfem.results.pictures.flow_net import flow_lines

    result = fs.seepage(dam(fs.box((10, 10), 10)))
    segments = flow_lines(result)
    assert (segments[:, 1, 0] > segments[:, 0, 0]).all() and segments[..., 0].max() > 9.7
    assert np.min(result.probe("head", segments[:, 1, :2]) - segments[:, 1, 1]) > -0.5
    drawn = result.plot("head", tmp_path / "head.png").axes[0].collections
    water = [each for each in drawn if list(each.get_linewidths()) == [1.6]]
    x, y = water[-1].get_paths()[0].vertices.T
    assert result.probe("head", np.c_[x, y]) == pytest.approx(y, abs=0.1)  # the phreatic surface
    assert "Total head" in result.write(tmp_path / "report.html").read_text(encoding="utf-8")
    assert result.to_pyvista()["flux"].shape[0] == 100
    loaded = fs.load_result(result.save(tmp_path / "flow.fsr"))
    assert loaded.discharge("xmax") == pytest.approx(result.discharge("xmax"))


@pytest.mark.parametrize("retention", [fs.Gardner(5), fs.FreeSurface(0.3)])
def test_a_cloudburst_on_ground_far_above_the_water_ponds_and_balances(retention):
    model = fs.Model(fs.box((1, 3), (1, 15)), ground(retention=retention))
    model.water(-50)
    model.stage("storm", days=0.3)
    model.rain("ymax", 2)
    model.seepage(transient=True)
    account = fs.seepage(model).record.headline
    assert account["water stored"] == pytest.approx(account["water in"], rel=1e-6)
    assert 0.3 < account["water in"] < 0.45  # the permeability and a little suction, not the rain


def test_a_storm_that_a_function_gives_is_not_stepped_over():
    model = fs.Model(fs.box((1, 3), (1, 6)), ground(retention=fs.Gardner(1)))
    model.water(0)
    model.stage("month", days=30)
    model.head("ymin", 0)
    model.rain("ymax", lambda day: 0.5 * (28.3 < day < 28.35))
    model.seepage(transient=True)
    assert fs.seepage(model).record.headline["water in"] == pytest.approx(0.025, rel=2e-3)


def test_a_flood_is_the_same_from_a_function_and_from_a_table():
    def after(flood):
        model = dam(fs.box((10, 10), 5), ground(retention=fs.FreeSurface(0.2)), 2, 2)
        model.seepage()
        model.stage("month", days=30)
        model.head("xmin", flood)
        model.seepage(transient=True)
        return fs.seepage(model).probe("head", (5, 0)) - 2

    def peak(day):
        return np.interp(day, [27, 28, 29], [2, 9, 2])

    assert after(peak) == pytest.approx(after({27: 2, 28: 9, 29: 2}), rel=0.02)


def test_a_strong_anisotropy_on_slanting_cells_has_charnys_discharge():
    mesh = shaken(fs.box((40, 10), (40, 10), "triangle"), 0.25)
    result = fs.seepage(dam(mesh, ground((100, 1)), 9, 1))
    assert result.discharge("xmax") == pytest.approx(100, rel=0.015)


def test_a_front_passes_through_clay_in_cells_far_thicker_than_its_fringe():
    clay = ground(retention=fs.VanGenuchten(0.8, 1.09), storage=1e-4)
    model = fs.Model(shaken(fs.box((15, 15), 5, "triangle"), 0.6), clay)
    model.water(2)
    model.stage("filling", days=1)
    model.head("xmin", {0: 2, 4: 15})
    model.seepage(transient=True)
    account = fs.seepage(model).record.headline
    assert account["water stored"] == pytest.approx(account["water in"], rel=1e-6)


def test_a_saved_flow_keeps_the_two_sides_of_a_wall_apart(tmp_path):
    result = fs.seepage(sheet_pile(10))
    saved = fs.load_result(result.save(tmp_path / "pile.fsr"))
    assert saved.discharge(lambda x, y: (y == 20) & (x >= 0)) == pytest.approx(5, rel=0.01)
    assert saved.probe("head", [(-1e-3, 20), (1e-3, 20)]) == pytest.approx([30, 20])


def test_conditions_that_do_not_what_they_seem_to_are_named():
    def warns(match, act, days=0, **options):
        model = dam(fs.box((4, 4), 4), ground(retention=fs.FreeSurface(0.2), **options), 4, 4)
        model.seepage()
        if days:
            model.stage("later", days=days)
            model.seepage(transient=True)
        act(model)
        with pytest.warns(UserWarning, match=match):
            fs.seepage(model)

    warns("looks upward", lambda m: m.rain("ymin", 1))
    warns("no time passes", lambda m: m.head("xmin", lambda y: 3 + y))
    warns("is full", lambda m: (m.head(["xmin", "xmax"], None), m.inflow("xmin", 1)), 1)
    warns("undrained=True", lambda m: m.head("xmin", 1), 1, permeability=1e-6, storage=1e-3)
