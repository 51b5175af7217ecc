"""Compiled kernels on disk, for any number of processes at once.

Numba numbers a function's files and lists them in an index. Two processes that compile it for
different types can take the same number, and later runs then load the wrong machine code. Here
each file is named after all that it depends on, and there is no index.
"""

import hashlib
import itertools
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.cpython import hashing  # noqa: F401  (it gives the linker symbols that code may need)
from numba.experimental import function_type  # noqa: F401  (it gives callbacks their type)

from ..base.errors import InputError
from ..base.files import atomic_path

_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_CHECKSUM_BYTES = 32


class KernelCache(NullCache):
    """The cache of `function`, whose qualified name holds its digest.

    A file that is missing, damaged or cannot be written only costs the time to compile.
    """

    def __init__(self, function: Any, before_compiling: Callable[[], None]):
        self._name, self._before_compiling = function.__qualname__, before_compiling
        self._format: Any = None
        with suppress(RuntimeError):  # no folder can hold the cache
            self._format = CompileResultCacheImpl(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._format and (stored := _read(self._path(signature, context.codegen()), signature)):
            # Machine code needs only the runtime, not the rules for compiling all of NumPy.
            rtsys.initialize(context)
            return self._format.rebuild(context, stored)
        context.refresh()
        self._before_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._format and self._format.check_cachable(result):
            data = dumps((signature, self._format.reduce(result)))
            with suppress(InputError), atomic_path(self._path(signature, result.codegen)) as draft:
                draft.write_bytes(hashlib.sha256(data).digest() + data)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (
            [_describe(kind) for kind in getattr(signature, "args", signature)],
            type(signature).__name__,  # a callback's differs from a call's
            codegen.magic_tuple(),
            [sys.version, numba.__version__, llvmlite.__version__, np.__version__],
            [getattr(config, name, None) for name in _SETTINGS],
        )
        variant = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return Path(self._format.locator.get_cache_path(), f"{self._name}-{variant}.nbc")


def _read(path: Path, signature: Any) -> Any:
    try:
        content = path.read_bytes()
        checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(data).digest() != checksum:
            return None
        stored_signature, stored = pickle.loads(data)
    except (OSError, ImportError, AttributeError):  # the last two if a class has moved since
        return None
    return stored if stored_signature == signature else None


def _describe(kind: Any) -> Any:
    """A Numba type's name leaves out the fields of its named tuples."""
    if isinstance(kind, numba.types.BaseTuple):
        return str(kind), getattr(kind, "fields", None), [_describe(item) for item in kind]
    if isinstance(kind, numba.types.FunctionType):
        return [_describe(item) for item in kind.signature.args]
    return str(kind)


def _number_symbols_apart() -> None:
    """Numba tells functions of one name apart by a count, which starts at 1 in every process.

    Code from two processes could then share a symbol, and the linker would keep only the first.
    """
    FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


_number_symbols_apart()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_number_symbols_apart)
