"""Back analysis, in one pass or two."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ....base.checks import Seed, fraction, generator, one_of, whole
from ....base.errors import InputError, warn
from ....fem.model.model import Model
from ..gauge import Gauge
from ..readings import Readings
from ..recorder import Recorder
from . import cautions
from .gauss_newton import gauss_newton, is_minimum
from .misfit import Misfit, Observations
from .precision import Precision
from .result import Calibration, Effort
from .surface import search_surfaces
from .unknowns import Unknowns

_METHODS = {"gauss-newton": "Gauss-Newton", "surface": "response surfaces and whale optimisation"}


def calibrate(
    model: Model,
    gauges: Gauge | Iterable[Gauge],
    readings: Readings,
    parameters: Any = None,
    *,
    method: str = "gauss-newton",
    bounds: Mapping[Any, tuple[float, float]] | None = None,
    start: Mapping[Any, float] | None = None,
    first: Any = None,
    during: tuple[Any, Any] | None = None,
    floor: float = 0.05,
    rounds: int = 1,
    seed: Seed = None,
    solver: str = "auto",
) -> Calibration:
    """Find the parameters that make the mean squared relative error of the gauges least.

    A parameter is given by its distribution object or by its name.

    Args:
        model: A `Model` in which each unknown parameter is a distribution.
        gauges: A `Gauge`, or a list of them.
        readings: The measured `Readings`, by the gauges' names and in their units.
        parameters: A list of those to seek; by default all. The others stay at their means.
        method: "gauss-newton", or "surface" for whale optimisation on quadratic response surfaces.
        bounds: `{parameter: (lower, upper)}`. By default the search stays within three standard
            deviations, or within the limits of a bounded distribution.
        start: `{parameter: value}`; by default the means.
        first: A list of parameters that are fitted before the others, and then kept.
        during: A period (start, end). Those `first` are fitted to the changes of the readings in
            it; by default to all readings.
        floor: A reading below this share of its gauge's largest is weighted as one of that size,
            and does not count in the MAPE.
        rounds: With "surface", how often the surfaces are fitted, each time to half the range.
        seed: A whole number that makes the whale optimisation repeat.
        solver: The linear solver, as in `solve`.

    Returns:
        A `Calibration`.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.2)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> gauges = [fs.Gauge("top", (0, 1)), fs.Gauge("middle", (0, 0.5))]
        >>> synthetic = fs.Readings(["initial"], {"top": [0.0126], "middle": [0.0062]})
        >>> print(f"{fs.calibrate(model, gauges, synthetic)[E]:.0f}")
        800
    """
    title = _METHODS[one_of(method, "method", tuple(_METHODS))]
    rounds, random = whole(rounds, "rounds"), generator(seed)
    with Recorder(model, gauges, solver, many=True) as recorder:
        unknowns = Unknowns(recorder, parameters, bounds, start)
        seen = Observations(recorder, readings, fraction(floor, "floor"))
        recorder.warn_of_long_stages(seen.positions[seen.time])
        passes = _passes(recorder, unknowns, seen, first, during)
        complete = passes[-1]
        opening = run = complete.run(unknowns.start, derivatives=method == "gauss-newton")
        notes = [*seen.notes, *cautions.of_units(seen, opening)]
        for note in notes:
            warn(note)
        if method == "gauss-newton":
            converged = True
            for each in passes:
                if each is complete and run is not opening:
                    run = complete.run(run.z, derivatives=True)
                run, settled = gauss_newton(each, run)
                converged &= settled
            doubt = "the search did not converge; try another start, or fewer parameters"
        else:
            z = unknowns.start
            for each in passes:
                z = search_surfaces(each, z, rounds, random)
            run = complete.run(z, derivatives=True)
            converged = is_minimum(complete, run)
            doubt = (
                "the best fit of the surfaces is not quite the model's; take more rounds, or go on "
                "by Gauss-Newton with start=calibration.values"
            )
    precision = Precision(passes, run)
    later = [doubt] * (not converged)
    later += cautions.of_parameters(unknowns, precision, run)
    later += cautions.of_errors(seen, passes, run)
    for note in later:
        warn(note)
    effort = Effort(title, len(passes), recorder.runs, converged)
    return Calibration(unknowns, seen, (opening, run), precision, effort, notes + later)


def _passes(
    recorder: Recorder, unknowns: Unknowns, seen: Observations, first: Any, during: Any
) -> list[Misfit]:
    every = np.arange(len(unknowns))
    if first is None:
        if during is not None:
            raise InputError("during is the period of a first pass; give its parameters as `first`")
        return [Misfit(recorder, unknowns, seen, every)]
    early = np.sort(unknowns.positions(first))
    if not 0 < len(early) < len(every):
        raise InputError(
            f"first has {len(early)} of the {len(every)} parameters; give it some, but not all"
        )
    return [
        Misfit(recorder, unknowns, seen, early, during),
        Misfit(recorder, unknowns, seen, np.setdiff1d(every, early)),
    ]
