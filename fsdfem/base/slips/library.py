"""What belongs to fsdfem, and how to write its calls in a message."""

import inspect
from importlib import import_module
from types import FrameType
from typing import Any


def is_ours(item: Any) -> bool:
    """Whether a class or a function is the library's."""
    return str(getattr(item, "__module__", "")).startswith("fsdfem.")


def is_outside(frame: FrameType | None) -> bool:
    """Whether this frame runs a user's code, as which the examples count."""
    module = str(frame.f_globals.get("__name__")) if frame else ""
    return not module.startswith("fsdfem.") or module.startswith("fsdfem.examples.")


def public() -> dict[str, Any]:
    """All public names. This loads every package, so it is for messages alone."""
    top = import_module("fsdfem")
    return {name: getattr(top, name) for name in top.__all__}


def public_name(kind: type) -> str:
    """The name of a class or, if it is a part of a public class, the name of that."""
    heirs = (n for n, item in public().items() if isinstance(item, type) and kind in item.__mro__)
    return kind.__name__ if kind.__name__ in public() else next(heirs, kind.__name__)


def parameters_of(function: Any) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []


def required(parameters: list[inspect.Parameter]) -> list[inspect.Parameter]:
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return [p for p in parameters if p.default is p.empty and p.kind not in gathering]


def usage(name: str, parameters: list[inspect.Parameter]) -> str:
    """The shortest call, such as "MohrCoulomb(E, nu, c, phi)"."""
    words = [p.name + "=..." * (p.kind is p.KEYWORD_ONLY) for p in required(parameters)]
    return f"{name}({', '.join(words)})"


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'AEIOaeio' else 'a'} {noun}"


def listed(words: list[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
