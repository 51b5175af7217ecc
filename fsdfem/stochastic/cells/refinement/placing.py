"""Where to solve next: at the design points that, between them, settle the most doubt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ..search import CAP
from .group import Group
from .modes import Modes
from .space import Space, unit

REACH = 4.5  # no solve is farther from the origin
_NEAREST = 0.5  # a solve any nearer to the origin would only repeat that at the means
_ASIDE = np.array([0.0, 1.0, -1.0, 2.0, -2.0])
_SETTLED = 0.02  # in β: a doubt that is not worth a solve
_PAST = 0.1  # a solve lies this far past the limit, since so does most of the probability
_PER_MISS = 0.5  # the doubt in β for the likely miss of the stress
_UNSEEN = 0.02  # the doubt in β for each squared distance from all solves, whatever they showed
_CARED_FOR = 3.75  # the β beyond which a cell matters less and less
_MOST_SCOUTS, _MOST_TARGETS = 192, 256
_MOST_SHARING, _WORTH_SHARING = 8, 0.1  # design points in a solve; a share of the first one's gain
_UNRELATED = 0.04  # the cosine below which two design points may share a solve
_CHUNK = 64
_SHORT_OF, _LEAST_RETREAT = 0.85, 0.3
_DECIMALS = 2  # so that round-off does not move a point away from its stored outcome

Scouts = dict[tuple[int, str], Array]  # some cells, for a group's number and an event


class _Targets(NamedTuple):
    """Modes, a row for each."""

    group: Array
    cell: Array  # within its group
    u: Array  # where to solve for it
    weight: Array
    miss: Array  # in β
    nearest: Array  # the squared distance to a tangent point, as its cell's blend measures it
    apart: Array  # the plain squared distance to a solve

    def doubt(self, nearest: Array, apart: Array) -> Array:
        """If solves came this near. The last axis is over the targets."""
        miss = self.miss * np.minimum(nearest / self.nearest, 1.0)
        return self.weight * (miss + _UNSEEN * np.minimum(apart, self.apart))


def choose_scouts(groups: Sequence[Group], events: Sequence[str]) -> Scouts:
    """The cells that place the solves for all: the more a cell matters, the likelier it is one."""
    scouts, ends = {}, np.cumsum([0, *(len(group.cells) for group in groups)])
    for event in events:
        nearness = np.concatenate([group.nearness(event) for group in groups])
        chosen = np.flatnonzero(nearness < CAP)
        if len(chosen) > _MOST_SCOUTS:
            chosen = chosen[np.argsort(np.round(nearness[chosen], 2), kind="stable")]
            totals = np.cumsum(care(nearness[chosen]) ** 2)
            marks = np.linspace(totals[0], totals[-1], _MOST_SCOUTS)
            chosen = np.unique(chosen[np.searchsorted(totals, marks)])
        for i, own in enumerate(np.split(chosen, np.searchsorted(chosen, ends[1:-1]))):
            if len(own):
                scouts[i, event] = own - ends[i]
    return scouts


def care(radii: Array) -> Array:
    """How much an error in β matters at these distances."""
    return 1 / (1 + np.maximum(radii - _CARED_FOR, 0) ** 2)


def next_solves(
    space: Space,
    groups: Sequence[Group],
    scouts: Scouts,
    solved: Sequence[Array],
    lost: Sequence[Array],
    most: int,
    aside: bool = False,
) -> list[Array]:
    """Up to `most` solves for the modes of the `scouts`, given those `solved` and those `lost`.

    A solve is at the sum of the rows of its array. Under a random field, design points that weaken
    unrelated ground share one. With `aside` they lie right on the design points and beside them,
    to show how the limit bends.
    """
    tried, limits = np.vstack([np.zeros(space.shared), *solved]), [u.sum(axis=0) for u in lost]
    found = []
    for (i, event), cells in scouts.items():
        found += _targets(space, i, groups[i], groups[i].modes[event], cells, tried, limits, aside)
    if not found:
        return []
    targets = _Targets(*map(np.concatenate, zip(*found, strict=True)))
    doubt = targets.doubt(targets.nearest, targets.apart)
    targets = _Targets(*(column[_representatives(doubt)] for column in targets))

    x = space.standardised(space.deviations(targets.u))
    nearest = np.empty((len(x), len(x)))  # from each candidate to each target
    for i in np.unique(targets.group):
        own = np.flatnonzero(targets.group == i)
        nearest[:, own] = groups[i].blend(targets.cell[own]).squared_distances(x[own], x).T
    apart = _squared_distances(targets.u, targets.u)
    directions = unit(targets.u)
    unrelated = np.abs(directions @ directions.T) < _UNRELATED
    # A shared solve that is lost does not tell which of its points was to blame.
    sharing = (
        _MOST_SHARING >> sum(len(parts) > 1 for parts in lost) if space.variables.fields else 1
    )
    now = targets.nearest, targets.apart
    solves: list[Array] = []
    settled = _SETTLED / 2 if aside else _SETTLED
    while len(solves) < most and (targets.doubt(*now).max() >= settled or not (solves or solved)):
        chosen: list[np.intp] = []
        allowed, least_gain = np.ones(len(x), bool), -1.0
        while len(chosen) < max(sharing, 1) and allowed.any():
            after = np.minimum(nearest, now[0]), np.minimum(apart, now[1])
            gains = np.sum(targets.doubt(*now) ** 2 - targets.doubt(*after) ** 2, axis=1)
            best = np.where(allowed, gains, -np.inf).argmax()
            if gains[best] <= least_gain:
                break
            chosen.append(best)
            now, allowed = (after[0][best], after[1][best]), allowed & unrelated[best]
            least_gain = max(least_gain, _WORTH_SHARING * gains[best])
        solves.append(np.round(targets.u[chosen], _DECIMALS))
    return solves


def _targets(
    space: Space,
    number: int,
    group: Group,
    modes: Modes,
    scouts: Array,
    tried: Array,
    lost: Sequence[Array],
    aside: bool,
) -> list[_Targets]:
    found = []
    live = scouts[modes.radii[scouts, 0] < CAP]
    for start in range(0, len(live), _CHUNK):
        own = modes.of(cells := live[start : start + _CHUNK])
        if aside:
            own = Modes(own.side, *(np.repeat(v[:, :1], len(_ASIDE), axis=1) for v in own[1:]))
        radii = own.radii if aside else np.maximum(own.radii + _PAST, _NEAREST)
        u = own.outwards()[:, :, : space.shared] * radii[..., None]
        if aside:
            u += _ASIDE[:, None] * across(u)
        u *= REACH / np.maximum(np.linalg.norm(u, axis=2, keepdims=True), REACH)
        u = _short_of(u, lost)
        blend, x = group.blend(cells), space.standardised(space.deviations(u))
        miss = np.minimum(_PER_MISS * blend(x).miss / own.slopes, 1.0)
        weight = np.exp(own.radii[:, :1] - own.radii) * care(own.radii)
        kept = np.nonzero(own.radii < CAP)
        apart = _squared_distances(u[kept], tried).min(axis=1)
        columns = u[kept], weight[kept], miss[kept], blend.nearest(x)[kept], apart
        found.append(_Targets(np.full(len(apart), number), cells[kept[0]], *columns))
    return found


def across(u: Array) -> Array:
    """For each point, a unit vector at right angles to it that no symmetry favours."""
    askew, along = np.cos(1.0 + np.arange(u.shape[-1]) ** 2), unit(u)
    return unit(np.round(askew - (along @ askew)[..., None] * along, 9))


def _short_of(u: Array, lost: Sequence[Array]) -> Array:
    """Move points back behind a plane across the way to each `lost` point."""
    for point in (*lost, *lost):  # twice, since one move may undo another
        radius = max(float(np.linalg.norm(point)), 1e-9)
        limit = min(_SHORT_OF * radius, radius - _LEAST_RETREAT)
        u = u - np.maximum(u @ point / radius - limit, 0)[..., None] * point / radius
    return u


def _representatives(doubt: Array) -> Array:
    """The most doubtful targets, and others evenly from those that still matter."""
    order = np.argsort(-doubt, kind="stable")
    count = max(int(np.sum(doubt > 0.2 * doubt.max())), min(len(doubt), _MOST_TARGETS))
    return order[np.linspace(0, count - 1, min(count, _MOST_TARGETS)).round().astype(int)]


def _squared_distances(a: Array, b: Array) -> Array:
    return np.maximum(np.sum(a * a, axis=1)[:, None] - 2 * a @ b.T + np.sum(b * b, axis=1), 0)
