"""Jianshan mine: damage, β* and Pf* of a 400 m pit slope with 60 correlated variables.

Published (Wang 2017, "A novel story on rock slope reliability, by an initiative model that
incorporated the harmony of damage, probability and fuzziness"): the height and thickness, six steep
strata, and the means, coefficients of variation and correlations below.

Assumed: lognormal variables; three cuts at 55° with 40 m berms; strata that dip 70° towards the
pit, and where they lie; 40 m of weathering; 300 m of rock under the floor; K0 = 0.7; the
inscribed cone.

Your own mesh needs the regions "AH weathered", "AH fresh", … "SIGM fresh" and "cut 1" to "cut 3",
and the boundaries "base" and "sides". Units: m, kN, kPa.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import fsdfem as fs

PARAMETERS = ("E", "nu", "c", "phi", "unit_weight")
MEANS = {
    "AH weathered": (1.20e6, 0.37, 3500, 13, 26.6),
    "AH fresh": (5.42e7, 0.27, 3600, 11, 29.7),
    "AQ weathered": (6.70e6, 0.26, 3200, 19, 26.4),
    "AQ fresh": (5.41e7, 0.22, 3280, 18, 27.5),
    "AT weathered": (2.96e7, 0.37, 3410, 15, 27.6),
    "AT fresh": (4.69e7, 0.26, 3500, 14, 31.0),
    "FE weathered": (5.59e7, 0.27, 2650, 26, 32.0),
    "FE fresh": (6.21e7, 0.20, 2760, 24, 33.0),
    "MDAT weathered": (2.18e7, 0.29, 2900, 22, 29.0),
    "MDAT fresh": (6.01e7, 0.24, 3000, 21, 29.6),
    "SIGM weathered": (2.10e7, 0.28, 2780, 23, 29.7),
    "SIGM fresh": (6.10e7, 0.21, 3010, 20, 29.8),
}
COVS = {
    "AH": (0.09, 0.06, 0.23, 0.09, 0.04),
    "AQ": (0.07, 0.08, 0.24, 0.05, 0.08),
    "AT": (0.09, 0.06, 0.23, 0.04, 0.11),
    "FE": (0.09, 0.07, 0.31, 0.03, 0.08),
    "MDAT": (0.09, 0.07, 0.26, 0.05, 0.07),
    "SIGM": (0.09, 0.06, 0.28, 0.03, 0.10),
}
CORRELATION = {
    ("E", "nu"): 0.30,
    ("E", "c"): 0.13,
    ("E", "phi"): 0.50,
    ("E", "unit_weight"): 0.29,
    ("nu", "c"): 0.41,
    ("nu", "phi"): 0.72,
    ("nu", "unit_weight"): 0.11,
    ("c", "phi"): 0.64,
    ("c", "unit_weight"): 0.53,
    ("phi", "unit_weight"): 0.105,
}

HEIGHT, THICKNESS, LENGTH, FOUNDATION, WEATHERING = 400, 200, 1400, 300, 40
TOE, BERM, BENCH = 300, 40, HEIGHT / 3
FACE_RUN, STRATA_RUN = 1 / np.tan(np.radians([55, 70]))  # per metre of height
CUTS = ["cut 1", "cut 2", "cut 3"]
CONTACTS = (170, 365, 450, 560, 740)  # between the strata, at the level of the pit floor


def make_mesh(size: float = 25, layers: int | None = None, depth: float = FOUNDATION) -> fs.Mesh:
    """Hexahedra of about `size` that follow the strata and the cuts. The pit's axis is at x = 0.

    There is `depth` of rock under the floor, and there are `layers` through the thickness. These
    are at least two, since with one the nodes of "sides" would take in the ground's surface too.
    """
    levels = np.array([-depth, 0, BENCH, 2 * BENCH, HEIGHT - WEATHERING, HEIGHT])

    def through_face(bench: int) -> np.ndarray:
        """x at each level of a line along this face, and along the strata above and below it."""
        rise = levels - bench * BENCH
        along_face = np.clip(rise, 0, BENCH)
        foot = TOE + bench * (BENCH * FACE_RUN + BERM)
        return foot + along_face * FACE_RUN + (rise - along_face) * STRATA_RUN

    faces = [through_face(bench) for bench in range(3)]
    contacts = [x + levels * STRATA_RUN for x in CONTACTS]
    lines = sorted([0 * levels, *faces, *contacts, 0 * levels + LENGTH], key=lambda x: x[0])

    blocks = []
    for left, right in pairwise(lines):
        stratum = list(COVS)[sum(left[0] >= contact[0] for contact in contacts)]
        for i, (low, high) in enumerate(pairwise(levels)):
            corners = [(left[i], low), (right[i], low), (right[i + 1], high), (left[i + 1], high)]
            divisions = [max(1, round(span / size)) for span in (np.mean(right - left), high - low)]
            state = "weathered" if high == HEIGHT else "fresh"
            blocks.append(fs.Block(corners, divisions, f"{stratum} {state}"))

    def cut(bench: int) -> Callable[..., np.ndarray]:
        def inside(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
            return (z // BENCH == bench) & (x < np.interp(z, levels, faces[bench]))

        return inside

    return (
        fs.mapped_mesh(blocks)
        .extrude(THICKNESS, max(2, layers or round(THICKNESS / size)))
        .with_groups(
            regions={f"cut {3 - bench}": cut(bench) for bench in range(3)},
            boundaries={
                "base": lambda x, y, z: z < 1e-6 - depth,
                "sides": [
                    "front",
                    "back",
                    lambda x, y, z: x < 1e-6,
                    lambda x, y, z: x > LENGTH - 1e-6,
                ],
            },
        )
    )


def make_model(mesh: fs.Mesh, cuts: Sequence[Any] = CUTS) -> fs.Model:
    """Level ground under its own weight, then the `cuts` from the top down."""
    rocks = {}
    for name, means in MEANS.items():
        given = zip(PARAMETERS, means, COVS[name.split()[0]], strict=True)
        random: Any = {parameter: fs.Lognormal(mean, cov=cov) for parameter, mean, cov in given}
        rocks[name] = fs.DruckerPrager(**random, correlation=CORRELATION)

    model = fs.Model(mesh, rocks, units="m-kN")
    model.fix("base")
    model.fix("sides", "normal")
    model.geostatic(k0=0.7)
    for number, cut in enumerate(cuts, 1):
        model.stage(f"cut {number}")
        model.excavate(cut)
    return model


def main(out: Path, mesh: Path | None = None, refine: bool | int = True) -> fs.Result:
    model = make_model(fs.read_mesh(mesh) if mesh else make_mesh(50))
    result = fs.local_reliability(fs.perturb(model), damage=fs.FuzzyDamage(), refine=refine)
    print(result)
    result.write(out / "jianshan.vtu")
    result.write(out / "jianshan.html")

    model.plot(out / "jianshan-model.png")
    result.plot("pf_star", out / "jianshan-pf_star-3d.png")
    for name in ("damage_mean", "damage_mean_equivalent", "damage_std_equivalent"):
        result.plot(name, out / f"jianshan-{name}.png", slice="y")
    for name in ("beta", "beta_first_order", "beta_star", "pf_star"):
        result.plot(name, out / f"jianshan-{name}.png", slice="y")
    for name in ("stress_mean", "stress_var"):
        result.plot(name, out / f"jianshan-{name}_xx.png", component="xx", slice="y")
    for axis in "xz":
        path = out / f"jianshan-displacement_{axis}.png"
        result.plot("displacement_mean", path, component=axis, slice="y")
    return result


if __name__ == "__main__":
    main(Path("output"))
