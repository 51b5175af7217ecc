"""The result of a solve."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...results.fields import MATRIX, Field
from ...results.members import Members
from ...results.record import Record
from ...results.register import as_field, location_of
from ...results.water import WaterResult
from ..solid.points import TWICE_SHEAR
from ..solid.recovery import StressRecovery
from ..solver.analysis import StageRun
from .account import add_warning
from .members import member_doubts, member_values
from .responses import responses
from .water import keep_water

_OVERLOADED = (
    "stays elastic beyond the capacity of its section, so the support is overrated; see each "
    "member's utilisation, and make it stronger or place it later"
)


class Solution(WaterResult):
    """The `Result` that `solve` returns: the state at the end of a stage.

    Its fields are `displacement`, `reaction` and `nodal_stress` over the points. Over the cells
    they are averages of `stress`, `strain`, `plastic_strain`, `equivalent_plastic_strain`,
    `principal_stress`, `max_shear`, `demand_stress` and the materials' history variables. Water and
    interfaces add their own.

    Attributes:
        model: The `Model` that was solved.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> print(f"{fs.solve(model)['principal_stress'][0, 2]:.1f}")
        -10.0
    """

    def __init__(self, run: StageRun, record: Record):
        plan = run.body.plan
        self.model, self.materials = plan.model, plan.materials
        mesh, active = plan.model.mesh, plan.region.active
        self._absent = {"cell": ~active, "point": np.ones(mesh.n_points, bool)}
        self._absent["point"][plan.region.nodes] = False
        found = responses(run)
        for name, values in found.items():
            values[self._absent[location_of(name)]] = np.nan
        found["demand_stress"] = found["stress"] + found.pop("plastic_correction")
        self._recovery = StressRecovery(mesh, active, run.body.state.solids.stress.copy())
        fields = {name: as_field(name, values) for name, values in found.items()}
        derived: dict[str, Callable[[], Array]] = {
            "principal_stress": partial(_principal_values, found["stress"]),
            "max_shear": partial(_max_shear, found["stress"]),
            "equivalent_plastic_strain": partial(_equivalent, found["plastic_strain"]),
        }
        fields |= {name: Field("cell", function) for name, function in derived.items()}
        fields["nodal_stress"] = Field("point", self._recovery.at_nodes)
        stage, up = plan.stage.name, plan.model.up
        super().__init__(
            mesh, fields, stage=stage, active=active, up=up, day=plan.day, record=record
        )
        keep_water(self, plan, run.body.inputs, found.get("excess_pore_pressure"))
        self.member_values = member_values(run)
        overloaded = [name for out, values in self.member_values for name in out.overloaded(values)]
        # A sample's record has no title, and is never read.
        if overloaded and record.title and not any(_OVERLOADED in w for w in record.warnings):
            add_warning(record, f"in stage {stage!r}, {overloaded[0]!r} {_OVERLOADED}")
        for doubt in member_doubts(run, self._recovery.within) if record.title else ():
            add_warning(record, doubt)

    @cached_property
    def members(self) -> Members:
        found = (
            out.results(values, self._used(out.utilisation(values)))
            for out, values in self.member_values
        )
        return Members(member for family in found for member in family)

    def _used(self, utilisation: Array) -> Array:
        """The utilisation (members, modes) to report."""
        return utilisation

    def probe(self, name: str, points: Any) -> Array:
        """Read a field at any points. The stress is that at the very point, not a cell's average.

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
            >>> print(f"{fs.solve(model).probe('stress', (0.5, 0.5))[1]:.1f}")
            -10.0
        """
        found = super().probe(name, points)
        if name in ("stress", "stress_mean"):
            cells, xi = self.mesh.locate(np.reshape(points, (-1, self.mesh.dim)), self.active)
            return self._recovery.within(cells, xi).reshape(found.shape)
        return found


def principal_axes(stress: Array) -> tuple[Array, Array]:
    """The principal values (cells, 3), largest first, and their axes as columns."""
    values, axes = np.linalg.eigh(np.nan_to_num(stress)[:, MATRIX])
    values[np.isnan(stress[:, 0])] = np.nan
    return values[:, ::-1], axes[:, :, ::-1]


def _principal_values(stress: Array) -> Array:
    return principal_axes(stress)[0]


def _max_shear(stress: Array) -> Array:
    return _principal_values(stress) @ [0.5, 0, -0.5]


def _equivalent(strain: Array) -> Array:
    return np.sqrt(2 / 3 * (strain**2 @ TWICE_SHEAR))
