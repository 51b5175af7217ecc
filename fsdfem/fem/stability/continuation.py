"""Following a factor on the strength or the load to its plateau."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...base.arrays import Array
from ...linalg.solvers import SingularMatrixError
from ..members.families import TRANSLATIONS
from ..model.elements import DISPLACEMENT
from ..solver.analysis import StageRun, Taken
from ..solver.control import Control, Factor, LoadFactor
from ..solver.newton import Convergence, Step, find_equilibrium
from .plateau import Stretch

_BALANCE = 1e-2  # Newton's tolerance, of the largest change of stress in a step of the reduction
_ROUGHEST = 0.1  # the same where F only creeps, and so cannot pass a weak patch's limit by much
_CREEPING = 0.03  # a rise of ln F in one step
_YIELDING = 1e-6  # of the largest stress: less unbalanced force than this starts no movement
_STRIDE = 0.1  # in ln F, while nothing yields
_LONGEST_STRIDE = 0.25
_LONGEST_LOAD_STRIDE = 1.0
# Of the next step, by the iterations of the last.
_GROWTH = ((4, 5.0), (12, 4.0), (16, 2.5), (math.inf, 1.5))
_UNSTABLE_GROWTH = ((4, 4.0), (8, 2.5), (math.inf, 2.0))
_LEVEL_GROWTH = 2.0  # once F seems level
_MARGIN = 1.5  # on the movement at which the plateau is expected
_SOFTENING_GROWTH = 1.3  # short steps, so as not to pass over the peak
_FLOWING = 0.05  # in a mechanism the stress changes by less than this share of the elastic change
_HEADROOM = 0.5  # of the balance, by which ln F may pass what the last rise foresees
_RESUMED_FLOW = 10.0  # of plastic over elastic strain, in the last step after a start nearby
_RESUMED_GROWTH = 15.0
_SETTLED = 0.01  # the fall of ln F while the movement doubles
_STILL = 0.01  # of a member's movement: ground that moves less has no part in the mechanism
_MOST_STEPS = 150
_MOST_CUTS = 6


class Ending(Enum):
    COLLAPSED = auto()
    STANDS = auto()  # at the largest factor to be tried
    LOST = auto()  # no equilibrium was found before the plateau


@dataclass
class Continuation:
    """Raises a factor at the end of `run`, whose body and state it carries on."""

    run: StageRun
    raised: Factor
    tolerance: float
    largest: float

    def __post_init__(self) -> None:
        body = self.run.body
        self.log_factors = [self.raised.logarithm]
        self.displacements = [0.0]  # the largest since the start
        self.steps: list[Taken] = []
        self._origin = body.state.values.copy()
        # A pile may plunge, or an anchor pull out, while the ground stands still.
        self._lengths = np.zeros(len(self._origin), bool)
        for name, span in body.dofs.layout.spans.items():
            self._lengths[span] = name in (DISPLACEMENT, *TRANSLATIONS)
        self._balance = max(min(_BALANCE, 1e3 * self.tolerance), min(3 * self.tolerance, 0.05))
        self._least_flow = 1.0
        self._unjudged = 0, 0, 0.0  # the points, steps and movement before the last fresh start
        self.softens = any(group.softens for group in body.plan.groups)
        self.convex = body.system.solver.structure.positive_definite and not self.softens

    @property
    def peak(self) -> float:
        return math.exp(max(self.log_factors))

    @property
    def factor(self) -> float:
        """The level of the plateau, or the peak if the ground softens.

        Flow that is not associated gives a jagged curve, whose peak depends on the steps. Its
        mean while the movement last doubled does so much less.
        """
        if self.softens:
            return self.peak
        if self.convex or not self.steps:
            return math.exp(self.log_factors[-1])
        moved = np.maximum.accumulate(self.displacements)
        later = np.linspace(max(moved[-1] / 2, moved[-len(self.steps)]), moved[-1], 64)
        return math.exp(np.interp(later, moved, self.log_factors).mean())

    @property
    def only_members_move(self) -> bool:
        """Whether the ground all but stood still in the last step."""
        if not self.steps:
            return False
        last, ground = self.steps[-1].increment, self.run.body.dofs.layout.spans[DISPLACEMENT]
        return _longest(last[ground]) < _STILL * self._longest(last)

    def follow(self) -> Ending:
        """Step until F stands still. The step that shows a collapse is not committed."""
        first = self._first_movement()
        if first is None:
            return Ending.STANDS
        return self._follow(Control(self.raised), *first, np.zeros(1))

    def resume(self, guess: Array, normal: Array, scale: Array) -> Ending:
        """Like `follow`, from a state that already flows, with a step along the `guess`.

        That first step is short, so that Newton's method finds the new mechanism. A level curve
        only counts after a long one.
        """
        control = self._restart(guess, normal, scale)
        return self._go_on(control, _RESUMED_FLOW) if control else Ending.LOST

    def _restart(self, guess: Array, normal: Array, scale: Array, spent: int = 0) -> Control | None:
        """The step from which the plateau is judged. The iterations `spent` count as its own."""
        body, control, start = self.run.body, Control(self.raised), self.raised.logarithm
        control.begin(start, guess, normal, start + _STRIDE)
        step = Step(self.raised.force, np.zeros_like(guess), 0.0, self._balance)
        convergence = find_equilibrium(body, step, guess, scale, control)
        if not convergence.converged:
            return None
        if not self.steps:  # the first F was only a guess
            self.log_factors, self.displacements = [], []
        self._unjudged = len(self.log_factors), len(self.steps), max(self.displacements, default=0)
        self._note(convergence._replace(iterations=convergence.iterations + spent))
        return control

    def _go_on(self, control: Control, least_flow: float) -> Ending:
        """After `_restart`. The curve only counts as level in a step with this much flow."""
        _, heading, convergence, *_ = self.steps[-1]
        self._least_flow, normal = least_flow, self.raised.released()
        growth = min(max(_MARGIN * least_flow / self._flow(), _LEVEL_GROWTH), _RESUMED_GROWTH)
        self.run.body.commit()
        rise = 0.0
        if control.has_matrix:
            heading, rise = self._foresee(control, growth, heading, _STRIDE)
        return self._follow(control, growth * heading, growth * rise, normal, convergence.scale)

    def _follow(
        self, control: Control, heading: Array, rise: float, normal: Array, scale: Array
    ) -> Ending:
        body, growth, cuts = self.run.body, 1.0, 0
        while len(self.steps) < _MOST_STEPS and cuts <= _MOST_CUTS:
            start = self.log_factors[-1]
            ceiling = start + growth * max(rise, 0.0) + _HEADROOM * self._balance
            logarithm = start + min(growth, 1.0) * rise / 2
            control.begin(logarithm, growth * heading, normal, ceiling, growth)
            # What a step leaves out of balance may be more than a short one can put right.
            strict = self._balance * max(cuts, 1)
            creeps = self.convex and self._stretch().steps > 2 and abs(rise) < _CREEPING
            rough = min(100 * self.tolerance, _ROUGHEST) if creeps else 0.0
            convergence = self._step(control, growth * heading, scale, strict, rough)
            if not convergence.converged:
                growth, cuts = growth / 3, cuts + 1
                if self.steps:  # the tangent may have misled; the last step is a safer guide
                    heading = self.steps[-1].increment
                continue
            heading, scale, cuts = body.increment, convergence.scale, 0
            rise = self.raised.logarithm - start
            collapsed = self._on_plateau()
            self._note(convergence)
            if collapsed and convergence.residual <= strict:
                return Ending.COLLAPSED
            released, moved = self.raised.released(), body.dofs.reduce(heading)
            normal = released if released @ moved > 0 else normal
            flow = self._flow()
            body.commit()
            if math.exp(self.raised.logarithm) >= self.largest:
                return Ending.STANDS
            growth = self._growth(convergence.iterations, rise)
            # A step that the ceiling cut short does not make the next one short.
            growth *= min(max(0.5 / (control.size() or 1.0), 1.0), 100.0)
            if ending := self._cut_short(flow):
                return ending
            if convergence.iterations:
                heading, rise = self._foresee(control, growth, heading, rise)
        return Ending.LOST

    def _cut_short(self, flow: float) -> Ending | None:
        """A quicker way to the end, after a step with this `flow` has been committed."""
        return None

    def _note(self, convergence: Convergence) -> None:
        """Add the step that the body has just converged to the curve."""
        logarithm, increment = self.raised.logarithm, self.run.body.increment
        self.steps.append(Taken(math.exp(logarithm), increment, convergence))
        self.log_factors.append(logarithm)
        self.displacements.append(self._moved())

    def _stretch(self, pending: bool = False) -> Stretch:
        """The curve since the last fresh start, perhaps with the step that is `pending`."""
        points, steps, before = self._unjudged
        logs = self.log_factors[points:] + [self.raised.logarithm] * pending
        moved = self.displacements[points:] + ([self._moved()] if pending else [])
        return Stretch(np.array(logs), np.array(moved) - before, len(self.steps) - steps)

    def _step(
        self, control: Control, guess: Array, scale: Array, strict: float, rough: float
    ) -> Convergence:
        """The next step mends what this one leaves, so only the last needs the `strict` balance."""
        body = self.run.body
        step = Step(self.raised.force, np.zeros_like(guess), 0.0, max(strict, rough))
        first = find_equilibrium(body, step, guess, scale, control)
        if not (first.converged and first.residual > strict and self._on_plateau()):
            return first
        rest = find_equilibrium(
            body, step._replace(tolerance=strict), body.increment, scale, control
        )
        return rest._replace(iterations=first.iterations + rest.iterations)

    def _foresee(
        self, control: Control, growth: float, last: Array, rise: float
    ) -> tuple[Array, float]:
        """The tangent in place of the `last` step and its `rise`, if it starts the next better.

        It points along the mechanism, while the last step also changed the stress.
        """
        body = self.run.body

        def unbalanced(heading: Array) -> float:
            force = self.raised.force - body.respond(growth * heading, 0.0)
            return float(np.linalg.norm(body.dofs.reduce(force) / body.areas))

        try:
            onward, slope = control.tangent()
        except SingularMatrixError:
            return last, rise
        onward = body.dofs.expand(onward)
        share = self._longest(last) / (self._longest(onward) or math.inf)
        if not np.vdot(onward, last) > 0:
            return last, rise
        better = control.tangent_is_true and unbalanced(share * onward) < unbalanced(last)
        return share * onward if better else last, min(rise, share * slope)

    def _first_movement(self) -> tuple[Array, float, Array] | None:
        """Raise F until the ground yields: the elastic movement, the rise and the force shed."""
        body = self.run.body
        least = _YIELDING * body.size("stored")
        left = self.raised.force - body.state.force(body.plan.groups)  # by the last stage
        while self.peak < self.largest:
            self.raised.set(self.log_factors[-1] + _STRIDE)
            held = body.respond(np.zeros_like(left), 0, 1)
            shed = body.dofs.reduce(self.raised.force - left - held)
            if np.abs(shed / body.areas).max(initial=0) > least:
                return body.dofs.expand(body.solve(shed, 1e-3)), _STRIDE, shed
            body.commit()  # ground that yields evenly may shed stress and no force
            self.log_factors.append(self.log_factors[-1] + _STRIDE)
            self.displacements.append(0.0)
        return None

    def _growth(self, iterations: int, rise: float) -> float:
        table = _GROWTH if self.convex else _UNSTABLE_GROWTH
        growth = next(factor for most, factor in table if iterations <= most)
        if self.softens:
            growth = min(growth, _SOFTENING_GROWTH)
        if rise <= 0:
            return min(growth, _LEVEL_GROWTH)
        stretch = self._stretch()
        needed = _MARGIN * stretch.movement_needed(self.tolerance)
        if self.convex and not math.isnan(needed):
            # Long steps are dear, so go no further than the plateau is likely to need.
            before, moved = stretch.moved[-2:]
            growth = min(growth, max((needed - moved) / (moved - before), _LEVEL_GROWTH))
        longest = _LONGEST_LOAD_STRIDE if isinstance(self.raised, LoadFactor) else _LONGEST_STRIDE
        return min(growth, longest / rise)

    def _on_plateau(self) -> bool:
        """Whether F has not risen while the movement doubled, and the ground only flows.

        The curve is taken with the step that the body has just converged.
        """
        stretch = self._stretch(pending=True)
        if stretch.rise(self.convex) > self.tolerance:
            return False
        if not self.softens and stretch.fall() > max(_SETTLED, self.tolerance):
            return False
        past_peak = stretch.logs[-1] < stretch.logs.max() - self.tolerance
        return self._flows() or (past_peak and (self.softens or self._strains_are_large()))

    def _moved(self) -> float:
        body = self.run.body
        return self._longest(body.state.values + body.increment - self._origin)

    def _longest(self, movement: Array) -> float:
        return _longest(movement[self._lengths])

    def _strains_are_large(self) -> bool:
        """A patch that gives way also holds F still for a while, but its strains stay small."""
        return self._flow() >= self._least_flow

    def _flow(self) -> float:
        """The last step's plastic strain over the elastic strain, both at their largest."""
        plastic, stress = self.run.body.size("plastic"), self.run.body.size("stress")
        return max(plastic / stress, _YIELDING) if stress else math.inf

    def _flows(self) -> bool:
        body = self.run.body
        return self._strains_are_large() and body.size("change") < _FLOWING * body.size("plastic")


def _longest(vectors: Array) -> float:
    return math.sqrt(np.einsum("ij,ij->i", vectors, vectors).max())
