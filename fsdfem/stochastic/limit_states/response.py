"""`response_reliability`: the probability that a response reaches its limit, from real solves."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...base.arrays import Array
from ...base.checks import Seed, brief, fraction, generator
from ...base.errors import InputError
from ...base.files import PathLike
from ...fem.model.model import Model
from ...jit import ONE_BLAS_THREAD
from ...reliability.answer import Reliability, announced, from_beta
from ...results import Result
from ...results.record import Table
from ..evaluation.dispatch import as_a_worker
from ..evaluation.fingerprint import fingerprint
from ..evaluation.rounds import Rounds
from ..inputs.variables import Variables
from ..members.stored import as_stored
from ..monitoring.gauge import Gauge
from .cloud import CAP, FEW, MANY, Estimate, samples_for, with_cloud_of
from .limits import Limits
from .readings import Reader, Readings, Response
from .reports import design_point_result, report_path
from .response_search import ResponseSearch
from .solves import Solve, Solves, shares

_METHOD = "Response by real solves"
_STALLED = "the search stalled, as it does where a response jumps; use simulate"
_USUAL, _MOST, _MOST_FOR_COV = 15, 60, 5000  # points
_FIRST_DRAWS, _DRAWS = 4, 8
_SHORT = 0.3  # of the limit, in standard deviations
_OFF_CENTRE = 0.01  # at the very medians, an absolute difference would have its kink
_FINE, _FAIR, _ROUGH = 0.005, 0.02, 0.05  # standard errors of β


@dataclass(frozen=True, repr=False)
class ResponseReliability(Reliability):
    """The `Reliability` that `response_reliability` returns.

    Attributes:
        beta_error: Two standard errors of `beta`, or NaN where nothing was sampled.
        lost: The number of solves that gave no number, under "collapsed", "unphysical" and "error".

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> answer = fs.response_reliability(model, fs.Gauge("top", (0, 1)), 0.0125, workers=1)
        >>> print(f"{answer.design_point['soil.E']:.0f}")
        800
    """

    beta_error: float = math.nan
    lost: Mapping[str, int] = field(default_factory=dict)
    _solve: Callable[["ResponseReliability"], Result] | None = field(default=None, compare=False)

    def write(self, path: PathLike) -> Path:
        """Write the report. It takes one more solve, for the pictures at the design point.

        Args:
            path: The file, whose name ends with ".html".

        Returns:
            The path.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> answer = fs.response_reliability(model, fs.Gauge("top", (0, 1)), 0.0125, workers=1)
            >>> answer.write("settlement.html").name
            'settlement.html'
        """
        path = report_path(path)
        assert self._solve is not None
        return self._solve(self).write(path)


def response_reliability(
    model: Model,
    response: Response | Sequence[Response],
    limit: Any,
    *,
    cov: float | None = None,
    seed: Seed = 0,
    executor: Any = None,
    workers: int | None = None,
    store: PathLike | None = None,
    solver: str = "auto",
) -> ResponseReliability:
    """Find β and Pf of `response >= limit` at the end of the last stage, from real solves.

    Args:
        model: The `Model`.
        response: A `Gauge`, a function from a result to one number, or a list of them, which fails
            if any does.
        limit: A number or a distribution in the unit of the response, or a list with one for each
            response.
        cov: The coefficient of variation of Pf at which the solves stop. By default they stop once
            β is known to about 0.03, usually after 6 to 15.
        seed: A whole number, which gives the same answer on any workers.
        executor: A `concurrent.futures` executor or a Dask client that runs the solves. By default
            they run on this machine.
        workers: The number of local processes, or of the executor's to keep busy. By default it
            follows the cores; 1 stays in your own process.
        store: A file that keeps each solve, so that the same call resumes a run that was killed. By
            default nothing is kept.
        solver: The linear solver, as in `solve`.

    Returns:
        A `ResponseReliability`. Where it is not `converged`, a warning and its `note` say why.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> top = fs.Gauge("top", (0, 1), scale=1000)
        >>> print(f"{fs.response_reliability(model, top, 12.5, workers=1).beta:.1f}")
        2.2
    """
    cov, random = None if cov is None else fraction(cov, "cov"), generator(seed)
    responses: list[Any] = list(response) if isinstance(response, list | tuple) else [response]
    if not (responses and all(isinstance(r, Gauge) or callable(r) for r in responses)):
        raise InputError(
            f"response is {brief(response)}; give a Gauge, a function of a result, or a list"
        )
    names = _names(responses)
    reader = Readings(as_stored(model, store), responses, solver).start()
    with reader.evaluator as evaluator, ONE_BLAS_THREAD:
        variables = evaluator.variables
        limits = Limits(limit, names, variables)
        if not limits.dim:
            raise InputError("nothing is random; give the model or the limit a distribution")

        def header() -> dict[str, Any]:
            own = fingerprint(evaluator.analysis, variables)
            return {"analysis": "response_reliability", "model": own, "responses": len(names)}

        resumed = store is not None and Path(store).exists()
        task = Readings(evaluator.model, responses, solver, variables)
        with Rounds(task, _METHOD, _USUAL, executor, workers, store, header, reader) as rounds:
            solves = Solves(rounds, variables)
            (first,) = solves.at([_OFF_CENTRE * np.sin(np.arange(1, limits.dim + 1))])
            if resumed and first.good:
                _refuse_other_responses(store, reader, first)
            if first.good:
                search = ResponseSearch(solves, first, variables, limits)
                search.descend()
                search.explore(functions=any(map(callable, responses)))
                answer = _answer(search, names, variables, limits, cov, random)
            else:
                answer = _without_medians(first)
    criteria = _criteria(names, responses, limit)
    solve = partial(design_point_result, evaluator.model, variables, solver, criteria)
    answer = replace(answer, calls=solves.calls, lost=solves.counts(), _solve=solve)
    announced(answer)
    return answer


def _names(responses: Sequence[Response]) -> list[str]:
    names = [r.name if isinstance(r, Gauge) else getattr(r, "__name__", "<>") for r in responses]
    return [
        name if names.count(name) == 1 and not name.startswith("<") else f"response[{i}]"
        for i, name in enumerate(names)
    ]


def _criteria(names: list[str], responses: Sequence[Response], limit: Any) -> Table:
    listed = isinstance(limit, list | tuple) or getattr(limit, "ndim", 0) > 0
    limits = list(limit) if listed else [limit] * len(names)
    rows = [
        (name, _in_words(response), str(own))
        for name, response, own in zip(names, responses, limits, strict=True)
    ]
    return Table("Limit states", ("response", "is", "fails at or above"), rows)


def _in_words(response: Response) -> str:
    if not isinstance(response, Gauge):
        return "a function of the result"
    component = "" if response.component is None else f" {response.component}"
    scale = "" if response.scale == 1 else f", times {response.scale:g}"
    return f"{response.response}{component} at {brief(response.at)}{scale}"


def _refuse_other_responses(store: Any, reader: Reader, stored: Solve) -> None:
    """Functions cannot be compared, but what they return at the medians can."""
    with as_a_worker():
        fresh = reader(stored.outcome.responses["point"])
    pairs = (fresh.responses, stored.outcome.responses), (fresh.fields, stored.outcome.fields)
    for (new, old), name in zip(pairs, ("values", "gradients"), strict=True):
        if name not in new or np.abs(new[name] - old[name]).sum() > 1e-5 * np.abs(old[name]).sum():
            raise InputError(f"{store} holds solves of another response; give another file")


def _without_medians(first: Solve) -> ResponseReliability:
    outcome = first.outcome
    if outcome.status != "collapsed":
        cause = outcome.message.removeprefix("InputError: ")
        raise InputError(f"with every variable at its median, {cause}")
    note = (
        f"with every variable at its median the model collapses in {outcome.message}, so there is "
        "no response to judge; use slope_reliability"
    )
    return ResponseReliability(_METHOD, math.nan, math.nan, 1, False, note=note)


def _answer(
    search: ResponseSearch,
    names: list[str],
    variables: Variables,
    limits: Limits,
    cov: float | None,
    random: np.random.Generator,
) -> ResponseReliability:
    solves, estimate, doubt = search.solves, None, ""
    if _found(search):
        search.spread(random)
    if _found(search):
        estimate, doubt = _sample(search, cov, random)
    nearest = search.nearest
    if barrier := _stopped(search):
        return _beyond(barrier, solves)
    if not nearest.reached:
        return _unreachable(search)
    beta = estimate.beta if estimate else nearest.beta
    if not search.settled:
        doubt = _STALLED
    doubt = _losses_that_matter(search, beta) or doubt
    modes = {
        names[branch.response]: from_beta("FORM", branch.points[0].beta, solves.calls)
        for branch in sorted(search.branches, key=lambda branch: -branch.points[0].beta)
        if len(names) > 1 and branch.points[0].reached
    }
    x = limits.variables_at(nearest.u[None])[0]
    weights = np.append(
        shares(variables, nearest.direction), nearest.direction[len(variables) :] ** 2
    )
    return ResponseReliability(
        _METHOD,
        beta,
        float(ndtr(-beta)),
        solves.calls,
        not doubt,
        estimate.cov if estimate else None,
        dict(zip([*variables.names, *limits.own], map(float, x), strict=True)),
        dict(zip([*variables.inputs, *limits.own], map(float, weights), strict=True)),
        modes,
        "; ".join(filter(None, [doubt, solves.losses()])),
        2 * estimate.beta_std if estimate else math.nan,
    )


def _found(search: ResponseSearch) -> bool:
    return search.settled and search.nearest.reached and not _stopped(search)


def _stopped(search: ResponseSearch) -> Solve | None:
    """The lost solve that hides a design point, unless a much nearer one was reached."""
    barrier = search.blocked
    return barrier if barrier and _radius(barrier.u) < abs(search.nearest.beta) + 1 else None


def _sample(
    search: ResponseSearch, cov: float | None, random: np.random.Generator
) -> tuple[Estimate | None, str]:
    """Draw until the error is small enough. The second value says why it is not."""
    solves, final, drawn, missed = search.solves, MANY, 0, 0
    count = _FIRST_DRAWS - (len(solves.all) + _FIRST_DRAWS > _USUAL)
    cloud = search.cloud(random, FEW)
    while True:
        missed, drawn = missed + search.draw(cloud, count, random), drawn + count
        if not search.nearest.reached:
            return None, ""
        cloud, residuals = search.cloud(random, FEW), search.residuals()
        rough = cloud.estimate(residuals)
        final = samples_for(cov, rough, FEW)
        count = _more_draws(with_cloud_of(rough, FEW, final), cov, len(solves.all), drawn)
        if not count or missed > max(drawn / 2, _DRAWS):
            break
    estimate = search.cloud(random, final).estimate(residuals)
    if missed > drawn / 4:
        return estimate, f"{missed} of {drawn} random points on the limit gave no number"
    if cov and estimate.cov > 1.05 * cov:
        return estimate, f"the coefficient of variation is still {estimate.cov:.2g}; use simulate"
    if not cov and estimate.beta_std > _ROUGH:
        return estimate, f"beta is only known to {2 * estimate.beta_std:.2f}; give cov= for more"
    return estimate, ""


def _more_draws(estimate: Estimate, cov: float | None, points: int, drawn: int) -> int:
    if cov:
        enough = estimate.cov < 0.95 * cov and drawn >= _DRAWS
        return 0 if enough or points >= _MOST_FOR_COV else max(_FIRST_DRAWS, drawn // 4)
    error = estimate._replace(of_cloud=0.0).beta_std
    if points < _USUAL:
        return 0 if error < _FINE else min(_FIRST_DRAWS, _USUAL - points)
    return 0 if error < _FAIR else max(min(_DRAWS, _MOST - points), 0)


def _losses_that_matter(search: ResponseSearch, beta: float) -> str:
    """A lost solve beyond the limit is a failure anyway, and one far out is too rare to count."""
    for solve in search.solves.lost:
        if solve.outcome.status == "error":
            return "not every solve gave a response"
        likely = solve.drawn or _radius(solve.u) < beta + 1.01
        short = search.margins(solve.u[None]).min() > _SHORT
        if solve.outcome.status == "collapsed" and likely and short:
            return (
                "the model can collapse while the response is short of its limit, which Pf leaves "
                "out; use slope_reliability too"
            )
    return ""


def _beyond(barrier: Solve, solves: Solves) -> ResponseReliability:
    beta, outcome = _radius(barrier.u), barrier.outcome
    cause = {
        "collapsed": "the model collapses; use slope_reliability",
        "unphysical": f"{outcome.message}; use a distribution within range",
        "error": "the solve fails",
    }[outcome.status]
    note = (
        f"no design point was reached: beta is only the distance at which, with the response still "
        f"short of its limit, {cause}; {solves.losses()}"
    )
    return ResponseReliability(_METHOD, beta, float(ndtr(-beta)), solves.calls, False, note=note)


def _unreachable(search: ResponseSearch) -> ResponseReliability:
    nearest, solves = search.nearest, search.solves
    side = "below" if nearest.beta > 0 else "at or above"
    why = f"stays {side} its limit within {CAP:g} standard deviations"
    if not search.varies:
        why = f"is {side} its limit, and no random variable moves it"
    pf = float(nearest.beta < 0)
    note = f"there is no design point: the response {why}, so Pf = {pf:g}"
    if not search.settled or search.crossed:
        pf, note = math.nan, _STALLED
    note = "; ".join(filter(None, [note, solves.losses()]))
    return ResponseReliability(_METHOD, float(-ndtri(pf)), pf, solves.calls, False, note=note)


def _radius(u: Array) -> float:
    return float(np.linalg.norm(u))
