"""What Newton's method learns from the increments that it tries, for the long steps of a collapse.

Only the matrix changes, so the answer does not. All that is added fades as the residual does.
"""

import math
from typing import Any, NamedTuple

from ...base.arrays import Array
from ..model.elements import DISPLACEMENT
from ..space.groups import Probe
from .body import Body

# All three at full strength.
_BEHIND, _BEYOND = 1.0, 0.5  # the weights of the last iterate, and of a full step that was too long
_FADING = 0.7  # what an iteration keeps of the secants before it
_DRAG = 0.1  # of the root mean square of the unbalanced stress
_FIRST, _AFTER_A_CUT = 0.01, 0.1  # the least strengths
_RISE, _FALL = 3.0, 2.0  # of the strength, after a step that was cut and after a full one


class _Tried(NamedTuple):
    responses: list[Any]
    logarithm: float
    weight: float


class Stiffening:
    """Its `strength`, up to 1, follows the need. A `logarithm` is ln F at the last response."""

    def __init__(self, body: Body):
        self._body, self.strength, self._fading = body, _FIRST, 0.0
        self._kept: list[dict[str, Any]] = [{} for _ in body.trials]
        self._tried: list[_Tried] = []

    def restart(self, share: float) -> None:
        """Begin another step, and keep this share of the secants."""
        self._tried, self._fading, self.strength = [], share, max(self.strength, _FIRST)

    def apply(self, residual: Array, logarithm: float) -> None:
        """Stiffen the tangent of the present iterate."""
        body = self._body
        if self._tried:
            raised = min(max(_RISE * self.strength, _AFTER_A_CUT), 1.0)
            self.strength = raised if len(self._tried) > 1 else self.strength / _FALL
            self._fading = _FADING * math.sqrt(self.strength)
        stress = (residual / body.areas)[body.dofs.spans[DISPLACEMENT]]
        drag = self.strength * _DRAG * math.sqrt(stress @ stress / max(len(stress), 1))
        for index, (trial, kept) in enumerate(zip(body.trials, self._kept, strict=True)):
            probes = [
                Probe(responses[index], at - logarithm, self.strength * weight)
                for responses, at, weight in self._tried
            ]
            trial.stiffen(kept, self._fading, probes, drag)
        self._tried = [self._response(logarithm, _BEHIND)]

    def reject(self, logarithm: float) -> None:
        """The last response was that of too long a step. The first such is the one to keep."""
        if len(self._tried) == 1:
            self._tried.append(self._response(logarithm, _BEYOND))

    def _response(self, logarithm: float, weight: float) -> _Tried:
        return _Tried([trial.response() for trial in self._body.trials], logarithm, weight)
