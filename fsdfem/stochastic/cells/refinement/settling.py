"""When the rounds of further analyses may stop."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ....base.arrays import Array

_OUT_OF_SIGHT = 5.0  # the β beyond which a move does not count


class Move(NamedTuple):
    """How far a round moved β: at most, and in nine cells of ten."""

    largest: float
    usual: float

    @classmethod
    def between(cls, before: Array, after: Array) -> Self:
        seen = np.minimum(np.abs(before), np.abs(after)) < _OUT_OF_SIGHT
        if not seen.any():
            return cls(0.0, 0.0)
        moves = np.abs(np.subtract(*np.clip([before, after], -_OUT_OF_SIGHT, _OUT_OF_SIGHT)))[seen]
        return cls(float(moves.max()), float(np.quantile(moves, 0.9)))

    def is_within(self, other: "Move") -> bool:
        return self.largest < other.largest and self.usual < other.usual


class _Rule(NamedTuple):
    """The map holds after so many `rounds`, if the `last` moved it little and none `ever` far."""

    rounds: tuple[int, float]  # the fewest and the most
    last: Move
    ever: Move


# Where yield has moved the map far, or round after round, a quiet one may be luck.
_RULES = (
    _Rule((1, np.inf), last=Move(0.05, 0.05), ever=Move(0.25, 0.25)),
    _Rule((3, 4), last=Move(0.3, 0.075), ever=Move(1.0, 0.75)),
)


def has_settled(moves: Sequence[Move]) -> bool:
    return any(
        rule.rounds[0] <= len(moves) <= rule.rounds[1]
        and moves[-1].is_within(rule.last)
        and all(move.is_within(rule.ever) for move in moves)
        for rule in _RULES
    )
