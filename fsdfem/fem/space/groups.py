"""The protocol of a group of elements, which is all that the solvers see of them.

Nodal arrays are (rows, 3), as `Layout` has them. A group's state is a dataclass of arrays, which
the group makes and alone understands. With a last axis of `LANES` on each array, the same class
holds the state's derivatives or its adjoints.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ...base.arrays import Array
from ..model.inputs import Direction, Inputs, Linearised

GroupState: TypeAlias = Any
# The stress at the step's start, at its end, and between them; the strain; the stress shed in flow.
Measure: TypeAlias = Literal["stored", "stress", "change", "strain", "plastic"]
# Takes a function of the inputs and the adjoint of its value.
Charge: TypeAlias = Callable[[Linearised, Array], None]


@dataclass
class GroupLanes:
    """Up to `LANES` directions, and the derivatives of one group's state along them."""

    directions: Sequence[Direction]
    state: GroupState  # `None` if the past is to be held fixed
    kept: dict[str, Any] = field(default_factory=dict)  # by the group, from step to step


class ElementGroup(ABC):
    """The elements of one kind in one stage. It holds nothing that depends on the inputs."""

    name: str  # the same in every stage
    is_linear = False  # whether the force is a linear function of the increment
    is_definite = True  # whether a symmetric tangent is also positive definite
    softens = False

    @abstractmethod
    def connectivity(self) -> list[Array]:
        """Tables (elements, rows of each) of the elements that are present."""

    @abstractmethod
    def at_rest(self, *lanes: int) -> GroupState:
        """A state of zeros, which serves all stages."""

    @abstractmethod
    def begin(self, state: GroupState) -> None:
        """Set to zero what starts afresh in this stage."""

    def reset(self, state: GroupState) -> None:  # noqa: B027  (most groups have nothing to reset)
        """Set to zero what counts from the same moment as the displacement."""

    @abstractmethod
    def add_force(self, state: GroupState, force: Array) -> None:
        """Add the internal force of a state, in which it is linear, or of its derivatives."""

    @abstractmethod
    def add_force_adjoint(self, by_force: Array, adjoint: GroupState) -> None:
        """The transpose of `add_force`."""

    @abstractmethod
    def trial(self, inputs: Inputs, state: GroupState) -> "Trial":
        """What tries increments from `state`."""

    @abstractmethod
    def is_symmetric(self, inputs: Inputs) -> bool:
        """Whether the tangent is."""

    @abstractmethod
    def outputs(self, state: GroupState) -> dict[str, Array]:
        """Fields over the points or the cells of the mesh, by their names in the register."""

    def output_sensitivities(self, state: GroupState, lanes: GroupState) -> dict[str, Array]:
        """The derivatives of those outputs that are differentiated."""
        return {}

    @abstractmethod
    def description(self, inputs: Inputs) -> Iterator[tuple[str, Any]]:
        """Named numbers that tell this group from any other, for a store's fingerprint."""

    def doubts(self, state: GroupState) -> Iterator[str]:
        """Warnings about the state at the end of a stage."""
        return iter(())

    def restraint(self, modes: Array) -> Array:
        """(any, modes): about 1 where the elements resist rigid motions (rows, 3, modes)."""
        return np.empty((0, modes.shape[2]))

    def held(self) -> Iterator[tuple[Array, Array]]:
        """Distinct rows of the group's own fields, each with a unit vector that it keeps to 0."""
        return iter(())

    def touching(self, nodes: Array) -> "ElementGroup":
        """A group that gives the same force on these nodes, and may be cheaper."""
        return self


class Probe(NamedTuple):
    """An increment that was tried before the present one."""

    response: Any
    spare: float  # how far it lies along the direction of `Trial.use`
    weight: float


class Trial(ABC):
    """A group during a run: it tries increments from its state, and commits the last one tried."""

    @abstractmethod
    def use(self, inputs: Inputs, direction: Direction | None = None) -> None:
        """Take the parameters from `inputs`. `add_spare_force` differentiates along `direction`."""

    @abstractmethod
    def respond(self, increment: Array, days: float, blend: float, force: Array) -> None:
        """Add the internal force after `increment`, and keep the tangent there.

        It is the consistent tangent, moved by the share `blend` towards the elastic one.
        """

    @abstractmethod
    def commit(self) -> None:
        """Move the state to the end of the last increment."""

    @abstractmethod
    def stayed_elastic(self) -> bool:
        """Whether the last increment was linear, so that shorter steps would change nothing."""

    @abstractmethod
    def size(self, measure: Measure, field: str, areas: Array) -> float:
        """The largest of a measure in a field. A force counts as a stress on `areas` (rows)."""

    @abstractmethod
    def add_tangent_force(self, movement: Array, force: Array) -> None:
        """Add the tangent times `movement`."""

    @abstractmethod
    def add_spare_force(self, force: Array) -> None:
        """Add the derivative of the force along the direction of `use`, at a fixed increment."""

    def response(self) -> Any:
        """What `stiffen` needs to know of the last increment tried, once another has been."""
        return None

    def stiffen(  # noqa: B027
        self, kept: dict[str, Any], fading: float, probes: Sequence[Probe], drag: float
    ) -> None:
        """Add stiffness that helps Newton's method, until the next `respond`. It is optional.

        What earlier calls with this `kept` learnt counts by the share `fading`. `drag` is a stress
        that resists any change of the increment.
        """

    @abstractmethod
    def mark_stale(self, kept: dict[str, Any], stale: Array) -> None:
        """Flag the rows whose stiffness differs from that of the last call with this `kept`."""

    @abstractmethod
    def add_stiffness(self, places: list[Array], wanted: Array, values: Array) -> None:
        """Add the `wanted` rows of the tangent to the matrix's blocks, `values`.

        For each table of `connectivity`, `places` (elements, a, b) says which block, or -1.
        """

    @abstractmethod
    def changes_along(self, directions: Sequence[Direction]) -> Iterator[int]:
        """The positions of the directions that change this step's outcome at a fixed increment."""

    @abstractmethod
    def add_force_sensitivities(
        self, lanes: GroupLanes, movement: Array | None, force: Array
    ) -> None:
        """Add the derivatives of the force, if those of the increment are `movement` or nil.

        This and `commit_sensitivities` may overwrite the tangent.
        """

    @abstractmethod
    def commit_sensitivities(self, lanes: GroupLanes, increment: Array | None) -> None:
        """Take the state's derivatives through the step. Call it before `commit`."""

    @abstractmethod
    def add_increment_adjoint(self, adjoint: GroupState, by_increment: Array) -> None:
        """Add what the increment does to the responses through the state at the step's end."""

    @abstractmethod
    def pull_back(self, adjoint: GroupState, charge: Charge) -> None:
        """Take the adjoint to the step's start, and `charge` that of the parameters."""


def largest(values: Array) -> float:
    """The largest absolute value, without a temporary array."""
    return float(max(values.max(initial=0.0), -values.min(initial=0.0)))
