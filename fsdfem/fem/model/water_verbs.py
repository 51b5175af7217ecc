"""The verbs of a model for pore pressures and seepage."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...base.checks import brief, is_number
from ...base.errors import InputError
from ...mesh.selection import Where
from ...tables.dates import parse_dates
from ...uncertainty.quantities import as_quantity, has_position, is_function, mean_of
from .hydraulics import Condition, FlowOptions, GivenPressure, History
from .impoundment import table_columns
from .positions import Site
from .stage import Group
from .timeline import last_day
from .values import Value, cell_quantity, least_of, quantity_of, single_quantity, value_on

if TYPE_CHECKING:
    from .model import Model


class WaterVerbs:
    """A part of `Model`. All but `drain` persist into later stages."""

    def pore_pressure(self, where: Where | None = None, p: Any = None, ru: Any = None) -> None:
        """Give the pore pressure in some cells, in place of that of the water table or the flow.

        With neither `p` nor `ru`, the cells go back to the water table or the flow. No free water
        comes with it: add that with `reservoir`.

        Args:
            where: The cells; by default all.
            p: The pressure, positive in compression. It may be a function of position.
            ru: In place of `p`, its share of the weight of the ground above, from 0 to 1.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 10), (1, 2)), fs.Elastic(1e4, 0, unit_weight=20))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.pore_pressure(ru=0.25)
            >>> print(f"{fs.solve(model).probe('pore_pressure', (0.5, 2)):.0f}")
            40
        """
        model = cast("Model", self)
        if p is not None and ru is not None:
            raise InputError("pore_pressure has both p and ru; give one")
        cells, given = model._cells(where), GivenPressure("none", model._cells(where), 0.0)
        if p is not None or ru is not None:
            name = "the pore pressure" if ru is None else "ru"
            quantity = as_quantity(p if ru is None else ru, name)
            value = value_on(model.mesh, quantity, name, Site.of_cells(model.mesh, cells))
            given = GivenPressure("p" if ru is None else "ru", cells, value)
            if ru is not None:
                least, most = least_of(value), np.nanmedian(mean_of(quantity_of(value)))
                if least < 0 or most > 1:
                    wrong = least if least < 0 else most
                    raise InputError(f"ru is {wrong:g}; it must be from 0 to 1")
        earlier = model._current.hydraulics.pressures
        kept = [each for each in earlier if not np.isin(each.cells, cells).all()]
        self._change(pressures=(*kept, given) if kept or given.kind != "none" else ())

    def drain(self) -> None:
        """Let undrained ground drain in this stage, so that it loses its excess pore pressure.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(1e4, 0.3, undrained=True))
            >>> model.fix(["xmin", "xmax", "ymin"], "normal")
            >>> model.pressure("ymax", 50)
            >>> model.stage("long term")
            >>> model.drain()
            >>> [round(s["excess_pore_pressure"][0]) for s in fs.solve(model).stages.values()]
            [50, 0]
        """
        cast("Model", self)._current.drains = True

    def seepage(
        self,
        transient: bool = False,
        *,
        confined: bool = False,
        suction: bool = False,
        unit_weight: float | None = None,
    ) -> None:
        """Take the pore pressure from the flow, from this stage until a later one calls `water`.

        Args:
            transient: Whether the flow runs for the days of each stage, from the flow or the water
                table before it. Otherwise it is steady.
            confined: Whether the ground stays saturated whatever its pressure.
            suction: Whether ground with a retention curve gains strength above the phreatic
                surface.
            unit_weight: That of the water. By default it is that of the water so far, or else 9.81
                kN/m³ in the model's units.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
            >>> model.head("xmin", 9)
            >>> model.head("xmax", 5)
            >>> model.seepage(confined=True)
            >>> print(f"{fs.seepage(model).probe('head', (5, 1)):.2f}")
            7.00
        """
        model = cast("Model", self)
        flags = {"transient": transient, "confined": confined, "suction": suction}
        for name, flag in flags.items():
            _require_flag(flag, f"{name} of seepage")
        stage = model._current
        known = stage.hydraulics.flow or stage.water
        weight = known.unit_weight if known and unit_weight is None else unit_weight
        self._change(flow=FlowOptions(stage.name, model._water_weight(weight), **flags))

    def head(self, where: Where, h: Any, *, reservoir: bool | None = None) -> None:
        """Hold the total head on faces or nodes.

        Args:
            where: The faces or nodes.
            h: The head, an elevation. It may be a function of position, a function of the day
                alone, or a table of `{time: level}` as for `impound`. `None` ends it.
            reservoir: With `True` only what lies under the level is held, and the rest is a seepage
                face. With `False` every node is held, if need be in suction. By default it is
                `True`, unless `h` is a function of position or the nodes are all level.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
            >>> model.head("xmin", 9)
            >>> model.head("xmax", 5)
            >>> print(f"{fs.seepage(model).discharge('xmax'):.2f}")
            0.40
        """
        self._condition("head", where, h, reservoir)

    def seepage_face(self, where: Where, present: bool = True) -> None:
        """Let water leave at the pressure of the air.

        Args:
            where: The faces. On nodes inside the ground it is a drain.
            present: `False` closes it again.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
            >>> model.head("xmin", 2)
            >>> model.seepage_face("xmax")
            >>> print(f"{fs.seepage(model).discharge('xmax'):.1f}")
            0.1
        """
        _require_flag(present, "present of seepage_face")
        self._condition("seepage_face", where, 0.0 if present else None, None)

    def inflow(self, where: Where, q: Any, *, runoff: bool | None = None) -> None:
        """Let water in through outer faces.

        Args:
            where: The faces.
            q: The volume for each area of face and day, negative for water drawn out. It takes the
                forms of a `head`, and `None` ends it.
            runoff: Whether the water that the ground cannot take at the pressure of the air runs
                off. By default it does on faces that look upward.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
            >>> model.inflow("xmin", 0.1)
            >>> model.head("xmax", 5)
            >>> print(f"{fs.seepage(model).discharge('xmax'):.2f}")
            0.20
        """
        self._condition("inflow", where, q, runoff)

    def rain(self, where: Where, q: Any) -> None:
        """Let rain fall on outer faces. What the ground cannot take runs off.

        Args:
            where: The faces.
            q: The depth that falls in a day, in the mesh's unit of length, on the area as seen from
                above. It takes the forms of a `head`, and `None` ends it.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
            >>> model.rain("ymax", 0.005)
            >>> model.head("xmax", 1)
            >>> print(f"{fs.seepage(model).discharge('xmax'):.3f}")
            0.050
        """
        self._condition("rain", where, q, True)

    def barrier(self, where: Where) -> None:
        """Put a wall of no thickness, which water cannot pass, between cells.

        Args:
            where: The faces between cells. A face counts if all its nodes are picked.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
            >>> model.head("xmin", 9)
            >>> model.head("xmax", 5)
            >>> model.barrier(lambda x, y: (x == 4) & (y >= 1))
            >>> fs.seepage(model).discharge("xmax") < 0.4  # that without the wall
            True
        """
        model = cast("Model", self)
        group = Group.of(model.mesh, where)
        if not len(group.inner_faces(model.mesh)):
            raise InputError(
                f"the barrier on {group} picks no face between two cells; a face counts only if "
                "all its nodes are chosen, and outer faces are watertight already"
            )
        self._change(barriers=(*model._current.hydraulics.barriers, group))

    def _change(self, **members: Any) -> None:
        stage = cast("Model", self)._current
        stage.hydraulics = replace(stage.hydraulics, **members)

    def _condition(self, kind: Any, where: Where, given: Any, option: bool | None) -> None:
        model = cast("Model", self)
        group, stage = Group.of(model.mesh, where), model._current
        name = f"the {kind} on {group}"
        if option is not None:
            _require_flag(option, f"the option of {name}")
        new = []
        if given is not None:
            new = [Condition(kind, group, _value(model, group, given, name), stage.name, option)]
        kept = []
        for old in stage.hydraulics.conditions:
            # A face that is opened to the air has lost the water that stood on it.
            bared = new and (kind, old.kind) == ("seepage_face", "head") and old.stage != stage.name
            if (old.kind == kind or bared) and old.group.parts.keys() & group.parts.keys():
                old = replace(old, group=old.group.without(group))
            kept += [old] if old.group.parts else []
        self._change(conditions=(*kept, *new))


def _require_flag(given: Any, name: str) -> None:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{name} is {brief(given)}; give True or False")


def _value(model: "Model", group: Group, given: Any, name: str) -> Value | History:
    if hasattr(given, "columns") and hasattr(given, "to_numpy"):  # a data frame
        given = given.to_numpy()
    rows = isinstance(given, list | tuple | np.ndarray) and np.ndim(np.array(given, object)) == 2
    if rows or isinstance(given, Mapping | str | os.PathLike):
        return _table(model, given, name)
    if is_function(given) and _takes_one_argument(given):
        start = last_day(model.stages[:-1])
        first = single_quantity(given(start), f"{name} on day {start:g}")
        return History((start,), (first,), given, True).extended(model.stages[-1].days, name)
    quantity = as_quantity(given, name)
    if has_position(quantity):
        return value_on(model.mesh, quantity, name, Site("nodes", group.nodes(model.mesh)))
    return cell_quantity(model.mesh, quantity, name)


def _takes_one_argument(function: Any) -> bool:
    """A function of position needs two or three."""
    try:
        kinds = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    needed = [p for p in kinds if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    return len(needed) == 1 and needed[0].kind is not needed[0].VAR_POSITIONAL


def _table(model: "Model", table: Any, name: str) -> History:
    times, values = table_columns(model, table, None, {})
    moments = times if all(map(is_number, times)) else parse_dates(times)
    days = [model.day_of(moment) for moment in moments]
    if len(wrong := np.flatnonzero(np.diff(days) <= 0)):
        raise InputError(
            f"{name} has day {days[wrong[0] + 1]:g} after day {days[wrong[0]]:g}; give one value "
            "for each time, the earliest first"
        )
    named = zip(values, (f"{name} on day {day:g}" for day in days), strict=True)
    return History(tuple(days), tuple(single_quantity(*pair) for pair in named))
