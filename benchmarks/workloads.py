"""The jobs that take an engineer's time: python -m benchmarks.workloads [ROW ...].

Each row runs in a process of its own. With `--beside CHECKOUT`, it runs again on the fsdfem of that
folder, such as an earlier release, and is cut off there after `--patience` seconds.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import fsdfem as fs

from . import collapse, map_cost, nearby, pictures

ROWS: dict[str, Callable[[], nearby.Timings]] = {
    **collapse.ROWS,
    **nearby.ROWS,
    **map_cost.ROWS,
    "pictures": pictures.timings,
}
_HERE = Path(__file__).resolve().parents[1]
# fsdfem comes from the first folder, and the benchmarks from the second.
_ROW = """import sys
sys.path.insert(0, sys.argv[1]); import fsdfem; sys.path[0] = sys.argv[2]
from benchmarks.workloads import print_row; sys.path[0] = sys.argv[1]; print_row(sys.argv[3])"""


def print_row(name: str) -> None:
    warnings.simplefilter("ignore", fs.FsdfemWarning)
    print(json.dumps({key: float(f"{value:.4g}") for key, value in ROWS[name]().items()}))


def run_row(name: str, checkout: Path, patience: float | None = None) -> str:
    command = [sys.executable, "-P", "-c", _ROW, str(checkout), str(_HERE), name]
    paths = os.environ | {"PYTHONPATH": str(checkout)}  # for the workers
    try:
        done = subprocess.run(command, env=paths, capture_output=True, text=True, timeout=patience)
    except subprocess.TimeoutExpired:
        return f"no answer in {patience:g} s"
    return (done.stderr if done.returncode else done.stdout).strip().splitlines()[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", choices=[[], *ROWS], help="by default, all")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--patience", type=float, default=600.0)
    options = parser.parse_args()
    for name in options.rows or ROWS:
        print(name, run_row(name, _HERE), flush=True)
        if options.beside:
            print(
                "  beside:", run_row(name, options.beside.resolve(), options.patience), flush=True
            )


if __name__ == "__main__":
    main()
