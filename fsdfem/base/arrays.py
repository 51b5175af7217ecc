"""The type of arrays, and helpers that save copies and cache misses."""

import math
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

_CACHE_LINE = 64


def aligned(shape: tuple[int, ...], dtype: Any = np.float64, zeroed: bool = True) -> Array:
    """An array that starts on a cache line, so that no SIMD load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = (np.zeros if zeroed else np.empty)(size + _CACHE_LINE, np.uint8)
    skip = -room.ctypes.data % _CACHE_LINE
    return room[skip : skip + size].view(dtype).reshape(shape)


def as_slice(rising: Array) -> Array | slice:
    """These distinct, rising indices, as a slice if they have no gap."""
    gapless = len(rising) and rising[-1] - rising[0] == len(rising) - 1
    return slice(rising[0], rising[-1] + 1) if gapless else rising
