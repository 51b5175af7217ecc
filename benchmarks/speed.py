"""Time and memory beside other programs: python -m benchmarks.speed [ROW ...] [--threads N].

Each contender runs in a process of its own, on the same mesh with the same threads, after a
warm-up on a smaller mesh. The peers come with `pip install ".[peers]"`.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fsdfem.jit import thread_count

from .peers.problem import Array, Problem, slope

ROOT = Path(__file__).parents[1]
AGREEMENT = 1e-6
THREAD_VARIABLES = ("OMP", "MKL", "OPENBLAS", "NUMBA", "NGS")


class Row(NamedTuple):
    """The first contender is the one that the others are compared with."""

    cell: str
    divisions: tuple[int, int, int]
    contenders: dict[str, str]
    level: bool = False
    rollers: bool = False


ASSEMBLY = {
    "fsdfem": "fsdfem.assemble",
    "NGSolve": "ngsolve.assemble",
    "scikit-fem": "skfem.assemble",
}
LINEAR = {
    "fsdfem": "fsdfem.linear",
    "fsdfem, the solver call alone": "fsdfem.bare_solver",
    "fsdfem, direct": "fsdfem.linear_direct",
    "fsdfem, the direct call alone": "fsdfem.bare_direct",
    "NGSolve, own Cholesky (default)": "ngsolve.linear_cholesky",
    "NGSolve, PARDISO Cholesky": "ngsolve.linear_pardiso",
    "NGSolve, preconditioned CG": "ngsolve.linear_cg",
}
PLASTIC = {
    "fsdfem": "fsdfem.plastic",
    "fsdfem, direct": "fsdfem.plastic_direct",
    "OpenSeesPy, Newton": "opensees.plastic_newton",
    "OpenSeesPy, Krylov-Newton": "opensees.plastic_krylov",
}
MANY_LOADS = {
    "fsdfem, iterative": "fsdfem.many_loads_iterative",
    "fsdfem, direct": "fsdfem.many_loads_direct",
}
ROWS = {
    "assembly-hexahedron": Row("hexahedron", (45, 30, 24), ASSEMBLY),
    "assembly-tetra10": Row("tetra10", (21, 15, 13), ASSEMBLY),
    # Only on level ground, with cells that are bricks, is NGSolve's cheap form of B-bar exact.
    "linear-hexahedron": Row("hexahedron", (45, 30, 24), LINEAR, level=True),
    "linear-tetra10": Row("tetra10", (21, 15, 13), LINEAR),
    "sixty-loads": Row("hexahedron", (45, 30, 24), MANY_LOADS),
    "plastic-slope": Row("hexahedron", (30, 21, 16), PLASTIC, rollers=True),
}
IMPORTS = {
    "import fsdfem": "import fsdfem",
    "and load all that solves": "import fsdfem; fsdfem.perturb",
    "numpy, scipy.sparse and numba": "import numpy, scipy.sparse, numba",
}


def environment(threads: int) -> dict[str, str]:
    return os.environ | {f"{name}_NUM_THREADS": str(threads) for name in THREAD_VARIABLES}


class Measured(NamedTuple):
    seconds: float
    processor: float
    peak: float  # bytes of the whole process
    idle: float  # and those after the warm-up
    answer: Array


def measure(contender: str, folder: str, threads: int) -> Measured | str:
    """Run one contender on the folder's problems, or else say why it did not run."""
    command = [
        sys.executable,
        "-m",
        "benchmarks.peers.run",
        *f"with_{contender}".split("."),
        folder,
    ]
    run = subprocess.run(command, cwd=ROOT, env=environment(threads), capture_output=True)
    if run.returncode:
        errors = [
            line for line in run.stderr.decode(errors="replace").splitlines() if "Error" in line
        ]
        return errors[-1] if errors else f"exit status {run.returncode}"
    return Measured(*pickle.loads(Path(folder, "outcome").read_bytes()))


def problems(row: Row, scale: float, threads: int) -> tuple[Problem, Problem]:
    """The warm-up and the real thing."""
    x, y, z = (max(3, round(scale * n)) for n in row.divisions)
    small, real = (
        slope(row.cell, divisions, threads, row.level, row.rollers)
        for divisions in ((6, 4, 4), (x, y, z))
    )
    return replace(small, warm_up=True), real


def compare(name: str, scale: float, threads: int, only: str) -> bool:
    """Print one row's table, and say whether we ran and all the answers agreed."""
    row, agreed = ROWS[name], True
    warm_up, problem = problems(row, scale, threads)
    print(f"\n{name}: {len(problem.cells):,} cells, {(~problem.held).sum():,} unknowns")
    memory = f"{'peak MB':>9}{'over idle':>11}"
    print(f"  {'':32}{'seconds':>9}{'CPU':>8}{memory}{'ratio':>8}{'difference':>12}")
    reference = None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problems").write_bytes(pickle.dumps((warm_up, problem)))
        for label, contender in row.contenders.items():
            if reference and only.lower() not in label.lower():
                continue
            outcome = measure(contender, folder, threads)
            if isinstance(outcome, str):
                print(f"  {label:32}did not run: {outcome}", flush=True)
                if contender.startswith("fsdfem"):
                    return False
                continue
            seconds, processor, peak, idle, answer = outcome
            reference = reference or (seconds, answer)
            # A contender gives NaN where it has no node, so only ours must be finite everywhere.
            difference = np.nanmax(abs(answer - reference[1])) / np.max(abs(reference[1]))
            agreed &= bool(difference <= AGREEMENT)
            print(
                f"  {label:32}{seconds:9.2f}{processor:8.2f}{peak / 1e6:9.0f}"
                f"{(peak - idle) / 1e6:11.0f}{seconds / reference[0]:8.2f}{difference:12.0e}"
                + ("" if difference <= AGREEMENT else "  DISAGREES"),
                flush=True,
            )
    return agreed


def seconds_of(code: str, variables: dict[str, str]) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=variables, check=True, stdout=subprocess.DEVNULL
    )
    return time.perf_counter() - start


def start_up(threads: int) -> None:
    print(f"\nstart-up\n  {'':32}{'seconds':>9}{'ratio':>8}")
    variables = environment(threads)
    rounds = [[seconds_of(code, variables) for code in IMPORTS.values()] for _ in range(5)]
    best = np.min(rounds, axis=0)
    for label, seconds in zip(IMPORTS, best, strict=True):
        print(f"  {label:32}{seconds:9.2f}{seconds / best[-1]:8.2f}", flush=True)


def compilation(threads: int) -> None:
    def twice(label: str, code: str, cache: Path) -> None:
        variables = environment(threads) | {"NUMBA_CACHE_DIR": str(cache)}
        first, second = (seconds_of(code, variables) for _ in range(2))
        print(f"  {label:32}{first:9.1f}{second:8.1f}", flush=True)

    print(f"\ncompilation\n  {'':32}{'first run':>9}{'second':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for label, solver in (("a small plastic slope", "direct"), ("then multigrid", "iterative")):
            code = f"from benchmarks.peers.with_fsdfem import first_use; first_use({solver!r})"
            twice(label, code, Path(folder, "slope"))
        arguments = ["example", "jianshan", "--out", folder]
        demo = f"from fsdfem.cli import main; raise SystemExit(main({arguments!r}))"
        twice("the demo", demo, Path(folder, "demo"))


def main() -> int:
    names = [*ROWS, "start-up", "compilation"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"all or part of a name: {', '.join(names)}")
    parser.add_argument("--threads", type=int, default=thread_count())
    parser.add_argument("--scale", type=float, default=1.0, help="factor on the cells along a side")
    parser.add_argument("--only", default="", help="part of the names of the contenders to run")
    options = parser.parse_args()
    for part in options.rows:
        if not any(part in name for name in names):
            parser.error(f"no row is called {part!r}; choose from {', '.join(names)}")
    print(f"threads: {options.threads}; ratio: a contender's seconds over fsdfem's")
    agreed = True
    for name in names:
        if options.rows and not any(part in name for part in options.rows):
            continue
        if name in ROWS:
            agreed &= compare(name, options.scale, options.threads, options.only)
        else:
            (start_up if name == "start-up" else compilation)(options.threads)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
