"""Why a call failed, where the fault lies in its arguments."""

import inspect
import re
import sysconfig
from functools import cached_property
from traceback import walk_tb
from types import FrameType
from typing import Any

from ..checks import brief
from ..errors import ArgumentError, InputError
from ..spelling import closest
from .kinds import Kind, described
from .library import (
    is_ours,
    is_outside,
    listed,
    parameters_of,
    public_name,
    required,
    usage,
    with_article,
)

_UNEXPECTED = re.compile(r"([\w.]+)\(\) got an unexpected keyword argument '(\w+)'")
_GATHERING = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Call:
    """One call of a public function, or of a method of `owner`."""

    def __init__(
        self, function: Any, owner: type | None, arguments: tuple[Any, ...], options: dict[str, Any]
    ):
        self._function, self._owner, self._options = function, owner, options
        self._first = 0 if owner is None else 1
        self._self = arguments[0] if owner and arguments else None
        self._arguments = arguments[self._first :]

    def refuse_classes(self) -> None:
        """Raise if one of the library's classes stands where the annotation rules that out."""
        for name, value in self._given.items():
            if isinstance(value, type) and is_ours(value) and not self._kind(name).takes(value):
                raise ArgumentError(self._wrong_kind(name))

    def explain(self, error: Exception, by_user: bool) -> None:
        """Raise a better error than `error` if the arguments account for it."""
        if isinstance(error, ArgumentError):
            return
        frames = [frame for frame, _ in walk_tb(error.__traceback__)]
        if self._lacks_instance() and not isinstance(error, InputError):
            assert self._owner is not None
            owner, method = public_name(self._owner), self._function.__name__
            raise ArgumentError(
                f"{method}() was called on the class {owner} itself; "
                f"make {with_article(owner)} first, and call {method}() on that"
            ) from None
        if isinstance(error, TypeError):
            never_began = len(frames) == 1 or hasattr(self._function, "__wrapped__")
            message = never_began and self._mismatch()
            if message := message or self._passed_on(error, frames[-1]):
                raise ArgumentError(message) from None
        if not by_user:
            return
        if type(error) is InputError:  # it names the cause already, but perhaps not the cure
            for name in self._suspects():
                has_cure = "; give" in str(error)
                plain = self._swapped_with(name) or self._classes_in(name)
                if (plain or not has_cure) and (cure := self._shortcut(name)):
                    raise ArgumentError(f"{error}. For {name}, {cure}") from None
        elif not isinstance(error, InputError) and not _from_users_code(frames):
            for name in self._suspects():
                raise ArgumentError(self._wrong_kind(name)) from error

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        return parameters_of(self._function)[self._first :]

    @cached_property
    def _positional(self) -> list[str]:
        return [p.name for p in self._parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]

    @cached_property
    def _named(self) -> dict[str, inspect.Parameter]:
        return {p.name: p for p in self._parameters if p.kind not in _GATHERING}

    @cached_property
    def _given(self) -> dict[str, Any]:
        given = dict(zip(self._positional, self._arguments, strict=False)) | self._options
        return {name: value for name, value in given.items() if name in self._named}

    @property
    def _name(self) -> str:
        name = self._function.__name__
        if self._owner is None:
            return name
        kind = self._self if isinstance(self._self, type) else type(self._self)
        return kind.__name__ if name.startswith("__") else f"{kind.__name__}.{name}"

    def _kind(self, name: str) -> Kind:
        return Kind(self._named[name].annotation)

    def _gathers(self, kind: Any) -> bool:
        return any(p.kind is kind for p in self._parameters)

    def _lacks_instance(self) -> bool:
        if self._owner is None or isinstance(self._self, self._owner):
            return False
        return not (isinstance(self._self, type) and issubclass(self._self, self._owner))

    def _mismatch(self) -> str | None:
        """What keeps the arguments from fitting the signature."""
        if not self._gathers(inspect.Parameter.VAR_KEYWORD):
            for option in (option for option in self._options if option not in self._named):
                return self._unknown(option, list(self._named))
        extra = self._arguments[len(self._positional) :]
        if extra and not self._gathers(inspect.Parameter.VAR_POSITIONAL):
            return self._too_many(extra[0])
        for name, value in zip(self._positional, self._arguments, strict=False):
            if name in self._options:
                return (
                    f"{self._name}() got {name} twice: {described(value)} by position, and by "
                    f"name; the order is {', '.join(self._positional)}"
                )
        if missing := [p.name for p in required(self._parameters) if p.name not in self._given]:
            call = usage(self._name, self._parameters)
            return f"{self._name}() is missing {listed(missing)}; call it as {call}"
        return None

    def _unknown(self, option: str, known: list[str]) -> str:
        known = [name for name in known if not name.startswith("_")]
        if meant := closest(option, known):
            return f"{self._name}() has no option {option!r}; did you mean {meant!r}?"
        return f"{self._name}() has no option {option!r}; it takes {', '.join(known) or 'none'}"

    def _too_many(self, value: Any) -> str:
        count, most = len(self._arguments), len(self._positional)
        got = f"{self._name}() got {count} argument{'s' * (count > 1)} by position"
        text = f"{got}, but takes {f'only {listed(self._positional)}' if most else 'none'}"
        free = [name for name in self._named if name not in self._given]
        fitting = [name for name in free if self._kind(name).takes(value)]
        fitting = [name for name in fitting if not self._kind(name).is_open] or fitting
        shown = brief(value) if isinstance(value, str | int | float) else "..."
        if fitting and len(fitting) <= 4:
            return f"{text}; name the rest, as in {listed([f'{n}={shown}' for n in fitting], 'or')}"
        if fitting:
            return f"{text}; give the rest by name, from {', '.join(free)}"
        return f"{text}; values that belong together go in one list" if most else text

    def _passed_on(self, error: TypeError, frame: FrameType) -> str | None:
        """An option that `**options` handed to another function, which does not know it."""
        found = _UNEXPECTED.match(str(error))
        if not found or found[2] not in self._options or found[2] in self._named:
            return None
        callee = (frame.f_globals | dict(frame.f_locals)).get(found[1].partition(".")[0])
        further = [p.name for p in parameters_of(callee) if p.default is not p.empty]
        if not further:
            return f"{self._name}() has no option {found[2]!r}; help() lists those that it has"
        return self._unknown(found[2], list(dict.fromkeys([*self._named, *further])))

    def _suspects(self) -> list[str]:
        """The arguments that are plainly of the wrong kind."""
        return [
            name
            for name, value in self._given.items()
            if value is not self._named[name].default
            and (not self._kind(name).takes(value) or self._is_uncalled(name))
        ]

    def _is_uncalled(self, name: str) -> bool:
        """Whether it is or holds one of our classes, with no sign that classes are welcome."""
        kinds = self._classes_in(name)
        return bool(kinds) and not re.search(r"type|Callable", str(self._named[name].annotation))

    def _classes_in(self, name: str) -> list[type]:
        value = self._given[name]
        items = value.values() if isinstance(value, dict) else value
        items = items if isinstance(value, dict | list | tuple) else [value]
        return [item for item in items if isinstance(item, type) and is_ours(item)]

    def _swapped_with(self, name: str) -> str | None:
        kind, value = self._kind(name), self._given[name]
        for other in self._suspects():
            if other != name and kind.takes(self._given[other]) and self._kind(other).takes(value):
                return other
        return None

    def _shortcut(self, name: str) -> str | None:
        if not self._classes_in(name) and (other := self._swapped_with(name)):
            return f"check the order: it seems to be swapped with {other}"
        return self._kind(name).shortcut(next(iter(self._classes_in(name)), self._given[name]))

    def _wrong_kind(self, name: str) -> str:
        kind, value = self._kind(name), self._given[name]
        if classes := self._classes_in(name):
            verb = "is" if isinstance(value, type) else "holds"
            fault = f"{verb} {described(classes[0])}"
        else:
            fault = f"is {described(value)}, but must be {kind}"
        cure = self._shortcut(name) or kind.recipe()
        return f"{name} of {self._name}() {fault}" + (f"; {cure}" if cure else "")


def _from_users_code(frames: list[FrameType]) -> bool:
    """Whether the error arose in a function that the user handed us, which it should then show."""
    outside = (frame.f_code.co_filename for frame in frames if is_outside(frame))
    installed = ("<frozen", *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
    return any(not name.startswith(installed) for name in outside)
