"""The verbs of a model that stress, dig, place and part the ground."""

import typing
from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.errors import InputError
from ...materials import Interface, Material
from ...mesh import Mesh
from ...mesh.selection import Where
from ...uncertainty.quantities import (
    as_quantity,
    mean_of,
)
from .contacts import add_contact
from .lifts import place_lifts
from .positions import Site
from .stage import (
    Excavation,
    Geostatic,
    InitialStress,
    Placement,
    Stage,
)
from .values import least_of, single_quantity, value_on, values_of
from .zones import Zones

if TYPE_CHECKING:
    from .model import Model


class GroundVerbs:
    """A part of `Model`."""

    mesh: Mesh
    zones: Zones

    @property
    @abstractmethod
    def _current(self) -> Stage: ...

    def geostatic(self, k0: Any) -> None:
        """Start from the weight of the column above, with `k0` or `{where: k0}` times it sideways.

        Any remainder is brought into equilibrium, and the displacement is then zeroed.
        """
        self._refuse_with(Excavation, self._current.changes)
        for where, given in k0.items() if isinstance(k0, Mapping) else [(None, k0)]:
            cells = self._cells(where)
            ratio = value_on(
                self.mesh, as_quantity(given, "k0"), "k0", Site.of_cells(self.mesh, cells)
            )
            if least_of(ratio) < 0:
                raise InputError(f"k0 is {least_of(ratio):g}; it must be at least 0")
            self._current.stresses.append(Geostatic(cells, ratio))
        self._current.reset = True

    def initial_stress(self, six: Any, where: Where | None = None) -> None:
        """Set the effective stress xx, yy, zz, xy, yz, xz at the start of this stage.

        Tension is positive. What the loads and supports do not balance is released in the stage.
        """
        cells = self._cells(where)
        site = Site.of_cells(self.mesh, cells)
        components = values_of(self.mesh, six, 6, "the initial stress", site)
        self._current.stresses.append(InitialStress(cells, components))

    def excavate(self, where: Where, release: Any = 1, *, dry: bool | None = None) -> None:
        """Remove cells, and the share `release` of the support that they gave.

        Excavate them again in a later stage to raise that share. Below the water table the hole
        fills with water, unless it is kept `dry`; in a flow its faces then drain the ground.
        """
        self._refuse_with(Geostatic, self._current.stresses)
        share = single_quantity(release, "release")
        if not 0 <= mean_of(share) <= 1:
            raise InputError(f"release is {mean_of(share):g}; it must be from 0 to 1")
        if dry not in (None, True, False):
            raise InputError(f"dry is {dry!r}; give True or False")
        self._current.changes.append(Excavation(self._cells(where), share, dry))

    def place(self, where: Where, material: Material | None = None) -> None:
        """Add cells, free of stress. Excavated ones may come back as another `material`."""
        index = None if material is None else self.zones.add(material, where)
        self._current.changes.append(Placement(self._cells(where), index))

    def place_lifts(
        self,
        where: Where,
        lifts: Any,
        *,
        days: float = 0,
        date: Any = None,
        steps: int | None = None,
        cast: Mapping[str, float] | None = None,
        name: str = "lift",
    ) -> None:
        """Place cells from the bottom up, in stages "lift 1", "lift 2", … of equal duration.

        `lifts` is their number, or the elevation of each one's top. Together they last `days`, or
        until `date`. `cast` is {region: elevation}: each region, such as a phase of a slab, gets a
        stage of its own when the fill has reached that elevation.
        """
        place_lifts(typing.cast("Model", self), where, lifts, days, date, steps, cast or {}, name)

    def interface(self, a: Where, b: Where, material: Interface) -> None:
        """Let two regions part and slide where they touch, in every stage that has both.

        `mesh` becomes a copy with the same cells, in which `a` has new nodes after the old ones.
        """
        add_contact(typing.cast("Model", self), a, b, material)

    def _cells(self, where: Where | None) -> Any:
        return np.arange(self.mesh.n_cells) if where is None else self.mesh.select_cells(where)

    def _refuse_with(self, kind: type, present: list[Any]) -> None:
        if any(isinstance(item, kind) for item in present):
            raise InputError(
                f"stage {self._current.name!r} has both geostatic() and excavate(); "
                "call model.stage(name) between them"
            )
