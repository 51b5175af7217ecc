"""Check and fit the blurs by which members judge how far the cells spread their load.

    python -m benchmarks.reach [CELL ...]

Lines and points, and rings and discs around them, load boxes of even, slender and distorted cells
whose faces move as an infinite solid would. The movement under the load gives its true reach. The
errors are those of the reach's logarithm, with the blurs that the library has.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import least_squares
from scipy.sparse import bsr_array

import fsdfem as fs
from fsdfem.fem.members.footings import DISC, RING, around
from fsdfem.fem.members.reach import BLURS, Blur, Load, reach
from fsdfem.fem.solver.analysis import Analysis
from fsdfem.fem.space.assembly import Assembly
from fsdfem.fem.space.supports import DofMap

NU, LOADS, POINTS = 0.3, 72, 120
SHAPES = [((1, 1, 1), 0), ((1, 1, 1), 0.22), ((1, 1, 2.5), 0), ((1, 2.5, 2.5), 0), ((2, 4, 1), 0)]


def stiffness(mesh: fs.Mesh) -> Any:
    """Of the free block, with a shear modulus of 1."""
    model = fs.Model(mesh, fs.Elastic(2 * (1 + NU), NU))
    model.fix("ymin")
    model.pressure("ymax", 1e-3)
    with Analysis(model) as analysis:
        for run in analysis.run():
            body = run.body
            assembly = Assembly(body.region, body.plan.groups, DofMap(body.region, []))
            assembly.renew(body.trials)
    links = assembly.structure(True).graph.links
    return bsr_array((assembly.values, links.indices, links.indptr)).tocsr()


class Box:
    def __init__(self, cell: str, sides: Any, jitter: float, random: np.random.Generator):
        n, self.sides = 5 if cell[-1].isdigit() else 8, np.array(sides, float)
        counts = np.round(n * (self.sides.prod() ** (1 / 3) / self.sides) ** 0.6).astype(int)
        self.size, self.middle = counts * self.sides, counts // 2 * self.sides
        mesh = fs.box(tuple(self.size), tuple(counts), cell)
        points, (kind, cells, _) = mesh.points.copy(), mesh.blocks[0]
        self.inner = ((points > 1e-9) & (points < self.size - 1e-9)).all(axis=1)
        points += random.uniform(-jitter, jitter, points.shape) * self.inner[:, None]
        points[cells] = kind.corner_weights @ points[cells[:, : kind.corners]]
        self.mesh = fs.Mesh(points, mesh.cells, {}, mesh.boundaries)
        free = np.repeat(self.inner, 3)
        rows = stiffness(self.mesh)[free]
        self._factor, self._by_faces = cho_factor(rows[:, free].toarray()), rows[:, ~free]

    def moved(self, force: np.ndarray, faces: np.ndarray) -> np.ndarray:
        found = np.empty_like(force)
        load = force[self.inner].ravel() - self._by_faces @ faces.ravel()
        found[self.inner] = cho_solve(self._factor, load, check_finite=False).reshape(-1, 3)
        found[~self.inner] = faces
        return found

    def shapes(self, points: np.ndarray, along: np.ndarray, radius: float, pattern: Any) -> Any:
        if not radius:
            return self.mesh.interpolation(points)
        normals, radii = np.tile(along, (len(points), 1)), np.full(len(points), radius)
        rings = np.clip(around(points, normals, radii, pattern), 0, self.size)
        each = self.mesh.interpolation(rings.reshape(-1, 3))
        return sum(each[i :: len(pattern)] for i in range(len(pattern))) / len(pattern)

    def load(self, points: np.ndarray, radius: float, along: Any = None) -> Load:
        along = None if along is None else np.tile(along, (len(points), 1))
        return Load(points, self.mesh.locate(points)[0], np.full(len(points), radius), along)

    def line(self, through: np.ndarray, along: np.ndarray, radius: float) -> tuple[Any, ...]:
        limits = (np.array([[0], [1]]) * self.size - through) / (along + 1e-300)
        start, end = limits.min(axis=0).max(), limits.max(axis=0).min()
        s = (np.arange(POINTS) + 0.5 - POINTS / 2) * (end - start) / POINTS
        points = through + np.outer(s + (start + end) / 2, along)
        shapes = self.shapes(points, along, radius, RING)
        offsets = np.cross(self.mesh.points[~self.inner] - through, along)
        squares = np.square(offsets).sum(axis=1) + 0.007 * self.sides**2 @ (1 - along**2)
        force = np.outer(shapes.sum(axis=0) * (end - start) / POINTS, along)
        moved = self.moved(force, np.outer(-np.log(squares) / (4 * np.pi), along)) @ along
        own = np.flatnonzero(np.abs(s) < 1 / np.linalg.norm(along / self.sides))
        found = -2 * np.pi * (shapes[own] @ moved).mean()
        return self.mesh, self.load(points[own], radius, along), shapes[own], found

    def point(self, at: np.ndarray, along: np.ndarray, radius: float) -> tuple[Any, ...]:
        shapes, offsets = self.shapes(at[None], along, radius, DISC), self.mesh.points - at
        distance = np.linalg.norm(offsets[~self.inner], axis=1, keepdims=True)
        unit = offsets[~self.inner] / distance
        kelvin = ((3 - 4 * NU) * along + unit * (unit @ along)[:, None]) / distance
        moved = self.moved(np.outer(shapes.toarray(), along), kelvin / (16 * np.pi * (1 - NU)))
        found = (3 - 4 * NU) / (32 * (1 - NU) * (shapes @ moved @ along)[0])
        return self.mesh, self.load(at[None], radius), shapes, np.log(found)


def samples(cell: str) -> Iterator[tuple[Any, Any]]:
    """A third lie along edges, a sixth in faces, a sixth along cells, and the others are skew."""
    random = np.random.default_rng(0)
    for sides, jitter in SHAPES:
        box = Box(cell, sides, jitter, random)
        for number in range(LOADS):
            axis, kind, shift = random.integers(3), number % 6, random.uniform(-0.5, 0.5, 3)
            along = np.eye(3)[axis] if kind < 4 else random.normal(size=3)
            along /= np.linalg.norm(along)
            shift *= kind >= 2
            shift[axis - 1] *= kind != 2
            size = np.sqrt(box.sides**2 @ (1 - along**2)) / 2
            radius = number // 6 % 2 * size * random.uniform(0.12, 0.7)
            at = box.middle + shift * box.sides
            yield box.line(at, along, radius), box.point(at, along, 1.5 * radius)


def errors(numbers: Any, loads: Any) -> np.ndarray:
    blur = Blur(*numbers)
    return np.array([np.log(reach(m, load, s, blur)).mean() - true for m, load, s, true in loads])


def fitted(misfit: Any, blur: Blur, loads: Any) -> str:
    """Cells of a table: the blur that fits the loads best, and the errors of the given one."""
    start = blur if blur.corner else blur[:2]
    best = least_squares(misfit, start, args=(loads,), xtol=1e-3).x
    found = misfit(blur, loads)
    sizes = f"{np.sqrt(np.mean(found**2)):.2f} | {np.abs(found).max():.2f}"
    return f"{np.abs(best).round(3).tolist()} | {sizes}"


def main(cells: list[str]) -> None:
    print("| Cells | Load | Fitted blur | Error, rms | Largest |\n|---|---|---|---|---|")
    for cell in cells or BLURS:
        for name, blur, loads in zip(
            ("line", "point"), BLURS[cell], zip(*samples(cell), strict=True), strict=True
        ):
            print(f"| {cell} | {name} | {fitted(errors, blur, loads)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
