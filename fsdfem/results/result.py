"""The result of one stage of an analysis."""

import copy
from collections.abc import Iterator, KeysView, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError, warn
from ..base.files import PathLike
from ..base.units import unit_label
from ..mesh import Mesh
from ..mesh.selection import Where, extent
from .fields import Field, unknown
from .grid import to_pyvista
from .members import Members
from .record import Record
from .register import kind_of
from .spreadsheet import write_csv
from .stages import Stages
from .summary import html_summary, scope, text_summary
from .vtu import write_pvd, write_vtu

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """Named fields over the points and cells of a mesh, at the end of one stage.

    `result[name]` is an array, with NaN where the ground is absent. `result.stages[name]` is the
    result of another stage of the same run, and `print(result)` gives a summary. Analyses return
    subclasses of this; make one yourself to plot or write arrays of your own.

    Args:
        mesh: The `Mesh`.
        fields: `{name: Field}`.
        stage: The stage's name.
        active: One flag for each cell, true where it is present. By default all are.
        up: The index of the vertical axis; by default the last.
        day: The day of the model on which the stage ends.
        record: The inputs, assumptions and warnings that an analysis keeps for the summary and the
            report; by default none.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> result = fs.solve(model)
        >>> result.stage, result["displacement"].shape, result["stress"].shape
        ('initial', (4, 2), (1, 6))
    """

    def __init__(
        self,
        mesh: Mesh,
        fields: Mapping[str, Field],
        *,
        stage: str = "",
        active: Array | None = None,
        up: int = -1,
        day: float = 0.0,
        record: Record | None = None,
    ):
        self.mesh = mesh
        self.fields = dict(fields)
        self.stage = stage
        self.active: Array = np.ones(mesh.n_cells, bool) if active is None else active
        self.up = up % mesh.dim
        self.day = day
        self.record = record or Record()
        self._stages: Stages[Self] | None = None

    @property
    def stages(self) -> Stages[Self]:
        # A lone result keeps no reference to itself, so that its arrays are freed at once.
        return self._stages or Stages({self.stage: lambda: self})

    @stages.setter
    def stages(self, stages: Stages[Self]) -> None:
        self._stages = stages

    @cached_property
    def members(self) -> Members:
        """The bolts, sheets, plates and piles that are present, by name."""
        return Members()

    @property
    def units(self) -> str | None:
        """The model's `units`, such as "m-kN", or `None` if it stated none."""
        return self.record.units

    def unit(self, name: str) -> str:
        """Give the unit of a field.

        Args:
            name: The field's name.

        Returns:
            The unit as text, which is empty if it has none or the model stated no `units`.

        Example:
            >>> import fsdfem as fs
            >>> soil = fs.Elastic(1e4, 0, unit_weight=20)
            >>> model = fs.Model(fs.box((1, 1), 1), soil, units="m-kN")
            >>> model.fix("ymin")
            >>> fs.solve(model).unit("stress")
            'kPa'
        """
        self.field(name)
        stem = name.removesuffix("_var")
        plane = self.mesh.dim == 2 and not self.record.axisymmetric
        unit = unit_label(self.units, kind_of(stem).dimension, plane)
        if unit and stem != name:
            return f"{unit}²" if unit.isalpha() else f"({unit})²"
        return unit

    def field(self, name: str) -> Field:
        """Get a field with its location and the names of its components.

        Args:
            name: The field's name.

        Returns:
            A `Field`.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> fs.solve(model).field("stress").location
            'cell'
        """
        if name not in self.fields:
            raise unknown("field", name, self.fields)
        return self.fields[name]

    def __getitem__(self, name: str) -> Array:
        return self.field(name).values

    def __contains__(self, name: object) -> bool:
        return name in self.fields

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def keys(self) -> KeysView[str]:
        """List the fields.

        Returns:
            Their names.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> "max_shear" in fs.solve(model).keys()
            True
        """
        return self.fields.keys()

    def with_fields(self, fields: Mapping[str, Field | Array]) -> Self:
        """Add fields of your own, which are then probed, drawn and written like the others.

        Args:
            fields: `{name: values}`, where the values are a `Field`, or an array with one row for
                each cell or for each point.

        Returns:
            A copy of the result.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> result = fs.solve(model)
            >>> print(result.with_fields({"q": 2 * result["max_shear"]})["q"].round(6))
            [10.]
        """
        other = copy.copy(self)
        other.fields = self.fields | {name: self._as_field(name, f) for name, f in fields.items()}
        if self._stages:
            other.stages = self._stages.replacing(self.stage, other)
        return other

    def _as_field(self, name: str, given: Field | Array) -> Field:
        if isinstance(given, Field):
            return given
        values, mesh = np.asarray(given), self.mesh
        if values.dtype.kind not in "biuf":
            raise InputError(f"the field {name!r} holds {values.dtype} values; give real numbers")
        if values.ndim not in (1, 2) or len(values) not in (mesh.n_cells, mesh.n_points):
            raise InputError(
                f"the field {name!r} has shape {values.shape}; give one row for each of the "
                f"{mesh.n_cells} cells or of the {mesh.n_points} points"
            )
        return Field("cell" if len(values) == mesh.n_cells else "point", values)

    def probe(self, name: str, points: Any) -> Array:
        """Read a field at any points.

        A field over the points is interpolated, and one over the cells has the value of the cell.
        The stress of a solve is that at the very point.

        Args:
            name: The field's name.
            points: One point, or a row of coordinates for each.

        Returns:
            The value at the point, or a row for each point. It is NaN where there is no ground.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> print(fs.solve(model).probe("displacement", [(0, 0.5), (0, 1)])[:, 1].round(6))
            [-0.005 -0.01 ]
        """
        field, mesh = self.field(name), self.mesh
        cells = mesh.locate(points, self.active)[0]
        if field.location == "cell":
            values = field.values[cells].astype(float)
        else:
            values = mesh.interpolation(points, self.active) @ field.values
        values[cells < 0] = np.nan
        if (cells < 0).all() and len(cells) and (mesh.locate(points)[0] < 0).all():
            warn(f"every probe of {name!r} is outside the mesh, which spans {extent(mesh)}")
        return values[0] if np.ndim(points) == 1 else values

    def reaction(self, where: Where) -> Array:
        """Add up the forces that the supports exert on the body.

        Args:
            where: The nodes, as a group's name or a function of the coordinates.

        Returns:
            The force, with a component for each axis. In plane strain it is for a unit of
            thickness.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> print(f"{fs.solve(model).reaction('ymin')[1]:.1f}")
            10.0
        """
        return np.nansum(self["reaction"][self.mesh.select_nodes(where)], axis=0)

    def discharge(self, where: Where) -> float:
        """Add up the water that leaves the ground.

        Args:
            where: The faces or nodes, as a group's name or a function of the coordinates.

        Returns:
            The volume that leaves in a day, negative where water enters. In a plane model it is for
            a unit of thickness.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((10, 2), (5, 2)), fs.Elastic(1e4, 0.3, permeability=0.5))
            >>> model.head("xmin", 9)
            >>> model.head("xmax", 5)
            >>> print(f"{fs.seepage(model).discharge('xmin'):.2f}")
            -0.40
        """
        return float(np.nansum(self["discharge"][self.mesh.select_nodes(where)]))

    def write(self, path: PathLike) -> Path:
        """Write a file for ParaView, a table or a report.

        Args:
            path: The file, whose suffix says what to write. `.vtu` is this stage for ParaView and
                `.pvd` every stage, with any members in a second file whose name ends with
                "-members". `.csv` is a table of the cells, with one of the points beside it.
                `.html` is a report.

        Returns:
            The path.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> fs.solve(model).write("block.vtu").name
            'block.vtu'
        """
        path = Path(path)
        match path.suffix.lower():
            case ".vtu":
                write_vtu(self, path)
            case ".pvd":
                write_pvd(self, path)
            case ".csv":
                write_csv(self, path)
            case ".html" | ".htm":
                from .report import write_report

                write_report(self, path)
            case _:
                raise InputError(
                    f"cannot write {path}; end its name with .vtu, .pvd, .csv or .html, "
                    "or use plot() for a picture and save() for a result to load again"
                )
        return path

    def save(self, path: PathLike) -> Path:
        """Keep every field of every stage in one file, for `load_result`.

        Args:
            path: The file, by custom named `.fsr`.

        Returns:
            The path.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> fs.solve(model).save("block.fsr").name
            'block.fsr'
        """
        from .archive import save_result

        save_result(self, path)
        return Path(path)

    def extra_arrays(self) -> Mapping[str, Array]:
        """Arrays that `save` keeps beside the fields, and that the loaded result returns here."""
        return {}

    def plot(self, name: str, path: PathLike | None = None, **options: Any) -> "Figure":
        """Draw a field.

        The "head" of a flow comes with its phreatic surface, equipotentials and flow lines. The
        options are these:

        - `component`: a name or an index. By default a vector's magnitude, a tensor's vertical
          normal component, or the first column.
        - `slice`: an axis, as `"y"`, to cut a solid in the middle, or a place, as `("y", 100)`.
        - `deformed`: a factor on the displacement, or `True` for one that makes it visible.
        - `limits`: the ends of the colour scale, `(low, high)`.
        - `target`: the value at the centre of the colours; 3 for β and 1 for a safety factor.
        - `log`: a logarithmic scale, which is the default for probabilities.
        - `cmap`: one of matplotlib's colour maps.
        - `edges`: whether to outline the cells; by default, if they are few.
        - `view`: `(azimuth, elevation)` in degrees, from which a solid is seen.
        - `title`: in place of the field's name and stage.
        - `water`: `False` leaves out the phreatic surface and the reservoirs.
        - `ax`: matplotlib axes to draw on.

        Args:
            name: The field's name.
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            **options: Any of those above.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> figure = fs.solve(model).plot("displacement", "settlement.png", component="y")
        """
        from .pictures.field_plot import plot_field

        known = plot_field.__kwdefaults__ or {}
        if unknown_options := options.keys() - known.keys():
            option = min(unknown_options)
            raise unknown("option", option, known)
        return plot_field(self, name, path, **options)

    def plot_members(
        self,
        name: str = "axial_force",
        path: PathLike | None = None,
        *,
        view: tuple[float, float] | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw all the members in the colours of one of their fields.

        Args:
            name: A field of the members, or "utilisation", "beta" or "pf".
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            view: `(azimuth, elevation)` in degrees, from which a solid is seen.
            ax: Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.bolt("tie", (0, 2), (4, 2), fs.Bar(1e5, strength=200), 4, prestress=50)
            >>> figure = fs.solve(model).plot_members("utilisation", "members.png")
        """
        from .pictures.member_plot import plot_members

        return plot_members(self, name, path, view, ax)

    def plot_plastic_points(
        self,
        path: PathLike | None = None,
        *,
        slice: str | tuple[str, float] | None = None,
        view: tuple[float, float] | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the cells that have yielded so far, in shear or in tension alone.

        A cell counts if any of its integration points has.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            slice: An axis, as "y", to cut a solid in the middle, or a place, as `("y", 100)`. By
                default its outer surface is drawn.
            view: `(azimuth, elevation)` in degrees, from which a solid is seen.
            ax: Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.MohrCoulomb(1e4, 0.3, c=10, phi=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.fix("ymax", "y", value=-0.01)
            >>> figure = fs.solve(model).plot_plastic_points("plastic.png")
        """
        from .pictures.plastic_points import plot_plastic_points

        return plot_plastic_points(self, path, slice=slice, view=view, ax=ax)

    def to_pyvista(self) -> Any:
        """Convert the result for an interactive view in PyVista.

        Returns:
            A `pyvista.UnstructuredGrid` with the same contents as the VTU file.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> fs.solve(model).to_pyvista().n_cells
            1
        """
        return to_pyvista(self)

    def __str__(self) -> str:
        return text_summary(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {scope(self)}; fields {', '.join(self.fields)}>"

    def _repr_html_(self) -> str:
        return html_summary(self)
