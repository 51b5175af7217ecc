"""The time of a flow with a free surface: beside xslope in the plane, and beside an elastic solve.

    python -m benchmarks.seepage [--cells 60 120] [--nodes 300000] [--only plane]

xslope is in the extra `peers`. It runs with loose tolerances, which spare it up to half of its
iterations and leave its discharge as it is. The width of its front of permeability sets its error:
0.02 m gives about the error of fsdfem, and 0.1 m several times that. Its default, 1 m, is 5 % off.
"""

import argparse
import contextlib
import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import fsdfem as fs

from .problems import seepage


def timed(run: Callable[[], float]) -> tuple[float, float]:
    """Its answer, and its time."""
    start = time.process_time()
    return run(), time.process_time() - start


def with_xslope(mesh: fs.Mesh, front: float) -> float:
    from xslope.seep import solve_unsaturated

    x, y = mesh.points.T
    kinds = np.select([x == 0, (x == 10) & (y <= 2), x == 10], [1, 1, 2])
    heads, ones = np.select([x == 0, y <= 2], [10.0, 2.0], y), np.ones(mesh.n_cells)
    with contextlib.redirect_stdout(io.StringIO()):
        found = solve_unsaturated(
            mesh.points,
            mesh.cells["triangle"],
            kinds,
            heads,
            1e-4 * ones,
            -front * ones,
            ones,
            ones,
            0 * ones,
            tol=1e-3,
            closure_tol=1e-2,
        )
    return float(found[2][x == 0].sum())


def plane(cells: int) -> None:
    import xslope.seep  # noqa: F401  (not to time its import)

    mesh = seepage.unstructured((10, 10), cells)
    model = seepage.rectangular_dam(mesh, 2)
    runs = {"fsdfem": lambda: fs.seepage(model).discharge(lambda x, y: x == 10)}
    runs |= {f"xslope, front {w:g}": partial(with_xslope, mesh, w) for w in (0.1, 0.02)}
    runs["fsdfem"]()  # it loads the kernels
    rounds = [[timed(run) for run in runs.values()] for _ in range(1 + 200 // cells)]
    discharges, times = np.min(rounds, axis=0).T
    print(f"A dam of {mesh.n_points:,} nodes, whose discharge is 4.8")
    for name, discharge, took in zip(runs, discharges, times, strict=True):
        print(f"{name:<20}q = {discharge:.3f} {took:8.3f} s {took / times[0]:6.1f} times")


def solid(nodes: int) -> None:
    def models(n: int) -> tuple[fs.Model, fs.Model]:
        mesh = fs.box((10, 10, 10), n)
        mesh.faults()  # both would need it, and the first would pay
        elastic = fs.Model(mesh, seepage.ground())
        elastic.fix("zmin")
        return seepage.rectangular_dam(mesh, 2), elastic

    for n in (24, round(nodes ** (1 / 3)) - 1):  # the first compiles the kernels
        dam, elastic = models(n)
        discharge, flow = timed(lambda: fs.seepage(dam).discharge("xmax") / 10)  # noqa: B023
        _, solve = timed(lambda: fs.solve(elastic).day)  # noqa: B023
    print(f"A solid dam of {dam.mesh.n_points:,} nodes")
    print(f"{'elastic':<10}{solve:18.2f} s")
    print(f"{'seepage':<10}q = {discharge:.3f} {flow:8.2f} s {flow / solve:6.1f} elastic solves")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[60, 120], help="in height")
    parser.add_argument("--nodes", type=int, default=300_000, help="of the solid dam")
    parser.add_argument("--only", choices=["plane", "solid"])
    options = parser.parse_args()
    for cells in options.cells if options.only != "solid" else ():
        plane(cells)
    if options.only != "plane":
        solid(options.nodes)


if __name__ == "__main__":
    main()
