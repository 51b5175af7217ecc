"""The one kernel that runs any material's stress update, with derivatives.

What the lanes of the dual numbers mean is the caller's choice. With the six strain components in
them the new stress carries the consistent tangent; with random variables, its sensitivities.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.dual import (
    LANES,
    Tensor,
    load_record,
    load_tensor,
    store_record,
    store_tensor,
    value,
    varying_lanes,
)
from ..base.jit import compiled, kernel
from ..base.team import shared
from ..base.threads import in_parallel
from .material import Material, record_class
from .tensors import dot, hooke, inverse_hooke


class Pair(NamedTuple):
    """Values (rows, n) and their rates (rows, n, LANES).

    An input with one row serves all rows, and an output with no rows is not written.
    """

    values: Array
    rates: Array


class Cells(NamedTuple):
    """Cells of one material, and the integration points of every cell of the mesh."""

    indices: Array
    first_point: Array  # cell i has the points from first_point[i] up to first_point[i + 1]
    share: Array  # of its cell's volume, for each point


class Increment(NamedTuple):
    parameters: Pair  # a row for each of `Cells.indices`
    stress: Pair  # at the start
    internal: Pair
    strain: Pair
    days: float
    elastic_blend: float = 0.0  # the share of the elastic rates in those of the new stress


NO_VALUES, NO_RATES = np.empty((0, 6)), np.empty((0, 6, LANES))
_POINTS_PER_RANGE = 256
UNWANTED = Pair(NO_VALUES, NO_RATES)
UNIT_STRAINS = np.eye(6, LANES)[None]


class Outcome(NamedTuple):
    stress: Pair
    internal: Pair = UNWANTED
    plastic_strain: Pair = UNWANTED  # cell means, added to
    relief: Pair = UNWANTED  # the stress that plastic flow has shed, De : εp; cell means, added to
    # Bulk and shear, in place of the rates of a stress that follows Hooke's law; otherwise NaN.
    moduli: Array = NO_VALUES
    # For each of `Cells.indices`, a bit is set for each lane in which any outcome has a rate.
    stirred: Array = np.empty(0, np.uint8)


def constant(values: Array) -> Pair:
    """`values`, with zero rates."""
    return Pair(values, np.zeros((1, values.shape[1], LANES)))


def as_table(columns: Iterable[Any]) -> Array:
    """Parameters side by side: one row if all are single numbers, else a row for each cell."""
    return np.stack(np.broadcast_arrays(*map(np.atleast_1d, columns)), axis=1)


def integrate(material: Material, cells: Cells, increment: Increment, outcome: Outcome) -> None:
    """Update all points of `cells`. The outcome may overwrite the increment's arrays."""
    specialised = _integrate.bind(
        _update=material.update,
        _moduli=material.moduli,
        _Parameters=record_class(tuple(material.parameters())),
        _Internal=record_class(material.internal),
        _PLASTIC=material.plastic,
    )
    grain = max(_POINTS_PER_RANGE * len(cells.first_point) // (cells.first_point[-1] + 1), 1)
    in_parallel(specialised, len(cells.indices), cells, increment, outcome, grain=grain)


# Bound to each material in turn.
_update: Any = None
_moduli: Any = None
_Parameters: Any = None
_Internal: Any = None
_PLASTIC = False


@compiled
def _row(array: Array, row: int) -> int:
    return min(row, len(array) - 1)


@compiled
def _read(pair: Pair, row: int) -> Tensor:
    values, rates = pair
    return load_tensor(values, _row(values, row)) + load_tensor(rates, _row(rates, row))


@compiled
def _add(pair: Pair, row: int, tensor: Tensor) -> None:
    if len(pair.values):
        store_tensor(pair.values, row, load_tensor(pair.values, row) + tensor)
    if len(pair.rates):
        store_tensor(pair.rates, row, load_tensor(pair.rates, row) + tensor)


@kernel
def _integrate(start: int, stop: int, cells: Cells, given: Increment, outcome: Outcome) -> None:
    table, table_rates = given.parameters
    (history, history_rates), moduli, stirred = given.internal, outcome.moduli, outcome.stirred
    accumulate = _PLASTIC and len(outcome.relief.values) + len(outcome.relief.rates) > 0
    for i in shared(start, stop):
        cell = cells.indices[i]
        p = load_record(table, _row(table, i), table_rates, _row(table_rates, i), _Parameters)
        for point in range(cells.first_point[cell], cells.first_point[cell + 1]):
            old, strain = _read(given.stress, point), _read(given.strain, point)
            past = load_record(history, point, history_rates, _row(history_rates, point), _Internal)
            stress, internal = _update(p, old, strain, past, given.days)
            hookean = False
            if accumulate or given.elastic_blend > 0 or len(moduli) or len(stirred):
                bulk, shear = _moduli(p, old)
                relief = old + hooke(strain, bulk, shear) - stress
                if len(moduli):
                    hookean = not varying_lanes((relief, bulk, shear))
                    moduli[point, 0] = value(bulk) if hookean else np.nan
                    moduli[point, 1] = value(shear) if hookean else np.nan
                stress = stress + given.elastic_blend * (relief - value(relief))
                if _PLASTIC and dot(value(relief), value(relief)) > 0:
                    relief = cells.share[point] * relief
                    flow = inverse_hooke(relief, bulk, shear)
                    _add(outcome.relief, cell, relief)
                    _add(outcome.plastic_strain, cell, flow)
                    if len(stirred):
                        stirred[i] |= varying_lanes((relief, flow))
                if len(stirred):
                    stirred[i] |= varying_lanes((stress, internal))
            if len(outcome.stress.values):
                store_tensor(outcome.stress.values, point, stress)
            if len(outcome.stress.rates) and not hookean:
                store_tensor(outcome.stress.rates, point, stress)
            if len(outcome.internal.values):
                store_record(outcome.internal.values, point, internal, _Internal)
            if len(outcome.internal.rates):
                store_record(outcome.internal.rates, point, internal, _Internal)
