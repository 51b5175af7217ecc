"""Monte Carlo simulation, in chunks."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed, generator, one_of, whole
from ..base.progress import progress
from ..uncertainty.memberships import Membership
from ..uncertainty.sampling import METHODS, normal_chunks
from .answer import Reliability, announced, from_bound, from_samples, unseen_probability
from .problem import Correlation, Functions, Problem, Variables

_REPLICATES = 16


def failure_degrees(values: Array, membership: Membership | None) -> Array:
    """The degree of failure of the system, then of each mode if there are several."""
    degrees = values <= 0 if membership is None else membership(values)
    return degrees if len(values) == 1 else np.vstack([degrees.max(axis=0), degrees])


def monte_carlo(
    g: Functions,
    variables: Variables,
    correlation: Correlation = None,
    membership: Membership | None = None,
    n: int = 100_000,
    seed: Seed = None,
    *,
    sampling: str = "random",
) -> Reliability:
    """Find Pf as the share of samples that fail, in memory that does not grow with their number.

    Args:
        g: The limit state, a function of the variables by name that fails where it is 0 or less. A
            list or a dictionary of functions is a series system.
        variables: `{name: distribution or number}`.
        correlation: `{(name, name): Pearson's correlation}`, or a matrix. By default the variables
            are independent.
        membership: A membership such as `HalfRidge` for fuzzy failure, in the unit of g. By default
            failure is sharp.
        n: The number of samples.
        seed: A whole number that makes the random numbers repeat. By default they differ from call
            to call.
        sampling: "random", "lhs" (Latin hypercube) or "sobol". The last two run as 16 independent
            replicates, whose scatter gives the error.

    Returns:
        A `Reliability` with its `cov`. If nothing fails, `pf` is its upper bound.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> print(f"{fs.monte_carlo(lambda r, s: r - s, variables, seed=1).beta:.1f}")
        2.0
    """
    problem = Problem(g, variables, correlation, membership)
    n, random = whole(n, "n"), generator(seed)
    replicates = 1 if one_of(sampling, "sampling", METHODS) == "random" else min(_REPLICATES, n)
    sizes = np.diff(np.arange(replicates + 1) * n // replicates)
    sums, squares = [], np.zeros(1)
    with progress("Monte Carlo", n) as advance:
        for size in sizes:
            total = np.zeros(1)
            for u in normal_chunks(
                size, len(problem.joint.marginals), sampling, random, problem.chunk
            ):
                degrees = failure_degrees(problem.values(u), membership)
                part = degrees.sum(axis=1)
                total = total + part
                squares = squares + (part if membership is None else np.square(degrees).sum(axis=1))
                advance(len(u))
            sums.append(total)
    pf = np.sum(sums, axis=0) / n
    error = np.sqrt(np.maximum(squares / n - pf**2, 0) / n)
    if replicates > 1:
        scatter = np.std(sums / sizes[:, None], axis=0, ddof=1) / np.sqrt(replicates)
        error = np.where(scatter > 0, scatter, np.minimum(error, np.sqrt(replicates) / n))
    system, *modes = (_answer(p, e, n) for p, e in zip(pf, error, strict=True))
    return announced(replace(system, modes=dict(zip(problem.states.names, modes, strict=False))))


def _answer(pf: float, error: float, n: int) -> Reliability:
    if pf in (0, 1):
        return from_bound("Monte Carlo", abs(pf - unseen_probability(n)), n, every=pf == 1)
    return from_samples("Monte Carlo", pf, error, n)
