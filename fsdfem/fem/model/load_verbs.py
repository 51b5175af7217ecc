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
        """Hold nodes, or move them by a given amount.

        Where supports disagree at a node, the later call wins.

        Args:
            where: The nodes, or for "normal" the faces.
            components: The axes to hold, as in "xz", or "normal" for rollers on faces of any
                direction. By default all axes are held.
            value: The movement during this stage, a length: one value, one for each component, or a
                function of position. A "normal" movement is positive outwards. In later stages the
                nodes stay where they are.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.fix("ymax", "y", value=-0.01)
            >>> print(f"{fs.solve(model).reaction('ymin')[1]:.1f}")
            10.0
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
        """Press on outer faces.

        Args:
            where: The faces. They are looked for in every stage, so they may be the walls of a
                later excavation.
            p: The force per area, positive into the body. It may be a function of position or a
                random field.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> print(f"{fs.solve(model).probe('displacement', (0, 1))[1]:.3f}")
            -0.010
        """
        self._load("pressure", where, p, 1)

    def traction(self, where: Where, vector: Any) -> None:
        """Load outer faces in a fixed direction.

        Args:
            where: The faces.
            vector: The force per area, with a component for each axis, or a function of position
                that returns them.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((2, 1), 2), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.traction("ymax", (5, -20))
            >>> print(fs.solve(model).reaction("ymin").round(6))
            [-10.  40.]
        """
        self._load("traction", where, vector, self.mesh.dim)

    def force(self, where: Where, vector: Any) -> None:
        """Apply a force to each of some nodes, or to the head of a member.

        Args:
            where: The nodes, or the name of a bolt or a pile.
            vector: The force on each node, with a component for each axis. In plane strain it is
                for a unit of thickness.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.force("ymax", (0, -5))  # on each of two nodes
            >>> print(f"{fs.solve(model).reaction('ymin')[1]:.1f}")
            10.0
        """
        if not self._load_head(where, vector):
            self._load("force", where, vector, self.mesh.dim)

    def seismic(self, kh: Any, kv: Any = 0, direction: str = "x") -> None:
        """Add the pseudo-static forces of an earthquake.

        Args:
            kh: The horizontal coefficient, a share of the total weight.
            kv: The vertical coefficient, positive upwards.
            direction: The horizontal axis along which `kh` pushes, such as "x" or "-y".

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((5, 2), 2), fs.Elastic(1e4, 0.3, unit_weight=20))
            >>> model.fix("ymin")
            >>> model.seismic(0.1, direction="-x")
            >>> print(fs.solve(model).reaction("ymin").round(6))
            [ 20. 200.]
        """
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
