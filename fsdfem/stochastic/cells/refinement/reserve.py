"""The reserve of strength of a few cells under their blended stress, at any points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....base.arrays import Array
from ....jit import kernel
from ..assessment import Question
from ..batch import STRESS_ROWS, Batch, Rows
from ..beta_law import beta_points
from ..damage import FuzzyDamage
from ..limit_state import LEAST_INTACT
from ..search import CAP
from ..strength import (
    Points,
    compiled_coulomb,
    new_points,
    strength,
    strength_sensitivities,
)
from ..tables import look_up
from .blend import Blend
from .modes import Proposals
from .space import Space, unit

CRISP, DAMAGED, FUZZY = "beta", "beta_star", "beta_fuzzy"  # the ways to define failure
_OVERLOAD = 0.5  # the share that counts, of what another tangent adds to the blended stress


@dataclass
class Reserve:
    """Of the `chosen` cells of a batch, whose `damage` has the columns mean, p and q."""

    space: Space
    question: Question
    batch: Batch
    chosen: Array
    blend: Blend
    damage: Array
    criteria: list[Any]  # compiled

    def __call__(self, event: str, u: Array) -> tuple[Array, Array]:
        """The least reserve at the points `u` (cells, points, coordinates), and its likely miss."""
        x, own = self.space.for_blend(u, self.batch.rows.variable)
        question, blended = self.question, self.blend(x)
        rows = self._rows(u, own, blended.stress)
        intact: Any = 1.0
        if event == DAMAGED:
            intact = 1 - (1 - LEAST_INTACT) * self._damage_at(u[:, :, -1])
        factor, level = 1.0, 0.0
        if event == FUZZY and question.membership:
            threshold = question.membership.threshold.from_normal(u[:, :, -1])
            factor, level = (threshold, 0.0) if question.on_factor else (1.0, threshold)
        reserve, by_stress = self._least(rows, STRESS_ROWS, intact, factor)
        overload = _OVERLOAD * blended.overload(-by_stress)
        return reserve - level - overload, blended.miss + overload

    def descents(self, u: Array) -> Proposals:
        """Two directions to failure for each of the points `u`, with no damage or threshold.

        Both come from the plane that touches the reserve there: one is its normal, as in FORM, and
        the other leads to its nearest point, which is the safer guess on a bent surface.
        """
        space, rows, deviations = self.space, self.batch.rows, self.space.deviations(u)
        blended, sums = self.blend(space.standardised(deviations)), rows.sensitivities.shape[1]
        linear = self._rows(u, deviations[:, :, rows.variable], blended.stress)
        values, by_row = self._least(linear, len(rows.table))

        by_x = self.blend.pulled_back(blended.weights, by_row[:, :, :STRESS_ROWS])
        by_deviation = by_x / space.scales(deviations)
        by_deviation[:, :, rows.variable] += by_row[:, :, sums:]
        gradient = np.zeros(u.shape)
        gradient[:, :, : space.shared] = space.pulled_back(u, by_deviation)
        own_fields = self.batch.by_normal[self.chosen, STRESS_ROWS:]
        gradient[:, :, space.scalars : -1] += by_row[:, :, STRESS_ROWS:sums] @ own_fields
        squares = np.sum(gradient**2, axis=2, keepdims=True) + 1e-100
        foot = u - values[:, :, None] * gradient / squares
        distances = np.nan_to_num(np.linalg.norm(foot, axis=2), nan=CAP)
        foot *= -np.sign(np.sum(foot * gradient, axis=2, keepdims=True))
        return Proposals(unit(np.concatenate([-gradient, foot], axis=1)), np.tile(distances, 2))

    def damage_samples(self, law: FuzzyDamage, u: Array) -> list[Array]:
        """Ω (cells, points) at the shared points `u`: under the blend, and to first order."""
        deviations = self.space.deviations(u)
        blended = self.blend(self.space.standardised(deviations)).stress
        linear, found = self.blend.first_order(deviations / self.space.std), []
        own = deviations[:, self.batch.rows.variable]
        u, own = (np.broadcast_to(v, (len(self.chosen), *v.shape)) for v in (u, own))
        for stress in (blended, linear):
            rows = self._rows(u, own, stress)
            cohesion, friction = self._apply(compiled_coulomb(self.batch), rows)[0]
            pressure = -stress[:, :, :3].mean(axis=2)
            normal, shear = stress[:, :, :3] + pressure[:, :, None], stress[:, :, 3:]
            root_j2 = np.sqrt(0.5 * np.sum(normal**2, axis=2) + np.sum(shear**2, axis=2))
            found.append(
                law((np.abs(pressure) * friction + cohesion) / (root_j2 + 1e-200), pressure)
            )
        return found

    def _rows(self, u: Array, own: Array, stress: Array) -> Array:
        """`own` holds the deviations of the variables among the strengths."""
        rows, by_normal = self.batch.rows, self.batch.by_normal[self.chosen, STRESS_ROWS:]
        scores = u[:, :, self.space.scalars : -1] @ by_normal.swapaxes(1, 2)
        scores += rows.centre[self.chosen, None, STRESS_ROWS : rows.sensitivities.shape[1]]
        return np.concatenate([stress, scores, own], axis=2)

    def _least(
        self, rows: Array, count: int, intact: Any = 1.0, factor: Any = 1.0
    ) -> tuple[Array, Array]:
        """The least of the criteria's reserves, and its derivatives by the first `count` rows."""
        least: list[Array] = []
        for criterion in self.criteria:
            parts, by_row = self._apply(criterion, rows, intact, count)
            own = [parts[0] - factor * parts[1], by_row[0] - np.expand_dims(factor, -1) * by_row[1]]
            if least:
                kept = least[0] < own[0]
                own = [np.minimum(least[0], own[0]), np.where(kept[..., None], least[1], own[1])]
            least = own
        return least[0], least[1]

    def _apply(
        self, function: Any, linear: Array, intact: Any = 1.0, count: int = 0
    ) -> tuple[Array, Array]:
        intact, rows = np.full(linear.shape[:2], intact), self.batch.rows
        found = np.empty((2, *intact.shape)), np.empty((2, *intact.shape, count))
        linear, point = np.ascontiguousarray(linear), new_points(rows)
        _parts(function, rows, self.space.tables, self.chosen, linear, intact, point, *found)
        return found

    def _damage_at(self, scores: Array) -> Array:
        mean, p, q = np.repeat(self.damage, scores.shape[1], axis=0).T.copy()
        return np.where(p > 0, beta_points(p, q, scores.ravel())[0], mean).reshape(scores.shape)


@kernel
def _parts(
    criterion: Any,
    rows: Rows,
    tables: Array,
    chosen: Array,
    linear: Array,
    intact: Array,
    point: Points,
    parts: Array,
    by_row: Array,
) -> None:
    """The resisting and the driving part. `linear` holds the rows, or their normal scores."""
    values, slopes = np.empty(len(rows.table)), np.empty(len(rows.table))
    for i in range(len(chosen)):
        for n in range(linear.shape[1]):
            for row in range(len(values)):
                values[row], slopes[row] = look_up(tables, rows.table[row], linear[i, n, row])
            found = strength(criterion, rows, chosen[i], values, intact[i, n], point)
            parts[0, i, n], parts[1, i, n] = found
            for row in range(by_row.shape[3]):
                by_resisting, by_driving = strength_sensitivities(point, row, intact[i, n])
                by_row[0, i, n, row] = by_resisting * slopes[row]
                by_row[1, i, n, row] = by_driving * slopes[row]
