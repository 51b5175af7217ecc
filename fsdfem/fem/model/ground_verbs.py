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
        """Start this stage from the weight of the ground above each point.

        Whatever is out of balance is then brought into equilibrium, and the displacement is zeroed.
        Excavate and add loads in a later stage.

        Args:
            k0: The horizontal effective stress over the vertical one, or `{where: k0}`. It may be a
                function of position or a random field.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.geostatic(k0=0.5)
            >>> print(fs.solve(model).probe("stress", (0.5, 5))[:3].round(6))
            [ -50. -100.  -50.]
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
        """Set the effective stress at the start of this stage.

        What the loads and supports do not balance is released in the stage, and moves the ground.

        Args:
            six: The stresses xx, yy, zz, xy, yz and xz, positive in tension, or a function of
                position that returns them.
            where: The cells; by default all.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((2, 1), 2), fs.Elastic(1e6, 0.25))
            >>> model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
            >>> model.initial_stress((-800, -500, -800, 0, 0, 0))
            >>> print(f"{fs.solve(model).reaction('ymin')[1]:.0f}")
            1000
        """
        cells = self._cells(where)
        site = Site.of_cells(self.mesh, cells)
        components = values_of(self.mesh, six, 6, "the initial stress", site)
        self._current.stresses.append(InitialStress(cells, components))

    def excavate(self, where: Where, release: Any = 1, *, dry: bool | None = None) -> None:
        """Remove cells, and the support that they gave to the rest.

        Args:
            where: The cells.
            release: The share of their support that is removed, from 0 to 1. Excavate them again in
                a later stage to raise that share.
            dry: Whether a hole below the water table is kept empty. `False` floods it, and so does
                leaving this out, with a warning. In a flow, the faces of a dry hole drain the
                ground.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.geostatic(k0=0.5)
            >>> model.stage("dig")
            >>> model.excavate(lambda x, y: y > 5)
            >>> print(f"{fs.solve(model).probe('displacement', (0, 5))[1]:.3f}")  # heave
            0.050
        """
        self._refuse_with(Geostatic, self._current.stresses)
        share = single_quantity(release, "release")
        if not 0 <= mean_of(share) <= 1:
            raise InputError(f"release is {mean_of(share):g}; it must be from 0 to 1")
        if dry not in (None, True, False):
            raise InputError(f"dry is {dry!r}; give True or False")
        self._current.changes.append(Excavation(self._cells(where), share, dry))

    def place(self, where: Where, material: Material | None = None) -> None:
        """Add cells, free of stress.

        They are absent in earlier stages, unless they were excavated first. Their new nodes count
        their displacement from the end of this stage.

        Args:
            where: The cells.
            material: Another material for cells that come back after an excavation. By default they
                keep their own.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.stage("fill")
            >>> model.place(lambda x, y: y > 5)
            >>> [round(s.reaction("ymin")[1]) for s in fs.solve(model).stages.values()]
            [100, 200]
        """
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
        """Place cells from the bottom up, with a stage of equal duration for each lift.

        Args:
            where: The cells.
            lifts: The number of lifts, or the elevation of each one's top.
            days: How long all the stages last together.
            date: The date on which the last one ends, in place of `days`.
            steps: The number of equal steps in each stage; by default as in `stage`.
            cast: `{region: elevation}`. Each region, such as a phase of a slab, gets a stage of its
                own when the fill has reached that elevation.
            name: The word before the number of each stage.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.place_lifts(lambda x, y: y > 0, 2, days=60)
            >>> list(fs.solve(model).stages)[-2:]
            ['lift 1', 'lift 2']
        """
        place_lifts(typing.cast("Model", self), where, lifts, days, date, steps, cast or {}, name)

    def interface(self, a: Where, b: Where, material: Interface) -> None:
        """Let two regions part and slide where they touch, in every stage that has both.

        The model's `mesh` becomes a copy with the same cells and more nodes.

        Args:
            a: The cells on one side. They get new nodes along the contact, numbered after the old
                ones, and they carry the fields such as `interface_slip`.
            b: The cells on the other side.
            material: The `Interface` that gives the contact's stiffness and strength.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> joint = fs.Interface(K1=4800, n=0.5, Rf=0.7, delta=35)
            >>> model.interface(lambda x, y: y > 5, lambda x, y: y < 5, joint)
            >>> print(f"{fs.solve(model)['interface_normal_stress'][1]:.0f}")
            -100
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
