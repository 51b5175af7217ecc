"""The steps of a formula as they are put together."""

from collections.abc import Callable, Sequence
from typing import Any

from .operations import Step


class Steps:
    """Each method returns the position of a value. What occurs twice is worked out once."""

    def __init__(self) -> None:
        self.entered: list[Any] = []
        self._places: dict[Any, int] = {}

    def extend(self, steps: Sequence[Any], expand: Callable[[Any], Any] | None = None) -> int:
        """Enter the steps of another formula. `expand` gives those that stand for each leaf."""
        places: list[int] = []
        for step in steps:
            if isinstance(step, Step):
                places.append(self.step(step.operation, [places[i] for i in step.operands]))
            elif expand:
                places.append(self.extend(expand(step)))
            else:
                places.append(
                    self._enter(step.hex() if isinstance(step, float) else id(step), step)
                )
        return places[-1]

    def step(self, operation: int, operands: list[int]) -> int:
        step = Step(operation, tuple(operands))
        return self._enter(step, step)

    def _enter(self, key: Any, step: Any) -> int:
        if key not in self._places:
            self._places[key] = len(self.entered)
            self.entered.append(step)
        return self._places[key]
