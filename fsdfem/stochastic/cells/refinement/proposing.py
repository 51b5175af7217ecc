"""The design points that tangents propose: FORM on each, in the cells where it may find one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....materials import Material
from ..assessment import Columns, Question
from ..batch import Cells
from ..methods import Form
from ..search import CAP
from .modes import SAMPLED, Proposals
from .reserve import CRISP, DAMAGED, FUZZY
from .space import Space

# A cell at β = CAP still has this share of its reserve at β = SAMPLED.
_LEFT = 1 - SAMPLED / CAP


class Linear(NamedTuple):
    """A stress `centre + gradient · (x - mean)`, and how far each part is from the first one's.

    That of the gradient is for a standard deviation of each variable.
    """

    centre: Array
    gradient: Array
    shift: Array
    turn: Array


class Proposer:
    """For some `cells` of one material, which have this `first_order` map and `damage`."""

    def __init__(
        self,
        space: Space,
        source: Cells,
        question: Question,
        material: Material,
        cells: Array,
        first_order: Columns,
        damage: list[Array],
    ):
        self._space, self._source, self._question = space, source, question
        self._material, self._cells, self._damage = material, cells, damage
        self._criteria = question.criteria_of(material)
        reserve, std = (
            np.min([np.abs(first_order[f"{c}_reserve{part}"]) for c in self._criteria], axis=0)
            for part in ("", "_std")
        )
        # The change of stress that cannot bring a cell within SAMPLED. Damage and a membership
        # take some of the reserve, so for them only its scatter tells.
        self._harmless, self._sides = {}, {}
        for event in (e for e in (CRISP, DAMAGED, FUZZY) if e in first_order):
            harmless = _LEFT * (reserve if event == CRISP else CAP * std)
            self._harmless[event] = np.where(first_order[event] == CAP, harmless, -1.0)
            self._sides[event] = np.where(first_order[event] < 0, -1.0, 1.0)

    def __call__(self, tangents: list[Linear]) -> dict[str, Proposals]:
        """For each event, a ray for each tangent and criterion."""
        changes = np.array([tangent.shift + SAMPLED * tangent.turn for tangent in tangents])
        wanted = {event: ~(changes < harmless) for event, harmless in self._harmless.items()}
        searched = np.any(list(wanted.values()), axis=0)
        shape = len(self._cells), len(tangents) * len(self._criteria)
        found = {
            event: Proposals(np.zeros((*shape, self._space.size), np.float32), np.full(shape, CAP))
            for event in wanted
        }
        tangent, cell = np.nonzero(searched)
        if not len(cell):
            return found
        pairs = list(zip(tangents, searched, strict=True))
        centre = np.concatenate([each.centre[own] for each, own in pairs])
        gradient = np.concatenate([each.gradient[own] for each, own in pairs])
        for criterion, event, beta, direction in self._design_points(cell, centre, gradient):
            kept = wanted[event][tangent, cell]
            place = cell[kept], tangent[kept] * len(self._criteria) + criterion
            found[event].directions[place] = direction[kept]
            # A tangent may well pass on the other side of the origin, however far off.
            found[event].distances[place] = (beta * self._sides[event][cell])[kept]
        return found

    def _design_points(
        self, chosen: Array, centre: Array, gradient: Array
    ) -> Iterator[tuple[int, str, Array, Array]]:
        """For each criterion and event, FORM's β and directions on this linear stress."""
        question = self._question
        batch = self._source.batch(self._material, self._cells[chosen], (centre, gradient))
        for number, criterion in enumerate(self._criteria):
            form = Form(self._source, batch, criterion)
            found = {CRISP: form.crisp_points()}
            if question.damage:
                found[DAMAGED] = form.damaged_points(*(each[chosen] for each in self._damage))
            if question.membership:
                found[FUZZY] = form.fuzzy_points(question.membership, question.on_factor)
            for event, points in found.items():
                direction = self._space.towards_failure(batch, points)
                yield number, event, points.answer["beta"], direction
