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
_ROUGH = 0.1  # in place of it, on the way to the true fringe
_ROUND_OFF = 4e-16
_STRIDES = (0.6, 1.2, 0.3)  # the longest step in the logarithm of suction, try after try
_F, _LOOSEST, _W = 30, 3e-2, 1
_NARROWING = 6.0
_MOST_ITERATIONS = 600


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
        stride: float = _STRIDES[0],
    ) -> Outcome:
        """Iterate from `head`. With fringes stretched to a `width`, a rough answer serves."""
        equations, (lowest, highest, _), _ = self
        domain, fringe = equations.domain, np.maximum(equations.fringe, width)
        now = self.balance(np.clip(head, lowest, highest), width)
        last, reach = np.zeros(len(head)), np.full(len(head), np.inf)
        for iteration in range(most + 1):
            held = now.side != 0
            unbalanced = np.abs(now.surplus[~held]).sum()
            scale = max(domain.height, np.abs(now.head).max())
            allowed = _VOLUME * now.moving + _ROUND_OFF * scale * now.diagonal[~held].sum()
            settled = unbalanced <= allowed and np.abs(now.miss).max() <= _HEAD * scale
            if settled or (width and iteration and unbalanced < _ROUGH * now.moving):
                return Outcome(now, True, iteration)
            if iteration == most:
                break
            share = unbalanced / (now.moving + allowed + 1e-300)
            accuracy = 1e-8 if equations.confined else min(max(share * _F, 1e-6), _LOOSEST)
            try:
                system.update(now.matrix, now.diagonal, held)
                step = system.solve(np.where(held, now.miss, now.surplus), accuracy)
            except SingularMatrixError:
                break
            if not (equations.confined or width == np.inf):
                move = np.empty(len(step))
                _limit(now.head - domain.z, step, fringe, stride, move)
                # A node that swings to and fro is reined in until it stops.
                swings = (move * last < 0) & (abs(move) > 0.7 * abs(last)) & (iteration >= 3)
                reach = np.where(swings, 0.5 * abs(last) + 0.02 * fringe, 2 * reach)
                last = np.clip(move, -reach, reach)
                step = np.where(held, step, last)
            now = self.balance(np.clip(now.head + step, lowest, highest), width)
        return Outcome(now, False, iteration)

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
        width, ratio = domain.height * _W, _NARROWING
        while True:
            trying = width / ratio if width / ratio > 1.5 * narrowest else 0.0
            found = self.settle(head, system, 50, trying, _STRIDES[failures % len(_STRIDES)])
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
