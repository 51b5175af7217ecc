"""The forces in structural members, and their reliability."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from ..base.arrays import Array
from ..base.files import PathLike
from ..base.units import SYSTEMS, with_unit
from .fields import unknown
from .record import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class MemberResult:
    """One bolt, sheet, plate or pile at the end of a stage.

    Attributes:
        name, kind: Its name, and "bolt", "sheet", "plate" or "pile".
        points, cells: The coordinates of its points, and the lines or triangles between them.
        fields: Arrays with a row for each point, which are also its attributes and items. They are
            `axial_force`, positive in tension, and where they apply `shear_force`, `moment`, `slip`
            and more.
        utilisations: The largest demand over capacity in each mode of failure.
        betas: The reliability index in each mode.
        beta: That of all modes together. It is NaN without a capacity, or outside a stochastic
            analysis.
        units: The model's `units`, or `None`.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
        >>> model.fix("ymin")
        >>> model.bolt("tie", (0, 2), (4, 2), fs.Bar(1e5, strength=200), 4, prestress=50)
        >>> print(f"{fs.solve(model).members['tie'].utilisation:.2f}")
        0.25
    """

    name: str
    kind: str
    points: Array
    cells: Array
    fields: dict[str, Array]
    utilisations: dict[str, float] = field(default_factory=dict)
    betas: dict[str, float] = field(default_factory=dict)
    beta: float = math.nan
    units: str | None = None

    @property
    def utilisation(self) -> float:
        """The largest of all modes; from 1 up it has failed. NaN without a capacity."""
        return max(self.utilisations.values(), default=math.nan)

    @property
    def pf(self) -> float:
        return float(ndtr(-self.beta))

    @property
    def distance(self) -> Array:
        """The distance of each point from the first, which is the head of a bolt or a pile."""
        return np.linalg.norm(self.points - self.points[0], axis=1)

    def unit(self, name: str) -> str:
        """Give the unit of a field.

        Args:
            name: The field's name.

        Returns:
            The unit as text, which is empty if the model stated no `units`.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 2), fs.Elastic(1e4, 0.3), units="m-kN")
            >>> model.fix("ymin")
            >>> model.plate("slab", "ymax", fs.Plate(25e6, 0.2, 0.2, unit_weight=25))
            >>> fs.solve(model).members["slab"].unit("axial_force")
            'kN/m'
        """
        stem = name.removesuffix("_std").removesuffix("_mean")
        if not self.units:
            return ""
        units = SYSTEMS[self.units]
        if stem in ("slip", "opening", "displacement"):
            return units.length
        per_width = self.kind in ("plate", "sheet")
        if stem == "contact_pressure" or (stem == "bond_force" and per_width):
            return units.stress
        unit = f"{units.force}·{units.length}" if stem.endswith("moment") else units.force
        return f"{unit}/{units.length}" if per_width or stem == "bond_force" else unit

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw its diagrams of thrust, shear and moment, or of force and slip.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.bolt("tie", (0, 2), (4, 2), fs.Bar(1e5, strength=200), 4, prestress=50)
            >>> figure = fs.solve(model).members["tie"].plot("tie.png")
        """
        from .pictures.member_plot import plot_diagrams

        return plot_diagrams(self, path)

    def __getitem__(self, name: str) -> Any:
        if name in ("beta", "pf", "utilisation"):
            return getattr(self, name)
        if name not in self.fields:
            raise unknown(f"field of the {self.kind} {self.name!r} called", name, self.fields)
        return self.fields[name]

    def __contains__(self, name: object) -> bool:
        return name in self.fields

    def __getattr__(self, name: str) -> Array:
        fields = vars(self).get("fields", {})
        if name not in fields:
            raise AttributeError(str(unknown("field of this member called", name, fields)))
        return fields[name]

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name!r}: fields {', '.join(self.fields)}>"


class Members(Mapping[str, MemberResult]):
    """The mapping `result.members`, from the name of each member present to its `MemberResult`.

    Args:
        members: The results of the members.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
        >>> model.fix("ymin")
        >>> model.bolt("tie", (0, 2), (4, 2), fs.Bar(1e5, strength=200), 4, prestress=50)
        >>> list(fs.solve(model).members)
        ['tie']
    """

    def __init__(self, members: Iterable[MemberResult] = ()):
        self._members = {member.name: member for member in members}

    def __getitem__(self, name: str) -> MemberResult:
        if name not in self._members:
            raise unknown("member in this stage called", name, list(self._members)[:40])
        return self._members[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"<{len(self)} members: {', '.join(map(repr, list(self)[:10]))}>"

    def worst_first(self) -> list[MemberResult]:
        """Rank the members by β, then by utilisation, and then in the order of placing.

        Returns:
            A list of `MemberResult`.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.bolt("tie", (0, 2), (4, 2), fs.Bar(1e5, strength=200), 4, prestress=50)
            >>> fs.solve(model).members.worst_first()[0].name
            'tie'
        """
        return sorted(
            self.values(),
            key=lambda m: tuple(np.nan_to_num([m.beta, -m.utilisation], nan=np.inf).round(6)),
        )


def member_table(given: Members, most: int | None = None) -> Table:
    """The extreme forces of each, the worst first."""
    members = given.worst_first()
    rows: list[list[Any]] = []
    names = [
        n for n in ("axial_force", "shear_force", "moment", "slip") if any(n in m for m in members)
    ]
    header = ["member", "kind", *(f"extreme {name.replace('_', ' ')}" for name in names)]
    rated = any(member.utilisations for member in members)
    reliable = any(member.betas for member in members)
    header += ["utilisation", "mode"] * rated + ["beta"] * reliable
    for member in members[:most]:
        row: list[str | float] = [member.name, member.kind]
        for name in names:
            values = member.fields.get(name, np.array([math.nan])).ravel()
            extreme, unit = float(values[np.abs(values).argmax()]), member.unit(name)
            row.append(f"{extreme:.4g} {unit}" if unit and name in member else extreme)
        # Utilisation decides where there is no β, or where the modes all have the largest.
        scores = {
            mode: (member.betas.get(mode, 0.0), -member.utilisations.get(mode, 0.0))
            for mode in member.betas or member.utilisations
        }
        mode = min(scores, key=scores.__getitem__, default="-")
        rows.append([*row, *[member.utilisation, mode] * rated, *[member.beta] * reliable])
    shown = (
        f" ({most} of {len(members)}; the HTML report has all)" if members[most:] and most else ""
    )
    return Table(f"Members{shown}", header, rows)


def field_label(member: MemberResult, name: str) -> str:
    return with_unit(name.replace("_", " "), member.unit(name))
