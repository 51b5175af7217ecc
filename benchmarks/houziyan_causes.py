"""Why Houziyan differs from its paper: python -m benchmarks.houziyan_causes [WORD ...].

Each row changes one thing in the example, built in 26 lifts in plane strain. Words pick the rows
whose names hold them. A row is no better a model for coming nearer to the paper.
"""

import argparse
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

import fsdfem as fs
from fsdfem.base.arrays import Array
from fsdfem.examples import houziyan
from fsdfem.examples.houziyan import BASE, CREST, FILL, SEAMS, SLABS, UPSLOPE, borders

GIVEN: dict[str, Any] = houziyan.materials()
RIVERBED = BASE + 75.2  # the paper's depth of the alluvium that was dug out


@dataclass(frozen=True)
class Variant:
    """By default, the example on a coarser mesh."""

    materials: Mapping[str, Any] = field(default_factory=dict)
    lifts: int = 26
    columns: int = 3
    layers: int = 1
    cell: str = "quad8"
    solid: bool = False
    open_sides: bool = False
    cast: tuple[float, ...] = (SEAMS[0] + 15, SEAMS[1] + 15, CREST)
    bonded: bool = False
    perimeter_joint: bool = True
    wet_joint: bool = False
    seam_joints: bool = False
    held_toe: bool = False


def build(variant: Variant) -> fs.Model:
    given = GIVEN | dict(variant.materials)
    mesh = houziyan.section(variant.lifts, variant.columns, variant.layers, variant.cell)
    mesh = mesh.extrude(houziyan.SLICE) if variant.solid else mesh
    zones = {zone: given[zone] for zone in FILL} | dict.fromkeys(SLABS, given["slab"])
    zones["plinth"] = GIVEN["slab"]
    model = fs.Model(mesh, zones, start_date=houziyan.START, units="m-kN")
    if not variant.bonded:
        model.interface(SLABS, "cushion", given["interface"])
    if variant.perimeter_joint:
        model.interface("slab I", "plinth", GIVEN["interface"])
    if variant.seam_joints:
        model.interface("slab II", ["slab I", "slab III"], GIVEN["interface"])
    model.fix(["base", "plinth"])
    if variant.solid:
        model.fix("front", "y")
        model.fix(FILL if variant.open_sides else "back", "y")
    if variant.held_toe:
        model.fix(lambda x, z: (z < RIVERBED) & (x > 6.499 + 1.6 * (CREST - z)), "x")
    cast = dict(zip(SLABS, variant.cast, strict=True))
    model.place_lifts(FILL, variant.lifts, date=houziyan.COMPLETED, cast=cast, steps=1)
    for date, level in houziyan.LEVELS.items():
        model.stage(f"reservoir {date}", date=date, steps=1)
        model.reservoir("face", level)
        if variant.wet_joint:
            thrust = 9.81 * (level - BASE) * np.linalg.norm(np.diff(borders(BASE)[:2], axis=0))
            for node, share in zip(_end_of_slab(model.mesh), (1 / 6, 2 / 3, 1 / 6), strict=True):
                model.force(np.array([node]), share * thrust * UPSLOPE)
    return model


def _end_of_slab(mesh: fs.Mesh) -> Array:
    """The slab's nodes on the perimeter joint, from the underside up."""
    nodes = mesh.select_nodes("slab I")
    nodes = nodes[np.abs((mesh.points[nodes] - borders(BASE)[1]) @ UPSLOPE) < 1e-6]
    return nodes[np.argsort(mesh.points[nodes, -1])]


def _fills(**changes: Any) -> dict[str, Any]:
    return {zone: replace(GIVEN[zone], **changes) for zone in FILL}


def _interface(**changes: float) -> dict[str, Any]:
    return {"interface": replace(GIVEN["interface"], **changes)}


VARIANTS = {
    "Nothing": Variant(),
    "65 lifts, as in the example": Variant(lifts=65, columns=4),
    "13 lifts": Variant(lifts=13, columns=2),
    "Three cells through the slab": Variant(layers=3),
    "Linear cells": Variant(cell="quad", columns=9),
    "A slice 12 m thick": Variant(solid=True),
    "A slice with open vertical joints": Variant(solid=True, open_sides=True),
    "Slab yields on the paper's cone": Variant({"slab": houziyan.yielding_slab()}),
    "Each phase cast as soon as its fill stands": Variant(cast=(*SEAMS, CREST)),
    "All phases cast after the fill": Variant(cast=(CREST,) * 3),
    "Seams that can open": Variant(seam_joints=True),
    "Water in the perimeter joint": Variant(wet_joint=True),
    "No perimeter joint": Variant(perimeter_joint=False),
    "No interface": Variant(bonded=True),
    "Interface 10 times softer": Variant(_interface(K1=480)),
    "Interface 100 times softer": Variant(_interface(K1=48)),
    "Interface 1,000 times softer": Variant(_interface(K1=4.8)),
    "Interface friction of 10°": Variant(_interface(delta=10)),
    "Interface friction of 1°": Variant(_interface(delta=1)),
    "No creep": Variant(_fills(creep=None)),
    "Fill of 20 kN/m³": Variant(_fills(unit_weight=20)),
    "Moduli at a confinement of at least pa": Variant(_fills(min_confinement=1)),
    "Upstream rockfill throughout": Variant({"downstream": GIVEN["upstream"]}),
    "Downstream rockfill throughout": Variant({"upstream": GIVEN["downstream"]}),
    "Downstream face held up to the riverbed": Variant(held_toe=True),
}


def through_thickness(stage: fs.Solution, layers: int) -> tuple[Array, Array]:
    """The elevation and the mean stress of each row of the slab's cells, from the toe up."""
    mesh, cells = stage.mesh, stage.mesh.select_cells(SLABS)
    rows = cells[np.argsort(mesh.centroids[cells][:, [0, -1]] @ UPSLOPE)].reshape(-1, layers)
    return mesh.centroids[rows, -1].mean(axis=1), stage["stress"][rows].mean(axis=1)


def at_points(stage: fs.Solution, layers: int) -> Array:
    """That stress at the ten points of the series system."""
    heights, stress = through_thickness(stage, layers)
    return np.transpose([np.interp(houziyan.SLAB_POINTS, heights, part) for part in stress.T])


def strength_beta(stress: Array) -> float:
    """β of one stress against the paper's cone, with only the concrete's c and tan φ random."""
    principal = np.linalg.eigvalsh(stress[[[0, 3, 5], [3, 1, 4], [5, 4, 2]]])

    def reserve(c: float, tan_phi: float) -> Array:
        return houziyan.inscribed_cone(principal, np.asarray(c), np.asarray(tan_phi))

    return fs.form(reserve, houziyan.concrete_strength()).beta


def row(result: fs.Solution, layers: int) -> list[str]:
    completed = result.stages[SLABS[-1]]
    moved = completed["displacement"][result.mesh.select_nodes(FILL)]
    along = houziyan.along_slope(through_thickness(result, layers)[1], result.mesh.dim) / 1000
    betas = [min(map(strength_beta, at_points(stage, layers))) for stage in (completed, result)]
    movements = -moved[:, -1].min(), -moved[:, 0].min(), moved[:, 0].max()
    others = along.max(), -along.min(), *betas
    return [*(f"{x:.2f}" for x in movements), *(f"{x:.1f}" for x in others)]


def readings(result: fs.Solution) -> None:
    """The largest tension at full supply, by where it is read, and the joint's opening."""
    nodes = result.mesh.select_nodes(SLABS)
    heights = result.mesh.points[nodes, -1]
    on_faces = houziyan.along_slope(result["nodal_stress"][nodes], 2) / 1000
    points = houziyan.along_slope(at_points(result, 1), 2) / 1000
    opening = (result["displacement"][_end_of_slab(result.mesh)] @ UPSLOPE).mean()
    print(
        f"  tension on the faces {on_faces.max():.1f} MPa at {heights[on_faces.argmax()]:.0f} m, "
        f"above the first seam {on_faces[heights >= SEAMS[0]].max():.1f}; at the ten points "
        f"{points.max():.1f}; the perimeter joint opens by {opening:.2f} m"
    )


def published_figures() -> None:
    """What the paper's own cone and scatter say of its own tension and β, with no model."""

    def beta(along: float, elevation: float) -> float:
        water = -9.81 * (1842 - elevation)
        return strength_beta(np.array([along, water, GIVEN["slab"].nu * (along + water), 0, 0, 0]))

    print(f"a tension of 1.5 MPa at the upper seam, in plane strain: β {beta(1500, SEAMS[1]):.1f}")
    least, most = (
        brentq(lambda along: beta(along, SEAMS[1]) - 4.22, end, -500) / 1000 for end in (-9e3, 2e3)
    )
    print(f"β of 4.22 there needs a stress along the slope from {least:.1f} to {most:.1f} MPa")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD")
    words = parser.parse_args().words
    warnings.simplefilter("ignore", fs.FsdfemWarning)  # linear cells are said to lock
    header = "settles", "upstream", "downstream", "tension", "compression", "β empty", "β full"
    print(f"{'what changes':44}" + "".join(f"{name:>12}" for name in header))
    for name, variant in VARIANTS.items():
        if words and not any(word in name for word in words):
            continue
        result = fs.solve(build(variant))
        print(f"{name:44}" + "".join(f"{x:>12}" for x in row(result, variant.layers)), flush=True)
        if replace(variant, lifts=0, columns=0) == Variant(lifts=0, columns=0):
            readings(result)
    published_figures()


if __name__ == "__main__":
    main()
