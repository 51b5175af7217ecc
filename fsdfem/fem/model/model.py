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
    """A mesh with one material or `{where: material}`, and what happens to it stage by stage.

    The verbs act on the current stage. Supports and loads persist, and a later call on the same
    group replaces the value. Weight acts wherever `unit_weight` is set, against the axis `up`.
    With `nataf=False` correlations are used in normal space as they are given. Day 0, when the
    first stage begins, is `start_date`.

    `units` is "m-kN", "m-N", "m-MN", "mm-N" or "ft-lbf". It sets the defaults that have a
    dimension, such as the unit weight of water, and labels the results; your own numbers are never
    converted. Without it those defaults are in m and kN.

    An `axisymmetric` model is a plane mesh that revolves about the y axis. Then zz is the hoop
    component, and a force or a reaction is that on the whole circle.

        model = fs.Model(mesh, fs.Elastic(30e6, 0.3, unit_weight=19e3), units="m-N")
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
        self.axisymmetric = bool(axisymmetric)
        if self.axisymmetric and len(on_axis := nodes_on_axis(mesh, self.up)):
            self.fix(on_axis, "x")
        self._named = self._touched = False

    def stage(
        self, name: str, days: float = 0, steps: int | None = None, *, date: Any = None
    ) -> None:
        """Start the next stage. It lasts `days`, or until `date`, and takes `steps` equal steps.

        By default they are chosen to keep the error near 0.5 %; any are cut if need be. In a model
        without a `start_date`, the first date sets the calendar.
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
        """The days from `start_date` to a date. A number is returned as it is."""
        return timeline.day_of(when, self.start_date)

    def date_of(self, day: float) -> datetime:
        """The date `day` days after `start_date`."""
        if self.start_date is None:
            raise InputError("the model has no calendar; give it Model(..., start_date=...)")
        return self.start_date + float(day) * timeline.DAY

    def reservoir(self, where: Where, level: Any, unit_weight: float | None = None) -> None:
        """Load watertight faces with water that stands at `level`. It adds no pore pressure."""
        self._load("reservoir", where, (level, self._water_weight(unit_weight)), 2)

    def water(self, level: Any, *, rise: Any = 0, unit_weight: float | None = None) -> None:
        """Set the water table, below which stresses are effective; `None` drains the ground.

        `level` is an elevation, a line of (x, elevation) points or a function of the horizontal
        coordinates, and `rise` is added to it. Above the ground it is free water and loads it.
        `unit_weight` is by default 9.81 kN/m³, in the model's units.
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

        `levels` is {time: level}, rows of (time, level) or a file of two such columns; a time is a
        date or a day of the model. `stages` keeps only so many rows, those that shape the curve.
        For a file, `time` and `level` name its columns, and the options of `read_samples` apply.
        """
        impound(
            self, where, levels, stages, steps, self._water_weight(unit_weight), day_first, reading
        )

    def add(self, elements: ElementSet) -> None:
        """Add elements of your own kind, free of force, from this stage on.

        Parameters: `elements` is an object of a subclass of `DiscreteElements` or `ElementSet`.

        Example:
            model.add(Springs("bed", "zmin", k=fs.Lognormal(2e4, cov=0.2)))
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
        """
        if len(self.stages) > 1 and not self._touched:
            self._current.reset_first = True
        else:
            self._current.reset = True

    def correlate(self, a: Any, b: Any, rho: float) -> None:
        """Give Pearson's correlation of any two of the model's random variables."""
        pair = [as_quantity(given, "a correlated variable") for given in (a, b)]
        first, second = map(sources_of, pair)
        if not (first and second) or first == second or any(map(has_position, pair)):
            raise InputError(f"cannot correlate {a!r} with {b!r}; give two different distributions")
        if not (isinstance(rho, Real) and -1 <= float(rho) <= 1):
            raise InputError(f"the correlation is {rho!r}; it must be from -1 to 1")
        self.correlations.append((pair[0], pair[1], float(rho)))

    def plot(self, path: Any = None, stage: str | None = None, **options: Any) -> Any:
        """Draw the materials, supports and loads of a stage, by default the last."""
        return Model._sketch(self, path, stage, **options)

    def named_quantities(self) -> Iterator[tuple[str, Quantity]]:
        """Every number of the model that is or could be random, with a name for it."""
        for label, material in zip(self.zones.labels, self.zones.materials, strict=True):
            yield from ((f"{label}.{name}", q) for name, q in material.quantities().items())
        for stage in self.stages:
            yield from ((name, quantity_of(value)) for name, value in stage.named_values())

    def random_inputs(self) -> dict[str, RandomInput]:
        """Each distribution and random field once, named after its first use."""
        return named_sources(self.named_quantities())

    def copy(self) -> "Model":
        """A model that can go on in its own way. It shares the mesh, materials and variables."""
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
