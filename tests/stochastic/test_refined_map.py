"""The refined map of the cells: its answers, its cost, its workers and what it admits to."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import fsdfem as fs
from benchmarks import cell_maps
from benchmarks.map_cost import strong_block
from benchmarks.problems.cell_maps import footing
from fsdfem.results.summary import cautions
from fsdfem.stochastic.cells.refinement import analyses, directions, placing, proposing, tangents
from fsdfem.stochastic.cells.refinement.settling import Move, has_settled
from fsdfem.stochastic.evaluation.evaluator import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore:first order is trusted")


def column(materials, load=None):
    """Two cells, one on the other. With φ = 0, one yields under 2 c."""
    model = fs.Model(fs.box((1, 2), (1, 2)), materials)
    model.fix(["xmin", "ymin"], "normal")
    model.stage("load", steps=1)
    if load is None:
        model.fix("ymax", "y", -0.002)
    else:
        model.pressure("ymax", load)
    return model


def clay(c, modulus=1e5):
    return fs.MohrCoulomb(modulus, 0, c, 0)


@pytest.fixture(scope="module")
def statistics():
    return fs.perturb(footing())


@pytest.fixture(scope="module")
def brief(statistics):
    return fs.local_reliability(statistics, refine=6, workers=1)


def test_a_footing_agrees_with_real_sampling(statistics, monkeypatch):
    monkeypatch.setattr(placing, "_MOST_SCOUTS", 48)  # as on a large mesh, some cells stand for all
    monkeypatch.setitem(cell_maps.SAMPLES, "footing", (1024, 1.3))
    known = cell_maps.truth("footing", statistics, None)
    result = fs.local_reliability(statistics, workers=1, **cell_maps.OPTIONS)
    assert known.judged.sum() > 25
    assert result.analyses <= 25
    for field in ("beta", "beta_star", "beta_fuzzy"):
        error = cell_maps.errors(result, known, field)
        assert abs(np.median(error)) < 0.1
        assert cell_maps.most(error) < 0.25
        assert error.max() < 0.4
        assert np.mean(np.abs(error) <= result[f"{field}_error"][known.judged]) >= 0.9
    # Among 8,192 solves, on a wider sample, this cell beside the load has β = 3.56 ± 0.1.
    assert abs(result["beta"][89] - 3.56) < 0.3
    assert (result["beta_first_order"] - known.betas["beta"])[known.judged].max() > 0.8
    assert "first-order:" not in str(result)
    np.testing.assert_allclose(result["pf"], ndtr(-result["beta"]))
    np.testing.assert_allclose(result["beta_share"].sum(axis=1), 1, rtol=1e-5)


def test_two_moduli_in_series_give_the_exact_index():
    lower, upper = fs.Lognormal(1e5, cov=0.5), fs.Lognormal(1e5, cov=0.5)
    layers = {lambda x, y: y < 1: clay(110, lower), lambda x, y: y > 1: fs.Elastic(upper, 0)}
    result = fs.local_reliability(fs.perturb(column(layers)))
    # The stress is 0.002 / (1 / lower + 1 / upper).
    z = np.linspace(-8, 8, 4001)
    compliance = np.maximum(0.002 / (2 * 110) - 1 / lower.from_normal(z), 1e-12)
    exact = -ndtri(np.average(ndtr(-upper.to_normal(1 / compliance)), weights=np.exp(-z * z / 2)))
    assert abs(result["beta"][0] - exact) < min(0.1, result["beta_error"][0])
    assert abs(result["beta_first_order"][0] - exact) > 0.1
    assert np.isnan([result["beta"][1], result["beta_error"][1]]).all()


@pytest.mark.parametrize(("c", "count"), [(1000, 1), (120, 2), (70, 3)])
def test_a_linear_stress_pays_for_few_solves_and_keeps_its_first_answer(c, count):
    strength = fs.Lognormal(c, cov=0.15)
    result = fs.local_reliability(fs.perturb(column(clay(strength), 100)))
    assert result.analyses == count
    exact = min(-strength.to_normal(50), 8)
    np.testing.assert_allclose(result["beta"], exact, atol=1e-4)
    assert (result["beta_error"] < 0.4).all()
    assert "first-order:" not in str(result)
    assert ("collapses at beta = 2.3 or less" in str(result)) == (c == 70)


def test_a_map_keeps_the_first_order_one_beside_it(statistics, brief):
    single = fs.local_reliability(brief, refine=False)
    assert (single.analyses, brief.analyses) == (1, 7)
    np.testing.assert_array_equal(single["beta"], brief["beta_first_order"])
    assert "beta_error" not in single
    assert single.record.assumptions == statistics.record.assumptions


def test_a_first_order_map_says_so_wherever_it_is_shown(tmp_path):
    statistics = fs.perturb(column(clay(fs.Lognormal(70, cov=0.15)), 100))
    single = fs.local_reliability(statistics, refine=False)
    loaded = fs.load_result(single.save(tmp_path / "single.fsr"))
    for result in (single, loaded, fs.local_reliability(statistics, method="fosm")):
        assert "this map is first-order" in str(result)
    assert "this map is first-order" in " ".join(cautions(loaded))  # which a report lists too
    with pytest.raises(fs.InputError, match="no model"):
        fs.local_reliability(loaded)


def test_too_few_solves_are_told_of(brief):
    assert "has not settled" in str(brief)


def test_the_answer_is_the_same_on_any_workers_and_with_any_further_question(statistics, brief):
    with ThreadPoolExecutor(3) as executor:
        other = fs.local_reliability(statistics, refine=6, executor=executor, **cell_maps.OPTIONS)
    for name in ("beta", "beta_error"):
        np.testing.assert_array_equal(other[name], brief[name])


def test_a_dask_client_gives_the_same_answer(statistics, brief):
    distributed = pytest.importorskip("distributed")
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        other = fs.local_reliability(statistics, refine=6, executor=client)
    assert other.analyses == brief.analyses
    for name in ("beta", "beta_error"):
        np.testing.assert_array_equal(other[name], brief[name])


@pytest.mark.parametrize("room", [np.inf, 2])
def test_a_further_analysis_agrees_with_an_exact_one(statistics, room, monkeypatch):
    monkeypatch.setattr(tangents, "variables_per_pass", lambda model: room)
    cells, u = np.arange(40, 96), np.array([1, -2, 0, 0, -2, 0, 1.0])
    with Evaluator(statistics.model) as evaluator:
        rough = tangents.demand_at(evaluator, cells, tangents.Request(u, 1e-4, np.empty((0, 7))))
        exact = evaluator.linearise(u).demand(cells)
    for scale, *pair in zip((1, statistics.variables.joint.std), rough, exact, strict=True):
        np.testing.assert_allclose(pair[0] * scale, pair[1] * scale, atol=0.1)  # of 100 kPa


@pytest.fixture(scope="module")
def block():
    """It has 60 variables."""
    return fs.perturb(strong_block(0.3))


def test_derivatives_along_mixed_directions_agree_with_differences(block):
    random, cells = np.random.default_rng(0), np.arange(block.mesh.n_cells)
    u, rows = random.standard_normal(60), random.standard_normal((3, 60)) / 8
    with Evaluator(block.model) as evaluator:
        _, found = tangents.demand_at(evaluator, cells, tangents.Request(u, 1e-2, rows))
        variables = evaluator.variables
        for i, row in enumerate(1e-3 * rows * variables.joint.std):
            points = (variables.joint.from_standard(u) + sign * row for sign in (1, -1))
            up, down = (evaluator.solve(variables.inputs_at(x))["demand_stress"] for x in points)
            expected = (up - down) / 2e-3
            np.testing.assert_allclose(found[:, :, i], expected, atol=0.01 * np.abs(expected).max())


def test_few_directions_and_few_searches_give_the_map_of_all(block, monkeypatch):
    demand_at, counts = tangents.demand_at, []

    def counted(evaluator, cells, request):
        counts.append(len(request.rows))
        return demand_at(evaluator, cells, request)

    monkeypatch.setattr(tangents, "demand_at", counted)
    quick = fs.local_reliability(block, refine=8, workers=1)["beta"]
    monkeypatch.setattr(directions, "MOST", 60)
    monkeypatch.setattr(proposing, "_LEFT", 0.0)
    full = fs.local_reliability(block, refine=8, workers=1)["beta"]
    assert all(0 < count <= 16 for count in counts[:8])
    assert counts[8:] == 8 * [0]
    near = np.minimum(quick, full) < 4.5
    assert near.sum() > 20
    np.testing.assert_allclose(quick[near], full[near], atol=0.1)


def test_an_analysis_that_starts_from_the_means_does_not_depend_on_those_before(block, monkeypatch):
    task = tangents.TangentTask.of(block, np.arange(50))._replace(solver="iterative")
    random = np.random.default_rng(0)
    first, second = (
        tangents.Request(random.standard_normal(60), 1e-2, random.standard_normal((n, 60))).packed()
        for n in (0, 16)
    )
    cold = task.start()(second).fields
    monkeypatch.setattr(tangents, "_LARGE", 0)
    solve = task.start()
    alone, _, later = (solve(point).fields for point in (second, first, second))
    for name, share in (("stress", 1e-3), ("gradient", 0.03)):
        np.testing.assert_array_equal(later[name], alone[name])
        np.testing.assert_allclose(alone[name], cold[name], atol=share * np.abs(cold[name]).max())


def test_a_quiet_round_ends_only_a_map_that_never_moved_far():
    mild, wild, quiet = Move(0.7, 0.6), Move(1.4, 1.1), Move(0.2, 0.06)
    assert has_settled([mild, mild, quiet])
    assert not has_settled([mild, quiet])
    assert not has_settled([mild, mild, mild, mild, quiet])
    assert not has_settled([wild, mild, quiet])
    assert not has_settled([mild, mild, Move(0.6, 0.06)])
    assert Move.between(np.array([8.0, 6.0, 3.0]), np.array([5.5, 4.75, 3.0])).largest == 0.25


def test_a_nearly_linear_map_stops_early_with_the_same_answer(monkeypatch):
    layers = {
        lambda x, y, top=top: y // 1 == top: clay(
            fs.Lognormal(130, cov=0.2), fs.Lognormal(1e5, cov=0.15)
        )
        for top in range(4)
    }
    model = fs.Model(fs.box((6, 4), (6, 4)), layers)
    model.fix(["xmin", "ymin"], "normal")
    model.pressure(lambda x, y: (y == 4) & (x <= 2), 100)
    statistics = fs.perturb(model)
    early = fs.local_reliability(statistics, workers=1)
    monkeypatch.setattr(analyses, "has_settled", lambda moves: False)
    full = fs.local_reliability(statistics, workers=1)
    assert 2 < early.analyses <= 10 < full.analyses
    near = full["beta"] < 6
    assert near.sum() > 3
    np.testing.assert_allclose(early["beta"][near], full["beta"][near], atol=0.1)


def test_a_run_resumes_from_its_store(statistics, brief, tmp_path, monkeypatch):
    demand_at, points = tangents.demand_at, []

    def counted(evaluator, cells, u):
        points.append(u)
        if len(points) == 6:
            raise KeyboardInterrupt
        return demand_at(evaluator, cells, u)

    monkeypatch.setattr(tangents, "demand_at", counted)
    options = dict(refine=6, workers=1, store=tmp_path / "map.fss")
    with pytest.raises(KeyboardInterrupt):
        fs.local_reliability(statistics, **options)
    resumed = fs.local_reliability(statistics, **options)
    assert len(points) == 7
    np.testing.assert_array_equal(resumed["beta"], brief["beta"])
    with pytest.raises(fs.InputError, match="different model"):
        fs.local_reliability(fs.perturb(column(clay(fs.Lognormal(80, cov=0.15)), 100)), **options)


def test_failed_solves_are_counted_and_leave_a_first_order_map(statistics, monkeypatch):
    monkeypatch.setattr(tangents, "demand_at", lambda *given: 1 / 0)
    with pytest.warns(fs.FsdfemWarning, match="5 of 5 further solves failed .ZeroDivision"):
        result = fs.local_reliability(statistics, refine=5, workers=1)
    np.testing.assert_array_equal(result["beta"], result["beta_first_order"])
    assert "this map is first-order" in str(result)


def test_a_design_point_outside_the_physical_range_is_told_of():
    strength = fs.Normal(100, std=28)
    result = fs.local_reliability(fs.perturb(column(clay(strength), 1)))
    assert "outside a physical range" in str(result)
    np.testing.assert_allclose(result["beta"], (100 - 0.5) / 28, atol=1e-4)


def test_an_earlier_stage_does_not_feel_a_later_collapse():
    strength = fs.Lognormal(120, cov=0.15)
    model = column(clay(strength), 100)
    model.stage("more", steps=1)
    model.pressure("ymax", 200)
    result = fs.local_reliability(fs.perturb(model))
    assert "collapses" in str(result)
    earlier = result.stages["load"]
    assert earlier.analyses == 2
    assert "collapses" not in str(earlier)
    np.testing.assert_allclose(earlier["beta"], -strength.to_normal(50), atol=1e-4)


def test_further_solves_keep_the_stiffness_that_perturb_was_given():
    model = column(clay(fs.Lognormal(28, cov=0.1), fs.Lognormal(1e5, cov=0.1)))
    halved = column(clay(fs.Lognormal(28, cov=0.1), fs.Lognormal(5e4, cov=0.1)))
    given, built = fs.perturb(model, stiffness=[0.5, 0.5]), fs.perturb(halved)
    betas = [fs.local_reliability(each, refine=4)["beta"] for each in (given, built)]
    np.testing.assert_allclose(*betas, atol=0.01)


@pytest.mark.parametrize("refine", [-1, 2.5, "yes", None])
def test_bad_refine(statistics, refine):
    with pytest.raises(fs.InputError, match="refine is"):
        fs.local_reliability(statistics, refine=refine)


def test_the_check_judges_beta_only_where_cells_fail_often_enough(statistics):
    check = fs.check_first_order(statistics, n=128, seed=1, workers=1)
    judged = np.isfinite(check["beta_first_order_error"])
    assert 5 < judged.sum() < 40
    assert np.abs(check["beta_sampled"][judged]).max() <= -ndtri(5 / 128) + 1e-9
    assert check.beta_error > 0.25
    assert not check.trusted
    assert "refined map" in check.verdict


@pytest.mark.parametrize("c", [55, 200])
def test_the_check_does_not_take_noise_for_an_error_in_beta(c):
    """The cells yield just where first order says, which is often or next to never."""
    model = column(clay(fs.Lognormal(c, cov=0.15)))
    check = fs.check_first_order(model, seed=1, workers=1)
    assert check.beta_error == 0 if c == 55 else np.isnan(check.beta_error)
    assert ("No cell has enough failures" in check.verdict) == (c == 200)


@pytest.mark.parametrize(
    ("material", "words"),
    [
        (clay(1000, fs.Lognormal(1e5, cov=0.3)), "9% too small"),
        (clay(fs.Lognormal(40, cov=0.25)), "2 yielded cells"),
        (clay(fs.Lognormal(1000, cov=0.3), fs.Lognormal(1e5, cov=0.2)), None),
        (clay(fs.Lognormal(40, cov=0.1)), None),
    ],
)
def test_moments_warn_where_scatter_makes_them_doubtful(material, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fs.FsdfemWarning)
        result = fs.perturb(column(material))
    told = [str(each.message) for each in caught if "first order" in str(each.message)]
    assert len(told) == bool(words)
    assert not words or (words in told[0] and words in str(result))
