"""The random variables of a model, and their joint law."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import Seed, generator
from ...base.errors import InputError, warn
from ...fem.model.inputs import Direction, Inputs
from ...fem.model.model import Model
from ...results import Result
from ...results.fields import Field, unknown
from ...results.record import Record, Table
from ...uncertainty.correlation import JointDistribution
from ...uncertainty.dependence import source_correlation
from ...uncertainty.quantities import Derived, Quantity, RandomInput, sources_of, variable_of
from ...uncertainty.random_field import RandomField
from .fields import PlacedField, doubts, place, term_correlation


class Variables:
    """One variable for each distribution object in the model, then the terms of its random fields.

    `inputs` holds those objects, each named after its first use, and `points` their joint law at
    any one place. `names`, `sources` and `joint` are of the variables, of which the first `scalars`
    are inputs themselves.
    """

    def __init__(self, model: Model):
        named = model.random_inputs().items()
        self.inputs: dict[str, Any] = dict(
            sorted(named, key=lambda n: isinstance(n[1], RandomField))
        )
        given = list(self.inputs.values())
        self.scalars = sum(not isinstance(source, RandomField) for source in given)
        self.names, self.sources = list(self.inputs)[: self.scalars], given[: self.scalars]
        laws = [source.marginal for source in given]
        self.points = JointDistribution(
            laws, self._correlation(model), names=list(self.inputs), nataf=model.nataf
        )
        self.fields: list[PlacedField] = []
        for name, source in list(self.inputs.items())[self.scalars :]:
            self.fields.append(field := place(model, name, source, len(self.names)))
            self.names += [f"{name}[{k + 1}]" for k in range(field.expansion.count)]
            self.sources += [RandomInput() for _ in range(field.expansion.count)]
        self.field_factor = self.points.cholesky[self.scalars :, self.scalars :]
        self.joint = self.points
        if self.fields:
            terms = term_correlation(self.fields, self.field_factor @ self.field_factor.T)
            self.joint = self.points.with_normals(self.scalars, self.names, terms)
        self.warnings = [doubt for field in self.fields for doubt in doubts(model, field)]
        for message in self.warnings:
            warn(message)

    def __len__(self) -> int:
        return len(self.names)

    def index(self, variable: Any) -> int:
        """The position of a variable, given by its distribution object or by its name."""
        source = self._source(variable)
        if wrong := [field for field in self.fields if field.source is source]:
            field = wrong[0]
            raise InputError(
                f"{field.name} is a random field of {field.expansion.count} variables; "
                f"name one of them, such as '{field.name}[1]'"
            )
        return self.sources.index(source)

    def by_input(self, values: Array) -> Array:
        """Add up the last axis, from a number for each variable to one for each of `inputs`."""
        sums = [values[..., field.terms].sum(axis=-1, keepdims=True) for field in self.fields]
        return np.concatenate([values[..., : self.scalars], *sums], axis=-1)

    def directions(self, x: Array | None = None) -> list[Direction]:
        """For each variable, how the inputs change with it: at `x`, or about the means."""
        directions: list[Direction] = [{source: 1.0} for source in self.sources[: self.scalars]]
        for field in self.fields:
            sensitivities = field.expansion.sensitivities(None if x is None else x[field.terms])
            directions += [
                {field.source: field.everywhere(sensitivity, 0.0)} for sensitivity in sensitivities
            ]
        return directions

    def inputs_at(self, x: Array) -> Inputs:
        """The inputs when the variables take the values `x`."""
        return self._inputs(x, np.zeros((len(self.fields), 1)))

    def realisation(self, u: Array) -> Inputs:
        """The inputs at the standard normal point `u`, with each field's full scatter.

        What the terms leave out is noise from cell to cell, seeded by `u` so that it repeats.
        """
        digest = hashlib.sha256(np.asarray(u, np.float32).tobytes()).digest()
        shape = len(self.fields), max((field.n_ancestors for field in self.fields), default=0)
        noise = np.random.default_rng(list(digest)).standard_normal(shape)
        return self._inputs(self.joint.from_standard(u), self.field_factor @ noise)

    def _inputs(self, x: Array, noise: Array) -> Inputs:
        values: dict[RandomInput, Any] = dict(
            zip(self.sources[: self.scalars], map(float, x[: self.scalars]), strict=True)
        )
        for field, row in zip(self.fields, noise, strict=True):
            own = np.broadcast_to(row, field.n_ancestors)[field.ancestors]
            found = field.expansion.values(np.asarray(x)[field.terms], own)
            values[field.source] = field.everywhere(found, field.source.distribution.mean)
        return Inputs(values)

    def _source(self, variable: Any) -> Any:
        if isinstance(variable, str):
            known = self.inputs | dict(zip(self.names, self.sources, strict=True))
            if variable not in known:
                raise unknown("variable", variable, self.inputs)
            return known[variable]
        source = variable_of(variable)
        if source not in self.inputs.values():
            raise InputError(
                f"{variable!r} is not a variable of the model; give the very distribution object "
                f"that the model uses, or one of the names {', '.join(self.inputs)}"
            )
        return source

    def _correlation(self, model: Model) -> dict[tuple[int, int], float]:
        names, given = list(self.inputs), list(self.inputs.values())
        correlation: dict[tuple[int, int], float] = {}
        for correlated in _correlations(model):
            a, b, rho = source_correlation(*correlated, model.nataf)
            i, j = sorted(given.index(self._source(each)) for each in (a, b))
            if i == j or correlation.setdefault((i, j), rho) != rho:
                raise InputError(
                    f"{names[i]} and {names[j]} are one variable or are correlated "
                    "twice; give each its own distribution object and one correlation"
                )
            if rho and i < self.scalars <= j:
                raise InputError(
                    f"{names[i]} is one number and {names[j]} a random field, so they cannot "
                    f"correlate; make {names[i]} a random field too"
                )
        return correlation


def realisation(model: Model, seed: Seed = None) -> Result:
    """Draw one realisation of the model's random fields, to plot or write.

    Args:
        model: A `Model` that has a random field.
        seed: A whole number that makes the random numbers repeat. By default they differ from call
            to call.

    Returns:
        A `Result` with a field over the cells for each random field, and for each parameter that is
        a formula of one.

    Example:
        >>> import fsdfem as fs
        >>> E = fs.RandomField(fs.Lognormal(1e4, cov=0.3), length=5)
        >>> model = fs.Model(fs.box((4, 2), (4, 2)), fs.Elastic(E, 0.3, name="clay"))
        >>> fs.realisation(model, seed=1)["clay.E"].shape
        (8,)
    """
    variables = Variables(model)
    if not variables.fields:
        raise InputError("the model has no random field; give a parameter a RandomField")
    inputs = variables.realisation(generator(seed).standard_normal(len(variables)))
    fields = {
        field.name: Field("cell", field.everywhere(inputs(field.source, field.cells), np.nan))
        for field in variables.fields
    }
    zones = model.zones
    for label, material, cells in zip(zones.labels, zones.materials, zones.cells, strict=True):
        for name, quantity in material.quantities().items():
            if isinstance(quantity, Derived) and any(
                f.source in sources_of(quantity) for f in variables.fields
            ):
                values = np.full(model.mesh.n_cells, np.nan)
                values[cells] = inputs(quantity, cells)
                fields[f"{label}.{name}"] = Field("cell", values)
    return Result(model.mesh, fields, up=model.up, record=Record(units=model.units))


def correlation_tables(variables: Variables) -> list[Table]:
    """One table for a record's inputs, or none if nothing is correlated."""
    names, rho = list(variables.inputs), variables.points.correlation
    pairs = [(names[i], names[j], rho[i, j]) for i, j in np.argwhere(np.triu(rho, 1))]
    return [Table("Correlations", ("variable", "with", "Pearson's ρ"), pairs)] if pairs else []


def _correlations(model: Model) -> Iterator[tuple[Quantity, Quantity, float]]:
    for material in model.zones.materials:
        quantities = material.quantities()
        for (a, b), rho in (material.correlation or {}).items():
            yield quantities[a], quantities[b], rho
    yield from model.correlations
