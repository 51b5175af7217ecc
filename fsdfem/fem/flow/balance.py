"""The heads at which water balances at every node, by a semi-smooth Newton method.

It is apart from the solid's method because nodes pass between held and free as it iterates, and
because a wetting front needs each node's step limited on its own.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...jit import kernel
from ...linalg.solvers import SingularMatrixError
from .boundary import Limits
from .equations import Equations
from .linear import System

_HEAD = 1e-9  # of the model's height: the tolerance on each node's imbalance, as a head
_VOLUME = 1e-9  # of the water that moves: that on the sum of all imbalances
_ROUND_OFF = 4e-16
_NARROWING = 6.0
_MOST_ITERATIONS = 600


class Tactics(NamedTuple):
    stride: float  # the longest step in the logarithm of suction
    rough: float  # in place of `_VOLUME`, on the way to the true fringe
    patience: float  # the iterations without progress after which dry nodes are damped


# A steady flow takes the next after each failure.
_TACTICS = (Tactics(0.6, 0.1, 4), Tactics(1.2, 0.02, np.inf), Tactics(0.3, 0.02, 8))


class Storage(NamedTuple):
    """A step in time, from the volumes that were stored `before` it."""

    before: Array
    days: float


class Balance(NamedTuple):
    """How far some heads are from the answer."""

    head: Array
    surplus: Array  # the water that arrives at each node in a day, and is not passed on or stored
    matrix: Array
    diagonal: Array
    side: Array  # -1 where a node is held at its least head, 1 at its greatest, and else 0
    miss: Array  # the change of its own head that would settle each node
    moving: float  # the water that enters, leaves or is stored in a day


class Outcome(NamedTuple):
    balance: Balance
    converged: bool
    iterations: int


class Problem(NamedTuple):
    """A steady flow, or with `storage` one step in time."""

    equations: Equations
    limits: Limits
    storage: Storage | None = None

    def balance(self, head: Array, width: float = 0.0) -> Balance:
        equations, (lowest, highest, inflow), storage = self
        drawn, matrix, diagonal = equations.linearised(head, width)
        surplus, moving = inflow - drawn, np.abs(inflow).sum()
        if storage:
            volume, capacity = equations.stored(head)
            kept = (volume - storage.before) / storage.days
            surplus, moving = surplus - kept, moving + np.abs(kept).sum()
            surplus[abs(surplus) * storage.days < _ROUND_OFF * abs(volume)] = 0
            matrix[equations.domain.diagonal] += capacity / storage.days
            diagonal += capacity / storage.days
        diagonal[~equations.domain.present] = 1.0
        free = head + surplus / diagonal
        # A dry node foresees a long step, but it would conduct far better before it got there.
        near = highest - head <= np.maximum(equations.fringe, width) / 2
        side = np.where((free >= highest) & near, 1, np.where(free <= lowest, -1, 0))
        miss, moving = np.clip(free, lowest, highest) - head, moving + abs(surplus) @ abs(side)
        return Balance(head, surplus, matrix, diagonal, side.astype(np.int8), miss, moving)

    def settle(
        self,
        head: Array,
        system: System,
        most: int,
        width: float = 0.0,
        tactics: Tactics = _TACTICS[0],
    ) -> Outcome:
        """Iterate from `head`. With fringes stretched to a `width`, a rough answer serves."""
        equations, (lowest, highest, _), _ = self
        domain, fringe = equations.domain, np.maximum(equations.fringe, width)
        now = self.balance(np.clip(head, lowest, highest), width)
        last, reach = np.zeros(len(head)), np.full(len(head), np.inf)
        least, stalls = np.inf, 0
        for iteration in range(most + 1):
            held = now.side != 0
            unbalanced = np.abs(now.surplus[~held]).sum()
            scale = max(domain.height, np.abs(now.head).max())
            allowed = _VOLUME * now.moving + _ROUND_OFF * scale * now.diagonal[~held].sum()
            settled = unbalanced <= allowed and np.abs(now.miss).max() <= _HEAD * scale
            if settled or (width and iteration and unbalanced < tactics.rough * now.moving):
                return Outcome(now, True, iteration)
            if iteration == most:
                break
            share = unbalanced / (now.moving + allowed + 1e-300)
            accuracy = 1e-8 if equations.confined else min(max(30 * share, 1e-6), 0.03)
            if stalls < tactics.patience:
                least, stalls = (unbalanced, 0) if unbalanced < 0.8 * least else (least, stalls + 1)
            if is_stuck := stalls >= tactics.patience:
                # Cells that slant across an anisotropy put folds in a node's balance, about which
                # Newton's method circles. A storage that fades with the miss carries it past them.
                storing = np.minimum(abs(now.miss) / np.maximum(fringe, domain.spacing / 2), 1)
                now.matrix[domain.diagonal] += (now.head < domain.z) * storing * now.diagonal
            try:
                system.update(now.matrix, now.diagonal, held)
                step = system.solve(np.where(held, now.miss, now.surplus), accuracy)
            except SingularMatrixError:
                break
            if not (equations.confined or width == np.inf):
                move = np.empty(len(step))
                _limit(now.head - domain.z, step, fringe, tactics.stride, move)
                # A node that swings to and fro is reined in until it stops.
                if iteration >= 3:
                    swings = (move * last < 0) & (abs(move) > 0.7 * abs(last)) & (not is_stuck)
                    reach = np.where(swings, 0.5 * abs(last) + 0.02 * fringe, 2 * reach)
                last = np.clip(move, -reach, reach)
                step = np.where(held, step, last)
            # A fine soil loses most of its permeability within centimetres of suction, and a
            # front in it would swing for ever. Steady flows do better to ride out a worse step.
            now = self._advanced(now, step, width, 3 if self.storage and iteration >= 2 else 0)
        return Outcome(now, False, iteration)

    def _advanced(self, old: Balance, step: Array, width: float, cuts: int) -> Balance:
        """After `step`, which is cut up to so many times while it makes the balance worse."""
        lowest, highest, _ = self.limits
        for cut in range(cuts + 1):
            new = self.balance(np.clip(old.head + 0.4**cut * step, lowest, highest), width)
            if cut == cuts or abs(new.miss) @ new.diagonal < abs(old.miss) @ old.diagonal:
                break
        return new

    def steady(self, system: System) -> Outcome:
        """From saturated ground, through ever narrower fringes."""
        equations, (lowest, highest, _), _ = self
        domain = equations.domain
        given = np.concatenate([lowest[domain.present], highest[domain.present]])
        head = np.full(domain.grid.size, given[np.isfinite(given)].max())
        if equations.confined:
            return self.settle(head, system, 100)
        head = self.settle(head, system, 1, np.inf).balance.head
        count, failures, narrowest = 1, 0, equations.fringe.min()
        width, ratio = domain.height, _NARROWING
        while True:
            trying = width / ratio if width / ratio > 1.5 * narrowest else 0.0
            found = self.settle(head, system, 50, trying, _TACTICS[failures % len(_TACTICS)])
            count += max(found.iterations, 1)
            if (found.converged and not trying) or count > _MOST_ITERATIONS:
                return Outcome(found.balance, found.converged and not trying, count)
            if found.converged:
                head, width, ratio = found.balance.head, trying, min(ratio**1.5, _NARROWING)
            else:
                ratio, failures = np.sqrt(max(width / max(trying, narrowest), 1.0)), failures + 1


@kernel
def _limit(pressure: Array, step: Array, fringe: Array, stride: float, move: Array) -> None:
    """The step of each node, kept from leaping through the suctions where its ground changes."""
    for node in range(len(step)):
        old, wanted = pressure[node] / fringe[node], step[node] / fringe[node]
        if old < 0 < wanted:
            new = np.arcsinh(old) + min(wanted / np.sqrt(1 + old * old), stride)
            wanted = min(wanted, (np.sinh(new) if new < 0 else new) - old)
        elif wanted < -stride and old + wanted < 0:
            wanted = max(wanted, np.sinh(np.arcsinh(min(old, 0.0)) - stride) - old)
        move[node] = wanted * fringe[node]
