"""Bolts and a pile in 3D on many meshes, against the same members meshed as solids.

    python -m benchmarks.bolt_cells

Each entry is the error in per cent along an edge of the cells, and then inside them.
"""

import fsdfem as fs

from .problems.embedded import CASES, as_solid, in_block

DIVISIONS = {
    "hexahedron": (4, 8, 16),
    "tetra": (4, 8, 16),
    "hexahedron20": (2, 4, 8),
    "tetra10": (2, 4, 8),
}


def main() -> None:
    print("| Problem | Cells | Coarse | Halved | Halved again |\n|---|---|---|---|---|")
    for name, case in CASES.items():
        solid = as_solid(case)
        for cell, divisions in DIVISIONS.items():
            entries = []
            for n in divisions:
                mesh = fs.box((case.side,) * 3, n, cell)
                found = (in_block(case, mesh, shift * case.side / n) for shift in (0, 0.37))
                entries.append(", ".join(f"{100 * (each / solid - 1):+.1f}" for each in found))
            print(f"| {name} | `{cell}` | {' | '.join(entries)} |", flush=True)


if __name__ == "__main__":
    main()
