"""What one picture works out, kept for the next, which often has the same view."""

import weakref
from collections import deque
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from ...mesh import Mesh

T = TypeVar("T")


def remembering(count: int) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Like `lru_cache`, for arguments that may be arrays. It keeps no mesh alive."""

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        latest: deque[tuple[list[Any], T]] = deque(maxlen=count)

        @wraps(function)
        def remembered(*arguments: Any) -> T:
            key = [_key(argument) for argument in arguments]
            for known, value in list(latest):
                if known == key:
                    return value
            value = function(*arguments)
            latest.append((key, value))
            return value

        return remembered

    return decorate


def _key(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.shape, argument.dtype, argument.tobytes()
    return weakref.ref(argument) if isinstance(argument, Mesh) else argument
