"""The cost of the refined map, in solves: python -m benchmarks.map_cost [ROW ...]."""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fsdfem as fs

from .nearby import Clock, Timings, block_model, jianshan_model, least_seconds, warm_up


def strong_block(scale: float = 1.0) -> fs.Model:
    """The elastic block, with a strength that its worst cells come near to."""
    elastic = block_model(scale)
    zones: Any = elastic.zones.materials
    materials = {
        name: fs.MohrCoulomb(zone.E, zone.nu, 330, 0, unit_weight=zone.unit_weight)
        for name, zone in zip(elastic.mesh.regions, zones, strict=True)
    }
    model = fs.Model(elastic.mesh, materials)
    model.fix("zmin")
    model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
    return model


def refined_map(
    make: Callable[[float], fs.Model],
    scale: float = 1.0,
    workers: int | None = None,
    clock: Clock = time.perf_counter,
) -> Timings:
    """The seconds of a "solve", of "perturb" and of the "map" after it, and their "ratio".

    That is of `perturb` and the map together to the solve. There are also the map's "analyses",
    and its "least beta".
    """
    warm_up(make)
    fs.local_reliability(fs.perturb(make(0.2)), refine=1, workers=1)
    model = make(scale)
    solve = least_seconds({"solve": partial(fs.solve, model)}, 2, clock)["solve"]
    start = clock()
    statistics = fs.perturb(model)
    middle = clock()
    result = fs.local_reliability(statistics, workers=workers)
    end = clock()
    return {
        "solve": solve,
        "perturb": middle - start,
        "map": end - middle,
        "ratio": (end - start) / solve,
        "analyses": result.analyses,
        "least beta": float(np.nanmin(result["beta"])),
    }


ROWS: dict[str, Callable[..., Timings]] = {
    "map-block": partial(refined_map, strong_block),
    "map-demo": partial(refined_map, lambda scale: jianshan_model(19 / 50 * scale, steps=None)),
    "map-jianshan": partial(refined_map, partial(jianshan_model, steps=None)),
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
    settings = {"clock": time.process_time, "workers": 1} if options.processor else {}
    for name in options.rows or ROWS:
        found = ROWS[name](options.scale, **settings)
        print(name, json.dumps({key: round(value, 3) for key, value in found.items()}), flush=True)


if __name__ == "__main__":
    main()
