"""The safety factor and the probability of failure under an uncertain flow."""

import numpy as np
import pytest
from scipy.optimize import brentq

import fsdfem as fs
from benchmarks.problems.seepage import seeping_slope

pytestmark = pytest.mark.filterwarnings("ignore:.*mesh")


@pytest.mark.parametrize("days", [0, 1])
def test_the_safety_factor_has_exact_derivatives_through_a_free_surface_and_time(days):
    def reduced(k, level, specific_yield):
        model = seeping_slope(k, level=level, specific_yield=specific_yield, days=days)
        return fs.strength_reduction(model, tolerance=1e-7)

    means, step = np.array([0.6, 8.4, 0.25]), np.array([6e-4, -8e-4, -2e-4])
    variables = [fs.Normal(mean, cov=0.05) for mean in means]
    found = reduced(*variables)
    exact = np.array([found.derivative(variable) for variable in variables]) @ step
    difference = (reduced(*means + step).factor - reduced(*means - step).factor) / 2
    assert exact == pytest.approx(difference, rel=1e-3)


def test_a_tight_toe_has_the_probability_of_the_permeability_at_which_it_fails():
    def margin(u):
        return fs.strength_reduction(seeping_slope(np.exp(u), c=5)).factor - 1

    k = fs.Lognormal(np.exp(0.5), cov=np.sqrt(np.e - 1))  # its logarithm is standard normal
    found = fs.slope_reliability(seeping_slope(k, c=5), method="form")
    assert found.beta == pytest.approx(-brentq(margin, -3, 0, xtol=0.01), abs=0.05)
