"""Compilation with a disk cache that notices edits to callees.

Numba keys its cache on the caller's file alone. A `kernel` therefore carries in its name a digest
of all the code and constants that it reaches, so that an edit anywhere compiles it afresh.
"""

import hashlib
import threading
from collections.abc import Callable
from functools import cache, partial, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
from numba.core.ccallback import CFunc
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

from ..base.errors import InputError
from .cache import KernelCache
from .digest import Digest, overloads_of

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, as in NumPy: a check on each division would stop vectorising.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_NO_EXTENSIONS = ("__init__.py", "cache.py", "digest.py", "threads.py")
_compiling = threading.RLock()
_jitable: set[Callable[..., Any]] = set()


def compiled(function: Function) -> Function:
    """Let a material's compiled methods call a function of yours.

    Args:
        function: A function of numbers, tuples and tensors.

    Returns:
        The same function, which from Python stays an ordinary one.

    Example:
        >>> import fsdfem as fs
        >>> @fs.compiled
        ... def shear_modulus(E, nu):
        ...     return E / (2 + 2 * nu)
        >>> shear_modulus(250, 0.25)
        100.0
    """
    if function not in _jitable:
        _jitable.add(function)
        vars(function)["compiled"] = True
        register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


class Kernel:
    """A function called from Python, compiled on first use and cached on disk."""

    def __init__(self, function: Any, bindings: dict[str, Any] | None = None):
        update_wrapper(self, function)
        self._function = function
        self.is_shared = "shared" in function.__code__.co_names
        self._bindings = bindings or {}
        self._variants: dict[tuple[Any, ...], Kernel] = {}
        self._dispatcher: Callable[..., Any] | None = None
        self._callback: Any = None

    def bind(self, **bindings: Any) -> "Kernel":
        """A copy in which these global names mean other functions or constants.

        Ask again before each use: in a notebook, a user's constant or helper may have changed.
        """
        key = (*bindings.items(), Digest(tuple(bindings.values()), own=False).text)
        with _compiling:
            if key not in self._variants:
                for value in bindings.values():
                    if isinstance(value, FunctionType):
                        compiled(value)
                self._variants[key] = Kernel(self._function, self._bindings | bindings)
            return self._variants[key]

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is None:
            with _compiling:
                self._dispatcher = self._dispatcher or self._build_dispatcher()
        return self._dispatcher(*arguments)

    def callback(self, *like: Any) -> Any:
        """This kernel as an argument for others, which are then compiled only once for all such.

        It takes arguments of the types of `like`, returns nothing and cannot allocate.
        """
        with _compiling:
            if self._callback is None:
                self._callback = self._build_callback(tuple(map(numba.typeof, like)))
                # Or else Numba works out its type again for every call.
                self._callback._numba_type_ = numba.typeof(self._callback)
            return self._callback

    def _build_dispatcher(self) -> Any:
        function, on_disk = self._prepare()
        dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
        dispatcher._cache = on_disk
        return dispatcher

    def _build_callback(self, kinds: tuple[Any, ...]) -> Any:
        function, on_disk = self._prepare()
        options = _OPTIONS | {"_nrt": False, "no_cfunc_wrapper": False}
        callback: Any = CFunc(function, (kinds, numba.void), locals={}, options=options)
        callback._cache = on_disk
        callback.compile()
        return callback

    def _prepare(self) -> tuple[Any, KernelCache]:
        require_compiler()
        source = self._function
        copy = FunctionType(source.__code__, source.__globals__ | self._bindings, source.__name__)
        digest = Digest((_extension_sources(), copy))
        for callee in digest.callees:
            if isinstance(callee, FunctionType) and vars(callee).get("compiled"):
                compiled(callee)  # one that was pickled by value arrives unregistered
        copy.__qualname__ = f"{source.__name__}_{digest.text}"
        return copy, KernelCache(copy, partial(_forget_machine_code, digest.users))


def require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but fsdfem's derivatives and SIMD kernels exist only as "
            "compiled code; unset it (print() works inside a material's compiled methods)"
        )


def _forget_machine_code(functions: list[Any]) -> None:
    """Numba would reuse what it made of these before, with the constants of that time."""
    for function in functions:
        for template in overloads_of(function):
            template._impl_cache.clear()
        if isinstance(function, Dispatcher):
            function.recompile()


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile `function`, which takes arrays, numbers and named tuples of them."""
    return Kernel(function)


@cache
def _extension_sources() -> str:
    """Code that extends the compiler is reached through operators, never by name."""
    paths = sorted(p for p in Path(__file__).parent.rglob("*.py") if p.name not in _NO_EXTENSIONS)
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
