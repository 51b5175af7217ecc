"""Refusing a job that cannot fit in memory, before it starts."""

import gc
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from ..base.errors import InputError

# Below this the question costs more than it is worth.
_TRIFLE = 50e6
_WORTH_A_COLLECTION = 1e9
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# By controller: its folder, its files for limit and use, and the cache that it would give back.
_GROUP_FILES = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available() -> float:
    """The bytes that this process can still take within the machine, its cgroup and ulimit."""
    import psutil

    room = [psutil.virtual_memory().available, *_room_in_control_groups()]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            limit = process.rlimit(kind)[0]
            room.append(math.inf if limit == psutil.RLIM_INFINITY else limit - taken)
    return max(0.0, min(room))


def fits(bytes_needed: float) -> bool:
    return bytes_needed < _TRIFLE or bytes_needed <= available()


def require(bytes_needed: float, what: str, cure: str) -> None:
    """Raise `InputError` unless so many more bytes are to be had."""
    if bytes_needed <= _WORTH_A_COLLECTION and fits(bytes_needed):
        return
    gc.collect()  # a result and its stages refer to each other, so dropped ones linger
    if not fits(bytes_needed):
        raise InputError(
            f"{what} needs about {_in_words(bytes_needed)} of memory, "
            f"but {_in_words(available())} is free; {cure}"
        )


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def _room_in_control_groups() -> Iterator[float]:
    """Containers and batch queues set their limits on our group or on one above it."""
    try:
        entries = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controller, path in entries:
        if controller in _GROUP_FILES:
            root, limit, usage, cache = _GROUP_FILES[controller]
            own = Path(path.lstrip("/"))
            for folder in (_GROUPS / root / group for group in (own, *own.parents)):
                try:
                    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                    counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                    yield room + int(counts.get(cache, 0))
                except (OSError, ValueError):  # no such group here, or its limit is "max"
                    continue
