"""A material at loose points, outside any mesh: for laboratory paths and for checking a model."""

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..jit import in_parallel, kernel
from ..jit.dual import LANES, load_record, load_tensor, store, value
from ..uncertainty.quantities import mean_of
from .integration import (
    NO_SENSITIVITIES,
    UNIT_STRAINS,
    Cells,
    Increment,
    Outcome,
    Pair,
    as_table,
    constant,
    integrate,
)
from .material import Material, Values, record_class


class PointResponse(NamedTuple):
    stress: Array  # (points, 6)
    tangent: Array  # (points, 6, 6): by the strain's tensor components, xy and yx moving together
    internal: Array


def mean_values(material: Material) -> Values:
    if material.varies_with_position():
        raise InputError(
            f"{material.label} has a function of position, but a specimen has no position; "
            "give it the values of one place"
        )
    return {name: mean_of(quantity) for name, quantity in material.parameters().items()}


def update_points(
    material: Material,
    stress: Any,
    strain: Any,
    internal: Array | None = None,
    days: float = 0.0,
    values: Values | None = None,
    elastic_blend: float = 0.0,
) -> PointResponse:
    """Apply increments of `strain` (points, 6) to points under `stress`.

    The parameters are `values`, by default their means. With `elastic_blend=1` the tangent is the
    elastic one.
    """
    stress, strain = (
        np.array(rows, dtype=float, order="C")
        for rows in np.broadcast_arrays(np.atleast_2d(stress), np.atleast_2d(strain))
    )
    count = len(strain)
    history = np.zeros((count, len(material.internal)))
    history += 0.0 if internal is None else internal
    table = as_table((values or mean_values(material)).values())
    increment = Increment(
        constant(table),
        constant(stress),
        constant(history),
        Pair(strain, UNIT_STRAINS),
        float(days),
        float(elastic_blend),
    )
    sensitivities = np.empty((count, 6, LANES))
    cells = Cells(np.arange(count), np.arange(count + 1), np.ones(count))
    integrate(
        material,
        cells,
        increment,
        Outcome(Pair(stress, sensitivities), Pair(history, NO_SENSITIVITIES)),
    )
    return PointResponse(stress, sensitivities[:, :, :6], history)


def strength_at(
    material: Material, criterion: str, stress: Any, values: Values | None = None
) -> tuple[Array, Array]:
    """The resisting and the driving part of one of the material's criteria at each stress."""
    stress = np.array(np.atleast_2d(stress), dtype=float, order="C")
    values = values or mean_values(material)
    parts = np.empty((2, len(stress)))
    specialised = _strength.bind(
        _criterion=material.criteria()[criterion], _Parameters=record_class(tuple(values))
    )
    in_parallel(specialised, len(stress), as_table(values.values()), stress, parts, grain=4096)
    return parts[0], parts[1]


def moduli_at(material: Material, values: Values, pressure: float) -> Array:
    """The bulk and shear moduli under a pressure all round. `values` may carry a complex step."""
    table = as_table(values.values())
    rates, found = np.zeros((*table.shape, LANES)), np.empty((len(table), 2))
    rates[:, :, 0], changes = table.imag, np.empty((*found.shape, LANES))
    stress = np.array([[-pressure] * 3 + [0.0] * 3])
    specialised = _moduli_at.bind(_moduli=material.moduli, _Parameters=record_class(tuple(values)))
    parameters = Pair(np.array(table.real, float), rates)
    in_parallel(specialised, len(table), parameters, stress, Pair(found, changes), grain=4096)
    return (found + 1j * changes[:, :, 0] if np.iscomplexobj(table) else found).T


# Bound to each material in turn.
_moduli: Any = None
_criterion: Any = None
_Parameters: Any = None


@kernel
def _strength(start: int, stop: int, table: Array, stress: Array, parts: Array) -> None:
    for i in range(start, stop):
        p = load_record(table, min(i, len(table) - 1), None, 0, _Parameters)
        parts[0, i], parts[1, i] = _criterion(p, load_tensor(stress, i))


@kernel
def _moduli_at(start: int, stop: int, parameters: Pair, stress: Array, found: Pair) -> None:
    nil = np.zeros((1, 6, LANES))
    for i in range(start, stop):
        p = load_record(parameters.values, i, parameters.sensitivities, i, _Parameters)
        bulk, shear = _moduli(p, load_tensor(stress, 0) + load_tensor(nil, 0))
        found.values[i, 0], found.values[i, 1] = value(bulk), value(shear)
        store(found.sensitivities, (i, 0), bulk)
        store(found.sensitivities, (i, 1), shear)
