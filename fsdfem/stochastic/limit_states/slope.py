"""`slope_reliability`: the probability of collapse, as a series system of mechanisms."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...base.arrays import Array
from ...base.checks import Seed, fraction, generator, one_of
from ...base.errors import FsdfemWarning, InputError
from ...base.files import PathLike
from ...fem.model.model import Model
from ...fem.output.account import add_warning
from ...jit import ONE_BLAS_THREAD
from ...reliability.answer import announced
from ..evaluation.fingerprint import fingerprint
from ..evaluation.rounds import Rounds
from ..members.stored import as_stored
from .cloud import CAP, FEW, Cloud, Estimate, samples_for, with_cloud_of
from .collapse_map import collapse_map, mechanism_of, mechanisms_of
from .reductions import COARSE_MESH, TOLERANCE, Options, Reducer, Reductions, hint_for
from .reports import with_account
from .slope_result import SlopeReliability
from .slope_search import SlopeSearch
from .solves import Solve, Solves
from .weakening import FEW_VARIABLES

_TITLES = {"system": "Series system of mechanisms", "form": "FORM on the safety factor"}
_BUDGET_FOR_FEW, _BUDGET, _BUDGET_FOR_COV = 40, 150, 5000  # reductions
_DRAWS, _FEWEST_UNDER_FIELD = 8, 48
_COV, _BETA_STD = 0.05, 0.02  # sampling stops at these by default
_ROUGH = 0.1  # a standard error of β
_FINEST = 4  # times the usual number of stretches
_MISMATCH = 0.2  # in β, between a bound and a reduction at its design point
_COARSE = 0.5  # the mesh's error in β


def slope_reliability(
    model: Model,
    *,
    method: str = "system",
    by: str = "strength",
    flow: str = "given",
    accuracy: float | None = None,
    cov: float | None = None,
    seed: Seed = 0,
    executor: Any = None,
    workers: int | None = None,
    store: PathLike | None = None,
    tolerance: float = TOLERANCE,
    solver: str = "auto",
) -> SlopeReliability:
    """Find β and Pf of a collapse in the last stage, with its mechanisms and a map of them.

    Args:
        model: A `Model` with distributions or random fields among its numbers.
        method: "system" looks for every mechanism and samples their union. "form" follows only the
            one that governs at the medians.
        by: "strength" judges by `strength_reduction`, and "load" by `collapse_load`.
        flow: "given" or "davis", as in `strength_reduction`.
        accuracy: The share of F, such as 0.005, to which the likeliest mechanisms are corrected on
            finer meshes. By default the model's own mesh is used.
        cov: The coefficient of variation of Pf at which sampling stops. By default it aims at 5 %
            within 150 reductions.
        seed: A whole number, which gives the same answer on any workers.
        executor: A `concurrent.futures` executor or a Dask client that runs the solves. By default
            they run on this machine.
        workers: The number of local processes, or of the executor's to keep busy. By default it
            follows the cores; 1 stays in your own process.
        store: A file that keeps each solve, so that the same call resumes a run that was killed. By
            default nothing is kept.
        tolerance: That of each search for collapse, as in `strength_reduction`.
        solver: The linear solver, as in `solve`.

    Returns:
        A `SlopeReliability`. Where it is not `converged`, a warning and its `note` say why.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> print(f"{fs.slope_reliability(model, workers=1).beta:.1f}")  # of c < 30
        2.5
    """
    title = _TITLES[one_of(method, "method", tuple(_TITLES))]
    cov, random = None if cov is None else fraction(cov, "cov"), generator(seed)
    if cov and method == "form":
        raise InputError('method="form" does not sample, so it has no cov; leave one of them out')
    options = Options(by, flow, accuracy, tolerance, solver).checked()
    reducer = Reductions(as_stored(model, store), options).start()
    with reducer.evaluator as evaluator, ONE_BLAS_THREAD:
        variables = evaluator.variables
        if not len(variables):
            raise InputError(
                "the model has no random variable; give a distribution in place of a number, "
                "or use strength_reduction"
            )

        def header() -> dict[str, Any]:
            own = {"model": fingerprint(evaluator.analysis, variables)} | options._asdict()
            return own | {"analysis": "slope_reliability", "solver": None}

        few = len(variables) <= FEW_VARIABLES and not variables.fields
        budget = _BUDGET_FOR_FEW if few else _BUDGET
        expected = 4 if method == "form" else budget // 2
        task = Reductions(evaluator.model, options, variables)
        with Rounds(task, title, expected, executor, workers, store, header, reducer) as rounds:
            solves = Solves(rounds, variables)
            (first,) = solves.at([np.zeros(len(variables))])
            if first.good:
                search = SlopeSearch(solves, first, reducer)
                search.descend(every=False)
                if method == "system":
                    _find_others(search, budget, random)
                if accuracy and search.likeliest.point.reached:
                    search.refine(every=method == "system")
                    search.descend(every=False)
                answer = _first_order(title, search)
                if method == "system" and answer.design_point and not search.blocked:
                    answer = _sampled(title, search, cov, budget, random)
        if first.good:
            answer = _with_collapse(answer, search, reducer)
        else:
            answer = _without_mechanism(title, first, reducer)
    note = "; ".join(filter(None, [answer.note, solves.losses() if first.good else ""]))
    answer = replace(answer, calls=solves.calls + 1, lost=solves.counts(), note=note)
    answer = with_account(answer, first, variables)
    announced(answer)
    if answer.map and answer.beta_mesh_error > _COARSE:
        cure = "a smaller accuracy" if accuracy else "accuracy=0.005"
        doubt = f"the mesh may put beta too high by {answer.beta_mesh_error:.1f}; give {cure}"
        add_warning(answer.map.record, doubt)
    return answer


def _find_others(search: SlopeSearch, budget: int, random: np.random.Generator) -> None:
    finer = 1
    while search.explore(finer) and search.variables.fields and finer < _FINEST:
        finer *= 2
    search.descend(every=True, budget=budget / 3)
    if search.variables.fields:
        search.shake(random)
        search.descend(every=True, budget=budget / 2)


def _first_order(title: str, search: SlopeSearch) -> SlopeReliability:
    bound = search.likeliest
    if not bound.point.reached:
        pf = float(bound.point.beta < 0)
        note = (
            f"F does not reach 1 within {CAP:g} standard deviations, so Pf is {pf:g} and beta is "
            "only a bound"
        )
        nothing = collapse_map(search, [bound], np.array([pf]))
        return SlopeReliability(title, bound.point.beta, pf, 0, False, note=note, map=nothing)
    one, doubt = mechanism_of(search, bound, 1.0), _doubt(search)
    error = search.error_of(bound) / search.scale
    return SlopeReliability(
        title,
        one.beta,
        one.pf,
        0,
        not doubt,
        design_point=one.design_point,
        importance=one.importance,
        note=doubt or 'this is one mechanism; method="system" counts the others',
        beta_error=error,
        beta_mesh_error=error,
        mechanisms=[one],
        map=collapse_map(search, [bound], np.array([one.pf])),
    )


def _doubt(search: SlopeSearch) -> str:
    if search.blocked and search.blocked.outcome.status == "unphysical":
        where = search.blocked.outcome.message
        return f"the search went where {where}; use a distribution within range"
    if search.blocked:
        return "no reduction near the design point gave a number, so beta is extrapolated"
    if not search.settled:
        return "the search for the design point stalled; check Pf with simulate"
    for solve in search.solves.all:
        if solve.outcome.status == "converged" and solve.outcome.message:
            return f"at a design point {solve.outcome.message}"
    return "a finer mesh gave no factor" if search.unrefined else ""


def _sampled(
    title: str, search: SlopeSearch, cov: float | None, budget: int, random: np.random.Generator
) -> SlopeReliability:
    fewest = _FEWEST_UNDER_FIELD if budget > _BUDGET_FOR_FEW else min(4 * len(search.variables), 12)
    most = _BUDGET_FOR_COV if cov else max(budget - 1, search.solves.calls + _DRAWS)
    cloud, count, drawn, missed = search.cloud(random, FEW), min(fewest, _DRAWS), 0, 0
    while count > 0 and missed <= max(drawn / 2, _DRAWS):
        missed, drawn = missed + search.draw(cloud, count, random), drawn + count
        if search.solves.calls < most:
            search.descend(every=False)  # a new bound may promise a nearer design point
        cloud = search.cloud(random, FEW)
        rough = cloud.estimate(search.residuals())
        final = samples_for(cov, rough, FEW)
        enough = drawn >= fewest and _is_enough(with_cloud_of(rough, FEW, final), cov)
        step = max(_DRAWS // (1 + (budget == _BUDGET_FOR_FEW)), drawn // 8)
        count = 0 if enough else min(step, most - search.solves.calls)
    answer = _system(title, search, search.cloud(random, final))
    doubt = _doubt(search)
    if missed > drawn / 4:
        doubt = f"{missed} of {drawn} random points on the limit gave no number"
    elif cov and (answer.cov or 0) > 1.05 * cov:
        doubt = f"the coefficient of variation is still {answer.cov:.2g}; use simulate"
    elif not cov and answer.beta_error - answer.beta_mesh_error > 2 * _ROUGH:
        doubt = f"the coefficient of variation is still {answer.cov:.2g}; give cov= for more"
    return replace(answer, converged=not doubt, note=doubt)


def _is_enough(estimate: Estimate, cov: float | None) -> bool:
    return estimate.cov < 0.9 * (cov or _COV) and bool(cov or estimate.beta_std < _BETA_STD)


def _system(title: str, search: SlopeSearch, cloud: Cloud) -> SlopeReliability:
    residuals, bounds = search.residuals(), search.bounds.all
    estimate = cloud.estimate(residuals)
    chances = cloud.weights * cloud.failing(residuals if len(residuals) else np.zeros(1))
    shares: Array = np.bincount(cloud.mode, chances, len(bounds)) / (chances.sum() or 1)
    errors = np.nan_to_num([search.error_of(bound) for bound in bounds])
    of_mesh = float(shares @ errors) / search.scale
    mechanisms = mechanisms_of(search, shares)
    return SlopeReliability(
        title,
        estimate.beta,
        float(ndtr(-estimate.beta)),
        0,
        cov=estimate.cov,
        design_point=mechanisms[0].design_point,
        importance=mechanisms[0].importance,
        beta_error=of_mesh + 2 * estimate.beta_std,
        beta_mesh_error=of_mesh,
        mechanisms=mechanisms,
        map=collapse_map(search, bounds, estimate.pf * shares),
    )


def _with_collapse(
    answer: SlopeReliability, search: SlopeSearch, reducer: Reducer
) -> SlopeReliability:
    """One more reduction shows the collapse at the design point, and checks the bounds there."""
    bound = search.likeliest
    usable = bound.point.reached and not search.blocked and reducer.in_range(bound.point.u)
    u = bound.point.u if usable else bound.solve.u
    with warnings.catch_warnings():
        # The answer has its own warning on the mesh, in terms of β.
        warnings.filterwarnings("ignore", COARSE_MESH, FsdfemWarning)
        if search.refined:  # what is doubtful about this mesh has been corrected
            warnings.simplefilter("ignore", FsdfemWarning)
        foreseen = search.bounds(u[None], [bound]).item() - bound.shift
        collapse = reducer.reduce(u, reducer.evaluator.inputs(u), hint_for(foreseen))
    # Another mechanism may well be weaker there, but none may be stronger.
    if answer.converged and collapse.factor > math.exp(foreseen + _MISMATCH * search.scale + 0.005):
        note = (
            f"F is {collapse.factor:.3f} at the design point, where {math.exp(foreseen):.3f} was "
            "foreseen; check Pf with simulate"
        )
        answer = replace(answer, converged=False, note=note)
    return replace(answer, collapse=collapse)


def _without_mechanism(title: str, first: Solve, reducer: Reducer) -> SlopeReliability:
    if first.outcome.status == "unphysical":
        raise InputError(f"at the medians {first.outcome.message}; use a distribution within range")
    collapse = reducer.reduce(first.u, reducer.evaluator.inputs(first.u))
    beta = {math.inf: math.inf, 0.0: -math.inf}.get(collapse.factor, math.nan)
    note = f"at the medians {first.outcome.message}, so there is no mechanism to follow"
    return SlopeReliability(title, beta, float(ndtr(-beta)), 0, False, note=note, collapse=collapse)
