"""Rounds of real solves for a search, whose next points depend on the last outcomes."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from typing import Any, Self

import numpy as np

from ...base.arrays import Array
from ...base.checks import whole
from ...base.files import PathLike
from ...base.progress import progress
from ...jit import thread_count
from .dispatch import Pool, as_a_worker
from .outcome import Outcome, Task
from .store import Store

_START_UP = 3.0  # seconds of solving that it takes to pay for starting processes
_SAME_POINT = 1e-9


class Rounds:
    """The outcomes of a `task` at batch after batch of points. Use it in a `with` block.

    The points go to `executor`, or to `workers` local processes. Given neither, processes start
    once the solves are slow enough to pay for them. The file `store` keeps each outcome, so a
    search that is repeated after a kill finds them there. Its `header` must hold the name of the
    "analysis", the "model"'s fingerprint, and whatever else an outcome depends on.
    `expected` is the number of solves that the progress bar is drawn for. `calls` counts them.
    `started` is what `task.start()` returns, if the caller has it already. If all is `compiled`
    already, the first solve tells how slow the others are.
    """

    def __init__(
        self,
        task: Task,
        title: str,
        expected: int,
        executor: Any = None,
        workers: int | None = None,
        store: PathLike | None = None,
        header: Callable[[], dict[str, Any]] = dict,
        started: Callable[[Array], Outcome] | None = None,
        compiled: bool = False,
    ):
        self._task, self._executor = task, executor
        self._workers = None if workers is None else whole(workers, "workers")
        self._pool: Pool | None = None
        self._here = started
        self._seconds: list[float] = []
        self._expected, self._compiled = expected, compiled
        self._stored: dict[int, Outcome] = {}
        self._store: Store | None = None
        self.calls = 0
        with ExitStack() as stack:
            if store is not None:
                wanted = header()
                self._store = stack.enter_context(closing(Store(store, wanted)))
                self._store.refuse_other(wanted, sorted(wanted.keys() - {"model"}))
                self._stored = self._store.read()[1]
            self._number = 1 + max(self._stored, default=-1)  # of the next outcome in the store
            self._advance = stack.enter_context(progress(title, expected))
            self._stack = stack.pop_all()

    def solve(self, points: Sequence[Array]) -> list[Outcome]:
        """The outcome at each of `points`, which are arrays of numbers, in their order."""
        points = [np.asarray(point, float) for point in points]
        found = {i: known for i, u in enumerate(points) if (known := self._recall(u))}
        self._advance(len(found))
        waiting = [(i, u) for i, u in enumerate(points) if i not in found]
        while waiting and not self._wants_pool(len(waiting)):
            index, u = waiting.pop(0)
            found[index] = self._keep(u, self._solve_here(u))
        if waiting:
            if self._pool is None:
                self._pool = Pool(self._task, self._executor, self._workers)
                self._stack.callback(self._pool.close)
            for index, outcome in self._pool.run(iter(waiting)):
                found[index] = self._keep(points[index], outcome)
        self.calls += len(points)
        return [found[i] for i in range(len(points))]

    def _wants_pool(self, count: int) -> bool:
        if self._executor is not None:
            return True
        if self._workers is not None or self._pool is not None:
            return self._workers != 1
        seconds = self._seconds if self._compiled else self._seconds[1:]
        coming = max(count, (self._expected - len(self._seconds)) // 2)  # a search may end early
        slow = sum(seconds) + coming * min(seconds, default=0.0) > 2 * _START_UP
        return slow and count > 1 and thread_count() > 1

    def _solve_here(self, u: Array) -> Outcome:
        with as_a_worker():
            self._here = self._here or self._task.start()
            start = time.perf_counter()
            outcome = self._here(u)
        self._seconds.append(time.perf_counter() - start)
        return outcome

    def _recall(self, u: Array) -> Outcome | None:
        for outcome in self._stored.values():
            point = outcome.responses["point"]
            same = point.shape == u.shape and np.abs(point - u).max(initial=0) <= _SAME_POINT
            if same and outcome.status != "error":
                return outcome
        return None

    def _keep(self, u: Array, outcome: Outcome) -> Outcome:
        if self._store is not None:
            outcome.responses["point"] = u
            self._store.add(self._number, outcome)
            self._number += 1
        self._advance(1)
        return outcome

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()
