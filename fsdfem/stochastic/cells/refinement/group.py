"""Some cells of one material, with all that the analyses so far have told of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ....base.arrays import Array
from ....materials import Material
from ..assessment import Columns, Question, generalised
from ..batch import Batch, Cells
from ..beta_law import beta_points, beta_shapes
from ..damage import FuzzyDamage
from ..methods import Damaged
from ..search import CAP
from ..strength import compiled_criterion
from .blend import Blend
from .modes import (
    MODES,
    SAMPLED,
    SAMPLES,
    Estimate,
    Modes,
    Proposals,
    find_modes,
    integrate,
    nearest_unlike,
    shared_sample,
)
from .proposing import Linear, Proposer
from .reserve import CRISP, DAMAGED, FUZZY, Reserve
from .space import Space

_FAR, _FAR_SAMPLES = 4.5, 256  # beyond this β a smaller sample is enough
_POINTS = 4096  # that are worked on at once, to stay in the processor's cache
_RAYS = 64  # about the points of one search for a cell's modes
_PROPOSALS = 8  # the most that a cell follows at once
_GLANCES, _WORTH_FOLLOWING = 2, 7.0  # the proposals that a far cell tries, and the β to beat
_SAME = 1e-3  # of a stress or of its scatter: more than the solvers' tolerance leaves
_DAMAGE_SAMPLES = 256
_DAMAGE_SCATTER = 0.003  # below which a cell's damage keeps its first-order moments
_NOISE = 0.01  # in β: a sample cannot tell a smaller change from none
_NOISY = 0.15  # the standard error in β of a sample that has missed the failed region
# The error in β, as fitted to the first six cases of benchmarks/cell_maps.py.
_LEAST_ERROR, _PER_BETA, _PER_NOISE, _PER_MISS = 0.05, 0.025, 2.0, 0.4


class Solved(NamedTuple):
    """The `stress` of some cells at the point `u`, and its `gradient` by the variables.

    If there are `rows` of standardised variables, the gradient is along those alone.
    """

    u: Array
    deviations: Array  # of the variables from their means
    stress: Array
    gradient: Array
    rows: Array | None = None
    splitter: Array | None = None  # that of the rows


class Tangent(NamedTuple):
    """The stress `centre + gradient · x` of some cells, true at the standardised `point`."""

    u: Array  # that point in standard normal space
    point: Array
    centre: Array
    gradient: Array


class Group:
    """`tangents` start with that at the means. `modes` holds those of each event.

    Tangents only leave proposals. A cell's modes are brought up to date when it `follow`s them.
    """

    def __init__(
        self,
        space: Space,
        source: Cells,
        question: Question,
        material: Material,
        cells: Array,
        first_order: Columns,
    ):
        self.cells, self._material = cells, material
        self._space, self._source, self._question = space, source, question
        self._first_order = {name: values[cells] for name, values in first_order.items()}
        none = np.zeros(len(cells))
        self._damage = [self._first_order.get(f"damage_{name}", none) for name in ("mean", "std")]
        self._propose = Proposer(
            space, source, question, material, cells, self._first_order, self._damage
        )
        self.tangents: list[Tangent] = []
        self.is_linear = True  # whether every tangent is the first one again
        self.modes: dict[str, Modes] = {}
        self._first_directions: dict[str, Array] = {}
        self._proposals: dict[str, Proposals] = {}
        self._followed: dict[str, Array] = {}  # how many of the tangents each cell's modes know
        for event in (e for e in (CRISP, DAMAGED, FUZZY) if e in first_order):
            side = np.where(self._first_order[event] < 0, -1.0, 1.0)
            radii, directions = np.full((len(cells), MODES), CAP), (len(cells), MODES, space.size)
            self.modes[event] = Modes(side, np.zeros(directions, np.float32), radii, radii.copy())
            self._followed[event] = np.zeros(len(cells), int)

    def add(self, analyses: Sequence[Solved]) -> None:
        """Take in their tangents, and keep the nearest design points that these propose."""
        for event, proposals in self._propose([self._take(each) for each in analyses]).items():
            known = [self._proposals[event]] if event in self._proposals else []
            self._proposals[event] = nearest_unlike(_PROPOSALS, *known, proposals)
            if not known:
                self._first_directions[event] = self._proposals[event].directions.copy()

    def _take(self, solved: Solved) -> Linear:
        u, deviations, stress, gradient, rows, splitter = solved
        point, scales = self._space.standardised(deviations), self._space.scales(deviations)
        if rows is None or splitter is None:
            scaled = (gradient * scales).astype(np.float32)
        else:
            scaled = _times(gradient - _times(self.tangents[0].gradient, rows.T), splitter)
            scaled += self.tangents[0].gradient
            gradient = scaled * (1 / scales).astype(np.float32)
        self.tangents.append(Tangent(u, point, stress - _times(scaled, point), scaled))
        centre, first = stress - _times(gradient, deviations.astype(np.float32)), self.tangents[0]
        if len(self.tangents) == 1:
            return Linear(centre, gradient, *np.full((2, len(centre)), np.inf))
        shift = _sizes(centre - first.centre)
        turn = _sizes(gradient * self._space.std.astype(np.float32) - first.gradient)
        if self.is_linear:
            size = _sizes(first.centre) + _sizes(first.gradient)
            self.is_linear = bool(np.all([shift, turn] <= _SAME * (size + _SAME * size.max())))
        return Linear(centre, gradient, shift, turn)

    def nearness(self, event: str) -> Array:
        """For each cell, the least distance to failure that its modes or any tangent suggest."""
        proposed = self._proposals[event].distances.min(axis=1)
        return np.minimum(self.modes[event].radii[:, 0], np.abs(proposed))

    def follow(self, event: str, chosen: Array) -> None:
        """Look for the modes of the `chosen` cells on all the tangents so far."""
        solved = np.zeros((len(self.tangents), self._space.size))
        solved[:, : self._space.shared] = [tangent.u for tangent in self.tangents]
        crisp, followed = self.modes[CRISP], self._followed[event]
        for reserve in self._reserves(chosen[followed[chosen] < len(solved)], _RAYS):
            some = reserve.chosen
            proposed, first = self._proposals[event].of(some), self._first_directions[event][some]
            if event != CRISP:
                self._update(reserve, event, first, proposed.directions, crisp.directions[some])
                continue
            # A tangent's design point may be far from where that tangent holds.
            new = solved[followed[some].min() :]
            descents = reserve.descents(np.broadcast_to(new, (len(some), *new.shape)))
            proposed = nearest_unlike(_PROPOSALS, proposed, descents)
            self._update(reserve, event, first, proposed.directions)
            for _ in range(1 if len(new) <= _PROPOSALS else 2):
                own = crisp.of(some)
                descents = reserve.descents(own.points()[:, :2])
                _put(crisp, some, find_modes(partial(reserve, CRISP), descents.directions, own))
        followed[chosen], self._proposals[event].distances[chosen] = len(solved), CAP

    def _glance(self, event: str, chosen: Array) -> None:
        """The same, along only the first-order directions and the nearest proposals."""
        for reserve in self._reserves(chosen, _RAYS // 2):
            some = reserve.chosen
            directions, distances = self._proposals[event].of(some)
            nearest = np.argsort(distances, axis=1, kind="stable")[:, :_GLANCES, None]
            proposed = np.take_along_axis(directions, nearest, 1)
            self._update(reserve, event, self._first_directions[event][some], proposed)

    def blend(self, chosen: Array) -> Blend:
        return Blend(
            np.array([tangent.point for tangent in self.tangents]),
            np.stack([tangent.centre[chosen] for tangent in self.tangents], axis=1),
            np.stack([tangent.gradient[chosen] for tangent in self.tangents], axis=1),
        )

    def refined(self) -> Columns:
        """The fields that the tangents together give."""
        columns = {}
        if self._question.damage:
            self._refine_damage(self._question.damage)
            self._followed[DAMAGED][:] = 0  # its modes were for another damage
            columns["damage_mean"], columns["damage_std"] = self._damage
        betas, errors, columns["form_converged"] = self._sample()
        for event in betas.keys() - {DAMAGED}:
            # FORM may be exact, as in a specimen, and a sample would only add its noise.
            first = self._first_order[event]
            betas[event] = np.where(np.abs(betas[event] - first) < _NOISE, first, betas[event])
        columns |= {"beta": betas[CRISP], "pf": ndtr(-betas[CRISP])}
        crisp = self.modes[CRISP]
        shares = self._space.shares(crisp.directions[:, 0].astype(float))
        reached = crisp.radii[:, :1] < CAP
        columns["beta_share"] = np.where(reached, shares, self._first_order["beta_share"])
        if DAMAGED in betas:
            columns |= self._generalised(betas, errors)
        if membership := self._question.membership:
            if membership.a >= (1 if self._question.on_factor else 0):  # it holds all crisp failure
                betas[FUZZY] = np.minimum(betas[FUZZY], betas[CRISP])
            columns |= {FUZZY: betas[FUZZY], "pf_fuzzy": ndtr(-betas[FUZZY])}
        return {f"{event}_error": error for event, error in errors.items()} | columns

    def confirmed(self) -> Columns:
        """The errors of the first-order map where its stress is exact: those of FORM itself."""
        betas, errors, _ = self._sample()
        if DAMAGED in betas:
            star = self._generalised(betas, errors)
            betas[DAMAGED], errors[DAMAGED] = star[DAMAGED], star[f"{DAMAGED}_error"]
        return {f"{e}_error": errors[e] + np.abs(betas[e] - self._first_order[e]) for e in betas}

    def _sample(self) -> tuple[Columns, Columns, Array]:
        """For each event its β and the error of that, and which cells were sampled well."""
        for event in self.modes:
            nearness = np.minimum(self.nearness(event), self.nearness(CRISP))
            far = np.flatnonzero((nearness >= SAMPLED) & (nearness < CAP))
            self._glance(event, far)
            near = (nearness < SAMPLED) | (self.modes[event].radii[:, 0] < _WORTH_FOLLOWING)
            self.follow(event, np.flatnonzero(near))
            self._proposals[event].distances[far] = CAP
        errors = {event: np.zeros(len(self.cells)) for event in self.modes}
        betas = {}
        converged = np.where(self._nearest() < CAP, 1.0, self._first_order["form_converged"])
        for event, modes in self.modes.items():
            radii = modes.radii[:, 0]
            betas[event] = modes.side * radii
            for reserve in self._reserves(
                np.flatnonzero((radii >= SAMPLED) & (radii < CAP)), _RAYS
            ):
                own = modes.of(reserve.chosen)
                misses = reserve(event, own.points()[:, :1])[1]
                miss = np.minimum(misses[:, 0] / own.slopes[:, 0], CAP)
                errors[event][reserve.chosen] = _error(own.radii[:, 0], _NOISY, miss)
            for chosen, (beta, noise, miss) in self._estimates(event):
                # A sample with no failure at all leaves the nearest mode's β, and is flagged.
                hit = np.abs(beta) < CAP
                betas[event][chosen[hit]] = beta[hit]
                converged[chosen[~hit | (noise > _NOISY)]] = 0.0
                errors[event][chosen] = _error(
                    betas[event][chosen], np.where(hit, noise, 1.0), miss
                )
        return betas, errors, converged

    def _estimates(self, event: str) -> Iterator[tuple[Array, Estimate]]:
        modes, radii = self.modes[event], self.modes[event].radii[:, 0]
        for low, high, count in ((0.0, _FAR, SAMPLES), (_FAR, SAMPLED, _FAR_SAMPLES)):
            for reserve in self._reserves(np.flatnonzero((radii >= low) & (radii < high)), count):
                own = modes.of(reserve.chosen)
                yield reserve.chosen, integrate(partial(reserve, event), own, count)

    def _generalised(self, betas: Columns, errors: Columns) -> Columns:
        (mean, std), modes = self._damage, self.modes[DAMAGED]
        score, (p, q) = modes.outwards()[:, 0, -1] * modes.radii[:, 0], beta_shapes(mean, std)
        damage, slope = beta_points(p, q, score)
        beta = np.minimum(betas[DAMAGED], betas[CRISP])  # damage never adds strength
        damaged = Damaged(beta, np.ones(len(p), bool), np.where(p > 0, damage, mean), score, slope)
        columns = generalised(betas[CRISP], damaged, mean)
        worse = damaged._replace(beta=beta - errors[DAMAGED])
        lower = generalised(betas[CRISP] - errors[CRISP], worse, mean)[DAMAGED]
        return columns | {f"{DAMAGED}_error": columns[DAMAGED] - lower}

    def _refine_damage(self, law: FuzzyDamage) -> None:
        """Add to the first-order moments the change that a sample shows, which has little noise."""
        mean, std = (values.copy() for values in self._damage)
        u = shared_sample(self._space.size + 1)[:_DAMAGE_SAMPLES, :-1]
        varying = (std > _DAMAGE_SCATTER) | (self._nearest() < SAMPLED)
        for reserve in self._reserves(np.flatnonzero(varying), len(u)):
            (blended, linear), chosen = reserve.damage_samples(law, u), reserve.chosen
            known = np.isfinite(blended + linear)
            mean[chosen] += np.mean(blended - linear, axis=1, where=known)
            change = np.var(blended, axis=1, where=known) - np.var(linear, axis=1, where=known)
            std[chosen] = np.sqrt(np.maximum(std[chosen] ** 2 + change, 0.0))
        mean = np.clip(mean, 0.0, 1.0)
        self._damage = [mean, np.minimum(std, np.sqrt(mean * (1 - mean)))]

    def _reserves(self, chosen: Array, points: int) -> Iterator[Reserve]:
        """Of a few of the `chosen` cells at a time, for about so many `points` each."""
        if not len(chosen):
            return
        batch, criteria = self._batch
        damage = np.column_stack([self._damage[0], *beta_shapes(*self._damage)])
        for some in np.array_split(chosen, -(-len(chosen) * points // _POINTS)):
            yield Reserve(
                self._space, self._question, batch, some, self.blend(some), damage[some], criteria
            )

    @cached_property
    def _batch(self) -> tuple[Batch, list[Any]]:
        """With its compiled criteria."""
        first = self.tangents[0]
        demand = first.centre, first.gradient / self._space.std
        batch = self._source.batch(self._material, self.cells, demand)
        names = self._question.criteria_of(self._material)
        return batch, [compiled_criterion(batch, name) for name in names]

    def _update(self, reserve: Reserve, event: str, *candidates: Array) -> None:
        modes, chosen = self.modes[event], reserve.chosen
        if (modes.radii[chosen] < CAP).any():
            candidates = (modes.directions[chosen], *candidates)
        _put(modes, chosen, find_modes(partial(reserve, event), np.concatenate(candidates, axis=1)))

    def _nearest(self) -> Array:
        return np.min([self.nearness(event) for event in self.modes], axis=0)


def _times(gradient: Array, by_variable: Array) -> Array:
    """One product for all cells, which is far quicker than one for each."""
    flat = gradient.reshape(-1, gradient.shape[2]) @ by_variable
    return flat.reshape(*gradient.shape[:2], *by_variable.shape[1:])


def _sizes(values: Array) -> Array:
    flat = values.reshape(len(values), -1)
    return np.sqrt(np.einsum("ij,ij->i", flat, flat))


def _put(modes: Modes, chosen: Array, found: Modes) -> None:
    for kept, values in zip(modes, found, strict=True):
        kept[chosen] = values


def _error(beta: Array, noise: Array | float, miss: Array) -> Array:
    return _LEAST_ERROR + _PER_BETA * np.abs(beta) + _PER_NOISE * noise + _PER_MISS * miss
