"""The limit of Mohr-Coulomb ground with associated flow, by a primal-dual interior-point method.

Where F creeps, steps must be hundreds of times the elastic strain, and Newton's method then spends
them on the edges of the pyramid. A barrier lets every point feel all faces, and is lowered as the
iterations go: by Mehrotra's predictor and corrector, on the matrix that the steps use too.
"""

import math
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np

from ...base import memory
from ...base.arrays import Array, aligned
from ...jit import in_parallel
from ...linalg.system import Spring
from ...materials import Elastic, MohrCoulomb
from ..solid.points import TWICE_SHEAR
from ..solid.tangent import SPARE_LANE, Tangent
from ..solver.body import Body
from ..solver.control import Factor
from . import cones
from .cones import FLOOR, TOP, Flows, Iterate, Question, Strengths

_FLOW = 0.2  # over the tolerance: that of the first mechanism
_TIGHTEST = 1e-4  # tolerance; ordinary steps do the rest
_INSIDE = 0.05  # the share of its way to an isotropic stress that each point goes at the start
_FIRST_GAP = 0.25
_LEAST_PRESSURE = 0.02  # of the mean stress, so that ground without cohesion gets inside too
_REST = 0.1  # of a point's width: the pull at the start is taken at least so far from its faces
_GAP = 3.0  # times the tolerance. It bounds the error, and most of it lies in idle ground.
_EARLIER_GAP = 0.06
_RISE = 2.0  # times the tolerance: that of ln F in the last iteration
_MOST_DRAG = 0.05  # of the gap: the elastic work beyond which the mechanism is lengthened
_MOST_GROWTH = 3.0
_LEAST_CENTRING = 0.1
_CLIPPED = 0.01  # the share of the points that take a shorter step than the rest
_TO_BOUNDARY = 0.9
_LONGEST_RISE = 0.3  # of ln F
_ACCURACY = 0.03
_MOST_ITERATIONS = 40
_BYTES = 2000  # for each integration point
_IDENTITY = np.array([1.0, 1, 1, 0, 0, 0])
_AS_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
_ROWS, _COLUMNS = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]


class NearLimit(NamedTuple):
    stress: Array  # (points, 6): admissible, and nearly in balance
    elastic_strain: Array  # of its change
    earlier_stress: Array  # with F a few tenths of a per cent short, and far less rough
    mechanism: Array
    iterations: int


def has_cones(body: Body) -> bool:
    """Whether the stage has only cells of the laws that `cones` knows, and memory for them."""
    known = (type(material) in (MohrCoulomb, Elastic) for material, _ in body.plan.materials)
    alone = not any(group.connectivity() for group in body.plan.groups[1:])
    return all(known) and alone and memory.fits(_BYTES * body.region.n_points)


class CentralPath:
    """It starts from the body's state, which flows along `movement` by this `flow`.

    That is the plastic strain over the elastic one. `caution` scales the first barrier. The path
    moves the `factor` and spoils the body's trial, but leaves its state. Only an iteration's own
    change of stress is elastic, so elasticity steadies the matrix and has no part in the answer.
    """

    def __init__(
        self, factor: Factor, movement: Array, flow: float, tolerance: float, caution: float = 1.0
    ):
        self._tolerance = max(tolerance, _TIGHTEST)
        length = _FLOW / self._tolerance / flow
        self._factor, self._body = factor, factor.body
        geometry, n = self._body.region.geometry, self._body.region.n_points
        self._cells, self._strengths = geometry.cell_of_point, _strengths(self._body)
        self._points = np.flatnonzero(self._body.region.active[self._cells])
        self._bounded = np.flatnonzero(self._strengths.friction[self._cells])
        self._tension = self._strengths.tension[self._cells[self._bounded]]
        self._volumes = self._body.solids.group.work[self._bounded, 0, 0]
        self._measure = self._volumes @ (6 + np.isfinite(self._tension))
        self._at, self._change = (Iterate(np.zeros((n, 8)), _no_flows(n)) for _ in range(2))
        self._second_order, self._rest = _no_flows(n), np.zeros((n, 7))
        self._movement = length * movement
        with np.errstate(all="ignore"):  # ground with no strength has no inside
            self._start(movement, length, caution)

    def follow(self, largest: float) -> NearLimit | None:
        """None if it fails, or if F passes the `largest`."""
        tolerance, earlier = self._tolerance, None
        with np.errstate(all="ignore"), suppress(ArithmeticError):
            for iterations in range(1, _MOST_ITERATIONS):
                gap, rise = self._advance()
                if not (gap > 0 and self._factor.logarithm < math.log(largest)):
                    break
                if earlier is None and gap <= max(_EARLIER_GAP, _GAP * tolerance):
                    earlier = self._at.stress[:, :6].copy()
                if gap <= _GAP * tolerance and abs(rise) <= _RISE * tolerance:
                    stress = self._at.stress[:, :6].copy()
                    strain = self._elastic_strain(stress - self._body.state.solids.stress)
                    return NearLimit(
                        stress, strain, cast(Array, earlier), self._movement, iterations
                    )
        return None

    def _start(self, movement: Array, length: float, caution: float) -> None:
        """Move each stress inside its pyramid, and add the barrier's flow to the plastic one."""
        body, at, some = self._body, self._at, self._bounded
        body.respond(movement, 0.0)
        work = length * abs(self._factor.released() @ body.dofs.reduce(movement))
        plastic = body.solids.strain - self._elastic_strain(
            body.solids.stress - body.state.solids.stress
        )
        body.respond(np.zeros_like(movement), 0.0)  # other inputs may have left the stress outside
        at.stress[:, :6] = body.solids.stress
        k, compression = (each[self._cells[some]] for each in self._strengths[:2])
        stress = at.stress[some, :6]
        pressure = np.maximum(-stress[:, :3].mean(axis=1), 0) + compression / k
        pressure += _LEAST_PRESSURE * np.average(np.abs(stress).max(axis=1), weights=self._volumes)
        stress -= caution * _INSIDE * (stress + np.outer(pressure, _IDENTITY))
        values, axes = np.linalg.eigh(stress[:, _AS_MATRIX])
        top = (values[:, 2] + np.minimum((values[:, 0] + compression) / k, self._tension)) / 2
        floor = k * top - compression
        at.stress[some] = np.c_[stress, top, floor]

        above, below, cap = top[:, None] - values, values - floor[:, None], self._tension - top
        barrier = caution * _FIRST_GAP * work / self._measure
        flow, directions = np.linalg.eigh(length * plastic[some][:, _AS_MATRIX])
        for own, part, slack in zip(at.flows, (flow, -flow), (above, below), strict=False):
            own[some] = _tensors(np.maximum(part, 0), directions) + _tensors(barrier / slack, axes)
        at.flows.opening[some] = barrier / cap
        # The barrier would draw idle ground to the pyramid's middle, so that pull is taken off.
        margin = _REST * (top - floor)[:, None]
        upper, lower, capped = 1 / (above + margin), 1 / (below + margin), 1 / (cap + margin[:, 0])
        self._rest[some, :6] = _tensors(lower - upper, axes)
        self._rest[some, TOP] = upper.sum(axis=1) - k * lower.sum(axis=1) - capped

    def _advance(self) -> tuple[float, float]:
        """One iteration. It returns the duality gap and the rise that it asked for, in ln F."""
        body, factor = self._body, self._factor
        released, driving = self._linearise()
        work = abs(float(released @ body.dofs.reduce(self._movement)))
        spring = Spring(released / math.sqrt(work), rough=False)

        def respond(moved: Array, barrier: float) -> float:
            rise = -float(released @ moved) / work
            self._respond(self._movement + body.dofs.expand(moved), rise, barrier)
            return rise

        # The predictor aims at no barrier. How far it gets sets the corrector's.
        residual = self._unbalanced()
        allowed = _ACCURACY * float(np.linalg.norm(residual))
        moved = body.system.solver.solve(residual, _ACCURACY, spring=spring)
        predicted, gap = self._stepped(1.0, respond(moved, 0.0))[0], self._gap(self._at)
        barrier = max((self._gap(predicted) / gap) ** 2, _LEAST_CENTRING) * gap / self._measure
        del predicted

        residual = respond(moved, barrier) * driving + self._unbalanced()
        accuracy = min(allowed / np.linalg.norm(residual), 0.5)
        moved += body.system.solver.solve(residual, float(accuracy), spring=spring)
        rise = respond(moved, barrier)
        self._at, lengths = self._stepped(_TO_BOUNDARY, rise)
        factor.set(factor.logarithm + lengths[0] * rise)
        self._movement += lengths[1] * body.dofs.expand(moved)
        gap = self._gap(self._at)
        self._lengthen(gap)
        return gap / work, rise

    def _linearise(self) -> tuple[Array, Array]:
        """Hand the solver its matrix. The force that ln F releases, and the load's share of it."""
        body = self._body
        self._strengths = _strengths(body)
        for part in self._second_order:
            part[:] = 0
        self._respond(self._movement, 0.0, 0.0, body.solids.tangent)
        body.system.assembly.renew(body.trials)
        body.system.solver.update(body.system.assembly.values)
        released = self._factor.released()
        return released, released + body.dofs.reduce(body.spare_force())

    def _lengthen(self, gap: float) -> None:
        """Where the mesh locks, the stress has far to go, and elasticity would hold it back."""
        change = self._change.stress[:, :6]
        drag = (
            self._volumes @ ((change * self._elastic_strain(change)) @ TWICE_SHEAR)[self._bounded]
        )
        growth = min(max(drag / (_MOST_DRAG * gap), 1.0), _MOST_GROWTH)
        for part in (self._movement, *self._at.flows):
            part *= growth

    def _respond(
        self, movement: Array, rise: float, barrier: float, tangent: Tangent | None = None
    ) -> None:
        strain = self._body.region.strain(movement, self._body.solids.strain)
        asked = Question(strain, float(rise), float(barrier), self._second_order, self._rest)
        given = self._points, self._cells, self._strengths, self._at, asked, self._change
        in_parallel(cones.respond, len(self._points), *given, tangent or Tangent.zeros(0))

    def _stepped(self, reach: float, rise: float) -> tuple[Iterate, Array]:
        """The next iterate, and the step's lengths for the stress and for the flows."""
        at, change, some = self._at, self._change, self._bounded
        approaches = np.empty((2, len(some)))
        given = some, self._tension, at, change, approaches, self._second_order
        in_parallel(cones.look_ahead, len(some), *given)
        longest = _LONGEST_RISE / max(abs(rise), _LONGEST_RISE)
        own = reach / np.maximum(approaches, reach / longest)
        lengths = np.quantile(own, _CLIPPED, axis=1)
        steps = np.repeat(lengths[:, None], len(at.stress), axis=1)
        steps[:, some] = np.minimum(own, lengths[:, None])
        flows = ((z.T + steps[1] * dz.T).T for z, dz in zip(at.flows, change.flows, strict=True))
        return Iterate(at.stress + steps[0, :, None] * change.stress, Flows(*flows)), lengths

    def _gap(self, at: Iterate) -> float:
        """The work of the flows on the slacks."""
        stress, (extension, shortening, opening) = at
        gaps = (stress[:, :6] * (shortening - extension)) @ TWICE_SHEAR
        gaps += stress[:, TOP] * (extension @ _IDENTITY - opening)
        gaps -= stress[:, FLOOR] * (shortening @ _IDENTITY)
        capped = np.nan_to_num(self._tension, posinf=0) * opening[self._bounded]
        return float(self._volumes @ (gaps[self._bounded] + capped))

    def _unbalanced(self) -> Array:
        """After the whole of the last change."""
        force = aligned(self._movement.shape)
        self._body.region.force(self._at.stress[:, :6] + self._change.stress[:, :6], force)
        return self._body.dofs.reduce(self._factor.force - force)

    def _elastic_strain(self, change: Array) -> Array:
        bulk, shear = (each[self._cells, None] for each in self._strengths[-2:])
        pressure = change[:, :3].mean(axis=1, keepdims=True) * _IDENTITY
        return (change - pressure) / (2 * shear) + pressure / (3 * bulk)


def _strengths(body: Body) -> Strengths:
    found = Strengths(
        *np.zeros((5, len(body.region.active))), *np.ones((2, len(body.region.active)))
    )
    for (material, cells, _), table in zip(body.solids.zones, body.solids.parameters, strict=True):
        some, names = cells.indices, material.parameters()
        p = dict(zip(names, table.values.T, strict=True))
        rates = dict(zip(names, table.sensitivities[:, :, SPARE_LANE].T, strict=True))
        found.bulk[some], found.shear[some] = p["E"] / (3 - 6 * p["nu"]), p["E"] / (2 + 2 * p["nu"])
        if material.plastic:
            phi = np.radians(p["phi"])
            passive = np.tan(np.pi / 4 + phi / 2)
            turn = np.radians(rates["phi"]) / np.cos(phi)  # the rate of ln(passive)
            found.friction[some], found.friction_rate[some] = passive**2, 2 * passive**2 * turn
            found.compression[some], found.tension[some] = 2 * p["c"] * passive, p["tension"]
            found.compression_rate[some] = 2 * passive * (rates["c"] + p["c"] * turn)
    return found


def _no_flows(points: int) -> Flows:
    return Flows(np.zeros((points, 6)), np.zeros((points, 6)), np.zeros(points))


def _tensors(values: Array, axes: Array) -> Array:
    return ((axes * values[:, None]) @ axes.mT)[:, _ROWS, _COLUMNS]
