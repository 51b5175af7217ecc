"""The model: a mesh, its materials, and a sequence of stages."""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from ...base.errors import InputError
from ...base.units import WATER_UNIT_WEIGHT, in_units, system_name
from ...materials import Material
from ...mesh import Mesh
from ...mesh.selection import Where
from ...uncertainty.quantities import (
    Quantity,
    RandomInput,
    as_quantity,
    has_position,
    named_sources,
    sources_of,
)
from . import timeline
from .axisymmetry import nodes_on_axis
from .contacts import Contact
from .elements import ElementSet
from .ground_verbs import GroundVerbs
from .impoundment import impound
from .load_verbs import LoadVerbs
from .member_verbs import MemberVerbs
from .patches import Patch
from .stage import (
    Stage,
    Water,
)
from .values import quantity_of, single_quantity
from .water import phreatic_level
from .water_verbs import WaterVerbs
from .zones import Zones


class Model(MemberVerbs, LoadVerbs, GroundVerbs, WaterVerbs):
    """A mesh, its materials, and what happens to it stage by stage.

    Its methods act on the current stage. Supports and loads persist, and a later call on the same
    group replaces the value. Weight acts wherever a material has a `unit_weight`. The `where` of a
    method is the name of a group, a list of names, an array of indices, or a function that flags
    arrays of coordinates. Wherever a load or a parameter is a number, it may be a distribution.

    Args:
        mesh: The `Mesh`. One in 2D is analysed in plane strain.
        materials: One material for all cells, or `{where: material}` with exactly one for each
            cell.
        up: The axis "x", "y" or "z" against which weight acts; by default the last.
        nataf: Whether correlations are corrected so that the variables themselves have them. With
            `False` they are used in normal space as they are given.
        start_date: The date of day 0, when the first stage begins, as text or a `datetime`. By
            default the first stage that has a date sets the calendar.
        units: "m-kN", "m-N", "m-MN", "mm-N" or "ft-lbf". It sets the defaults that have a
            dimension, such as the unit weight of water, and labels the results. Your own numbers
            are never converted. Without it those defaults are in m and kN.
        axisymmetric: Whether a 2D mesh revolves about the y axis. Then zz is the hoop component,
            and a force or a reaction is that on the whole circle.

    Example:
        >>> import fsdfem as fs
        >>> soil = fs.Elastic(E=1e4, nu=0.3, unit_weight=20)
        >>> model = fs.Model(fs.box((2, 10), (1, 2)), soil, units="m-kN")
        >>> model.fix("ymin")
        >>> print(f"{fs.solve(model).reaction('ymin')[1]:.0f}")
        400
    """

    _sketch: ClassVar[Callable[..., Any]]  # set by `fem`, since drawing needs the stages' plans

    def __init__(
        self,
        mesh: Mesh,
        materials: Material | Mapping[Any, Material],
        up: str | None = None,
        *,
        nataf: bool = True,
        start_date: Any = None,
        units: str | None = None,
        axisymmetric: bool = False,
    ):
        if not isinstance(mesh, Mesh):
            raise InputError(f"the mesh is a {type(mesh).__name__}; make one with read_mesh or box")
        self.mesh = mesh
        self.up = mesh.dim - 1 if up is None else self._axes(up, "up", single=True)[0]
        self.up_is_stated = up is not None
        self.units = system_name(units)
        self.nataf = nataf
        self.start_date = None if start_date is None else timeline.as_date(start_date)
        self.zones = Zones(mesh, materials)
        self.contacts: tuple[Contact, ...] = ()
        self.stages = [Stage("initial")]
        self.patches: tuple[Patch, ...] = ()  # the edges of loads, for the check
        self.correlations: list[tuple[Quantity, Quantity, float]] = []
        self.realisation: Mapping[RandomInput, Any] = {}  # values that stand in for the means
        self.warnings: tuple[str, ...] = ()  # of the check, in the copy that an analysis makes
        # After refinement: the mesh that random fields live on, and each cell's ancestor in it.
        self.ancestry: tuple[Mesh, Any] | None = None
        self.mean_dilatation: Any = None  # flags on cells, set for a search for collapse
        self.members_as_lines = False  # as in the stores of samples from before they had a radius
        self.axisymmetric = bool(axisymmetric)
        if self.axisymmetric and len(on_axis := nodes_on_axis(mesh, self.up)):
            self.fix(on_axis, "x")
        self._named = self._touched = False

    def stage(
        self, name: str, days: float = 0, steps: int | None = None, *, date: Any = None
    ) -> None:
        """Start the next stage, or name the first if nothing has been put in it yet.

        Args:
            name: A name that no other stage has.
            days: How long the stage lasts, which matters to creep and transient flow.
            steps: The number of equal steps. By default they are chosen to keep their error near
                0.5 %. Either way a step that does not converge is cut.
            date: The date on which the stage ends, in place of `days`. In a model without a
                `start_date`, the first date sets the calendar.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.stage("load", days=30)
            >>> model.pressure("ymax", 10)
            >>> list(fs.solve(model).stages)
            ['initial', 'load']
        """
        if not (isinstance(days, Real) and 0 <= float(days) < np.inf):
            raise InputError(f"stage {name!r} lasts {days!r} days; give zero or more")
        if steps is not None and not (isinstance(steps, Integral) and steps >= 1):
            raise InputError(f"stage {name!r} has {steps!r} steps; give a whole number from 1 up")
        untouched = not (self._named or self._touched)
        if not untouched and any(stage.name == str(name) for stage in self.stages):
            raise InputError(f"there is already a stage {name!r}; give each its own name")
        if date is not None and self.start_date is None:
            elapsed = timeline.last_day(self.stages) + days
            self.start_date = timeline.as_date(date) - elapsed * timeline.DAY
        elif date is not None and self.start_date:
            if days:
                raise InputError(f"stage {name!r} has both days={days!r} and a date; give one")
            days = timeline.days_until(name, date, self.start_date, self.stages)
        following = self.stages[-1].followed_by(str(name), float(days), steps)
        self.stages = [following] if untouched else [*self.stages, following]
        self._named, self._touched = True, False

    def day_of(self, when: Any) -> float:
        """Turn a date into a day of the model.

        Args:
            when: A date, as text or a `datetime`. A number is returned as it is.

        Returns:
            The days since `start_date`.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(1e4, 0), start_date="2020-03-01")
            >>> model.day_of("2020-04-01")
            31.0
        """
        return timeline.day_of(when, self.start_date)

    def date_of(self, day: float) -> datetime:
        """Turn a day of the model into a date.

        Args:
            day: The days since `start_date`.

        Returns:
            A `datetime`.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(1e4, 0), start_date="2020-03-01")
            >>> print(model.date_of(31))
            2020-04-01 00:00:00
        """
        if self.start_date is None:
            raise InputError("the model has no calendar; give it Model(..., start_date=...)")
        return self.start_date + float(day) * timeline.DAY

    def reservoir(self, where: Where, level: Any, unit_weight: float | None = None) -> None:
        """Load watertight faces with standing water. It adds no pore pressure.

        Args:
            where: The outer faces that the water can reach.
            level: The elevation of the water's surface. It may be a function of position.
            unit_weight: That of the water; by default 9.81 kN/m³, in the model's units.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 10), (2, 5)), fs.Elastic(3e7, 0.2))
            >>> model.fix("ymin")
            >>> model.reservoir("xmin", 8, unit_weight=10)
            >>> print(f"{fs.solve(model).reaction('ymin')[0]:.0f}")
            -320
        """
        self._load("reservoir", where, (level, self._water_weight(unit_weight)), 2)

    def water(self, level: Any, *, rise: Any = 0, unit_weight: float | None = None) -> None:
        """Set the water table, below which the pore pressure is hydrostatic.

        Stresses are then effective. Where the surface lies above the ground it is free water, and
        presses on the faces. It ends a flow that an earlier stage began.

        Args:
            level: An elevation, a line of (x, elevation) points, or a function of the horizontal
                coordinates. `None` removes the water.
            rise: A height that is added to `level`. A distribution here makes a line or a function
                random.
            unit_weight: That of the water; by default 9.81 kN/m³, in the model's units.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.water(5)
            >>> print(f"{fs.solve(model).probe('pore_pressure', (0, 0)):.2f}")
            49.05
        """
        self._current.water = None
        if (flow := self._current.hydraulics.flow) and flow.stage != self._current.name:
            self._change(flow=None)
        if level is not None:
            surface = phreatic_level(self.mesh, self.up, level)
            rise = single_quantity(rise, "the rise of the water")
            self._current.water = Water(surface, rise, self._water_weight(unit_weight))

    def impound(
        self,
        where: Where,
        levels: Any,
        *,
        stages: int | None = None,
        steps: int | None = None,
        unit_weight: float | None = None,
        day_first: bool | None = None,
        **reading: Any,
    ) -> None:
        """Let a `reservoir` follow a table of levels, with a stage that ends on each row.

        Args:
            where: The outer faces that the water can reach.
            levels: `{time: level}`, rows of (time, level), or a file of two such columns. A time is
                a date or a day of the model, and a level is an elevation.
            stages: Keep only so many rows, those that best follow the curve; by default all.
            steps: The number of equal steps in each stage; by default as in `stage`.
            unit_weight: That of the water; by default 9.81 kN/m³, in the model's units.
            day_first: Whether 01/02/2017 is in February, if no other date settles that.
            **reading: For a file, `time` and `level` name its columns, and the options of
                `read_samples` apply.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 10), (2, 5)), fs.Elastic(3e7, 0.2, unit_weight=24))
            >>> model.fix("ymin")
            >>> model.impound("xmin", {30: 4, 90: 8})
            >>> [stage.day for stage in fs.solve(model).stages.values()]
            [0.0, 30.0, 90.0]
        """
        impound(
            self, where, levels, stages, steps, self._water_weight(unit_weight), day_first, reading
        )

    def add(self, elements: ElementSet) -> None:
        """Add elements of your own kind, free of force, from this stage on.

        Args:
            elements: An object of a subclass of `DiscreteElements` or `ElementSet`.

        Example:
            >>> import fsdfem as fs
            >>> class Springs(fs.DiscreteElements):
            ...     name = "bed"
            ...     def quantities(self):
            ...         return {"k": 500.0}
            ...     def connect(self, mesh, layout):
            ...         return mesh.select_nodes("ymin")[:, None]
            ...     def update(self, p, force, history, movement, days):
            ...         return force + p["k"][:, None, None] * movement, history
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.add(Springs())
            >>> print(f"{fs.solve(model).probe('displacement', (0, 0))[1]:.3f}")
            -0.020
        """
        if not isinstance(elements, ElementSet):
            raise InputError(
                f"cannot add {elements!r}; give one object of a subclass of DiscreteElements"
            )
        taken = ["solids", "interfaces", "bars", "plates", "piles", *self._taken_names()]
        if elements.name in taken:
            raise InputError(f"there are already elements named {elements.name!r}; choose another")
        self._current.elements = (*self._current.elements, elements)

    def reset_displacement(self) -> None:
        """Count displacement and strain from here.

        As the first call of a later stage this zeroes them at its start, and otherwise at its end.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.stage("load")
            >>> model.reset_displacement()
            >>> model.pressure("ymax", 10)
            >>> print(f"{fs.solve(model).probe('displacement', (0, 10))[1]:.3f}")
            -0.010
        """
        if len(self.stages) > 1 and not self._touched:
            self._current.reset_first = True
        else:
            self._current.reset = True

    def correlate(self, a: Any, b: Any, rho: float) -> None:
        """Correlate any two of the model's random variables, or two of its random fields.

        Args:
            a, b: The very objects that the model uses.
            rho: Pearson's correlation of the two, from -1 to 1.

        Example:
            >>> import fsdfem as fs
            >>> E, load = fs.Normal(1000, cov=0.1), fs.Normal(10, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", load)
            >>> model.correlate(E, load, 0.5)
            >>> print(f"{fs.perturb(model).probe('displacement_std', (0, 1))[1]:.4f}")
            0.0010
        """
        pair = [as_quantity(given, "a correlated variable") for given in (a, b)]
        first, second = map(sources_of, pair)
        if not (first and second) or first == second or any(map(has_position, pair)):
            raise InputError(f"cannot correlate {a!r} with {b!r}; give two different distributions")
        if not (isinstance(rho, Real) and -1 <= float(rho) <= 1):
            raise InputError(f"the correlation is {rho!r}; it must be from -1 to 1")
        self.correlations.append((pair[0], pair[1], float(rho)))

    def plot(self, path: Any = None, stage: str | None = None, **options: Any) -> Any:
        """Draw the materials, supports and loads of a stage, without solving it.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            stage: The stage's name; by default the last.
            **options: `slice`, `view`, `title` and `ax`, as in `Result.plot`.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> figure = model.plot("model.png")
        """
        return Model._sketch(self, path, stage, **options)

    def named_quantities(self) -> Iterator[tuple[str, Quantity]]:
        """List every number of the model that is or could be random.

        Returns:
            An iterator over pairs of a name and its number, distribution or formula.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(1e4, 0.3, name="sand"))
            >>> dict(model.named_quantities())["sand.nu"]
            0.3
        """
        for label, material in zip(self.zones.labels, self.zones.materials, strict=True):
            yield from ((f"{label}.{name}", q) for name, q in material.quantities().items())
        for stage in self.stages:
            yield from ((name, quantity_of(value)) for name, value in stage.named_values())

    def random_inputs(self) -> dict[str, RandomInput]:
        """List each distribution and random field of the model once.

        Returns:
            A dictionary of them, each named after its first use.

        Example:
            >>> import fsdfem as fs
            >>> sand = fs.Elastic(fs.Lognormal(1e4, cov=0.2), 0.3, name="sand")
            >>> fs.Model(fs.box((1, 1), 1), sand).random_inputs()
            {'sand.E': Lognormal(10000, std=2000)}
        """
        return named_sources(self.named_quantities())

    def copy(self) -> "Model":
        """Copy the model, so that a variant can go on in its own way.

        Returns:
            A `Model` that shares the mesh, the materials and the random variables.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> variant = model.copy()
            >>> variant.stage("load")
            >>> len(model.stages), len(variant.stages)
            (1, 2)
        """
        other = copy.copy(self)
        other.zones = self.zones.copy()
        last = self.stages[-1]
        other.stages = [
            *self.stages[:-1],
            replace(last, changes=list(last.changes), stresses=list(last.stresses)),
        ]
        other.correlations = list(self.correlations)
        return other

    def _for_analysis(self) -> "Model":
        """A copy in which the materials' dimensional defaults are numbers in the model's units."""
        other = self.copy()
        converted: dict[int, Any] = {id(m): in_units(m, self.units) for m in self.zones.materials}
        other.zones.materials = tuple(converted[id(m)] for m in self.zones.materials)
        other.contacts = tuple(
            c._replace(material=converted.get(id(c.material)) or in_units(c.material, self.units))
            for c in self.contacts
        )
        return other

    def __repr__(self) -> str:
        stages = ", ".join(stage.name for stage in self.stages)
        return f"<Model: {self.mesh.n_cells:,} cells of {', '.join(self.zones.labels)}; {stages}>"

    @property
    def _current(self) -> Stage:
        """The stage that a verb is about to change."""
        self._touched = True
        return self.stages[-1]

    def _water_weight(self, given: Any) -> float:
        if given is None:
            return WATER_UNIT_WEIGHT.in_units(self.units)
        if not (isinstance(given, Real) and 0 < float(given) < np.inf):
            raise InputError(f"the unit weight of water is {given!r}; give a number above 0")
        return float(given)
