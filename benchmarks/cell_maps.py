"""The error of the cells' β against its cost: python -m benchmarks.cell_maps [--cache FOLDER].

Each model of problems/cell_maps.py is sampled with thousands of real solves, which takes twenty
minutes in all; `--cache` keeps them. It prints the errors of the first-order and the refined
maps, and draws docs/pictures/cell-maps.png.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

import fsdfem as fs
from fsdfem.base.arrays import Array
from fsdfem.base.files import atomic_path
from fsdfem.fem.model.parameters import parameter_values
from fsdfem.materials.points import strength_at
from fsdfem.stochastic.evaluation.evaluator import Evaluator
from fsdfem.stochastic.simulation.design import Design

from .problems.cell_maps import CASES

# The real solves, and their spread: among few variables a wider sample reaches further.
SAMPLES = {
    "pit": (8192, 1.0),
    "footing": (8192, 1.3),
    "tunnel": (4096, 1.4),
    "footing_on_a_field": (16384, 1.0),
    "tunnel_in_a_field": (4096, 1.0),
    "row_of_footings": (8192, 1.0),
    "wet_cut": (4096, 1.2),
    "wet_pad": (4096, 1.0),
}
DAMAGE, MEMBERSHIP = fs.FuzzyDamage(), fs.HalfTrapezoid(1, 1.2)
OPTIONS: dict[str, Any] = dict(damage=DAMAGE, membership=MEMBERSHIP, membership_on="safety_factor")
CAPS, SAMPLE_SIZES = (0, 4, 8, 16, 24), [4**k for k in range(2, 9)]
PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "cell-maps.png"


class Truth(NamedTuple):
    betas: dict[str, Array]
    judged: Array  # the cells that fail and hold often enough, and well before a collapse


def real_solves(name: str, evaluator: Evaluator, cache: Path | None) -> tuple[Array, Array]:
    """Sobol points, and the demand stress at each; NaN where the ground falls."""
    if cache and (cache / f"{name}.npz").exists():
        with np.load(cache / f"{name}.npz") as kept:
            return kept["u"], kept["demand"]
    n, spread = SAMPLES[name]
    points = Design.of("sobol", 1, n).points(n, len(evaluator.variables))
    u = spread * np.array([point for _, point in points])
    demand = np.full((n, evaluator.model.mesh.n_cells, 6), np.nan, np.float32)
    for i, point in enumerate(u):
        try:
            demand[i] = evaluator.solve(evaluator.inputs(point, True), False)["demand_stress"]
        except fs.ConvergenceError:
            continue
    if cache:
        with atomic_path(cache / f"{name}.npz") as draft, draft.open("wb") as file:
            np.savez(file, u=u, demand=demand)
    return u, demand


def degrees_of_failure(
    material: fs.Material, stress: Array, values: dict[str, Array], weights: Array
) -> Array:
    """Of one cell in each sample: plain, with damage, and fuzzy."""
    resisting, driving = strength_at(material, "shear", stress, values)
    pressure = -stress[:, :3].mean(axis=1)
    normal = stress[:, :3] + pressure[:, None]
    root_j2 = np.sqrt(0.5 * np.sum(normal**2, axis=1) + np.sum(stress[:, 3:] ** 2, axis=1))
    index = (np.abs(pressure) * np.tan(np.radians(values["phi"])) + values["c"]) / root_j2
    damage = DAMAGE(index, pressure)
    mean = np.average(damage, weights=weights)
    variance = np.average((damage - mean) ** 2, weights=weights)
    with_damage = (1 - mean) * (resisting <= driving)
    random, total = np.random.default_rng(0), mean * (1 - mean) / max(variance, 1e-20) - 1
    for _ in range(8 if 0 < mean < 1 else 0):
        intact = 1 - 0.999999 * random.beta(mean * total, (1 - mean) * total, len(stress))
        parts = strength_at(material, "shear", stress / intact[:, None], values)
        with_damage += mean * (parts[0] <= parts[1]) / 8
    return np.array([resisting <= driving, with_damage, MEMBERSHIP(resisting / driving)])


def truth(name: str, statistics: fs.Statistics, cache: Path | None) -> Truth:
    evaluator, mesh = Evaluator(statistics.model).warm_up(), statistics.mesh
    u, demand = real_solves(name, evaluator, cache)
    weights = np.exp(-0.5 * np.sum(u**2, axis=1) * (1 - SAMPLES[name][1] ** -2))
    weights /= weights.sum()
    stands = np.isfinite(demand).any(axis=(1, 2))
    inputs = [evaluator.inputs(point, True) for point in u[stands]]
    betas, judged = np.full((3, mesh.n_cells), np.nan), np.zeros(mesh.n_cells, bool)
    for material, cells in (pair for pair in statistics.materials if len(pair[1])):
        rows = [parameter_values(material, mesh, cells, each) for each in inputs]
        table = {k: np.array([np.broadcast_to(r[k], len(cells)) for r in rows]) for k in rows[0]}
        for i, cell in enumerate(cells):
            degrees, values = np.ones((3, len(u))), {k: v[:, i] for k, v in table.items()}
            stress = demand[stands, cell].astype(float)
            degrees[:, stands] = degrees_of_failure(material, stress, values, weights[stands])
            betas[:, cell] = -ndtri(np.minimum(pf := degrees @ weights, 1.0))
            if 8 <= degrees[0].sum() <= len(u) - 8 and pf[0] > 3 * weights[~stands].sum():
                density = np.exp(-0.5 * betas[0, cell] ** 2) / np.sqrt(2 * np.pi)
                judged[cell] = np.linalg.norm(weights * (degrees[0] - pf[0])) < 0.125 * density
    return Truth(dict(zip(("beta", "beta_star", "beta_fuzzy"), betas, strict=True)), judged)


def errors(result: fs.Result, known: Truth, field: str = "beta") -> Array:
    return (result[field] - known.betas[field])[known.judged]


def most(error: Array) -> float:
    return float(np.quantile(np.abs(error), 0.9))


def sampling_error(known: Truth, n: int) -> float:
    """That of `n` independent solves, in which a cell that never fails has β = 8."""
    beta = known.betas["beta"][known.judged]
    failures = np.random.default_rng(0).binomial(n, ndtr(-beta), (200, len(beta)))
    return most(np.clip(-ndtri(failures / n), -8, 8) - beta)


def measure(name: str, axes: Any, cache: Path | None) -> None:
    statistics = fs.perturb(CASES[name]())
    known, maps = truth(name, statistics, cache), []
    for cap in CAPS:
        start = time.process_time()
        maps.append(fs.local_reliability(statistics, refine=cap, workers=1))
        seconds = time.process_time() - start
    print(
        f"{name}: {len(statistics.variables)} variables, {known.judged.sum()} cells judged, up to "
        f"β = {known.betas['beta'][known.judged].max():.1f}; refining takes {seconds:.1f} s"
    )
    full = fs.local_reliability(statistics, workers=1, **OPTIONS)
    for label, result, field in [("first order", maps[0], "beta")] + [
        (f"{full.analyses} analyses", full, field) for field in known.betas
    ]:
        error = errors(result, known, field)
        line = f"  {label:12}{field:11} median {np.median(error):+.2f}, nine in ten within "
        line += f"{most(error):.2f}, from {error.min():+.2f} to {error.max():+.2f}"
        if result is full:
            bars = result[f"{field}_error"][known.judged]
            line += f"; bars of {np.median(bars):.2f} cover {np.mean(np.abs(error) <= bars):.0%}"
        print(line, flush=True)

    refined = [most(errors(result, known)) for result in maps]
    axes.plot([result.analyses for result in maps], refined, "o-", label="refined")
    axes.plot(1, refined[0], "s", color="C3", markersize=8, label="first order")
    sampled = [sampling_error(known, n) for n in SAMPLE_SIZES]
    axes.plot(SAMPLE_SIZES, sampled, "^-", color="C7", label="sampling")
    axes.set(title=name.replace("_", " "), xscale="log", yscale="log")
    axes.set_yticks([0.03, 0.1, 0.3, 1, 3], ["0.03", "0.1", "0.3", "1", "3"])
    axes.grid(alpha=0.3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path)
    cache = parser.parse_args().cache
    warnings.simplefilter("ignore", fs.FsdfemWarning)
    fs.set_threads(1)
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    for name, axes in zip(CASES, figure.subplots(2, 4, sharex=True, sharey=True).flat, strict=True):
        measure(name, axes, cache)
    figure.supxlabel("analyses")
    figure.supylabel("error in β that nine cells in ten stay within")
    figure.axes[0].legend(loc="upper right")
    with atomic_path(PICTURE) as draft:
        figure.savefig(draft, dpi=110)


if __name__ == "__main__":
    main()
