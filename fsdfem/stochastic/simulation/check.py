"""A check of first order against a few dozen real solves."""

from collections import Counter
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri

from ...base.arrays import Array
from ...base.checks import whole
from ...base.errors import InputError
from ...base.progress import progress
from ...fem.model.model import Model
from ...results import Result
from ...results.fields import Field
from ...results.register import location_of
from ..cells.local import local_reliability
from ..evaluation.dispatch import outcomes
from ..perturbation.perturb import perturb
from ..perturbation.statistics import Statistics
from .design import Design
from .sample import Job

_CHECKED = ("displacement", "stress", "demand_stress")
_FEWEST = 8
_QUIET = 0.05  # of a field's typical large scatter; errors are measured against no less
_SOLVER_NOISE = 1e-5  # of a field's largest value
_SHARE = 0.95  # of the cells or points, which the verdict covers
_TRUSTED, _ROUGH = 0.1, 0.25  # in standard deviations, or in β
_ENOUGH = 5  # failures of a cell, and as many samples in which it holds, to tell its β
_BY_CHANCE = 0.01  # the probability that noise alone convicts a cell, on each side


class FirstOrderCheck(Result):
    """The `Result` of `check_first_order`: corrected moments, and the error of first order.

    Attributes:
        error: The error of the moments, in standard deviations, that 95 % of the cells and points
            stay under.
        beta_error: The largest error in β that the sample proves beyond its own noise, or NaN if no
            cell fails often enough to tell.
        trusted: Whether neither error passes 0.1, and every sample stands.
        verdict: The same in words, with advice.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> check = fs.check_first_order(model, n=8, seed=1, workers=1)
        >>> check.error < 0.25
        True
    """

    error: float
    beta_error: float
    trusted: bool
    verdict: str


def check_first_order(
    statistics: Statistics | Model,
    n: int = 40,
    seed: int | None = None,
    executor: Any = None,
    *,
    workers: int | None = None,
) -> FirstOrderCheck:
    """Compare the first-order moments and β with real solves.

    The linear prediction of each sample serves as a control variate: its moments are known, so the
    samples need only measure how far the real response departs from it. The β of the single
    linearisation is judged in those cells that both fail and hold in five samples or more.

    Args:
        statistics: The result of `perturb`, or a `Model` to perturb.
        n: The number of real solves, at least 8.
        seed: A whole number that makes the random numbers repeat. By default they differ from call
            to call.
        executor, workers: Where the solves run, as in `simulate`.

    Returns:
        A `FirstOrderCheck`. Its field `beta_first_order_error` is positive where first order is too
        safe, and NaN where the sample cannot tell.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", fs.Normal(10, cov=0.2))
        >>> print(fs.check_first_order(fs.perturb(model), n=8, seed=1, workers=1).trusted)
        True
    """
    if whole(n, "n") < _FEWEST:
        raise InputError(f"n is {n}; a check needs at least {_FEWEST} solves")
    statistics = statistics if isinstance(statistics, Statistics) else perturb(statistics)
    statistics, variables = statistics.stages[-1], statistics.variables
    job = Job(statistics.model, variables, _CHECKED)
    points = list(Design.of("lhs", seed, n).points(n, len(variables)))
    jacobians = {name: statistics.jacobian(name) for name in _CHECKED}
    sums = {name: np.zeros((5, *statistics[name].shape)) for name in _CHECKED}
    counts: Counter[str] = Counter()
    failures = np.zeros(statistics.mesh.n_cells)
    stream = closing(outcomes(job, iter(points), executor, workers))
    with stream as finished, progress("Checking", n) as advance:
        for index, outcome in finished:
            counts[outcome.status] += 1
            failures += outcome.fields.get("failed", 0.0)
            offset = variables.joint.from_standard(points[index][1]) - variables.joint.mean
            for name in _CHECKED if outcome.status == "converged" else ():
                linear = jacobians[name] @ offset
                rest = outcome.fields[name] - statistics[name] - linear
                sums[name] += [linear, rest, linear**2, rest**2, linear * rest]
            advance(1)
    fields = dict(statistics.fields)
    beta = local_reliability(statistics, refine=False)["beta"]
    sampled, proven = _judge_beta(beta, failures, counts["converged"])
    of_beta = {"first_order": beta, "sampled": sampled, "first_order_error": beta - sampled}
    fields |= {f"beta_{key}": Field("cell", values) for key, values in of_beta.items()}
    errors = {}
    for name in _CHECKED:
        mean, std = _corrected(statistics, name, sums[name], counts["converged"])
        errors[name] = _error(statistics[name], statistics[f"{name}_std"], mean, std)
        found = {"mean": mean, "std": std, "var": std**2, "first_order_error": errors[name]}
        fields |= {f"{name}_{key}": Field(location_of(name), v) for key, v in found.items()}
    fields["first_order_error"] = Field("cell", np.fmax(errors["stress"], errors["demand_stress"]))
    check = FirstOrderCheck(
        statistics.mesh,
        fields,
        stage=statistics.stage,
        active=statistics.active,
        up=statistics.up,
        day=statistics.day,
    )
    known = [error[np.isfinite(error)] for error in errors.values()]
    check.error = max(float(np.quantile(e, _SHARE)) if e.size else np.inf for e in known)
    check.beta_error = float(np.fmax.reduce(proven))
    check.trusted = np.fmax(check.error, check.beta_error).item() <= _TRUSTED
    check.trusted &= counts["converged"] == n
    check.verdict = _verdict(check, counts)
    headline: dict[str, str | float] = {"verdict": check.verdict}
    check.record = replace(statistics.record, title="Check of first order", headline=headline)
    return check


def _corrected(statistics: Statistics, name: str, sums: Array, n: int) -> tuple[Array, Array]:
    """The mean and the standard deviation, by regression on the linear prediction."""
    linear, rest, linear2, rest2, product = sums / (n if n > 2 else np.nan)
    spread = linear2 - linear**2
    slope = (product - linear * rest) / np.where(spread > 0, spread, np.inf)
    unexplained = np.maximum(rest2 - rest**2 - slope**2 * spread, 0) * n / max(n - 2, 1)
    variance = (1 + slope) ** 2 * statistics[f"{name}_var"] + unexplained
    return statistics[name] + rest - slope * linear, np.sqrt(variance)


def _error(linear_mean: Array, linear_std: Array, mean: Array, std: Array) -> Array:
    """The larger error of the two moments over the scatter, each as a norm of the components."""
    of_mean, of_std, scatter = np.linalg.norm([mean - linear_mean, std - linear_std, std], axis=2)
    known = scatter[np.isfinite(scatter)]
    quiet = _QUIET * np.quantile(known, _SHARE) if known.size else 0.0
    floor = max(quiet, _SOLVER_NOISE * np.nanmax(np.abs(linear_mean)))
    return np.maximum(of_mean, of_std) / np.maximum(scatter, floor or np.inf)


def _judge_beta(beta: Array, failures: Array, n: int) -> tuple[Array, Array]:
    """The sampled β, and how far `beta` lies outside its confidence interval; NaN if unknown."""
    failures = np.where(np.minimum(failures, n - failures) >= _ENOUGH, failures, np.nan)
    chance = _BY_CHANCE / max(np.isfinite(failures).sum(), 1)
    highest = -ndtri(betaincinv(failures, n - failures + 1, chance))
    lowest = ndtri(betaincinv(n - failures, failures + 1, chance))
    return -ndtri(failures / max(n, 1)), np.abs(beta - np.clip(beta, lowest, highest))


def _verdict(check: FirstOrderCheck, counts: Counter[str]) -> str:
    n = counts.total()
    if counts["converged"] < n:
        lost = ", ".join(f"{k} {status}" for status, k in counts.items() if status != "converged")
        return f"Do not trust first order: of {n} real solves, {lost}. Use simulate."
    poor_cells = np.count_nonzero(check["first_order_error"] > _ROUGH)
    moments = (
        f"in {n} real solves, its means and standard deviations are within {check.error:.2g} "
        f"standard deviations over {_SHARE:.0%} of the mesh, and {poor_cells} cells are off by "
        f"more than {_ROUGH}"
    )
    advice = []
    if check.error > _TRUSTED:
        advice.append("Use simulate." if check.error > _ROUGH else "Use the corrected moments.")
    if check.beta_error > _TRUSTED:
        advice.append("Use the refined map of local_reliability.")
    worst = np.fmax(check.error, check.beta_error)
    opening = "First order can be trusted as far as this sample tells"
    if worst > _TRUSTED:
        opening = "Do not trust first order" if worst > _ROUGH else "First order is a rough guide"
    return " ".join([f"{opening}: {moments}.", *_of_beta(check, n), *advice])


def _of_beta(check: FirstOrderCheck, n: int) -> list[str]:
    errors = check["beta_first_order_error"]
    judged = errors[np.isfinite(errors)]
    if not np.isfinite(check["beta_first_order"]).any():
        return []
    if not len(judged):
        return ["No cell has enough failures to judge its beta."]
    noise = "within the noise"
    if check.beta_error:
        noise = f"{check.beta_error:.2f} beyond the noise at worst"
    return [
        f"In the {len(judged)} cells with enough failures to tell, its beta is off by "
        f"{judged.min():+.2f} to {judged.max():+.2f}, where + is too safe; that is {noise}.",
        f"The sample says nothing of cells whose true beta is above {-ndtri(_ENOUGH / n):.1f}.",
    ]
