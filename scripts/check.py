"""Run ruff, mypy, the build of the manual and the tests. Arguments go to pytest."""

import sys

from environment import prepare, run
from make_site import build

# The tests run on one worker for each core, so more threads would only get in each other's way.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("NUMBA", "OMP", "MKL", "OPENBLAS")}


def main(arguments: list[str]) -> int:
    prepare("dev")
    statuses = {
        "ruff check": run("ruff", "check", "."),
        "ruff format": run("ruff", "format", "--check", "."),
        "mypy": run("mypy"),
        "docs": build(),
        "pytest": run("pytest", "--numprocesses", "logical", *arguments, **_ONE_THREAD),
    }
    failed = [name for name, status in statuses.items() if status]
    print(f"Failed: {', '.join(failed)}" if failed else "All checks passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
