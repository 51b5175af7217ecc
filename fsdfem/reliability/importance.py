"""Importance sampling around every design point of every mode."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax

from ..base.arrays import Array
from ..base.checks import Seed, generator, whole
from ..base.progress import progress
from ..uncertainty.memberships import Membership
from .answer import Reliability, announced, from_bound, from_samples, unseen_probability
from .design_points import STARTS, Mode, find_modes
from .problem import Correlation, Functions, Problem, Variables
from .simulation import failure_degrees
from .subset import descend

_METHOD = "Importance sampling"
_DEFENSIVE_SHARE = 0.1
_NEGLIGIBLE = 1e-4
_PILOT_SAMPLES = 1000
_PILOT_CENTRES = 50


class Mixture(NamedTuple):
    """A sum of round normal densities in standard normal space."""

    centres: Array
    stds: Array
    shares: Array

    def sample(self, n: int, random: np.random.Generator) -> Array:
        parts = random.choice(len(self.shares), n, p=self.shares)
        noise = random.standard_normal((n, self.centres.shape[1]))
        return self.centres[parts] + self.stds[parts, None] * noise

    def weights(self, u: Array) -> Array:
        """The standard normal density over this one."""
        dim, variances = self.centres.shape[1], self.stds[:, None] ** 2
        squares = np.square(u).sum(axis=1)
        distances = squares - 2 * self.centres @ u.T + np.square(self.centres).sum(axis=1)[:, None]
        logs = np.log(self.shares[:, None]) - (distances / variances + dim * np.log(variances)) / 2
        return np.exp(np.maximum(-squares / 2 - logsumexp(logs, axis=0), -690))


def mixture_around(centres: Array, std: float = 1.0, even: bool = False) -> Mixture:
    """Normals at `centres`, and a wide one at the origin for failure that no search has found."""
    distances, dim = np.linalg.norm(centres, axis=1), centres.shape[1]
    shares = np.ones(len(centres)) if even else softmax(log_ndtr(-distances))
    kept = shares > _NEGLIGIBLE * shares.max()
    # Flatter than the first-order probabilities, which may misjudge a curved mode.
    shares = shares[kept] ** 0.7 / np.sum(shares[kept] ** 0.7)
    return Mixture(
        np.vstack([centres[kept], np.zeros(dim)]),
        np.append(np.full(len(shares), std), np.sqrt(1 + distances.min() ** 2 / max(dim, 1))),
        np.append((1 - _DEFENSIVE_SHARE) * shares, _DEFENSIVE_SHARE),
    )


def sampling_centres(problem: Problem, modes: list[Mode], random: np.random.Generator) -> Array:
    """The design points; where the search is in doubt, failures from a short subset simulation."""
    if any(mode.side < 0 for mode in modes):  # failure is not confined to the tails
        return np.zeros((1, problem.dim))
    centres = [point.u for mode in modes for point in mode.points if point.converged]
    nearest = min(map(np.linalg.norm, centres), default=np.inf)
    in_doubt = [
        mode
        for mode in modes
        if mode.crossing < min(mode.distance - 0.1, nearest + 1)
        or any(not point.converged and point.beta < nearest + 1 for point in mode.points[:1])
    ]
    if in_doubt or not centres:
        population = descend(problem, _PILOT_SAMPLES, random)[1]
        centres += list(random.permutation(population.u[population.margin <= 0])[:_PILOT_CENTRES])
    return np.array(centres).reshape(len(centres), problem.dim)


def importance_sampling(
    g: Functions,
    variables: Variables,
    correlation: Correlation = None,
    membership: Membership | None = None,
    n: int = 10_000,
    seed: Seed = None,
    *,
    starts: int = STARTS,
) -> Reliability:
    """Find Pf, however small it is, from weighted samples around the design points.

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
        starts: The most points from which each mode's design points are sought.

    Returns:
        A `Reliability` with its `cov`. Its `calls` include the searches.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> print(f"{fs.importance_sampling(lambda r, s: r - s, variables, seed=1).beta:.1f}")
        2.0
    """
    problem = Problem(g, variables, correlation, membership)
    n, random = whole(n, "n", least=2), generator(seed)
    modes = find_modes(problem, starts)
    centres = sampling_centres(problem, modes, random)
    mixture = mixture_around(centres if len(centres) else np.zeros((1, problem.dim)))
    nearest = np.linalg.norm(mixture.centres[:-1], axis=1).min()
    unit = np.exp(log_ndtr(-nearest))  # keeps the squares of tiny weights above underflow
    sums = squares = np.zeros(1)
    with progress(_METHOD, n) as advance:
        for start in range(0, n, problem.chunk):
            u = mixture.sample(min(problem.chunk, n - start), random)
            terms = failure_degrees(problem.values(u), membership) * (mixture.weights(u) / unit)
            sums, squares = sums + terms.sum(axis=1), squares + np.square(terms).sum(axis=1)
            advance(len(u))
    means, calls = sums / n, problem.states.calls
    errors = np.sqrt(np.maximum(squares / n - means**2, 0) / (n - 1))
    # No weight exceeds this, whatever the searches found, because of the wide component.
    heaviest = mixture.stds[-1] ** problem.dim / _DEFENSIVE_SHARE if nearest else 1.0
    system, *parts = (
        from_samples(_METHOD, unit * mean, unit * error, calls)
        if unit * mean > 0
        else from_bound(_METHOD, min(heaviest * unseen_probability(n), 1.0), calls)
        for mean, error in zip(means, errors, strict=True)
    )
    if system.pf > 1 - 1e-12 and nearest == 0:
        system = from_bound(_METHOD, 1 - unseen_probability(n), calls, every=True)
    if points := [point for mode in modes for point in mode.points[:1] if point.converged]:
        point = min(points, key=lambda point: point.beta)
        importance = problem.importance(point.direction)
        system = replace(system, design_point=problem.point(point.u), importance=importance)
    # The samples say nothing of a mode that is too safe to have drawn any of them.
    sampled = zip(problem.states.names, parts, strict=False)
    return announced(
        replace(system, modes={name: part for name, part in sampled if part.converged})
    )
