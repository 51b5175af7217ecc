"""Direct differentiation: the derivatives of the state, carried along with it.

At a converged step, K ∂u/∂x = ∂f/∂x − ∂f_int/∂x at fixed u. The last term comes from each group's
own update, given the derivatives of its parameters and of its stored state.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...jit.dual import LANES
from ..model.inputs import Direction
from ..space.groups import GroupLanes
from ..stages.loading import Loading
from ..stages.plan import Plan
from ..stages.state import State
from .block_solves import BlockSolves, sizes
from .body import Body

TOLERANCE = 1e-8  # of a residual
_ROUND_OFF = 1e-11


class Lanes:
    """The derivatives of the state along up to `LANES` directions: these `columns` of all."""

    def __init__(self, plan: Plan):
        self.columns: list[int] = []
        self.directions: list[Direction] = []
        self.state = State.at_rest(plan, LANES)
        self._of_groups = [GroupLanes(self.directions, own) for own in self.state.groups.values()]
        self._at_rest = True  # the state is all zeros, and its memory still untouched
        self._on_supports: Array | None = None

    def take(self, column: int, direction: Direction) -> None:
        """Give a free lane to a direction along which nothing has changed so far."""
        self.columns.append(column)
        self.directions.append(direction)
        self._forget()

    def begin(self, loading: Loading) -> None:
        """Start a stage."""
        self.state.begin(loading.plan)
        self._groups = loading.plan.groups
        self._at_rest = self._at_rest and not any(map(loading.sets_state_along, self.directions))
        self._end = loading.begin_sensitivities(
            None if self._at_rest else self.state, self.directions
        )
        self._start: Array | None = None
        self._forget()
        self._movement: Array | None = None
        if any(map(loading.movement.depends_on, self.directions)):
            movement = loading.movement.sensitivities(self.directions)
            self._movement = movement if movement.any() else None

    def force_at(self, load: float) -> Array:
        if load == 1:
            return self._end
        if self._start is None:  # only a stage of several steps needs it, and asks in its first
            self._start = self.state.force(() if self._at_rest else self._groups)
        return (1 - load) * self._start + load * self._end

    def unbalanced(self, body: Body, load: float, share: float) -> Array:
        """The right-hand sides (unknowns, lanes) of a step of `share` that ends at `load`."""
        movement = None if self._movement is None else share * self._movement
        of_groups = self._of_groups
        if self._at_rest:
            of_groups = [replace(own, state=None) for own in of_groups]
        internal = body.force_sensitivities(of_groups, movement)
        balanced = _ROUND_OFF * sizes(internal.reshape(-1, LANES))
        residual = body.dofs.reduce(np.subtract(self.force_at(load), internal, out=internal))
        # Where the stress already balances the load, as in level ground, no solve is needed.
        residual[:, sizes(residual) <= balanced] = 0
        return residual

    def advance(self, body: Body, unknowns: Array, share: float) -> None:
        increment, self._at_rest = None, False
        if self._movement is not None or unknowns.any():
            increment = body.dofs.expand(unknowns)
            if self._movement is not None:
                increment += share * self._movement
            self.state.values += increment
        for trial, own in zip(body.trials, self._of_groups, strict=True):
            trial.commit_sensitivities(own, increment)

    def settle(self, plan: Plan) -> None:
        """No step follows, so give up the stress at the points for what the responses need."""
        self._on_supports = self.support_force(plan)
        self.state.solids.stress = plan.region.geometry.cell_mean(self.state.solids.stress)

    def support_force(self, plan: Plan) -> Array:
        """The derivatives of the internal force, which are right at the held nodes."""
        return self.state.force(plan.supported) if self._on_supports is None else self._on_supports

    def _forget(self) -> None:
        for own in self._of_groups:
            own.kept.clear()


class Rates(NamedTuple):
    """The derivatives (directions, unknowns) of one step's increment, along these `columns`."""

    columns: list[int]
    unknowns: Array


class Derivatives:
    """The derivatives of the state along any number of directions.

    A direction takes a lane only once it changes something: a strength does not, until its ground
    yields. Those that find `room` or more before them are `deferred`, and need another run.
    With `keep_rates`, `rates` has those of each step of each stage. With `means_only`, the last
    step of all leaves the stress as cell means, so that one set's memory serves the next.
    """

    def __init__(
        self,
        directions: Sequence[Direction],
        room: float = math.inf,
        tolerance: float = TOLERANCE,
        keep_rates: bool = False,
        means_only: bool = False,
    ):
        self.directions, self._room, self._tolerance = directions, room, tolerance
        self.rates: list[list[Rates]] = []
        self._keep_rates, self._means_only = keep_rates, means_only
        self.lanes: list[Lanes] = []
        self.deferred: list[int] = []
        self._dormant = list(range(len(directions)))

    def begin(self, loading: Loading) -> None:
        """Start a stage."""
        self._loading, self._solves = loading, BlockSolves(self._tolerance)
        self.rates.append([])
        self._wake({i for i in self._dormant if loading.depends_on(self.directions[i])})
        for each in self.lanes:
            each.begin(loading)

    def advance(self, body: Body, load: float, share: float) -> None:
        """Go through the step that `body` has converged and not yet committed."""
        for each in self._wake(set(self._active(body))):
            each.begin(self._loading)
        if not self.lanes:
            self._keep(np.empty((0, len(body.dofs.node), LANES)))
            return
        body.assemble()  # the tangent's array is then free as scratch
        unbalanced = np.empty((len(self.lanes), len(body.dofs.node), LANES))
        for i, each in enumerate(self.lanes):
            unbalanced[i] = each.unbalanced(body, load, share)
        unknowns = self._solves.solve(body, unbalanced)
        del unbalanced
        self._keep(unknowns)
        if load == 1:
            del self._solves
        for each, own in zip(self.lanes, unknowns, strict=True):
            each.advance(body, own, share)
            if self._means_only and load == 1 and body.plan.stage is body.plan.model.stages[-1]:
                each.settle(body.plan)

    def in_order(self, shape: tuple[int, ...], sensitivities_of: Callable[[Lanes], Array]) -> Array:
        """(*shape, directions), from the sensitivities of something in each set of lanes."""
        sensitivities = np.zeros((*shape, len(self.directions)))
        for each in self.lanes:
            sensitivities[..., each.columns] = sensitivities_of(each)[..., : len(each.columns)]
        return sensitivities

    def _keep(self, unknowns: Array) -> None:
        if self._keep_rates:
            columns = [column for each in self.lanes for column in each.columns]
            own = unknowns.mT.astype(np.float32, order="C")
            own = own.reshape(len(own) * LANES, unknowns.shape[1])[: len(columns)].copy()
            self.rates[-1].append(Rates(columns, own))

    def _wake(self, columns: set[int]) -> list[Lanes]:
        """Give these directions their lanes, and return the sets that are new."""
        known = len(self.lanes)
        self._dormant = [i for i in self._dormant if i not in columns]
        for column in sorted(columns):
            if sum(len(each.columns) for each in self.lanes) >= self._room:
                self.deferred.append(column)
                continue
            if not self.lanes or len(self.lanes[-1].columns) == LANES:
                self.lanes.append(Lanes(self._loading.plan))
            self.lanes[-1].take(column, self.directions[column])
        return self.lanes[known:]

    def _active(self, body: Body) -> Iterator[int]:
        """The dormant directions along which this step's outcome changes at a fixed increment."""
        directions = [self.directions[i] for i in self._dormant]
        for trial in body.trials if directions else ():
            yield from (self._dormant[i] for i in trial.changes_along(directions))
