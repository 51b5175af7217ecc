"""The cost of a strength reduction: in 3D, as the mesh grows, and near a known one.

`python -m benchmarks.workloads` runs these rows. "corner" builds its model with `corner.py` in the
folder `../shared/slopes`.
"""

import math
import resource
import runpy
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import fsdfem as fs

from .nearby import Timings, least_seconds
from .problems import slopes

_CORNER = Path(__file__).resolve().parents[2] / "shared" / "slopes" / "corner.py"


def slope_3d(n: int, random: bool = False, cell: str = "hexahedron") -> fs.Model:
    """A synthetic slope 10 high and 20 long, held at one end, with `n` cells over its height."""
    section = slopes.slope_mesh(n, 20, 12, 8, 4, "quad" if cell == "hexahedron" else "quad8")
    mesh = section.extrude([0, 20], round(1.2 * n), cell=cell)
    c, phi = (fs.Lognormal(10, cov=0.3), fs.Lognormal(20, cov=0.1)) if random else (10, 20)
    model = slopes.supported(mesh, fs.MohrCoulomb(1e5, 0.3, c, phi, unit_weight=20))
    model.fix("front")
    model.fix("back", "y")
    return model


def reduction(make: Callable[[], fs.Model], solves: int = 0) -> Timings:
    """The seconds of a "reduction" and of the best of some `solves`, and the "peak" megabytes."""
    for solver in ("direct", "iterative"):
        fs.strength_reduction(slope_3d(2), solver=solver)
    model = make()
    works: dict[str, Callable[[], object]] = {"solve": partial(fs.solve, model)} if solves else {}
    found = least_seconds(works, solves, time.perf_counter)
    start = time.perf_counter()
    safety = fs.strength_reduction(model)
    found["reduction"] = time.perf_counter() - start
    if solves:
        found["ratio"] = found["reduction"] / found["solve"]
    return found | {
        "F": safety.factor,
        "iterations of converged steps": sum(step.iterations for step in safety.record.convergence),
        "unknowns": model.mesh.points.size,
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    }


def nearby(n: int = 7) -> Timings:
    """Reductions from the one at the medians, over cold ones, at three distances in each direction.

    The "difference" is the largest share by which the two factors differ.
    """
    from fsdfem.fem.stability.limit import TOLERANCE, find_limit
    from fsdfem.fem.stability.nearby import KnownCollapse, find_limit_near
    from fsdfem.stochastic.evaluation.evaluator import Evaluator

    with Evaluator(slope_3d(n, random=True)) as at:
        origin = np.zeros(2)
        first = find_limit(at.analysis, at.inputs(origin), at.directions(origin))
        known, slope = KnownCollapse.of(first), at.by_standard(first.sensitivities, origin)
        assert known
        found = {"difference": 0.0}
        for distance in (0.3, 1.0, 3.0):
            warm = cold = 0.0
            for angle in np.radians([30, 120, 210, 300]):
                u = distance * np.array([math.cos(angle), math.sin(angle)])
                given = at.inputs(u), at.directions(u)
                expected = first.factor * math.exp(slope @ u / first.factor)
                start = time.perf_counter()
                exact = find_limit(at.analysis, *given, start=min(1.0, 0.8 * expected))
                middle = time.perf_counter()
                near = find_limit_near(at.analysis, known, *given, expected, TOLERANCE)
                cold += middle - start
                warm += time.perf_counter() - (middle if near else start)
                gap = abs((near or exact).factor / exact.factor - 1)
                found["difference"] = max(found["difference"], gap)
            found |= {"cold": cold / 4, f"ratio at {distance:g} std": warm / cold}
    return found


ROWS: dict[str, Callable[[], Timings]] = {
    "corner": partial(reduction, lambda: runpy.run_path(str(_CORNER))["build"](), solves=2),
    "reduction-30k": partial(reduction, partial(slope_3d, 13)),
    "reduction-300k": partial(reduction, partial(slope_3d, 28)),
    "reduction-nearby": nearby,
}
