"""The mean-value first-order second-moment method."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..base.arrays import Array
from ..base.checks import positive
from ..base.errors import InputError
from ..uncertainty.memberships import Membership
from .answer import Reliability, announced, from_beta
from .problem import Correlation, Functions, Problem, Variables
from .systems import series

STEP = 1e-3


def linearise(
    g: Callable[[Array], Array], means: Array, stds: Array, step: float
) -> tuple[Array, Array]:
    """g at each row of `means` as (modes, rows), and its change per std as (modes, rows, d)."""
    rows, dim = means.shape
    offsets = step * np.vstack([np.zeros(dim), np.eye(dim), -np.eye(dim)])
    points = (means[:, None] + stds[:, None] * offsets).reshape(rows * len(offsets), dim)
    values = g(points).reshape(-1, rows, len(offsets))
    if not np.isfinite(values).all():
        raise InputError("g is infinite at or beside the means; FOSM needs a finite slope there")
    return values[..., 0], (values[..., 1 : dim + 1] - values[..., dim + 1 :]) / (2 * step)


def index(mean: Any, std: Any, membership: Membership | None) -> Any:
    """The reliability index of a normal g."""
    if membership is not None:
        return -ndtri(membership.expectation(mean, std))
    with np.errstate(all="ignore"):
        return np.where(std > 0, mean / std, np.where(mean > 0, np.inf, -np.inf))


def fosm(
    g: Functions,
    variables: Variables,
    correlation: Correlation = None,
    membership: Membership | None = None,
    *,
    step: float = STEP,
) -> Reliability:
    """Find β = μg / σg from g and its slopes at the means, in 2d + 1 calls for d variables.

    Only means, spreads and correlations count, and the answer depends on how g is written.

    Args:
        g: The limit state, a function of the variables by name that fails where it is 0 or less. A
            list or a dictionary of functions is a series system.
        variables: `{name: distribution or number}`.
        correlation: `{(name, name): Pearson's correlation}`, or a matrix. By default the variables
            are independent.
        membership: A membership such as `HalfRidge` for fuzzy failure, in the unit of g. By default
            failure is sharp.
        step: That of the central differences, in standard deviations.

    Returns:
        A `Reliability`, with each variable's importance.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> print(f"{fs.fosm(lambda r, s: r - s, variables).beta:.3f}")
        2.000
    """
    problem = Problem(g, variables, correlation, membership)
    joint, states = problem.joint, problem.states
    means, slopes = linearise(
        lambda x: states(problem.columns(x), len(x)),
        joint.mean[None],
        joint.std[None],
        positive(step, "step"),
    )
    values, vectors = np.linalg.eigh(joint.correlation)
    modes, directions = [], []
    for mean, slope in zip(means[:, 0], slopes[:, 0], strict=True):
        spread = slope @ vectors * np.sqrt(values.clip(0))
        std, blur = np.linalg.norm(spread), membership.threshold.std if membership else 0.0
        directions.append(np.append(spread, blur) / (np.hypot(std, blur) or 1))
        if std == 0 and len(slope) and len(means) == 1:
            doubt = "g has no slope at the means, so there is no index; use form or monte_carlo"
            return announced(from_beta("FOSM", np.nan, states.calls, doubt))
        doubt = "" if std or not len(slope) else "g has no slope at the means"
        mode = from_beta("FOSM", index(mean, std, membership), states.calls, doubt)
        modes.append(replace(mode, importance=problem.by_name(slope**2 / (slope @ slope or 1))))
    betas = np.array([mode.beta for mode in modes])
    system = series(states.names, modes, betas, np.array(directions), states.calls)
    if flat := [name for name, mode in system.modes.items() if not mode.converged]:
        system = replace(
            system, converged=False, note=f"{flat[0]} has no slope at the means; use form"
        )
    return announced(system)
