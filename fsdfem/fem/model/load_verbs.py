"""The verbs of a model for supports and loads."""

from abc import abstractmethod
from dataclasses import replace
from numbers import Real
from typing import Any

from ...base.errors import InputError
from ...mesh import Mesh
from ...mesh.selection import Where
from ...uncertainty.quantities import (
    Quantity,
    is_function,
)
from .patches import Patch, patches_of
from .positions import Site
from .stage import (
    NORMAL,
    Group,
    Load,
    Stage,
    Support,
)
from .values import is_vector, single_quantity, values_of

_SITES: Any = {"pressure": "faces", "traction": "faces", "force": "nodes", "reservoir": "level"}


class LoadVerbs:
    """A part of `Model`. Supports and loads persist, and a call on the same group replaces them."""

    mesh: Mesh
    up: int
    axisymmetric: bool
    patches: tuple[Patch, ...]

    @property
    @abstractmethod
    def _current(self) -> Stage: ...

    @abstractmethod
    def _load_head(self, where: Any, vector: Any) -> bool: ...

    def fix(self, where: Where, components: str | None = None, value: Any = 0) -> None:
        """Hold nodes along all axes, along some as in "xz", or along the outward "normal".

        `value` is the movement during this stage: one value, one for each component, or a function
        of position. Where supports disagree at a node, the later call wins.
        """
        group = Group.of(self.mesh, where)
        if components == "normal":
            axes = [NORMAL]
        elif components in (None, "all", all):
            axes = list(range(self.mesh.dim))
        else:
            axes = self._axes(components, "components")
        count = len(axes) if is_function(value) or is_vector(value) else 1
        site = Site("nodes", group.nodes(self.mesh))
        values = values_of(self.mesh, value, count, f"the movement of {group}", site)
        for axis, movement in zip(axes, values * (len(axes) // count), strict=True):
            kept = _outside(self._current.supports, group, "axis", axis)
            self._current.supports = [*kept, Support(group, axis, movement)]

    def pressure(self, where: Where, p: Any) -> None:
        """Press on outer faces, positive into the body. `p` may be a function of position."""
        self._load("pressure", where, p, 1)

    def traction(self, where: Where, vector: Any) -> None:
        """Apply a force per area, with a component for each axis, to outer faces."""
        self._load("traction", where, vector, self.mesh.dim)

    def force(self, where: Where, vector: Any) -> None:
        """Apply this force to each of the nodes, or to the head of the bolt or pile so named."""
        if not self._load_head(where, vector):
            self._load("force", where, vector, self.mesh.dim)

    def seismic(self, kh: Any, kv: Any = 0, direction: str = "x") -> None:
        """Push with `kh` times the weight along `direction` ("x", "-x", …) and `kv` times it up."""
        axis = self._axes(str(direction).lstrip("+-"), "direction", single=True)[0]
        if axis == self.up:
            raise InputError(f"direction {direction!r} is vertical; name a horizontal axis")
        if self.axisymmetric and not (isinstance(kh, Real) and kh == 0):
            raise InputError("an earthquake's kh is not axisymmetric; give kh=0, or a model in 3D")
        acceleration: list[Quantity] = [0.0] * 3
        acceleration[axis] = (-1 if "-" in direction else 1) * single_quantity(kh, "kh")
        acceleration[self.up] = single_quantity(kv, "kv")
        self._current.seismic = tuple(acceleration)

    def _load(self, kind: str, where: Where, given: Any, count: int) -> None:
        group = Group.of(self.mesh, where)
        site = Site(_SITES[kind], group.nodes(self.mesh))
        values = values_of(self.mesh, given, count, f"the {kind} on {group}", site)
        kept = _outside(self._current.loads, group, "kind", kind)
        self._current.loads = [*kept, Load(kind, group, values)]
        if kind in ("pressure", "traction"):
            self.patches += patches_of(
                self.mesh, where, f"the {kind} on {group}", self._current.name
            )

    def _axes(self, letters: Any, what: str, single: bool = False) -> list[int]:
        known = "xyz"[: self.mesh.dim]
        valid = isinstance(letters, str) and letters and set(letters.lower()) <= set(known)
        if not valid or (single and len(letters) > 1):
            choice = f"one of {', '.join(known)}" if single else f'letters of "{known}" or "normal"'
            raise InputError(f"{what} is {letters!r}; give {choice}")
        return [known.index(letter) for letter in letters.lower()]


def _outside(items: list[Any], group: Group, attribute: str, same: Any) -> list[Any]:
    """Supports or loads, with `group` taken out of those of the same sort."""
    trimmed = (
        replace(item, group=item.group.without(group))
        if getattr(item, attribute) == same and item.group.parts.keys() & group.parts.keys()
        else item
        for item in items
    )
    return [item for item in trimmed if item.group.parts]
