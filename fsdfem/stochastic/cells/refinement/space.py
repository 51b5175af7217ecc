"""A cell's standard normal space.

Its coordinates are those of the model's variables, then one for each random field, for what its
terms leave out in this cell, and last one for the damage or the fuzzy threshold.
"""

from collections.abc import Iterable

import numpy as np

from ....base.arrays import Array
from ....jit import kernel
from ....materials import Material
from ....uncertainty.quantities import source_of
from ...inputs.variables import Variables
from ..batch import Batch, Law
from ..limit_state import Found
from ..tables import look_up

_NUDGE = 1e-3  # of all normal scores at once
_REACH, _PER_UNIT = 10, 32
_SCORES = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_UNIT + 1)


class Space:
    """`size` counts the coordinates, of which the first `shared` are the model's."""

    def __init__(self, variables: Variables, law: Law, materials: Iterable[Material]):
        self.variables, self.tables, self.scalars = variables, law.tables, variables.scalars
        self.shared = len(variables)
        self.size = self.shared + len(variables.fields) + 1
        self.std = np.where(variables.joint.std > 0, variables.joint.std, 1.0)
        self.factor = variables.joint.cholesky
        self._inverse = np.linalg.inv(self.factor)
        self._nudge = np.linalg.solve(self.factor, np.full(self.shared, _NUDGE))
        # Most variables correlate with none of the last ones, which are terms of fields.
        self._mixed = 1 + np.flatnonzero(np.tril(self.factor, -1).any(axis=1)).max(initial=-1)
        # Stress depends on the ratios of stiffnesses, so it is far more linear in their logarithms.
        moduli = {id(source_of(m.parameters()[name])) for m in materials for name in m.stiffness}
        positive = law.tables[0, : self.scalars, 0] + variables.joint.mean[: self.scalars] > 0
        stiff = np.array([id(source) in moduli for source in variables.sources[: self.scalars]])
        self._moduli = np.flatnonzero(positive & stiff.astype(bool))
        self._means = variables.joint.mean[self._moduli].astype(np.float32)
        grid = np.zeros((len(_SCORES), self.shared))
        grid[:, : self.scalars] = _SCORES[:, None]
        _from_scores(self.tables, self.scalars, grid)
        self._on_grid = self.standardised(grid)[:, : self.scalars].T.copy()
        self._single_factor = self.factor[: self._mixed, : self._mixed].astype(np.float32)

    def for_blend(self, u: Array, variables: Array) -> tuple[Array, Array]:
        """At many points, all the variables `standardised`, and the `deviations` of a few.

        It is several times as quick as those two, and good to four digits.
        """
        x, mixed = u.reshape(-1, u.shape[-1])[:, : self.shared].astype(np.float32), self._mixed
        if mixed:
            x[:, :mixed] = x[:, :mixed] @ self._single_factor.T
        deviations = np.empty((len(x), len(variables)))
        _standardise(self.tables, self._on_grid, variables, x, deviations)
        return x.reshape(*u.shape[:-1], -1), deviations.reshape(*u.shape[:-1], len(variables))

    def deviations(self, u: Array) -> Array:
        """The variables less their means, at points whose coordinates are on the last axis."""
        x, mixed = np.array(u[..., : self.shared], float, order="C"), self._mixed
        x[..., :mixed] = x[..., :mixed] @ self.factor[:mixed, :mixed].T
        _from_scores(self.tables, self.scalars, x.reshape(-1, self.shared))
        return x

    def standardised(self, deviations: Array) -> Array:
        """The `deviations` as a `Blend` takes them: in standard deviations, near the means."""
        x, moduli = (deviations / self.std).astype(np.float32), self._moduli
        ratios = (deviations[..., moduli] / self._means).astype(np.float32)
        x[..., moduli] = np.log1p(np.maximum(ratios, -0.9999)) * (self._means / self.std[moduli])
        return x

    def scales(self, deviations: Array) -> Array:
        """The derivative of each variable by its `standardised` value."""
        scales = np.full(deviations.shape, self.std)
        scales[..., self._moduli] *= 1 + deviations[..., self._moduli] / self._means
        return scales

    def whitened(self, x: Array) -> Array:
        """Rows of `standardised` variables, with their correlation taken out."""
        return x @ self._inverse.T

    def splitter(self, rows: Array) -> Array:
        """What turns derivatives along `standardised` rows into a gradient that has none across."""
        return np.linalg.pinv(self.whitened(rows)).T @ self._inverse

    def pulled_back(self, u: Array, by_deviation: Array) -> Array:
        """Derivatives by the `deviations` at `u`, as derivatives by the shared coordinates."""
        rise = self.deviations(u[..., : self.shared] + self._nudge) - self.deviations(u)
        return (by_deviation * rise / _NUDGE) @ self.factor

    def towards_failure(self, batch: Batch, found: Found) -> Array:
        """The unit vector along each cell's design point that points to the failed side."""
        scalars, sums = self.scalars, batch.rows.sensitivities.shape[1]
        u = np.zeros((len(batch.cells), self.size))
        u[:, :scalars], u[:, -1] = found.u[:, :scalars], found.u[:, -1]
        if self.variables.fields:
            # The search saw stand-in normals. These terms are the shortest that give the same rows.
            stand_in = batch.rows.sensitivities[:, :, scalars : scalars + sums]
            lengths = np.maximum(np.linalg.norm(stand_in, axis=2, keepdims=True), 1e-100)
            factor = stand_in / lengths + 1e-9 * np.eye(sums)
            mix = np.linalg.solve(factor.swapaxes(1, 2), found.u[:, scalars : scalars + sums, None])
            u[:, scalars:-1] = np.sum(mix / lengths * batch.by_normal, axis=1)
        return unit(u * np.where(found.answer["beta"] < 0, -1.0, 1.0)[:, None])

    def shares(self, directions: Array) -> Array:
        """Each random input's share of a function whose gradient has these `directions`."""
        variables, shared = self.variables, self.shared
        by_score = np.linalg.solve(self.factor.T, directions[:, :shared].T).T
        squares = variables.by_input(by_score**2)
        if variables.fields:
            by_rest = np.linalg.solve(variables.field_factor.T, directions[:, shared:-1].T).T
            squares[:, self.scalars :] += by_rest**2
        return squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)


def unit(vectors: Array) -> Array:
    """Of length 1 along the last axis, or zero where there is no direction."""
    vectors = np.where(np.isfinite(vectors).all(axis=-1, keepdims=True), vectors, 0.0)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-100)


@kernel
def _from_scores(tables: Array, scalars: int, points: Array) -> None:
    for point in range(len(points)):
        for i in range(scalars):
            points[point, i] = look_up(tables, i, points[point, i])[0]


@kernel
def _standardise(
    tables: Array, on_grid: Array, variables: Array, points: Array, deviations: Array
) -> None:
    """Turn normal scores into values, on straight lines between those `on_grid`."""
    middle, last = np.float32(_REACH * _PER_UNIT), np.float32(2 * _REACH * _PER_UNIT - 1e-3)
    for point in range(len(points)):
        for k in range(len(variables)):
            deviations[point, k] = look_up(tables, variables[k], points[point, variables[k]])[0]
        for i in range(len(on_grid)):
            place = points[point, i] * np.float32(_PER_UNIT) + middle
            place = min(place, last) if place > 0 else np.float32(0)
            piece = np.uint32(place)
            low, high = on_grid[i, piece], on_grid[i, piece + np.uint32(1)]
            points[point, i] = low + (place - np.float32(piece)) * (high - low)
