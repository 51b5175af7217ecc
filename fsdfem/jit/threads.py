"""Threads for the compiled kernels.

Kernels release the interpreter lock and run over ranges on a plain thread pool. That compiles
faster than `prange`, brings no second OpenMP runtime beside MKL's, and survives a fork. Those
that loop over `team.shared` hand out their ranges without the interpreter.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

from ..base.checks import whole
from ..base.quotas import usable_cores, visible_cores
from . import team
from .compilation import Kernel

_RANGES_PER_THREAD = 4
_chosen: int | None = None
_local = threading.local()


def thread_count() -> int:
    """The number set by `set_threads` or the usual variables, or else the cores that we may use."""
    if getattr(_local, "alone", False):
        return 1
    if _chosen:
        return _chosen
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        outermost = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP allows "4,2"
        if outermost.isdecimal():
            return max(1, int(outermost))
    return usable_cores()


def set_threads(count: int | None) -> None:
    """Set the threads of the kernels and the linear solver, and the workers of a simulation.

    Args:
        count: Their number. `None` restores the default, which is `NUMBA_NUM_THREADS` or
            `OMP_NUM_THREADS` if set, and otherwise the cores that the machine, the process's
            affinity and a container's quota allow.

    Example:
        >>> import fsdfem as fs
        >>> fs.set_threads(1)
        >>> fs.set_threads(None)
    """
    global _chosen
    _chosen = None if count is None else whole(count, "the number of threads")


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep the calling thread's work on that thread, as one of many workers should."""
    before, _local.alone = getattr(_local, "alone", False), True
    try:
        yield
    finally:
        _local.alone = before


class _OneBlasThread:
    """OpenBLAS would share out even the smallest blocks, and leave its threads spinning.

    Its setting holds for the whole process, so the last of our threads to leave restores it.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._before: list[tuple[Any, int]] = []

    @cached_property
    def _libraries(self) -> list[Any]:
        import scipy.linalg  # noqa: F401  (it brings an OpenBLAS of its own)
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(internal_api="openblas").lib_controllers

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [(blas, blas.get_num_threads()) for blas in self._libraries]
                for blas, _ in self._before:
                    blas.set_num_threads(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for blas, count in self._before:
                    blas.set_num_threads(count)

    def keep_within_quota(self) -> None:
        """OpenBLAS starts a thread for each of the host's cores, whatever a container may use."""
        chosen = any(os.environ.get(name) for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"))
        if not chosen and usable_cores() < visible_cores():
            for blas in self._libraries:
                blas.set_num_threads(min(blas.get_num_threads(), usable_cores()))


ONE_BLAS_THREAD = _OneBlasThread()
ONE_BLAS_THREAD.keep_within_quota()


class _Team:
    """The helpers of whichever thread holds `lock`."""

    def __init__(self, threads: int):
        self.lock, self._helpers = threading.Lock(), threads - 1
        self._pool = ThreadPoolExecutor(self._helpers, thread_name_prefix="fsdfem")
        self._board, self._sent = team.new_board(), 0

    def share_kernel(self, function: Kernel, count: int, ranges: int, *arguments: Any) -> None:
        board, address = self._board, self._board.ctypes.data
        board[team.COUNT], board[team.RANGES] = count, ranges
        board[team.FAILED] = board[team.DISMISSED] = 0
        while self._sent - board[team.GONE] < min(self._helpers, ranges - 1):
            self._pool.submit(team.help_out, address)
            self._sent += 1
        function(address, 0, *arguments)
        if board[team.FAILED]:
            function(0, count, *arguments)  # an error keeps its message only on this path
            raise RuntimeError("a kernel failed in one of its threads")

    def share(self, function: Callable[..., Any], count: int, ranges: int, *arguments: Any) -> None:
        self._board[team.DISMISSED] = 1
        unclaimed = deque(range(ranges))

        def work() -> None:
            while True:
                try:
                    i = unclaimed.popleft()
                except IndexError:
                    return
                function(count * i // ranges, count * (i + 1) // ranges, *arguments)

        jobs = [self._pool.submit(work) for _ in range(min(self._helpers, ranges - 1))]
        try:
            work()
        finally:
            unclaimed.clear()
            wait(jobs)
        for job in jobs:
            job.result()


@cache
def _team(threads: int, process: int) -> _Team:
    # Keyed by process, since a forked child inherits the pool without its threads.
    return _Team(threads)


def in_parallel(
    function: Callable[..., Any], count: int, *arguments: Any, grain: int = 256
) -> None:
    """Call `function(start, stop, *arguments)` over `range(count)`, `grain` or more at a time.

    A call made while another has the helpers, from within it or beside it, works alone.
    """
    grain = max(grain, 1)
    threads = thread_count() if count >= 2 * grain else 1
    if threads == 1 or not (helpers := _team(threads, os.getpid())).lock.acquire(blocking=False):
        function(0, count, *arguments)
        return
    ranges = min(count // grain, threads * _RANGES_PER_THREAD)
    try:
        if isinstance(function, Kernel) and function.is_shared:
            helpers.share_kernel(function, count, ranges, *arguments)
        else:
            helpers.share(function, count, ranges, *arguments)
    finally:
        helpers.lock.release()
