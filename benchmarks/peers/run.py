"""Time one contender in this process: python -m benchmarks.peers.run MODULE FUNCTION FOLDER."""

import gc
import pickle
import sys
import time
from importlib import import_module
from pathlib import Path

import psutil

_REPEATS = 5
_ENOUGH_SECONDS = 4.0


def peak_memory() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(module: str, function: str, folder: str) -> None:
    contender = getattr(import_module(f"{__package__}.{module}"), function)
    warm_up, problem = pickle.loads(Path(folder, "problems").read_bytes())
    contender(warm_up)()()
    idle = psutil.Process().memory_info().rss
    times: list[tuple[float, float]] = []
    while len(times) < _REPEATS and sum(wall for wall, _ in times) < _ENOUGH_SECONDS:
        work = contender(problem)
        start, processor = time.perf_counter(), time.process_time()
        answer = work()
        times.append((time.perf_counter() - start, time.process_time() - processor))
        if len(times) == 1:
            peak, found = peak_memory(), answer()
        del work, answer
        gc.collect()
    Path(folder, "outcome").write_bytes(pickle.dumps((*min(times), peak, idle, found)))


if __name__ == "__main__":
    main(*sys.argv[1:])
