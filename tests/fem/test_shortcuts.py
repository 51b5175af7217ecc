"""What makes a solve fast must not change its answer."""

import gc

import numpy as np
import pytest

import fsdfem as fs
from fsdfem.fem.model.inputs import Inputs
from fsdfem.fem.solver.analysis import Analysis
from fsdfem.fem.solver.body import Body
from fsdfem.fem.space import assembly
from fsdfem.fem.space.active_cells import ActiveCells
from fsdfem.fem.space.assembly import Assembly
from fsdfem.fem.space.geometry import Geometry
from fsdfem.fem.stages.state import State
from fsdfem.linalg.solvers import LinearSolver


def cut(c, psi=None, divisions=(14, 8, 10), cell="hexahedron"):
    """A vertical cut, 4 m high, that yields at its toe for a c under about 30 kPa."""
    modulus, weight = fs.Lognormal(1e5, cov=0.1), fs.Normal(20, cov=0.05)
    soil = fs.DruckerPrager(modulus, 0.3, c, fs.Normal(20, cov=0.1), psi, unit_weight=weight)
    model = fs.Model(fs.box((14, 8, 10), divisions, cell), soil)
    model.fix("zmin")
    model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
    model.geostatic(0.6)
    model.stage("cut")
    model.excavate(lambda x, y, z: (x > 8) & (z > 6))
    return model


def assert_close(found, expected, share):
    for name in ("displacement", "stress", "displacement_std", "stress_std"):
        assert np.nanmax(abs(found[name] - expected[name])) <= share * np.nanmax(
            abs(expected[name])
        )


@pytest.mark.parametrize("cell", ["hexahedron", "tetra10"])
def test_renewing_some_rows_gives_the_matrix_of_a_fresh_assembly(cell):
    analysis, inputs = Analysis(cut(20, divisions=(7, 3, 5), cell=cell)), Inputs()
    plan, random = analysis.plans[-1], np.random.default_rng(0)
    body = Body(plan, analysis.system(plan, inputs), inputs, State.at_rest(plan))
    tangent, kept = body.solids.tangent, Assembly(body.region, plan.groups, body.dofs)
    for changed in (len(tangent.moduli), 5, 5, 1, 40):
        tangent.moduli[np.isnan(tangent.moduli)] = 1.0  # these unload
        points = random.choice(len(tangent.moduli), changed, replace=False)
        tangent.moduli[points] = random.uniform(1, 2, (changed, 2))
        tangent.moduli[points[:2]] = np.nan
        tangent.sensitivities[points[:2]] = random.random(tangent.sensitivities[points[:2]].shape)
        fresh = Assembly(body.region, plan.groups, body.dofs)
        if changed == 1:
            kept.make_room()
        kept.renew(body.trials)
        fresh.renew(body.trials)
        np.testing.assert_array_equal(kept.values, fresh.values)
    tangent.moduli[:] = 3.0
    assert kept.renew(body.trials) and not kept.renew(body.trials)


def test_a_strength_costs_no_solve_until_its_ground_yields(monkeypatch):
    solve, loaded = LinearSolver.solve, []

    def counting(solver, rhs, *arguments, **options):
        loaded.append(np.count_nonzero(np.any(rhs, axis=0)))
        return solve(solver, rhs, *arguments, **options)

    monkeypatch.setattr(LinearSolver, "solve", counting)
    strong, weak = fs.Normal(500, cov=0.1), fs.Normal(24, cov=0.1)
    standing = fs.perturb(cut(strong, divisions=(7, 1, 5)))
    assert np.nanmax(abs(standing.gradient("displacement", strong))) == 0
    assert max(loaded) <= 2
    yielding = fs.perturb(cut(weak))
    assert (yielding["equivalent_plastic_strain"] > 0).any()
    assert np.nanmax(abs(yielding.gradient("displacement", weak))) > 0


@pytest.mark.parametrize("psi", [None, 10])
def test_iterative_and_direct_moments_agree_through_yield(psi):
    model = cut(fs.Lognormal(24, cov=0.1), psi)
    direct = fs.perturb(model, solver="direct")
    assert (direct["equivalent_plastic_strain"] > 0).sum() > 20
    assert_close(fs.perturb(model, solver="iterative"), direct, 1e-6)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_threads_change_nothing_beyond_round_off(solver):
    model, results = cut(fs.Lognormal(24, cov=0.1)), []
    try:
        for threads in (1, 3):
            fs.set_threads(threads)
            results.append(fs.local_reliability(fs.perturb(model, solver=solver), refine=False))
    finally:
        fs.set_threads(None)
    assert_close(*results, 1e-9)
    np.testing.assert_allclose(results[0]["beta"], results[1]["beta"], atol=1e-6)


@pytest.mark.parametrize("analyse", [fs.solve, fs.perturb])
def test_working_arrays_are_freed_without_the_collector(analyse):
    model = cut(fs.Normal(24, cov=0.1), divisions=(7, 1, 5))
    analyse(model)  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        before = sum(type(thing) in (Body, State) for thing in gc.get_objects())
        analyse(model)
        assert sum(type(thing) in (Body, State) for thing in gc.get_objects()) == before
    finally:
        gc.enable()


def layered_block(cell, steps=None):
    """Elastic, with turned supports, and two stages that share a matrix."""
    stiff, soft = fs.Lognormal(1e6, cov=0.1), fs.Lognormal(1e4, cov=0.2)
    layers = {
        lambda x, y, z: z < 3: fs.Elastic(stiff, fs.Normal(0.2, std=0.02), unit_weight=25),
        lambda x, y, z: z > 3: fs.Elastic(soft, 0.35, unit_weight=fs.Normal(18, std=1)),
    }
    model = fs.Model(
        fs.box((8, 6, 6), (12, 12, 8) if cell == "hexahedron" else (5, 4, 4), cell), layers
    )
    model.fix("zmin")
    model.fix(["xmin", "ymin"], "normal")
    model.stage("weight")
    model.stage("load", steps=steps)
    model.pressure("xmax", fs.Normal(30, cov=0.1))
    return model


@pytest.mark.parametrize("cell", ["hexahedron", "tetra10"])
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_one_triangle_of_the_matrix_gives_the_answers_of_both(monkeypatch, cell, solver):
    model = layered_block(cell, steps=2)

    def stored():
        analysis = Analysis(model)
        return len(analysis.system(analysis.plans[0], Inputs()).assembly.values)

    whole, expected = stored(), fs.perturb(model, solver="direct")
    monkeypatch.setattr(assembly, "FEWEST_LINKS_TO_FOLD", 0)
    assert stored() < 0.55 * whole
    assert_close(fs.perturb(model, solver=solver), expected, 1e-6)


def test_multigrid_that_has_made_room_can_still_solve():
    with Analysis(layered_block("hexahedron"), "iterative") as analysis:
        *_, run = analysis.run(frugal=True)
        body, set_ups = run.body, run.body.system.solver.factorisations
        force = body.dofs.reduce(run.loading.force_at(1) - run.loading.start)
        again = body.dofs.expand(body.solve(force, 1e-10))
        assert body.system.solver.factorisations == set_ups + 1
    np.testing.assert_allclose(again, body.increment, atol=1e-8 * abs(again).max())


@pytest.mark.parametrize("cell", ["hexahedron", "tetra10", "wedge"])
@pytest.mark.parametrize("bend", [0.0, 1e-9, 0.1])
def test_only_affine_cells_share_an_inverse(cell, bend):
    box = fs.box((2, 2, 2), 2, cell)
    points = box.points @ [[1, 0.2, 0], [0, 1, 0.3], [0.1, 0, 1]]
    points[:, 2] += bend * points[:, 0] * points[:, 1]
    geometry = Geometry(fs.Mesh(points, box.cells))
    assert (geometry.blocks[0].inverses.shape[1] == 1) == (bend == 0)
    region = ActiveCells(geometry, np.ones(box.n_cells, bool))
    strain = region.strain(points * [1.0, 2, 3], np.zeros((geometry.n_points, 6)))
    np.testing.assert_allclose(strain - [1, 2, 3, 0, 0, 0], 0, atol=1e-12)
