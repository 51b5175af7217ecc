"""How the heads and tips of members in plane strain depend on the cells.

    python -m benchmarks.strip_cells

Each entry is the error in per cent beside stiff plates on a fine mesh, on an edge and off it.
"""

import fsdfem as fs
from benchmarks.problems.strips import CASES, SIDE, in_square, with_plates

COUNTS = (4, 16, 64)  # of linear cells along a side


def main() -> None:
    print("| Problem | Cells | Coarse | A quarter | A sixteenth |\n|---|---|---|---|---|")
    for name, case in CASES.items():
        wanted = with_plates(case)
        for cell, order in (("quad", 1), ("quad8", 2), ("triangle6", 2)):
            entries = []
            for n in (count // order for count in COUNTS):
                mesh = fs.box((SIDE, SIDE), n, cell)
                found = (in_square(case, mesh, shift * SIDE / n) for shift in (0, -0.37 / order))
                entries.append(", ".join(f"{100 * (each / wanted - 1):+.1f}" for each in found))
            print(f"| {name} | `{cell}` | {' | '.join(entries)} |", flush=True)


if __name__ == "__main__":
    main()
