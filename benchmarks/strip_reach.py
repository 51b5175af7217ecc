"""Check and fit the blurs by which members in plane strain judge how far cells spread their load.

    python -m benchmarks.strip_reach [CELL ...]

Points and strips load boxes of even, slender and distorted cells, in their middle or on their free
top. The other sides move as in Kelvin's or Flamant's solution, and that under the load gives
its true reach. The errors are those of the reach's logarithm, with the blurs that the library has.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

import fsdfem as fs
from benchmarks.reach import NU, fitted, stiffness
from fsdfem.fem.members.footings import STRIP
from fsdfem.fem.members.reach import STRIP_BLURS, Blur, Strips, strip_reach

CELLS, LOADS = 12, 30
SHAPES = [((1, 1), 0), ((1, 1), 0.22), ((1, 2), 0), ((2, 1), 0)]


def far_field(offsets: np.ndarray, along: complex, on_surface: bool) -> np.ndarray:
    """The movement at complex `offsets` from a unit load, in ground with a shear modulus of 1."""
    log, unit = np.log(np.abs(offsets)), offsets / np.abs(offsets)
    angle = np.angle(1j * offsets) - np.angle(1j * along)
    if not on_surface:
        return (unit * np.cos(angle) - (3 - 4 * NU) * log * along) / (8 * np.pi * (1 - NU))
    turning = 1j * (np.sin(angle) * unit - (1 - 2 * NU) * angle * along) / 2
    return (turning - (1 - NU) * log * along) / np.pi


def samples(cell: str, on_surface: bool) -> Iterator[tuple[Any, ...]]:
    """A third of the loads are centred on a corner of the cells, and half are strips."""
    random = np.random.default_rng(0)
    factor = (1 - NU if on_surface else (3 - 4 * NU) / (8 - 8 * NU)) / np.pi
    for sides, jitter in SHAPES:
        size = CELLS * np.array(sides, float)
        mesh = fs.box(tuple(size), CELLS, cell)
        points, (kind, cells, _) = mesh.points.copy(), mesh.blocks[0]
        inner = (points > 1e-9) & (points < size - 1e-9)
        points += random.uniform(-jitter, jitter, points.shape) * inner
        points[cells] = kind.corner_weights @ points[cells[:, : kind.corners]]
        mesh, nodes = fs.Mesh(points, mesh.cells, {}, mesh.boundaries), points @ [1, 1j]
        free = inner[:, 0] & (points[:, 1] > 1e-9) & (inner[:, 1] | on_surface)
        own, held = (np.outer(flags, [True, True, False]).ravel() for flags in (free, ~free))
        rows = stiffness(mesh)[own]
        factors, by_sides = splu(rows[:, own].tocsc()), rows[:, held]
        for number in range(LOADS):
            at = size / 2 + random.uniform(-0.5, 0.5, 2) * sides * (number % 3 > 0)
            at[1] = size[1] if on_surface else at[1]
            along = -1j * np.exp(1j * random.uniform(-0.6, 0.6))
            half = (1 if on_surface else 1j * along) * (number % 2) * random.uniform(0.2, 1.5)
            halves = np.array([[half.real, half.imag]])
            shapes = mesh.interpolation(at + STRIP[:, None] * halves).mean(axis=0)
            shapes, centre = np.asarray(shapes).ravel(), complex(*at)
            moved = np.zeros(len(nodes), complex)
            offsets = nodes[~free] - centre
            moved[~free] = far_field(offsets - 1e-12j, along, on_surface)
            load = (shapes[free] * along).view(float) - by_sides @ moved[~free].view(float)
            moved[free] = factors.solve(load).view(complex)
            beside = np.array([1 - 1e-12j if on_surface else 1j * along])
            found = ((shapes @ moved - far_field(beside, along, on_surface)[0]) / along).real
            strips = Strips(at[None], mesh.locate(at[None])[0], halves, np.array([on_surface]))
            yield mesh, strips, csr_array(shapes[None]), -found / factor


def errors(numbers: Any, loads: Any) -> np.ndarray:
    blur = Blur(*numbers)
    return np.array([np.log(strip_reach(m, at, s, blur)[0]) - true for m, at, s, true in loads])


def main(cells: list[str]) -> None:
    print("| Cells | Load | Fitted blur | Error, rms | Largest |\n|---|---|---|---|---|")
    for cell in cells or STRIP_BLURS:
        for name, blur in zip(("buried", "surface"), STRIP_BLURS[cell], strict=True):
            loads = list(samples(cell, name == "surface"))
            print(f"| {cell} | {name} | {fitted(errors, blur, loads)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
