"""Many solves near one another, beside one `solve`: python -m benchmarks.nearby [ROW ...].

Only the public calls are used, so the same rows run on another checkout:
PYTHONPATH=CHECKOUT python -P benchmarks/nearby.py. Give "memory" a process of its own.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import psutil

import fsdfem as fs
from fsdfem.examples import jianshan

Clock = Callable[[], float]
Timings = dict[str, float]


def jianshan_model(scale: float = 1.0, steps: int | None = 1) -> fs.Model:
    """92,204 unknowns, four stages and 60 variables. `scale` is a factor on cells along a side."""
    model = jianshan.make_model(jianshan.make_mesh(19 / scale))
    for stage in model.stages if steps else ():
        stage.steps = steps
    return model


def block_model(scale: float = 1.0) -> fs.Model:
    """A synthetic elastic block of 92,448 unknowns, in 20 zones with three variables each."""

    def inside(zone: int, x: Any, y: Any, z: Any) -> Any:
        return x // 12 + 5 * (z // 7.5) == zone

    zones = {f"zone {i}": i for i in range(20)}
    mesh = fs.box((60, 40, 30), [max(round(scale * n), 5) for n in (45, 28, 24)])
    mesh = mesh.with_groups(regions={name: partial(inside, i) for name, i in zones.items()})
    materials = {
        name: fs.Elastic(
            fs.Lognormal(5e4 * (1 + 7 * i % 5), cov=0.2),
            fs.Lognormal(0.3, cov=0.05),
            unit_weight=fs.Lognormal(20, cov=0.05),
        )
        for name, i in zones.items()
    }
    model = fs.Model(mesh, materials)
    model.fix("zmin")
    model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
    return model


def least_seconds(works: dict[str, Callable[[], Any]], rounds: int, clock: Clock) -> Timings:
    """They run in turn, so that a busy moment of the machine falls on all alike."""
    least = dict.fromkeys(works, float("inf"))
    for _ in range(rounds):
        for name, work in works.items():
            start = clock()
            work()
            least[name] = min(least[name], clock() - start)
    return least


def warm_up(make: Callable[[float], fs.Model]) -> None:
    """Compile and load all that the rows use."""
    for solver in ("iterative", "direct"):
        fs.perturb(make(0.42), solver=solver)
    if make is block_model:  # a large elastic matrix has kernels of its own
        fs.perturb(make(0.7))


def perturbation(
    make: Callable[[float], fs.Model],
    scale: float = 1.0,
    rounds: int = 2,
    clock: Clock = time.perf_counter,
) -> Timings:
    """The seconds of "solve" and of "perturb", and their "ratio"."""
    warm_up(make)
    model = make(scale)
    works = {"solve": partial(fs.solve, model), "perturb": partial(fs.perturb, model)}
    found = least_seconds(works, rounds, clock)  # type: ignore[arg-type]
    return found | {"ratio": found["perturb"] / found["solve"]}


def sampling(
    make: Callable[[float], fs.Model],
    scale: float = 1.0,
    samples: int = 16,
    workers: int = 2,
    clock: Clock = time.perf_counter,
) -> Timings:
    """The seconds of a "solve", of each further "sample", their "ratio", and of the "start".

    The last is what a simulation takes beyond its samples: starting the workers, and their solve at
    the means.
    """
    warm_up(make)
    model, few = make(scale), 2 * workers
    solve = least_seconds({"solve": partial(fs.solve, model)}, 2, clock)["solve"]
    simulate = partial(fs.simulate, model, seed=1, workers=workers)
    works = {"few": partial(simulate, few), "more": partial(simulate, few + samples)}
    found = least_seconds(works, 1, clock)  # type: ignore[arg-type]
    sample = (found["more"] - found["few"]) / samples
    start = found["few"] - few * sample
    return {"solve": solve, "sample": sample, "ratio": sample / solve, "start": start}


def memory(scale: float = 1.0, clock: Clock = time.perf_counter) -> Timings:
    """The seconds of the block's "solve", and the megabytes of this process: "idle" and "peak".

    It needs Linux, and a second run if the first had to compile.
    `python -m benchmarks.speed linear --only CG` sets these beside NGSolve's.
    """
    fs.solve(block_model(0.3), solver="iterative")
    idle = psutil.Process().memory_info().rss
    found = least_seconds({"solve": partial(fs.solve, block_model(scale))}, 1, clock)
    lines = Path("/proc/self/status").read_text().splitlines()
    peak = next(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    return found | {"idle": idle / 1e6, "peak": peak / 1e6}


ROWS: dict[str, Callable[..., Timings]] = {
    "memory": memory,
    "perturb-jianshan": partial(perturbation, jianshan_model),
    "perturb-jianshan-default-steps": partial(perturbation, partial(jianshan_model, steps=None)),
    "perturb-block": partial(perturbation, block_model),
    # About 14,000 unknowns are factorised, and 25,000 take multigrid.
    "simulate-jianshan-small": partial(sampling, lambda scale: jianshan_model(19 / 36 * scale)),
    "simulate-jianshan": partial(sampling, lambda scale: jianshan_model(19 / 29 * scale)),
    "simulate-block": partial(sampling, block_model),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", choices=[[], *ROWS], help="by default, all")
    parser.add_argument("--scale", type=float, default=1.0, help="factor on the cells along a side")
    parser.add_argument(
        "--processor", action="store_true", help="processor time, and one worker in this process"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", fs.FsdfemWarning)
    for name in options.rows or ROWS:
        settings: dict[str, Any] = {"clock": time.process_time} if options.processor else {}
        if options.processor and name.startswith("simulate"):
            settings |= {"workers": 1, "samples": 8}
        found = ROWS[name](options.scale, **settings)
        print(name, json.dumps({key: round(value, 3) for key, value in found.items()}), flush=True)


if __name__ == "__main__":
    main()
