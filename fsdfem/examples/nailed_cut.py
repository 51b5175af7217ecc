"""A nailed cut in 3D: the shortest nails that make its collapse unlikely enough.

All inputs are assumed. The cut is 6 high and upright, and is dug in three lifts, each of which gets
a row of nails and a facing. One column of nails is modelled, between the planes of symmetry on
either side of it. Units are m, kN and kPa.
"""

from pathlib import Path
from typing import Any

import numpy as np

import fsdfem as fs

HEIGHT, LIFTS, SPACING, DIP, TARGET = 6.0, 3, 1.5, 15.0, 3.0
LENGTHS = (4.0, 5.0, 6.0, 7.0, 8.0)


def make_mesh(n: int) -> fs.Mesh:
    """With `n` cells over each lift. The face is at x = 0, and the toe at z = 0."""
    columns = {"pit": (-6, 0, 3, 0.25), "ground": (0, 15, 5 * n, 4)}
    rows = {"above": (0, HEIGHT, LIFTS * n, 1), "below": (-4, 0, 2, 0.35)}
    blocks = [
        fs.Block([(a, c), (b, c), (b, d), (a, d)], (across, up), grading=(wider, higher))
        for a, b, across, wider in columns.values()
        for c, d, up, higher in rows.values()
    ]
    return fs.mapped_mesh(blocks, "quad8").extrude(SPACING, 1)


def make_model(mesh: fs.Mesh, length: float) -> fs.Model:
    c, phi = fs.Lognormal(10, cov=0.25), fs.Lognormal(30, cov=0.08)
    model = fs.Model(mesh, fs.MohrCoulomb(4e4, 0.3, c, phi, unit_weight=19), units="m-kN")
    model.fix(lambda x, y, z: z <= -4)
    model.fix(lambda x, y, z: (x <= -6) | (x >= 15), "x")
    model.fix(["front", "back"], "normal")
    model.geostatic(0.5)
    nail = fs.Bar(1e5, fs.Lognormal(200, cov=0.05), 2e4, fs.Lognormal(35, cov=0.2), diameter=0.1)
    facing = fs.Plate(20e6, 0.2, 0.15)
    along = np.array([np.cos(np.radians(DIP)), 0, -np.sin(np.radians(DIP))])
    for number in range(1, LIFTS + 1):
        middle, half = HEIGHT * (1 - (number - 0.5) / LIFTS), HEIGHT / LIFTS / 2 + 0.01

        def lift(z: Any, middle: float = middle, half: float = half) -> Any:
            return abs(z - middle) < half

        model.stage(f"lift {number}", steps=1)
        model.excavate(lambda x, y, z, lift=lift: (x < 0) & lift(z))
        model.plate(f"facing {number}", lambda x, y, z, lift=lift: (x == 0) & lift(z), facing)
        head = np.array([0, SPACING / 2, middle])
        model.bolt(f"nail {number}", head, head + length * along, nail)
    return model


def main(
    out: Path, cells: int = 2, target: float = TARGET, accuracy: float | None = 0.05
) -> dict[float, float]:
    mesh, betas = make_mesh(cells), {}
    for length in LENGTHS:
        model = make_model(mesh, length)
        answer = fs.slope_reliability(model, method="form", accuracy=accuracy)
        betas[length] = answer.beta
        print(f"Nails of {length:g} m: β = {answer.beta:.2f} ± {answer.beta_error:.2f}")
        # What is left of the mesh's error may make β too high.
        if answer.beta - answer.beta_error >= target:
            print(f"These are the shortest that reach β = {target:g} in spite of that error.\n")
            break
    else:
        print(f"No length reaches β = {target:g}.\n")
    safety = fs.strength_reduction(model, accuracy=accuracy)
    print(safety)
    safety.write(out / "nailed-cut.vtu")
    safety.plot("mechanism_shear", out / "nailed-cut-mechanism.png", slice="y")
    # At the end of the works, since a nail that pulls out slips without bound.
    fs.perturb(model).members[f"nail {LIFTS}"].plot(out / "nailed-cut-nail.png")
    return betas


if __name__ == "__main__":
    main(Path("output"))
