"""How a stage's load grows: from the force that the ground holds at its start to the loads."""

from collections.abc import Sequence
from functools import cached_property, partial

from ...base.arrays import Array, as_slice
from ...jit import in_parallel
from ..model.inputs import Direction, Inputs, Linearised
from .initial import settings
from .loads import external_force
from .plan import Plan
from .pore_water import water_on_supports
from .state import State

_PIECE = 2048


class Loading:
    """Making one starts the stage in `state`.

    Excavation, placement and changed loads all appear as the difference between `start` and `end`.
    """

    def __init__(self, plan: Plan, inputs: Inputs, state: State):
        self.plan, self._inputs = plan, inputs
        state.begin(plan)
        self.settings = list(settings(plan, inputs, state))
        for setting in self.settings:
            setting.target(state)[setting.rows] = setting.function.value[setting.rows]
        held = [state.force(excavation.groups) for excavation in plan.partial_excavations]
        self.start = state.force(plan.groups)
        self.end = Linearised(partial(_end_force, plan, held), inputs)
        self.movement = Linearised(plan.dofs.movement, inputs)

    def force_at(self, load: float) -> Array:
        return (1 - load) * self.start + load * self.end.value

    def depends_on(self, direction: Direction) -> bool:
        loads = self.end.depends_on(direction) or self.movement.depends_on(direction)
        return loads or self.sets_state_along(direction)

    def sets_state_along(self, direction: Direction) -> bool:
        return any(setting.function.depends_on(direction) for setting in self.settings)

    def begin_sensitivities(
        self, sensitivities: State | None, directions: Sequence[Direction]
    ) -> Array:
        """Set the derivatives of the initial stress, and return those of `end`.

        `None` stands for derivatives of the state that are zero, and that the stage leaves so.
        """
        if sensitivities is None:
            return self.end.sensitivities(directions)
        for setting in self.settings:
            found = [setting.function.sensitivity(direction) for direction in directions]
            rows, target = setting.rows, setting.target(sensitivities)
            in_parallel(_set_lanes, len(rows), rows, found, target, grain=4096)
        end = self.end.sensitivities(directions)
        for _, release, groups in self.plan.partial_excavations:
            end -= (1 - self._inputs(release)) * sensitivities.force(groups)
        return end

    @cached_property
    def water_reaction(self) -> Linearised:
        return Linearised(partial(water_on_supports, self.plan), self._inputs)


def _end_force(plan: Plan, held_forces: list[Array], inputs: Inputs) -> Array:
    force = plan.dofs.layout.padded(external_force(plan, inputs))
    for _, _, on_members in plan.member_loads(inputs):
        force = force + on_members
    for excavation, held in zip(plan.partial_excavations, held_forces, strict=True):
        force = force - (1 - inputs(excavation.release)) * held
    return force


def _set_lanes(start: int, stop: int, points: Array, found: list[Array | None], out: Array) -> None:
    """Put each array in its lane at these points, a cache-sized piece at a time."""
    for first in range(start, stop, _PIECE):
        some = as_slice(points[first : min(first + _PIECE, stop)])
        out[some] = 0
        for lane, sensitivity in enumerate(found):
            if sensitivity is not None:
                out[some, :, lane] = sensitivity[some]
