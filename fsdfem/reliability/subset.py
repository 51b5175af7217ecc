"""Subset simulation: a small probability as a product of larger conditional ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed, fraction, generator, whole
from ..base.progress import progress
from ..uncertainty.memberships import Membership
from .answer import Reliability, announced, from_bound, from_samples, unseen_probability
from .problem import Correlation, Functions, Problem, Variables

_SMALLEST_PF = 1e-22
_MOST_LEVELS = 200
_ACCEPTANCE = 0.44


class Population(NamedTuple):
    u: Array
    margin: Array
    ancestor: Array  # the sample of the first level from which each descends

    def where(self, chosen: Array) -> "Population":
        return Population(*(part[chosen] for part in self))


def subset_simulation(
    g: Functions,
    variables: Variables,
    correlation: Correlation = None,
    membership: Membership | None = None,
    n: int = 10_000,
    seed: Seed = None,
    *,
    level_probability: float = 0.1,
) -> Reliability:
    """Find a small Pf level by level. It needs no gradient, and copes with hundreds of variables.

    Args:
        g: The limit state, a function of the variables by name that fails where it is 0 or less. A
            list or a dictionary of functions is a series system.
        variables: `{name: distribution or number}`.
        correlation: `{(name, name): Pearson's correlation}`, or a matrix. By default the variables
            are independent.
        membership: A membership such as `HalfRidge` for fuzzy failure, in the unit of g. By default
            failure is sharp.
        n: The number of samples at each level.
        seed: A whole number that makes the random numbers repeat. By default they differ from call
            to call.
        level_probability: The share of a level's samples, its worst, from which Markov chains grow
            the next.

    Returns:
        A `Reliability` with its `cov`.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> print(f"{fs.subset_simulation(lambda r, s: r - s, variables, seed=1).beta:.1f}")
        2.0
    """
    problem = Problem(g, variables, correlation, membership)
    share = fraction(level_probability, "level_probability")
    n = whole(n, "n", least=int(np.ceil(2 / share)))
    probability, population = descend(problem, n, generator(seed), share)
    failed, method, calls = population.margin <= 0, "Subset simulation", problem.states.calls
    if not failed.any():
        # At the deeper levels only the chains, not their samples, are nearly independent.
        bound = probability * unseen_probability(n if probability == 1 else n * share)
        return announced(from_bound(method, bound, calls))
    if failed.all() and probability == 1:
        return announced(from_bound(method, 1 - unseen_probability(n), calls, every=True))
    # Families of different ancestors are nearly independent, however their members are correlated.
    families = np.bincount(population.ancestor[failed]) / failed.sum()
    pf = probability * failed.mean()
    cov = np.sqrt(max(families @ families - 1 / n, 0))
    return announced(from_samples(method, pf, pf * cov, calls))


def descend(
    problem: Problem, n: int, random: np.random.Generator, share: float = 0.1
) -> tuple[float, Population]:
    """The probability of the last level, and its samples."""
    u = random.standard_normal((n, problem.dim))
    margins = problem.margins(u)
    # Modes in different units must compete on equal terms; scaling leaves failure unchanged.
    spreads = np.array(
        [row[np.isfinite(row)].std() if np.isfinite(row).any() else 0 for row in margins]
    )
    scale = np.where(spreads > 0, spreads, 1.0)[:, None]

    def margin(u: Array) -> Array:
        return (problem.margins(u) / scale).min(axis=0)

    population = Population(u, (margins / scale).min(axis=0), np.arange(n))
    probability, stride = 1.0, 0.6
    with progress("Subset simulation", -np.log(_SMALLEST_PF)) as advance:
        for _ in range(_MOST_LEVELS):
            ranked = np.sort(population.margin)
            level = ranked[int(share * len(ranked)) - 1]
            if level == ranked[-1] and ranked[0] < level and level > 0:  # step off a plateau
                level = ranked[ranked < level][-1]
            if level <= 0 or level == ranked[-1] or probability < _SMALLEST_PF:
                break
            kept = population.margin <= level
            probability *= kept.mean()
            population, stride = _grow(population.where(kept), margin, level, n, stride, random)
            advance(-np.log(kept.mean()))
    return probability, population


def _grow(
    seeds: Population,
    margin: Callable[[Array], Array],
    level: float,
    n: int,
    stride: float,
    random: np.random.Generator,
) -> tuple[Population, float]:
    """Chains that leave the normal law unchanged, with the stride tuned to the acceptance rate."""
    states = [seeds]
    for step in range(1, max(round(n / len(seeds.u)), 2)):
        u, values, ancestor = states[-1]
        trial = np.sqrt(1 - stride**2) * u + stride * random.standard_normal(u.shape)
        trial_values = margin(trial)
        moved = trial_values <= level
        states.append(
            Population(
                np.where(moved[:, None], trial, u), np.where(moved, trial_values, values), ancestor
            )
        )
        stride = min(stride * np.exp((moved.mean() - _ACCEPTANCE) / np.sqrt(step)), 1.0)
    return Population(*map(np.concatenate, zip(*states, strict=True))), stride
