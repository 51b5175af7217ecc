"""`simulate`: moments and probabilities of failure from real solves."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from ...base.checks import brief, one_of, whole
from ...base.errors import InputError, warn
from ...base.files import PathLike
from ...base.progress import progress
from ...fem.model.model import Model
from ...fem.solver.analysis import Analysis
from ...jit.digest import Digest
from ...results.register import names_with
from ..evaluation.dispatch import outcomes
from ..evaluation.fingerprint import fingerprint, is_of_first_version, unrecorded
from ..evaluation.outcome import Outcome
from ..evaluation.store import Store
from ..evaluation.totals import Totals
from ..inputs.variables import Variables
from ..members.stored import as_stored
from .design import Design
from .result import Simulation
from .sample import Job, Response

_SAME = 1e-4  # of the largest displacement, or of a response


def simulate(
    model: Model,
    n: int,
    seed: int | None = None,
    executor: Any = None,
    store: PathLike | None = None,
    *,
    method: str = "random",
    responses: Mapping[str, Response] | None = None,
    criterion: str | None = None,
    workers: int | None = None,
    solver: str = "auto",
) -> Simulation:
    """Solve samples of the model, and give the statistics of its last stage.

    Args:
        model: A `Model` with distributions or random fields among its numbers.
        n: The number of samples. With a `store`, a larger one extends an earlier run.
        seed: A whole number, which gives the same samples on any workers. By default that of the
            `store` is used, or else a new one.
        executor: A `concurrent.futures` executor or a Dask client that runs the solves. By default
            they run on this machine.
        workers: The number of local processes, or of the executor's to keep busy. By default it
            follows the cores; 1 stays in your own process.
        store: A file that keeps each solve, so that the same call resumes a run that was killed. By
            default nothing is kept.
        method: "random", "lhs" for a Latin hypercube, or "sobol".
        responses: `{name: function}`, where each function maps a sample's result to a number or an
            array. That result's `model` has the sample's values in place of the means.
        criterion: "shear" or "tension", by which a cell fails; by default all that its material
            has.
        solver: The linear solver, as in `solve`.

    Returns:
        A `Simulation`.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> top = {"top": lambda result: result.probe("displacement", (0, 1))[1]}
        >>> run = fs.simulate(model, 16, seed=1, method="lhs", responses=top, workers=1)
        >>> print(f"{run.responses['top'].mean():.3f}")
        -0.010
    """
    n, workers = whole(n, "n"), None if workers is None else whole(workers, "workers")
    if criterion is not None:
        one_of(criterion, "criterion", ("shear", "tension"))
    responses = {} if responses is None else responses
    if not (isinstance(responses, Mapping) and all(map(callable, responses.values()))):
        raise InputError(f"responses is {brief(responses)}; give {{name: function of a result}}")
    responses = {str(name): function for name, function in responses.items()}
    analysis = Analysis(as_stored(model, store), solver)
    fields = names_with("sampled")
    job = Job(analysis.model, Variables(analysis.model), fields, criterion, responses, solver)
    design = Design.of(method, seed, n)
    totals, kept = Totals(), None
    samples: dict[int, Outcome] = {}
    with ExitStack() as stack:
        if store is not None:
            header: dict[str, Any] = {
                "design": design._asdict(),
                "criterion": criterion,
                "responses": sorted(responses),
                "functions": {name: Digest(f, own=False).text for name, f in responses.items()},
                "model": fingerprint(analysis, job.variables),
            }
            kept = stack.enter_context(closing(Store(store, header)))
            seeded = [] if seed is None else ["seed"]
            kept.refuse_other(header, ["method", "criterion", "responses", *seeded])
            design, (totals, samples) = Design(**kept.header["design"]), kept.read()
            stored = kept.header["model"]
            if unrecorded(stored, header["model"]) or (
                is_of_first_version(stored) and len(samples) < n
            ):
                _solve_again(job, design, totals, samples, store)
            functions = kept.header.get("functions", header["functions"])
            if edited := [
                name for name in responses if functions[name] != header["functions"][name]
            ]:
                _compare_responses(job, design, samples, edited, store)
            if totals.count > n:
                raise InputError(f"{store} holds {len(samples)} samples; ask for at least as many")
        advance = stack.enter_context(progress("Sampling", n))
        advance(len(samples))
        finished = set(samples)
        points = (p for p in design.points(n, len(job.variables)) if p[0] not in finished)
        _add_in_order(totals, samples, n)
        for index, outcome in stack.enter_context(
            closing(outcomes(job, points, executor, workers))
        ):
            if kept:
                kept.add(index, outcome)
            samples[index] = outcome
            _add_in_order(totals, samples, n)
            if kept:
                kept.fold(totals)
            advance(1)
    return Simulation(analysis, job, design, totals, [samples[i] for i in range(n)])


def _add_in_order(totals: Totals, samples: dict[int, Outcome], n: int) -> None:
    while totals.count < n and totals.count in samples:
        outcome = samples[totals.count]
        totals.add(outcome)
        outcome.fields = {}


def _first_again(job: Job, design: Design, samples: dict[int, Outcome]) -> tuple[int, Outcome]:
    first = min(samples, key=lambda i: (samples[i].status != "converged", i))
    point = next(p for p in design.points(max(samples) + 1, len(job.variables)) if p[0] == first)
    ((_, again),) = outcomes(job, iter([point]), workers=1)
    return first, again


def _compare_responses(
    job: Job, design: Design, samples: dict[int, Outcome], edited: list[str], store: PathLike
) -> None:
    """A function that was edited may still be the same response, which one sample shows."""
    if not samples:
        return
    first, again = _first_again(job, design, samples)
    for name in edited:
        old, new = (outcome.responses.get(name, np.nan) for outcome in (samples[first], again))
        size = np.max(np.abs(old), where=np.isfinite(old), initial=0.0)
        if np.shape(old) != np.shape(new) or not np.allclose(new, old, 0, _SAME * size, True):
            warn(
                f"{store} holds the response {name!r} of another function, whose values are "
                f"returned for its samples: number {first} gave {brief(np.asarray(old).tolist())} "
                f"and now gives {brief(np.asarray(new).tolist())}; give another file"
            )


def _solve_again(
    job: Job, design: Design, totals: Totals, samples: dict[int, Outcome], store: PathLike
) -> None:
    """One sample shows whether an old store is of this model, and whether its numbers hold."""
    if not samples:
        return
    first, again = _first_again(job, design, samples)
    same = again.status == samples[first].status
    if same and again.status == "converged":
        stored = (samples[first].fields or totals.first_sample())["displacement"]
        same = np.allclose(
            again.fields["displacement"], stored, 0, _SAME * np.nanmax(abs(stored)), True
        )
    if not same:
        warn(
            f"sample {first} of {store} does not come out the same again, so the file is of a "
            "different model, or of one whose results were corrected since; give another file"
        )
