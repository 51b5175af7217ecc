"""Time-dependent fuzzy reliability of a series system of a model's responses."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Array
from ....base.checks import Seed, generator, one_of, whole
from ....base.errors import FsdfemWarning, InputError, warn
from ....base.files import PathLike
from ....base.progress import progress
from ....fem.model.model import Model
from ....fem.model.positions import Nodal
from ....fem.model.stage import Stage
from ....jit import ONE_BLAS_THREAD
from ....reliability.answer import Reliability, from_beta
from ....reliability.design_points import find_modes
from ....reliability.importance import importance_sampling
from ....reliability.problem import Correlation, Function, Problem, Variables, check_membership
from ....reliability.simulation import monte_carlo
from ....uncertainty.memberships import Membership
from ....uncertainty.quantities import mean_of
from ...evaluation.fingerprint import fingerprint
from ...evaluation.rounds import Rounds
from ...limit_states.solves import Solves
from ...members.stored import as_stored
from ..gauge import Gauge
from ..history import times_within
from ..recorder import Recorder
from ..timeline import between, label
from .histories import Histories, read
from .paths import Modes, Paths
from .refinement import Moment, Refinement
from .result import CAP, USEFUL_ERROR, ReliabilityInTime, well_sampled
from .stand_ins import REACH, by_perturbation, by_surfaces

_TITLES = {"solves": "real solves", "perturbation": "perturbation", "surface": "response surfaces"}
_SAMPLERS: dict[str, Callable[..., Reliability]] = {
    "importance": importance_sampling,
    "monte-carlo": monte_carlo,
}
_LEAST_R2 = 0.85


def reliability_in_time(
    model: Model,
    gauges: Gauge | Iterable[Gauge],
    modes: Modes,
    variables: Variables | None = None,
    correlation: Correlation = None,
    membership: Membership | None = None,
    *,
    times: Any = None,
    method: str = "solves",
    sampling: str = "importance",
    n: int = 10_000,
    seed: Seed = None,
    solver: str = "auto",
    executor: Any = None,
    workers: int | None = None,
    store: PathLike | None = None,
) -> ReliabilityInTime:
    """Follow β through the stages, for the system that fails if any mode fails at any gauge.

    Args:
        model: The `Model`.
        gauges: A `Gauge`, or a list of them.
        modes: `{name: g}`, or `{(gauge's name, name): g}` for a mode at one gauge. Each g takes the
            gauge's reading (components on the first axis, samples on the last) and then, by name,
            any of `variables`. It fails where g ≤ 0.
        variables: `{name: distribution}` of the strengths and limits that are not in the model.
        correlation: That among `variables`, as in `form`.
        membership: A membership for fuzzy failure, in the unit of g.
        times: Days, dates or names of stages; by default the end of every stage.
        method: "solves" interpolates between real solves at the design points of all times. Rougher
            and cheaper are one "perturbation" run, and a quadratic "surface" through runs at ±3
            standard deviations.
        sampling: "importance" or "monte-carlo".
        n: The number of samples at each time.
        seed: A whole number that makes the random numbers repeat. By default they differ from call
            to call.
        solver: The linear solver, as in `solve`.
        executor: A `concurrent.futures` executor or a Dask client that runs the solves. By default
            they run on this machine.
        workers: The number of local processes, or of the executor's to keep busy. By default it
            follows the cores; 1 stays in your own process.
        store: A file that keeps each solve, so that the same call resumes a run that was killed. By
            default nothing is kept.

    Returns:
        A `ReliabilityInTime`.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> top, modes = fs.Gauge("top", (0, 1), scale=1000), {"settles": lambda mm: 12.5 - mm}
        >>> risk = fs.reliability_in_time(model, top, modes, n=2000, seed=0, workers=1)
        >>> print(risk.beta.round(1))
        [2.2]
    """
    title, random = _TITLES[one_of(method, "method", tuple(_TITLES))], generator(seed)
    sampler = partial(
        _SAMPLERS[one_of(sampling, "sampling", tuple(_SAMPLERS))],
        n=whole(n, "n", least=2),
        seed=int(random.integers(2**63)),  # the same samples make the curves smooth
    )
    memberships = [None, membership] if check_membership(membership) else [None]
    many, moments, losses = method != "perturbation", [], ""
    model = as_stored(model, store if method == "solves" else None)
    with Recorder(model, gauges, solver, many, warm=method == "surface") as recorder:
        paths = Paths(recorder, modes, variables, correlation)
        times, positions = times_within(recorder.timeline, times)
        recorder.warn_of_long_stages(positions)
        if not any(sensor.reads_at(positions).any() for sensor in recorder.sensors):
            raise InputError("no gauge is installed at any of the times; give later ones")
        if method == "solves":
            # The solves must repeat, to be found in a store, even where the samples need not.
            steering = generator(0) if seed is None else random
            with (
                ONE_BLAS_THREAD,
                _rounds(recorder, positions, solver, executor, workers, store) as r,
            ):
                solves = Solves(r, recorder.variables)
                moments = Refinement(solves, paths, recorder.variables, steering).moments
            stand_ins: list[Any] = [moment.stand_ins for moment in moments]
            calls, losses = solves.calls, solves.losses()
        else:
            approximate = by_surfaces if many else by_perturbation
            stand_ins = list(zip(*approximate(recorder, positions), strict=True))
            calls = recorder.runs
    rows = []
    with progress("Reliability in time", len(times)) as advance:
        for own in stand_ins:
            rows.append([_sample(sampler, paths, paths.at(own), each) for each in memberships])
            advance(1)
    r2 = np.fmin.reduce([[s.r2 if s else np.nan for s in own] for own in stand_ins], axis=1)
    levels = between(np.array([np.nan, *map(_water_level, recorder.model.stages)]), positions)
    sampled = list(zip(*rows, strict=True))
    errors = np.array([np.inf if m.barrier else m.error for m in moments] or np.nan)
    result = ReliabilityInTime(title, times, sampled, paths.labels, r2, levels, errors, calls)
    result.warnings += _cautions(result, sampled)
    result.warnings += _of_solves(result, moments, losses) if moments else _of_reach(result, paths)
    for note in result.warnings:
        warn(note)
    return result


def _rounds(
    recorder: Recorder,
    positions: Array,
    solver: str,
    executor: Any,
    workers: int | None,
    store: PathLike | None,
) -> Rounds:
    def header() -> dict[str, Any]:
        return {
            "analysis": "reliability_in_time",
            "model": fingerprint(recorder.evaluator.analysis, recorder.variables),
            "gauges": [sensor.signature() for sensor in recorder.sensors],
            "times": positions.tolist(),
        }

    gauges = [sensor.gauge for sensor in recorder.sensors]
    task = Histories(recorder.model, gauges, positions, solver, recorder.variables)
    started = partial(read, recorder, positions)
    return Rounds(task, "Solving at design points", 12, executor, workers, store, header, started)


def _sample(
    sampler: Callable[..., Reliability],
    paths: Paths,
    functions: dict[str, Function],
    membership: Membership | None,
) -> Reliability | None:
    if not functions:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FsdfemWarning)  # they are gathered over all times
        answer = sampler(functions, paths.variables, paths.correlation, membership)
    if answer.cov == np.inf and answer.beta > 0:  # no sample failed: perhaps none ever can
        problem = Problem(functions, paths.variables, paths.correlation, membership)
        modes = find_modes(problem)
        searched = all(mode.points or mode.unreachable for mode in modes)
        if searched and min(min(mode.distance, mode.crossing) for mode in modes) >= CAP:
            return from_beta(answer.method, CAP, answer.calls)
    alone = [name for name, (gauge, _) in paths.labels.items() if gauge in functions]
    return replace(answer, modes={alone[0]: answer}) if len(alone) == 1 else answer


def _water_level(stage: Stage) -> float:
    given = [(load.values[0], 0.0) for load in stage.loads if load.kind == "reservoir"]
    if not given and stage.water:
        given = [(stage.water.level, float(mean_of(stage.water.rise)))]
    levels = (float(mean_of(one)) + rise for one, rise in given if not isinstance(one, Nodal))
    return max(levels, default=np.nan)


def _when(result: ReliabilityInTime, flags: Array) -> str:
    first, count = label(result.times[int(np.argmax(flags))]), np.sum(flags)
    return f"at {first}" + f" and {count - 1} more of the times" * bool(count > 1)


def _cautions(result: ReliabilityInTime, sampled: list[Any]) -> Iterator[str]:
    if (rough := ~np.logical_and.reduce([well_sampled(answers) for answers in sampled])).any():
        yield (
            f"{_when(result, rough)}, too few samples failed, or too few survived, to resolve β; "
            "it is only a bound or a rough value there, which a larger n improves"
        )
    if (poor := result.r2 < _LEAST_R2).any():
        yield (
            f"{_when(result, poor)}, a surface fits its runs poorly, with R² down to "
            f"{np.nanmin(result.r2):.2f}"
        )


def _of_solves(result: ReliabilityInTime, moments: list[Moment], losses: str) -> Iterator[str]:
    hidden = np.array([moment.barrier is not None for moment in moments])
    if hidden.any():
        nearest = min(np.linalg.norm(moment.barrier.u) for moment in moments if moment.barrier)
        yield (
            f"{_when(result, hidden)}, β is extrapolated, since the model gives no readings beyond "
            f"{nearest:.1f} standard deviations on the way to the limit: {losses}"
        )
    if (rough := ~hidden & [moment.error > USEFUL_ERROR for moment in moments]).any():
        yield (
            f"{_when(result, rough)}, {result.calls} solves leave an error above {USEFUL_ERROR} in "
            f"β; ask for fewer times, or use response_reliability{'; ' * bool(losses)}{losses}"
        )


def _of_reach(result: ReliabilityInTime, paths: Paths) -> Iterator[str]:
    worst = min(filter(None, result.answers), key=lambda answer: answer.beta, default=None)
    if worst and worst.design_point and 0 < worst.beta < CAP:
        reach = paths.reach(worst.design_point)
        if reach > REACH:
            yield (
                f"at the least β a variable of the model is {reach:.1f} standard deviations out, "
                "where the readings are extrapolated; use method='solves'"
            )
