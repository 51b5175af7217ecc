"""A search for collapse that leaps to the limit where steps would creep."""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ..space.groups import largest
from .continuation import Continuation, Ending
from .interior import CentralPath, NearLimit, has_cones

_DEAR, _FAR = 6, 2.0  # iterations of a step, and the growth of the movement still to come
_FLOW_AFTER_LEAP = 1.0, 4.0  # the least and the most
_FINER = 0.02  # in ln F: what a finer mesh is expected to take off
_CONFIRMED = 2.0  # times the tolerance: the most that the step after a leap may change ln F
_KNEE = 0.01  # in ln F, under the plateau


class Guide(NamedTuple):
    """What the collapse on a coarser mesh tells that on a finer one."""

    mechanism: Array  # on the finer mesh
    flow: float  # along it: the plastic strain over the elastic one
    scale: Array  # of Newton's method
    log_factors: list[float]
    displacements: list[float]


class LeapingContinuation(Continuation):
    """It tries one leap at most. Ordinary steps always have the last word."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.earlier_stress: Array | None = None  # as in `NearLimit`
        self._may_leap = self.convex and has_cones(self.run.body)

    @property
    def leapt(self) -> bool:
        """Whether the barrier method found the stress on the plateau."""
        return self.earlier_stress is not None

    def follow(self, guide: Guide | None = None) -> Ending:
        ending = self._take_over(guide) if guide and self._may_leap else None
        return ending or super().follow()

    def guide(self, prolongation: Any) -> Guide | None:
        """After a collapse, for the mesh to which this matrix interpolates. None if of no use."""
        if not (self.convex and has_cones(self.run.body)):
            return None
        last = self.steps[-1]
        mechanism, curve = prolongation @ last.increment, (self.log_factors, self.displacements)
        return Guide(mechanism, self._flow(), last.convergence.scale, *curve)

    def land(self, near: NearLimit, scale: Array, at_once: bool = False) -> Ending | None:
        """Take the stress that the barrier method has found, and let ordinary steps confirm it.

        `at_once`, one step may be enough: the curve then shows no plateau. None if it fails.
        """
        body, level = self.run.body, self.raised.logarithm
        # Where the mesh locks, the leap builds up pressures that are no measure of a step.
        unit = min(body.size("stored") / largest(near.stress), 1.0)
        body.state.solids.stress[:] = near.stress
        body.region.geometry.cell_mean(near.elastic_strain, add_to=body.state.solids.strain)
        body.respond(near.mechanism, 0.0)
        least, most = (unit * each / self._flow() for each in _FLOW_AFTER_LEAP)
        doubling = self.displacements[-1] / self._longest(near.mechanism)
        guess = min(max(doubling, least), most) * near.mechanism
        body.respond(guess, 0.0)
        control = self._restart(guess, self.raised.released(), scale, near.iterations)
        if not control:
            return None
        self._may_leap, self.earlier_stress = False, near.earlier_stress
        self._least_flow = unit
        confirmed = abs(self.raised.logarithm - level) <= _CONFIRMED * self.tolerance
        if at_once and confirmed and self._flows():
            return Ending.COLLAPSED
        return self._go_on(control, unit)

    def _cut_short(self, flow: float) -> Ending | None:
        """Leap once steps have drawn the curve's knee and become dear, with the plateau far."""
        stretch, (_, heading, last, *_) = self._stretch(), self.steps[-1]
        far = stretch.movement_needed(self.tolerance) > _FAR * stretch.moved[-1]
        if self._may_leap and flow >= 1 and last.iterations >= _DEAR and far:
            return self._leap(heading, flow, last.scale, self.raised.logarithm)
        return None

    def _take_over(self, guide: Guide) -> Ending | None:
        """Leap from the coarser mesh's mechanism. The curve's rise is then that mesh's."""
        start = guide.log_factors[-1] - _FINER
        ending = self._leap(guide.mechanism, guide.flow, guide.scale, start)
        if ending:
            rise = np.count_nonzero(np.array(guide.log_factors) < self.log_factors[0] - _KNEE)
            before = max(guide.displacements[:rise], default=0.0)
            self.log_factors[:0] = guide.log_factors[:rise]
            later = [before + moved for moved in self.displacements]
            self.displacements = guide.displacements[:rise] + later
        return ending

    def _leap(self, heading: Array, flow: float, scale: Array, start: float) -> Ending | None:
        """From this ln F, along a `heading` with this `flow`. If it fails, nothing has changed."""
        level, before = self.raised.logarithm, self.run.body.state.copy()
        self.raised.set(start)
        near = CentralPath(self.raised, heading, flow, self.tolerance).follow(self.largest)
        if near and (ending := self.land(near, scale)):
            return ending
        self._may_leap = False
        self.run.body.state.restore(before)
        self.raised.set(level)
        return None
