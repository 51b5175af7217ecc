"""A 3D tunnel with 500 bolts and a lining, as a multiple of the time of the bare one.

    python -m benchmarks.support [CELL] [ROCK ...] [SOLVER ...]

It is a quarter of a tunnel of radius 3 and length 50, excavated at once. The times are those of
the processor, from the model to the solution. Each is the least of a few runs, bare and supported
in turn.
"""

import sys
import time

import numpy as np

import fsdfem as fs

from .problems.members import tunnel_mesh

LENGTH, RINGS, AROUND = 50, 50, 10
ROCKS = {"elastic": fs.Elastic(1e6, 0.25), "plastic": fs.MohrCoulomb(1e6, 0.25, 400, 32)}
SOLVERS = ("direct", "iterative")
MOST_RUNS, ENOUGH_SECONDS = 5, 20
DIVISIONS = {"hexahedron20": (10, 14, 25), "hexahedron": (16, 24, 40)}


def tunnel(mesh: fs.Mesh, rock: fs.Material, supported: bool) -> fs.Model:
    model = fs.Model(mesh, rock)
    model.stage("excavation", steps=2 if rock.plastic else 1)
    model.initial_stress([-2e3, -2e3, -3e3, 0, 0, 0])
    model.fix(["floor", "axis", "front", "back", "far"], "normal")
    if supported:
        model.plate("lining", "wall", fs.Plate(5e6, 0.2, 0.1))
        bar = fs.Bar(1e5, 250, bond_stiffness=5e4, bond_strength=150)
        for y in (np.arange(RINGS) + 0.5) * LENGTH / RINGS:
            for angle in (np.arange(AROUND) + 0.5) * np.pi / 2 / AROUND:
                head, end = ((r * np.cos(angle), y, r * np.sin(angle)) for r in (3, 6))
                model.bolt(f"bolt at {y:g}, {angle:.2f}", head, end, bar)
    return model


def seconds(mesh: fs.Mesh, rock: fs.Material, supported: bool, solver: str) -> float:
    start = time.process_time()
    fs.solve(tunnel(mesh, rock, supported), solver=solver)
    return time.process_time() - start


def main(words: list[str]) -> None:
    cell = next((word for word in words if word in DIVISIONS), "hexahedron20")
    around, rings, layers = DIVISIONS[cell]
    plane = tunnel_mesh("quad8" if cell == "hexahedron20" else "quad", around, rings, far=30)
    mesh, small = plane.extrude(LENGTH, layers), tunnel_mesh("quad", 6, 6, 30).extrude(LENGTH, 10)
    print(f"{mesh}\n\n| Rock | Solver | Bare, s | Supported, s | Ratio |\n|---|---|---|---|---|")
    for name in [word for word in words if word in ROCKS] or ROCKS:
        for solver in [word for word in words if word in SOLVERS] or SOLVERS:
            seconds(small, ROCKS[name], True, solver)  # loads the kernels
            times: list[list[float]] = []
            while len(times) < MOST_RUNS and np.sum(times) < ENOUGH_SECONDS:
                fresh = plane.extrude(LENGTH, layers)  # a mesh keeps what it has found out
                times.append([seconds(fresh, ROCKS[name], each, solver) for each in (False, True)])
            bare, supported = np.min(times, axis=0)
            print(f"| {name} | {solver} | {bare:.2f} | {supported:.2f} | {supported / bare:.2f} |")


if __name__ == "__main__":
    main(sys.argv[1:])
