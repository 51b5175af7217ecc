import warnings

import numpy as np
import pytest
from scipy import special

import fsdfem as fs
from fsdfem.examples import circular_tunnel, planar_slide

TESTS = fs.Normal(10, std=2).sample(20, seed=4)
NORMAL = {"families": ["normal"], "seed": 1}


@pytest.mark.parametrize("load", [7, -8], ids=["common", "rare"])
def test_the_jackknife_against_its_closed_form(load):
    answer = fs.resample(lambda R: R - load, {"R": TESTS, "label": ["a"] * 20}, **NORMAL)
    betas = np.array(
        [(x.mean() - load) / x.std(ddof=1) for x in (np.delete(TESTS, i) for i in range(20))]
    )
    assert answer.beta == pytest.approx(betas.mean(), rel=1e-3)
    assert answer.beta_std == pytest.approx(np.sqrt(19 * betas.var()), rel=1e-3)
    assert answer.pf == pytest.approx(special.ndtr(-betas).mean(), rel=0.1, abs=0)
    assert answer.pf_interval()[0] < special.ndtr(-answer.beta) < answer.pf_interval()[1]
    assert answer.performance == (
        "high" if load < 0 else "hazardous" if answer.beta < 1.5 else "unsatisfactory"
    )


def test_pairs_stay_together():
    samples = {"R": TESTS + 3, "S": TESTS + fs.Normal(0, std=1).sample(20, seed=5)}
    a, b = (x.std(ddof=1) for x in samples.values())
    for correlated, rho in (
        (True, np.sin(np.pi / 2 * fs.kendall_tau(*samples.values()))),
        (False, 0),
    ):
        answer = fs.resample(lambda R, S: R - S, samples, correlated=correlated, **NORMAL)
        exact = np.mean(samples["R"] - samples["S"]) / np.sqrt(a * a + b * b - 2 * rho * a * b)
        assert answer.beta_point == pytest.approx(exact, rel=1e-3)


def test_missing_results_and_columns_of_unequal_length():
    samples = {"R": np.r_[TESTS, np.nan], "S": TESTS[:8] / 2}
    answer = fs.resample(lambda R, S: R - S, samples, **NORMAL)
    assert (answer.tests, answer.tau) == (20, {})
    assert answer.distributions["S"].mean == pytest.approx(samples["S"].mean())


def test_intervals_cover_the_truth():
    random, load = np.random.default_rng(0), fs.Normal(5, std=1)
    covered = 0
    for _ in range(60):
        samples = {"R": fs.Lognormal(10, std=2).sample(20, random)}
        answer = fs.resample(lambda R, S: R - S - 2, samples, {"S": load}, seed=1, n=4096)
        covered += answer.interval(0.9)[0] < 3 / 5**0.5 < answer.interval(0.9)[1]
    assert 0.8 <= covered / 60 <= 0.95


def test_no_failure_gives_a_bound():
    with pytest.warns(fs.FsdfemWarning, match="upper bound"):
        answer = fs.resample(lambda R: R, {"R": TESTS}, families="lognormal", seed=1)
    assert answer.pf == pytest.approx(3 / 16384, rel=0.01) and not answer.converged


@pytest.mark.parametrize("example", [planar_slide, circular_tunnel])
def test_the_examples_bear_out_the_paper(example, tmp_path):
    results = example.main(tmp_path, resamples=200)
    jackknife = results["jackknife", "both"]
    assert jackknife.beta_std == pytest.approx(results["bootstrap", "both"].beta_std, rel=0.2)
    assert results["jackknife", "type"].beta_std < results["jackknife", "parameters"].beta_std / 2
    assert all(mode.pf <= jackknife.pf for mode in jackknife.modes.values())
    assert len(list(tmp_path.glob("*.png"))) >= 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samples": {"R": [1, 2, 3]}}, "R has too few"),
        ({"samples": {"R": [2] * 9}}, "R is constant"),
        ({"samples": {"UCS": TESTS}}, "takes 'R'"),
        ({"variables": {"R": 3}}, "nothing to resample"),
        ({"vary": "all"}, "'both'"),
        ({"correlated": [("R", "S")]}, "correlated holds"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(fs.InputError, match=message):
        fs.resample(**{"g": lambda R: R - 7, "samples": {"R": TESTS}} | arguments)


def test_a_fitted_uniform_is_warned_of_unless_it_was_asked_for():
    tests = {"strength": np.linspace(10, 20, 12)}
    options = dict(variables={"load": fs.Normal(10, std=2)}, seed=1, n=1024)

    def reserve(strength, load):
        return strength - load

    with pytest.warns(fs.FsdfemWarning, match="uniform fits strength best.*below 9.3"):
        fs.resample(reserve, tests, **options)
    with warnings.catch_warnings(action="error"):
        fs.resample(reserve, tests, families=["uniform"], **options)
        fs.resample(reserve, tests, families=["normal", "lognormal"], **options)
