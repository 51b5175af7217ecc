"""The results of the stages of one run, each made when it is first asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from .fields import UnknownName, unknown

if TYPE_CHECKING:
    from .result import Result

AnyResult = TypeVar("AnyResult", bound="Result")


class Stages(Mapping[str, AnyResult]):
    """The mapping `result.stages`, which finds a stage's result by its name or its position.

    Args:
        makers: For each stage's name, a function that makes its result on first use.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.stage("load")
        >>> model.pressure("ymax", 10)
        >>> stages = fs.solve(model).stages
        >>> stages[1] is stages["load"]
        True
    """

    def __init__(self, makers: Mapping[str, Callable[[], AnyResult]]):
        self._makers = dict(makers)
        self._made: dict[str, AnyResult] = {}

    def __getitem__(self, key: str | int) -> AnyResult:
        name = self._name(key)
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def _name(self, key: str | int) -> str:
        if isinstance(key, int | np.integer):
            if not -len(self) <= key < len(self):
                raise UnknownName(f"there is no stage {key}; give 0 to {len(self) - 1}, or a name")
            return list(self)[key]
        if key not in self:
            raise unknown("stage", key, self)
        return key

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"<stages {', '.join(map(repr, self))}>"

    def replacing(self, name: str, result: AnyResult) -> "Stages[AnyResult]":
        """The same stages, but for one."""
        makers: dict[str, Callable[[], AnyResult]] = {
            other: partial(self.__getitem__, other) for other in self
        }
        return Stages(makers | {name: lambda: result})


def link_stages(results: Sequence[AnyResult] | Mapping[str, Callable[[], AnyResult]]) -> AnyResult:
    """Give each result the others as its `stages`, and return the last.

    Of a mapping from names to functions, only the last function is called now.
    """

    def linked(source: AnyResult | Callable[[], AnyResult]) -> AnyResult:
        result = source() if callable(source) else source
        result.stages = stages
        return result

    sources = results if isinstance(results, Mapping) else {r.stage: r for r in results}
    stages = Stages({name: partial(linked, source) for name, source in sources.items()})
    if not isinstance(results, Mapping):
        for result in results:
            linked(result)
    return stages[-1]
