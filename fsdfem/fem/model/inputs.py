"""The values that a model's random inputs take in one run, and derivatives with respect to them.

Loads and parameters are plain NumPy functions of `Inputs`. They are differentiated by the complex
step, which is exact to round-off, so they must keep to analytic operations. The user's formulas
need not: they carry the step by the chain rule.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ...base.arrays import Array
from ...base.checks import brief
from ...base.errors import InputError
from ...jit.dual import LANES
from ...uncertainty.operations import run
from ...uncertainty.quantities import Affine, Derived, Quantity, RandomInput
from .positions import Nodal

COMPLEX_STEP = 1e-30

# How fast each input changes along one variable: a number, or one for each cell of the mesh.
Direction: TypeAlias = Mapping[RandomInput, Any]

# The factor that divides the shear strength. It is an input like the others, to have derivatives.
WEAKENING = RandomInput()
WEAKENING.mean = 1.0


@dataclass(frozen=True)
class Inputs:
    """A number, or one for each cell, for each random input. Those left out are at their means."""

    values: Mapping[RandomInput, Any] = field(default_factory=dict)
    stiffness: Array | None = None  # a factor on each cell's stiffness
    read: set[RandomInput] = field(default_factory=set, compare=False)
    davis: bool = False  # whether Davis's rule stands in for flow that is not associated
    associated: bool = False  # whether drained soil takes ψ = φ, at its full strength
    excluded: Array | None = None  # flags the cells whose strength is not divided

    def __call__(
        self, quantity: Quantity | Nodal, cells: Array | None = None, rows: Any = None
    ) -> Any:
        """The value of `quantity`; where it varies in space, in `cells` if they are given.

        Of a `Nodal` it is the value at those nodes. Arrays that are not over cells have `rows` of
        their own.
        """
        if isinstance(quantity, Nodal):
            return self(quantity.values, cells)
        if isinstance(quantity, Derived):
            return _finite(run(quantity.steps, lambda leaf: self(leaf, cells, rows)), quantity)
        if isinstance(quantity, Affine):
            return quantity.scale * self(quantity.source, cells) + quantity.offset
        value: Any = quantity
        if isinstance(quantity, RandomInput):
            self.read.add(quantity)
            value, rows = self.values.get(quantity, quantity.mean), None
        rows = cells if rows is None else rows
        return np.asarray(value)[rows] if rows is not None and np.ndim(value) else value

    def changed(self, values: Mapping[RandomInput, Any]) -> "Inputs":
        return replace(self, values={**self.values, **values}, read=set())

    def along(self, direction: Direction) -> "Inputs":
        """These inputs after a complex step."""
        step = 1j * COMPLEX_STEP
        return self.changed(
            {key: self(key) + step * sensitivity for key, sensitivity in direction.items()}
        )


def _finite(value: Any, quantity: Derived) -> Any:
    if not np.isfinite(value).all():
        lacks = "slope" if np.isfinite(np.real(value)).all() else "value"
        raise InputError(
            f"{brief(quantity)} has no finite {lacks} at these values of its variables"
        )
    return value


class Linearised:
    """A function of the inputs: its `value`, and its sensitivities along any direction."""

    def __init__(self, function: Callable[[Inputs], Array], inputs: Inputs):
        self._function, self._inputs = function, inputs.changed({})
        self.value = function(self._inputs)
        self._read = set(self._inputs.read)

    def depends_on(self, direction: Direction) -> bool:
        return not self._read.isdisjoint(direction)

    def sensitivity(self, direction: Direction) -> Array | None:
        """The derivative along `direction`, or `None` if the function does not depend on it."""
        if not (own := {key: direction[key] for key in self._read.intersection(direction)}):
            return None
        return self._function(self._inputs.along(own)).imag * (1 / COMPLEX_STEP)

    def sensitivities(self, directions: Sequence[Direction]) -> Array:
        """The derivatives along up to `LANES` directions, on a last axis of that length."""
        sensitivities = np.zeros((*self.value.shape, LANES))
        for lane, direction in enumerate(directions):
            if (sensitivity := self.sensitivity(direction)) is not None:
                if len(sensitivity) > len(
                    sensitivities
                ):  # a value that is uniform may change cell by cell
                    sensitivities = np.repeat(sensitivities, len(sensitivity), axis=0)
                sensitivities[..., lane] = sensitivity
        return sensitivities
