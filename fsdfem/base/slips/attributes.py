"""Misspelt methods and attributes, whether they are read or set."""

import sys
from types import ModuleType
from typing import Any

from ..errors import warn
from ..spelling import closest
from .kinds import Kind
from .library import is_ours, is_outside, parameters_of, public, usage


class NoSuchAttribute(AttributeError):
    """Its advice is worked out only when shown, since `hasattr` raises many that never are."""

    def __init__(self, holder: Any, name: str):
        if isinstance(holder, ModuleType):
            super().__init__(f"module {holder.__name__!r} has no attribute {name!r}")
        else:
            super().__init__(f"{type(holder).__name__!r} object has no attribute {name!r}")
        self._holder, self._name = holder, name

    def __str__(self) -> str:
        advice = "" if self._name.startswith("_") else _advice(self._holder, self._name)
        return f"{self.args[0]}; {advice}" if advice else self.args[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return AttributeError, (str(self),)


def explain_attributes(kind: Any) -> None:
    """Give a class these messages, unless it has its own way with attributes."""
    if not hasattr(kind, "__getattr__"):
        kind.__getattr__ = _missing
    if kind.__setattr__ is object.__setattr__ and not issubclass(kind, tuple):
        kind.__setattr__ = _set


def _missing(self: Any, name: str) -> Any:
    if any(name in vars(kind) for kind in type(self).__mro__):
        return object.__getattribute__(self, name)  # a property failed: show its own error
    raise NoSuchAttribute(self, name)


def _set(self: Any, name: str, value: Any) -> None:
    """`clay.Phi = 35` would change nothing, in silence. Users' own attributes remain allowed."""
    caller = sys._getframe().f_back
    if caller and is_outside(caller) and not name.startswith("_"):
        in_own_method = caller.f_code.co_varnames[:1] == ("self",)
        is_new = name not in getattr(self, "__dict__", ()) and not hasattr(type(self), name)
        own = is_new and in_own_method and caller.f_locals.get("self") is self
        if is_new and not own and (meant := closest(name, _names(self))):
            warn(
                f"{type(self).__name__} has no attribute {name!r}, so setting it changes no "
                f"result; did you mean {meant!r}?"
            )
    object.__setattr__(self, name, value)


def _names(holder: Any) -> list[str]:
    return [name for name in dir(holder) if not name.startswith("_")]


def _advice(holder: Any, name: str) -> str:
    names = _names(holder)
    if isinstance(holder, ModuleType):
        classes = [item for item in public().values() if isinstance(item, type)]
        if owners := [kind.__name__ for kind in classes if is_ours(getattr(kind, name, None))]:
            return f"it is a method of {owners[0]}"
        meant = closest(name, names)
        return f"did you mean {meant!r}?" if meant else ""
    try:
        keys = list(holder.keys())
    except (AttributeError, TypeError):
        keys = []
    if name in keys:
        return f"write [{name!r}] in place of .{name}"
    functions = {n: f for n, f in public().items() if _acts_on(f, holder)}
    meant = name if name in functions else closest(name, [*names, *keys, *functions])
    if meant in names:
        return f"did you mean {meant!r}?"
    if meant in functions:
        return f"call the function fsdfem.{usage(meant, parameters_of(functions[meant]))}"
    return f"did you mean [{meant!r}]?" if meant else f"it has {', '.join(names)}"


def _acts_on(function: Any, holder: Any) -> bool:
    first = [] if isinstance(function, type) else parameters_of(function)[:1]
    return any(isinstance(holder, Kind(p.annotation).classes) for p in first)
