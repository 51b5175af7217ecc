"""The equation that makes a factor on the strength or the load an unknown of Newton's method."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...base.arrays import Array
from ...linalg.system import Spring
from ..model.inputs import WEAKENING
from .body import Body
from .stiffening import Stiffening

_LONGEST_CORRECTION = 0.3  # of ln F
_LEEWAY = 0.1  # by which a step's size may stray, where a second solve is dear
_ACCURACY = 0.03  # of a correction; the next one mends the rest
_TRUE_TANGENT = 0.1  # the strength of the stiffening, below which the tangent foresees well


class Factor(ABC):
    """The F that is raised until the body collapses."""

    body: Body
    force: Array  # (rows, 3): the load at the present F
    logarithm: float

    @abstractmethod
    def set(self, logarithm: float) -> None:
        """Give ln F this value."""

    @abstractmethod
    def released(self) -> Array:
        """The force that comes out of balance as ln F rises, at the last increment tried."""


class StrengthFactor(Factor):
    """Divides the shear strength, under a constant load."""

    def __init__(self, body: Body, force: Array):
        self.body, self.force = body, force
        self.set(math.log(body.inputs(WEAKENING)))

    def set(self, logarithm: float) -> None:
        self.logarithm, factor = logarithm, math.exp(logarithm)
        # The spare lane follows the logarithm.
        self.body.use(self.body.inputs.changed({WEAKENING: factor}), {WEAKENING: factor})

    def released(self) -> Array:
        return -self.body.dofs.reduce(self.body.spare_force())


class LoadFactor(Factor):
    """Multiplies the force `added` to the `constant` one."""

    def __init__(self, body: Body, constant: Array, added: Array):
        self.body, self.constant, self.added = body, constant, added
        self.set(0.0)

    def set(self, logarithm: float) -> None:
        self.logarithm, self.force = logarithm, self.constant + math.exp(logarithm) * self.added

    def released(self) -> Array:
        return math.exp(self.logarithm) * self.body.dofs.reduce(self.added)


class Control:
    """Holds `normal` · u + ln F near the value that it has in the first guess of a step.

    The force w that a rise of ln F releases acts as a spring: a correction δu lowers ln F by
    w · δu over the work of w on the increment. The matrix then stays regular at collapse, and as
    symmetric as it was. `normal` is an earlier w, so one solve mostly keeps the step's size too.
    ln F stays under a ceiling, since a patch that is weakened too far runs away in ways that
    `normal` does not see.
    """

    def __init__(self, factor: Factor):
        self.factor, self._stiffening = factor, Stiffening(factor.body)
        self._released, self._work, self._ceiling = np.zeros(0), 1.0, math.inf
        self._normal: Array = np.zeros(0)
        self._plane = 0.0
        self._start, self._change, self._tries = factor.logarithm, 0.0, 0

    @property
    def tangent_is_true(self) -> bool:
        """Whether the last matrix was close to the consistent one."""
        return self._stiffening.strength < _TRUE_TANGENT

    @property
    def has_matrix(self) -> bool:
        """Whether it has made a correction, and so can give a `tangent`."""
        return len(self._released) > 0

    def begin(
        self, logarithm: float, guess: Array, normal: Array, ceiling: float, growth: float = 1.0
    ) -> None:
        """Start a step from this ln F and `guess`, which is `growth` times as long as the last."""
        meant = self.factor.body.dofs.reduce(guess)
        normal = normal if normal @ meant > 0 else meant  # as where nothing yields
        self._normal = normal / (float(normal @ meant) or 1.0)
        self._plane, self._ceiling = 1 + logarithm, ceiling
        self._stiffening.restart(1 / max(growth, 1.0))
        self.factor.set(logarithm)

    def correction(self, residual: Array) -> Array:
        """The correction of the unknowns. That of the factor waits for `move`."""
        factor, body = self.factor, self.factor.body
        increment, self._released = body.dofs.reduce(body.increment), factor.released()
        self._work = abs(float(self._released @ increment)) or 1.0
        self._stiffening.apply(residual, factor.logarithm)
        body.assemble()
        iterates = body.system.solver.iterates  # a factor gives the tangent almost for nothing
        solved = self._solve([residual] if iterates else [residual, self._released])
        correction, change = solved[0]
        reached = float(self._normal @ (increment + correction)) + factor.logarithm + change
        short = self._plane - reached
        room = self._ceiling - factor.logarithm - change
        if not iterates or abs(short) > _LEEWAY or room < 0:
            onward, fall = self._solve([self._released])[0] if iterates else solved[1]
            rise = 1 + fall
            steps = short / (float(self._normal @ onward) + rise or math.inf)
            if steps * rise > room:
                steps = room / rise if rise else 0.0
            correction, change = correction + steps * onward, change + steps * rise
        share = _LONGEST_CORRECTION / max(abs(change), _LONGEST_CORRECTION)
        self._start, self._change, self._tries = factor.logarithm, share * change, 0
        return share * correction

    def size(self) -> float:
        """That of the body's increment, over that of the step's guess."""
        body = self.factor.body
        return abs(float(self._normal @ body.dofs.reduce(body.increment)))

    def tangent(self) -> tuple[Array, float]:
        """Along the path by the last matrix: a movement of about one more step, and ln F's rise."""
        onward, change = self._solve([self._released])[0]
        return onward, 1 + change

    def move(self, length: float) -> None:
        """Set the factor to its value after this share of the last correction."""
        if self._tries:
            self._stiffening.reject(self.factor.logarithm)
        self._tries += 1
        self.factor.set(self._start + length * self._change)

    def pending(self, length: float) -> Array:
        """The force that the rest of the factor's correction would release."""
        return (1 - length) * self._change * self._released

    def _solve(self, forces: list[Array]) -> list[tuple[Array, float]]:
        """For each force, the movement against the spring and the change of ln F."""
        solver, spring = self.factor.body.system.solver, self._released / math.sqrt(self._work)
        found = solver.solve(np.transpose(forces), _ACCURACY, spring=Spring(spring)).T
        return [(moved, -float(self._released @ moved) / self._work) for moved in found]
