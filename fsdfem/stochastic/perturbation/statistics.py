"""First-order moments of a stage's responses."""

from collections import defaultdict
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...fem.model.footprint import last_precision
from ...fem.output.members import CHECKS, member_sensitivities
from ...fem.output.responses import response_sensitivities
from ...fem.output.solution import Solution, principal_axes
from ...fem.solid.points import TWICE_SHEAR
from ...fem.solver.analysis import StageRun
from ...results.fields import COLUMN, ROW, Field, component_names, unknown
from ...results.findings import share_table
from ...results.members import MemberResult, Members
from ...results.record import Record
from ...results.register import location_of, names_with
from ...uncertainty.quantities import Affine
from ..inputs.variables import Variables
from ..members.linearised import DesignPoints, design_points, member_betas
from .jacobian import Jacobian


class Statistics(Solution):
    """The `Solution` at the means, with its derivatives and first-order moments.

    For each response there are the fields `<name>_mean`, `<name>_std` and `<name>_var`.

    Attributes:
        variables: The random variables. Their `names` are in the order of `jacobian`.
        analyses: The solves that it rests on: one, until `local_reliability` refines it.
        solver, stiffness: The options that `perturb` was given.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.Lognormal(1000, cov=0.1)
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> list(fs.perturb(model).variables.names)
        ['soil.E']
    """

    variables: Variables
    analyses = 1
    solver = "auto"
    stiffness: Array | None = None

    def __init__(self, run: StageRun, record: Record):
        super().__init__(run, record)
        self.perturbation_record = record  # before any later analysis adds to it
        self._jacobians: dict[str, Jacobian] = defaultdict(Jacobian)
        self._member_gradients: list[dict[str, Array]] = []
        self._differentiated = [name for name in names_with("differentiated") if name in self]
        for name in self._differentiated:
            location = location_of(name)
            self.fields |= {
                f"{name}_mean": self.fields[name],
                f"{name}_std": Field(location, partial(self._std, name)),
                f"{name}_var": Field(location, partial(self._variance, name)),
            }

    def collect(self, run: StageRun, variables: Array) -> None:
        """Keep the derivatives that `run` carries. Its directions are those of these variables."""
        self._collect_members(run, variables)
        last, carried = run.body.plan.stage is run.body.plan.model.stages[-1], run.derivatives.lanes
        precision = last_precision(self.model, len(self.variables)) if last else np.float32
        for i in range(len(carried)):
            lanes = carried.pop(0) if last else carried[i]  # the last frees them as it goes
            for name, sensitivities in response_sensitivities(run, lanes).items():
                if sensitivities.ndim == 2:
                    sensitivities = sensitivities[:, None]
                present = ~self._absent[location_of(name)]
                self._jacobians[name].keep(
                    variables[lanes.columns], sensitivities, present, precision, final=last
                )

    def _collect_members(self, run: StageRun, variables: Array) -> None:
        self._member_gradients = self._member_gradients or [
            {name: np.zeros((*a.shape, len(self.variables))) for name, a in values.items()}
            for _, values in self.member_values
        ]
        for column, families in member_sensitivities(run):
            for gradients, found in zip(self._member_gradients, families, strict=True):
                for name, sensitivity in found.items():
                    gradients[name][..., variables[column]] = sensitivity

    @cached_property
    def members(self) -> Members:
        """With each field's `<name>_std` and `<name>_mean`, and β from this one linearisation."""
        return self._members_with(self._member_design_points())

    def _member_design_points(self, x: Array | None = None) -> list[dict[int, DesignPoints]]:
        """For each family of members, if the variables of this result are `x` or their means."""
        joint = self.variables.joint
        pairs = zip(self.member_values, self._member_gradients, strict=True)
        return [
            design_points(*own, slopes, joint, joint.mean if x is None else x)
            for own, slopes in pairs
        ]

    def _members_with(self, points: list[dict[int, DesignPoints]]) -> Members:
        """The members, with the betas of these design points."""
        found: list[MemberResult] = []
        for (output, values), gradients, own in zip(
            self.member_values, self._member_gradients, points, strict=True
        ):
            fields = dict(values)
            for name in (name for name in values if name not in CHECKS):
                variance = (
                    gradients[name] @ self.variables.joint.covariance * gradients[name]
                ).sum(-1)
                fields |= {f"{name}_mean": values[name], f"{name}_std": np.sqrt(np.abs(variance))}
            found += output.results(fields, output.utilisation(values), member_betas(output, own))
        return Members(found)

    def member_gradient(self, member: str, name: str, variable: Any) -> Array:
        """Give the derivative of a member's field by a random variable.

        Args:
            member: The member's name.
            name: The field's name, such as "axial_force".
            variable: A distribution of the model, or its name.

        Returns:
            An array shaped like the member's field.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> prestress = fs.Normal(50, cov=0.1)
            >>> model.bolt("tie", (0, 2), (4, 2), fs.Bar(1e5), 4, prestress)
            >>> statistics = fs.perturb(model)
            >>> print(f"{statistics.member_gradient('tie', 'axial_force', prestress)[0]:.2f}")
            1.00
        """
        self.members[member][name]  # refuses a name that it does not know
        column, scale = self.variables.index(variable), getattr(variable, "scale", 1.0)
        for (output, values), gradients in zip(
            self.member_values, self._member_gradients, strict=True
        ):
            own = {name: gradients[name][..., column]} if name in gradients else {}
            for each in output.results(own, output.utilisation(values)):
                if each.name == member and own:
                    return each[name] / (scale if isinstance(variable, Affine) else 1.0)
        raise InputError(f"{name!r} has no derivative; name a field such as 'axial_force'")

    def jacobian(self, name: str) -> Array:
        """Give the derivatives of a field by all the random variables.

        Args:
            name: The field's name.

        Returns:
            An array shaped like the field, with the variables on a further, last axis.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> fs.perturb(model).jacobian("stress").shape
            (1, 6, 1)
        """
        name = name.removesuffix("_mean")
        if name not in self._differentiated:
            raise unknown("differentiated field", name, self._differentiated)
        if name == "max_shear":
            return np.array([0.5, 0, -0.5]) @ self.jacobian("principal_stress")
        if name == "principal_stress":
            axes = principal_axes(self["stress"])[1]
            projections = (axes[:, ROW] * axes[:, COLUMN]).transpose(0, 2, 1) * TWICE_SHEAR
            return projections @ self.jacobian("stress")
        return self._assembled(name, np.arange(len(self[name])))

    def gradient(self, name: str, variable: Any) -> Array:
        """Give the derivative of a field by one random variable.

        Args:
            name: The field's name.
            variable: A distribution of the model, or its name. Of a random field, name one term,
                such as "clay.E[1]".

        Returns:
            An array shaped like the field.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> print(f"{fs.perturb(model).gradient('displacement', E)[-1, 1]:.1e}")
            1.0e-05
        """
        column = self.jacobian(name)[..., self.variables.index(variable)]
        return column / (variable.scale if isinstance(variable, Affine) else 1.0)

    def with_shares(self, name: str, component: str | None = None) -> Self:
        """Find each random input's share of the variance of a field.

        An input's part is the variance that it would cause alone, so the shares add up to 1
        whatever the correlations.

        Args:
            name: The field's name.
            component: One of its components, such as "y"; by default all together.

        Returns:
            A copy of the result with the field `<name>_share`, which has a column for each input.

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> model.pressure("ymax", fs.Normal(10, cov=0.2))
            >>> shared = fs.perturb(model).with_shares("displacement", "y")
            >>> print(shared.probe("displacement_share", (0, 1)).round(3))
            [0.2 0.8]
        """
        variables, field = self.variables, self.field(name)
        parts = (self.jacobian(name) * variables.joint.std) ** 2
        if component is not None:
            known = component_names(field)
            if component not in known:
                raise unknown(f"component of {name}", component, known)
            parts = parts[:, known.index(component)]
        parts = variables.by_input(parts.sum(axis=1) if parts.ndim == 3 else parts)
        shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
        shared = Field(field.location, shares, tuple(variables.inputs))
        return self.with_fields({f"{name}_share": shared})

    def _note_importance(self) -> None:
        """Tell the record which inputs cause the scatter of the largest displacement."""
        movement, variables = np.nan_to_num(self["displacement"]), self.variables
        node = np.linalg.norm(movement, axis=1).argmax(keepdims=True)
        rates = movement[node[0]] @ self._assembled("displacement", node)[0]
        parts = variables.by_input((rates * variables.joint.std) ** 2)
        if parts.sum() > 0:
            shares = dict(zip(variables.inputs, (parts / parts.sum()).tolist(), strict=True))
            table = share_table("Variables that matter to the largest displacement", shares)
            self.record.findings = [table]

    def demand(self, cells: Array | None = None) -> tuple[Array, Array]:
        """Give the demand stress σ + De : εp, which adds back what plastic flow has shed.

        Unlike the stress of a yielded cell, it still tells how hard the cell is driven.

        Args:
            cells: An array of indices; by default all cells.

        Returns:
            The stress (cells, 6), and its derivatives (cells, 6, variables).

        Example:
            >>> import fsdfem as fs
            >>> E = fs.Lognormal(1000, cov=0.1)
            >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E, nu=0, name="soil"))
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 10)
            >>> stress, derivatives = fs.perturb(model).demand()
            >>> print(f"{stress[0, 1]:.1f}")
            -10.0
        """
        chosen = np.arange(self.mesh.n_cells)[slice(None) if cells is None else cells]
        return self["demand_stress"][chosen], self._assembled("demand_stress", chosen)

    def _assembled(self, name: str, rows: Array) -> Array:
        """The derivatives of these rows of a field; NaN where it is."""
        dense = np.zeros((len(rows), *self[name].shape[1:], len(self.variables)))
        dense[np.isnan(self[name][rows])] = np.nan
        for part in ("stress", "plastic_correction") if name == "demand_stress" else (name,):
            self._jacobians[part].add_to(dense if dense.ndim == 3 else dense[:, None], rows)
        return dense

    def _variance(self, name: str) -> Array:
        jacobian = self.jacobian(name)
        flat = jacobian.reshape(self[name].size, len(self.variables))
        variance = np.einsum("ij,ij->i", flat @ self.variables.joint.covariance, flat)
        variance = np.maximum(variance, 0).reshape(self[name].shape)
        return np.where(np.isnan(self[name]), np.nan, variance)

    def _std(self, name: str) -> Array:
        return np.sqrt(self[f"{name}_var"])
