"""The jackknife and the bootstrap: how far reliability can be trusted when tests are few."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import Seed, brief, generator, one_of, whole
from ..base.errors import InputError, warn
from ..base.progress import progress
from ..uncertainty.correlation import nearest_correlation, pearson_correlation
from ..uncertainty.distribution import Distribution
from ..uncertainty.distributions import Gamma, Uniform
from ..uncertainty.families import FAMILIES, best_families, check_families, with_moments
from ..uncertainty.fitting import as_tests, kendall_tau, usable_tests
from ..uncertainty.memberships import Membership
from ..uncertainty.sampling import standard_normals
from .answer import unseen_probability
from .design_points import find_modes
from .importance import mixture_around
from .problem import (
    Correlation,
    Functions,
    LimitStates,
    Problem,
    Variables,
    check_names,
    named_correlation,
)
from .resampled import ResampledReliability
from .simulation import failure_degrees

Pair = tuple[str, str]

_ENOUGH_FAILURES = 200
_TAIL_STD = 1.25  # wider than 1, since each resample has a design point of its own
_GRID = np.linspace(-12, 12, 385)


def resample(
    g: Functions,
    samples: Mapping[str, ArrayLike],
    variables: Variables | None = None,
    method: str = "jackknife",
    vary: str = "both",
    seed: Seed = None,
    *,
    correlated: bool | Collection[Pair] = True,
    correlation: Correlation = None,
    membership: Membership | None = None,
    families: Sequence[str] = tuple(FAMILIES),
    resamples: int = 1000,
    n: int = 16_384,
) -> ResampledReliability:
    """Find the reliability from test results, with the spread that comes from having so few.

    Args:
        g: The limit state, or a series system of them, as in `form`.
        samples: `{name: results}`, with NaN for a missing one. The columns that g takes are
            resampled by rows.
        variables: `{name: distribution or number}` of those that are known well, and stay as given.
            A name here overrides a column.
        method: "jackknife" leaves out each row in turn, and "bootstrap" draws sets of rows.
        vary: What each resample may change: the distribution's "parameters", its "type", or "both".
        seed: A whole number that makes the random numbers repeat. By default they differ from call
            to call.
        correlated: `True` ties all columns of equal length by Kendall's τ, `False` none, and a list
            of pairs of names only those.
        correlation: That among `variables`, as in `form`.
        membership: A membership for fuzzy failure, in the unit of g.
        families: The types to choose from, as in `fit`.
        resamples: The number of sets that the bootstrap draws.
        n: The number of random points on which every resample is judged.

    Returns:
        A `ResampledReliability`.

    Example:
        >>> import fsdfem as fs
        >>> synthetic = {"r": [17, 19, 20, 21, 23]}
        >>> answer = fs.resample(lambda r: r - 15, synthetic, families=["normal"], seed=1)
        >>> print(f"{answer.beta_point:.2f}")
        2.24
    """
    method = one_of(method, "method", ("jackknife", "bootstrap"))
    vary = one_of(vary, "vary", ("both", "parameters", "type"))
    variables = {name: variables[name] for name in check_names(variables)} if variables else {}
    n, random, families = whole(n, "n", least=16), generator(seed), check_families(families)
    columns = _columns(g, samples, variables)
    table, pairs = _table(columns), _pairs(correlated, columns)
    rows = _draw_rows(len(table), method, whole(resamples, "resamples", least=2), random)
    fits = {name: _fits(table[:, j], rows, vary, families) for j, name in enumerate(columns)}
    taus = [
        _taus(dict(zip(columns, table[chosen].T, strict=True)), pairs)
        for chosen in rows[: 1 if vary == "type" else None]
    ]

    point = {name: fitted[0] for name, fitted in fits.items()}
    _warn_of_bounds(point, families)
    problem = _problem(g, point, taus[0], variables, correlation, membership)
    judge = _Judge(problem, list(columns), n, random)
    results = []
    with progress(method.capitalize(), len(rows)) as advance:
        for k in range(len(rows)):
            results.append(judge([fitted[k] for fitted in fits.values()], taus[k % len(taus)]))
            advance(1)

    answers = []
    for betas, pfs in zip(*np.transpose(results, (1, 2, 0)), strict=True):
        pfs, note = _without_zeros(pfs, n)
        answers.append(
            ResampledReliability(
                method,
                vary,
                len(table),
                betas[1:],
                pfs[1:],
                float(betas[0]),
                float(pfs[0]),
                point,
                taus[0],
                problem.states.calls,
                note,
            )
        )
    if answers[0].note:
        warn(f"resample: {answers[0].note}")
    return replace(answers[0], modes=dict(zip(problem.states.names, answers[1:], strict=False)))


def _warn_of_bounds(fitted: Mapping[str, Distribution], families: Sequence[str]) -> None:
    for name, law in fitted.items():
        if isinstance(law, Uniform) and len(families) > 1:
            warn(
                f"resample: the uniform fits {name} best, and allows nothing below {law.lower:.4g} "
                f"or above {law.upper:.4g}, so it understates a small Pf; for a small Pf leave "
                "'uniform' out of families"
            )


def _columns(g: Functions, samples: Any, variables: Variables) -> dict[str, Array]:
    offered = check_names(samples, "samples")
    used = LimitStates(g, list(dict.fromkeys([*offered, *variables]))).used - set(variables)
    columns = {name: as_tests(samples[name], name) for name in offered if name in used}
    if not columns:
        raise InputError(
            f"g takes none of the columns {brief(offered)}, so there is nothing to resample"
        )
    for name, values in columns.items():
        usable_tests(values, name)
    return columns


def _table(columns: Mapping[str, Array]) -> Array:
    """The columns side by side, padded with NaN, without the rows that hold no result."""
    table = np.array(list(itertools.zip_longest(*columns.values(), fillvalue=np.nan)))
    return table[~np.isnan(table).all(axis=1)]


def _pairs(correlated: Any, columns: Mapping[str, Array]) -> list[Pair]:
    paired = [
        (a, b) for a, b in itertools.combinations(columns, 2) if len(columns[a]) == len(columns[b])
    ]
    if isinstance(correlated, bool):
        return paired if correlated else []
    listed = list(correlated) if isinstance(correlated, list | tuple | set) else [correlated]
    for pair in listed:
        if not isinstance(pair, tuple | list) or not {tuple(pair), tuple(pair)[::-1]} & set(paired):
            raise InputError(
                f"correlated holds {brief(pair)}; give True, False or a list from {brief(paired)}"
            )
    return [pair for pair in paired if any(set(pair) == set(given) for given in listed)]


def _draw_rows(tests: int, method: str, resamples: int, random: np.random.Generator) -> list[Array]:
    """All the rows, then the rows of each resample."""
    every = np.arange(tests)
    if method == "jackknife":
        return [every, *(np.delete(every, i) for i in every)]
    return [every, *random.integers(tests, size=(resamples, tests))]


def _fits(
    column: Array, rows: list[Array], vary: str, families: Sequence[str]
) -> list[Distribution]:
    """One distribution for each set of rows: the type that AIC picks, with their mean and std."""
    sets = [values[~np.isnan(values)] for values in (column[chosen] for chosen in rows)]
    sets = [values if len(values) else sets[0] for values in sets]
    if (sets[0] <= 0).any():  # a resample that drops the only such test must not change that
        families = [name for name in families if not FAMILIES[name].positive] or families
    types = best_families(sets[:1] if vary == "parameters" else sets, families)
    moments = [
        (x.mean(), x.std(ddof=1) if np.ptp(x) else 0.0)
        for x in sets[: 1 if vary == "type" else None]
    ]
    return [
        with_moments(types[k % len(types)], *moments[k % len(moments)]) for k in range(len(sets))
    ]


def _taus(columns: Mapping[str, Array], pairs: list[Pair]) -> dict[Pair, float]:
    return {(a, b): float(np.nan_to_num(kendall_tau(columns[a], columns[b]))) for a, b in pairs}


def _normal_correlation(names: list[str], taus: Mapping[Pair, float]) -> Array:
    matrix = named_correlation({pair: np.sin(np.pi / 2 * tau) for pair, tau in taus.items()}, names)
    return matrix if np.linalg.eigvalsh(matrix)[0] > 1e-6 else nearest_correlation(matrix)


def _problem(
    g: Functions,
    fitted: Mapping[str, Distribution],
    taus: Mapping[Pair, float],
    variables: Variables,
    correlation: Correlation,
    membership: Membership | None,
) -> Problem:
    """The problem that all the tests give. Its first dimensions are the resampled columns."""
    from scipy.linalg import block_diag

    matrix, marginals = _normal_correlation(list(fitted), taus), list(fitted.values())
    for i, j in np.argwhere(np.triu(matrix, 1)):
        matrix[i, j] = matrix[j, i] = pearson_correlation(marginals[i], marginals[j], matrix[i, j])
    matrix = block_diag(matrix, named_correlation(correlation, list(variables)))
    return Problem(g, {**fitted, **variables}, matrix, membership)


class _Judge:
    """β and Pf for any fit of the resampled columns, always on the same random points."""

    def __init__(self, problem: Problem, names: list[str], n: int, random: np.random.Generator):
        self.problem, self.names, self.n = problem, names, n
        u = standard_normals(n, problem.dim, "sobol", random)
        self.weights = np.full(n, 1 / n)
        failures = failure_degrees(problem.values(u), problem.membership).sum(axis=1)
        if (rare := np.flatnonzero(failures[-len(problem.states.modes) :] < _ENOUGH_FAILURES)).size:
            modes = find_modes(problem)
            if centres := [p.u for i in rare for p in modes[i].points if p.converged]:
                # The plain points and those in the tails form one mixture, half and half.
                mixture = mixture_around(np.array(centres), _TAIL_STD, even=True)
                u = np.vstack([u, mixture.sample(n, random)])
                self.weights = 1 / (n + n / mixture.weights(u))
        self.u, self.arguments = np.ascontiguousarray(u[:, : len(names)].T), problem.arguments(u)

    def __call__(
        self, marginals: list[Distribution], taus: Mapping[Pair, float]
    ) -> tuple[Array, Array]:
        z = np.linalg.cholesky(_normal_correlation(self.names, taus)) @ self.u
        drawn = dict(zip(self.names, map(_from_normal, marginals, z), strict=True))
        values = self.problem.states(self.arguments | drawn, len(self.weights))
        plain = values[:, : self.n]
        if not np.isfinite(plain).all() or not np.ptp(plain, axis=1).all():
            raise InputError(
                "g is constant or infinite in a resample, so μg/σg is undefined; "
                "give more tests, or keep g finite"
            )
        betas = plain.mean(axis=1) / plain.std(axis=1)
        pfs = failure_degrees(values, self.problem.membership) @ self.weights
        return betas if len(betas) == 1 else np.append(betas.min(), betas), pfs.clip(max=1)


def _from_normal(distribution: Distribution, z: Array) -> Array:
    if isinstance(distribution, Gamma) and distribution.std > 0:  # its quantiles are slow
        roots = np.cbrt(distribution.from_normal(_GRID))  # nearly linear in z
        return np.interp(z, _GRID, roots) ** 3
    return distribution.from_normal(z)


def _without_zeros(pfs: Array, n: int) -> tuple[Array, str]:
    if not pfs.any():
        bound = unseen_probability(n)
        note = f"no sample failed, so Pf = {bound:.3g} is only its upper bound; beta is unaffected"
        return np.full(len(pfs), bound), note
    if zeros := np.count_nonzero(pfs == 0):
        note = (
            f"nothing failed under {zeros} of the {len(pfs)} fits, which take the least Pf of the "
            "others, so the spread of Pf is rough; raise n, or leave 'uniform' out of families"
        )
        return np.maximum(pfs, pfs[pfs > 0].min()), note
    return pfs, ""
