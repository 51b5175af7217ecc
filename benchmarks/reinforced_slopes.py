"""How well `factor_error` covers the mesh's error in synthetic slopes with support.

    python -m benchmarks.reinforced_slopes [FIRST LAST | wall]

Each slope is refined to an accuracy of 0.5 %, and that factor is the reference for its first mesh.
The estimate of the error was fitted on slopes 0 to 11. `wall` refines a tiered geogrid wall.
"""

import sys
import warnings

import numpy as np

import fsdfem as fs
from fsdfem.fem.stability.extrapolation import unrefined_error

from .problems.members import tiered_wall

KINDS = ("nails and a facing", "nails", "sheets", "anchors and a facing", "piles", "a wall")
CELLS = ("triangle6", "quad8")


def reinforced_slope(seed: int) -> fs.Model:
    """A face 6 high, in ground that is strong enough to fail in depth."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    steep = "facing" in kind or kind == "a wall"
    run = 9.0 if kind == "piles" else random.uniform(*(0.5, 2.0) if steep else (2.0, 5.0))
    n = int(random.integers(3, 7))
    blocks = [
        fs.Block([(0, -4), (6, -4), (6, 0), (0, 0)], (n, n - 1)),
        fs.Block([(6, -4), (24, -4), (24, 0), (6, 0)], (3 * n, n - 1)),
        fs.Block([(6, 0), (24, 0), (24, 6), (6 + run, 6)], (3 * n, n + 1), boundaries={3: "face"}),
    ]
    soil = fs.MohrCoulomb(4e4, 0.3, random.uniform(6, 16), random.uniform(18, 34), unit_weight=19)
    model = fs.Model(fs.mapped_mesh(blocks, CELLS[random.integers(2)]), soil)
    model.fix(lambda x, y: y <= -4)
    model.fix(lambda x, y: (x <= 0) | (x >= 24), "x")
    length, bond = random.uniform(4, 7), random.uniform(20, 60)
    if steep:
        model.plate("facing", "face", fs.Plate(15e6, 0.2, 0.12))
    if kind == "piles":
        beam = fs.Beam(8e6, 2e5, 4e4, 1e5, lateral_strength=4 * bond, bond_strength=bond, spacing=3)
        model.pile("row", (10.5, 3), (10.5, -3), beam)
    for y in np.linspace(0.7, 5.3, random.integers(3, 6)):
        head = np.array([6 + run * y / 6, y])
        end = head + length * np.array([0.97, -0.26])
        if "nails" in kind:
            model.bolt(f"nail {y:.1f}", head, end, fs.Bar(1e5, 200, 5e4, bond, spacing=1.5))
        elif kind == "sheets":
            grid = fs.Bar(2e3, bond / 2, bond_friction=25)
            model.sheet(f"grid {y:.1f}", [head, (end[0], y)], grid, fixed_head=True)
        elif "anchors" in kind or (kind == "a wall" and 2 < y < 5):
            strand = fs.Bar(8e4, 250, 5e4, 2 * bond, spacing=2.5)
            model.bolt(f"anchor {y:.1f}", head, 1.5 * end - 0.5 * head, strand, length)
    return model


def main(first: int = 12, last: int = 20) -> None:
    warnings.simplefilter("ignore", fs.FsdfemWarning)
    print("| Slope | Support | First F | Refined F | True error | Bar |\n|---|---|---|---|---|---|")
    for seed in range(first, last):
        refined = fs.strength_reduction(reinforced_slope(seed), accuracy=0.005)
        coarse = refined.levels[0]
        error, bar = 1 - refined.factor / coarse.factor, unrefined_error(coarse.excess)
        row = f"{coarse.factor:.3f} | {refined.factor:.3f} | {error:.1%} | {bar:.1%}"
        print(f"| {seed} | {KINDS[seed % len(KINDS)]} | {row} |", flush=True)


def wall() -> None:
    result = fs.strength_reduction(tiered_wall(), accuracy=0.03)
    for level in result.levels:
        print(f"{level.cells:,} cells: F = {level.factor:.3f}")
    print(f"F = {result.factor:.3f} ± {result.factor_error:.3f}; published: 0.99 to 1.05")


if __name__ == "__main__":
    if sys.argv[1:] == ["wall"]:
        wall()
    else:
        main(*map(int, sys.argv[1:]))
