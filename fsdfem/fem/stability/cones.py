"""Mohr-Coulomb's condition as inequalities of matrices, linearised point by point.

A stress σ is admissible if its principal values lie between some `top` and `floor`, where
floor = friction · top − compression and top ≤ tension. The three slacks S are then positive, and
each has a flow Z with S Z = 0: an extension, a shortening and an opening. On the central path
S Z = μ instead, which is smooth. It is linearised as by Helmberg and others.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...jit import compiled, kernel, shared
from ...jit.dual import Tensor, load_tensor, store_tensor
from ...materials.tensors import dot, inverse_hooke, isotropic, mean
from ..solid.tangent import SPARE_LANE, Tangent

TOP, FLOOR = 6, 7  # the columns after those of the stress
_UNITS = np.eye(6)


class Strengths(NamedTuple):
    """Of each cell. One with no `friction` is elastic."""

    friction: Array
    compression: Array
    tension: Array
    friction_rate: Array  # this and the next are derivatives by ln F
    compression_rate: Array
    bulk: Array
    shear: Array


class Flows(NamedTuple):
    extension: Array  # (points, 6)
    shortening: Array  # (points, 6)
    opening: Array  # (points,), at the tension cut-off


class Iterate(NamedTuple):
    stress: Array  # (points, 8): with its `TOP` and `FLOOR`
    flows: Flows


class Question(NamedTuple):
    """Where the linearised law is read."""

    strain: Array
    rise: float  # of ln F
    barrier: float  # the μ that is aimed at
    second_order: Flows  # what the linearisation left out of the last answer
    rest: Array  # (points, 7): the pull of the barrier at the start, for μ = 1


@compiled
def _sandwich(a: Tensor, x: Tensor, b: Tensor) -> Tensor:
    """The symmetric part of the product a x b."""
    p = _rows_times(a, (x.xx, x.xy, x.xz))
    q = _rows_times(a, (x.xy, x.yy, x.yz))
    r = _rows_times(a, (x.xz, x.yz, x.zz))
    u = _rows_times(b, (p[0], q[0], r[0]))
    v = _rows_times(b, (p[1], q[1], r[1]))
    w = _rows_times(b, (p[2], q[2], r[2]))
    return Tensor(u[0], v[1], w[2], (u[1] + v[0]) / 2, (v[2] + w[1]) / 2, (u[2] + w[0]) / 2)


@compiled
def _rows_times(a: Tensor, v: tuple[float, float, float]) -> tuple[float, float, float]:
    x, y, z = v
    return (
        a.xx * x + a.xy * y + a.xz * z,
        a.xy * x + a.yy * y + a.yz * z,
        a.xz * x + a.yz * y + a.zz * z,
    )


@compiled
def _root(s: Tensor) -> Tensor:
    """The inverse of Cholesky's lower factor. Cofactors would lose a slack's small values."""
    xx = 1 / math.sqrt(s.xx)
    xy, xz = s.xy * xx, s.xz * xx
    yy = 1 / math.sqrt(s.yy - xy * xy)
    yz = (s.yz - xy * xz) * yy
    zz = 1 / math.sqrt(s.zz - xz * xz - yz * yz)
    return Tensor(xx, yy, zz, -xy * xx * yy, -yz * yy * zz, (xy * yz * yy - xz) * xx * zz)


@compiled
def _inverse(s: Tensor) -> Tensor:
    r = _root(s)
    xx, yy = r.xx * r.xx + r.xy * r.xy + r.xz * r.xz, r.yy * r.yy + r.yz * r.yz
    return Tensor(xx, yy, r.zz * r.zz, r.xy * r.yy + r.xz * r.yz, r.yz * r.zz, r.xz * r.zz)


@compiled
def _approach(s: Tensor, change: Tensor) -> float:
    """One over the multiple of `change` at which `s` stops being positive definite."""
    r = _root(s)
    a = _rows_times(change, (r.xx, 0.0, 0.0))
    b = _rows_times(change, (r.xy, r.yy, 0.0))
    c = _rows_times(change, (r.xz, r.yz, r.zz))
    xx, yy = r.xx * a[0], r.xy * b[0] + r.yy * b[1]
    zz = r.xz * c[0] + r.yz * c[1] + r.zz * c[2]
    xy, yz, xz = r.xx * b[0], r.xy * c[0] + r.yy * c[1], r.xx * c[0]
    centre = (xx + yy + zz) / 3
    d = Tensor(xx - centre, yy - centre, zz - centre, xy, yz, xz)
    radius = math.sqrt(dot(d, d) / 6) + 1e-100
    third = d.xx * d.yy * d.zz + 2 * xy * yz * xz - d.xx * yz * yz - d.yy * xz * xz - d.zz * xy * xy
    angle = math.acos(min(max(-third / (2 * radius * radius * radius), -1.0), 1.0)) / 3
    return 2 * radius * math.cos(angle) - centre


@compiled
def _slacks(stress: Array, point: int) -> tuple[Tensor, Tensor]:
    own = load_tensor(stress, point)
    return isotropic(stress[point, TOP]) - own, own - isotropic(stress[point, FLOOR])


@compiled
def _put(system: Array, column: int, strain: Tensor, last: float) -> None:
    """Shear counts twice in the work, which makes the matrix symmetric."""
    system[0, column], system[1, column], system[2, column] = strain.xx, strain.yy, strain.zz
    system[3, column], system[4, column] = 2 * strain.xy, 2 * strain.yz
    system[5, column], system[TOP, column] = 2 * strain.xz, last


@compiled
def _eliminate(system: Array, columns: int) -> None:
    """Solve in place for the columns beyond the seventh. A definite matrix needs no pivoting."""
    for i in range(7):
        pivot = 1 / system[i, i]
        for j in range(i + 1, columns):
            system[i, j] *= pivot
        for row in range(7):
            if row != i:
                factor = system[row, i]
                for j in range(i + 1, columns):
                    system[row, j] -= factor * system[i, j]


@kernel
def respond(
    start: int,
    stop: int,
    points: Array,
    cells: Array,
    strengths: Strengths,
    at: Iterate,
    asked: Question,
    change: Iterate,
    tangent: Tangent,
) -> None:
    """Newton's `change` of the stress and the flows, and the `tangent` if that has any rows."""
    system, wanted = np.zeros((7, 15)), len(tangent.moduli) > 0
    for index in shared(start, stop):
        point = points[index]
        cell, top = cells[point], at.stress[point, TOP]
        k, bulk, shear = strengths.friction[cell], strengths.bulk[cell], strengths.shear[cell]
        none = isotropic(0.0)
        extension = shortening = upper = lower = extended = shortened = none
        opening = opened = cap = drop = rate = 0.0
        if k:
            above, below = _slacks(at.stress, point)
            upper, lower = _inverse(above), _inverse(below)
            cap = 1 / (strengths.tension[cell] - top)
            extension = load_tensor(at.flows.extension, point)
            shortening = load_tensor(at.flows.shortening, point)
            opening = at.flows.opening[point]
            # The flows that a change of no slack would leave.
            extended = asked.barrier * upper - load_tensor(asked.second_order.extension, point)
            shortened = asked.barrier * lower - load_tensor(asked.second_order.shortening, point)
            opened = asked.barrier * cap - asked.second_order.opening[point]
            rate = strengths.friction_rate[cell] * top - strengths.compression_rate[cell]
            drop = k * top - strengths.compression[cell] - at.stress[point, FLOOR]
            drop += rate * asked.rise

        by_top = _sandwich(extension, isotropic(1.0), upper)
        by_floor = _sandwich(shortening, isotropic(1.0), lower)
        for j in range(6):
            unit = load_tensor(_UNITS, j)
            strain = _sandwich(extension, unit, upper) + _sandwich(shortening, unit, lower)
            strain = strain + inverse_hooke(unit, bulk, shear)
            _put(system, j, strain, -dot(unit, by_top + k * by_floor))
            _put(system, 9 + j, unit, 0.0)
        own = 3 * mean(by_top + k * k * by_floor) + opening * cap
        _put(system, TOP, none - by_top - k * by_floor, own if k else 1.0)
        pulled = shortened + drop * by_floor
        strain = load_tensor(asked.strain, point) - extended + pulled
        strain = strain - asked.barrier * load_tensor(asked.rest, point)
        last = 3 * mean(extended - k * pulled) - opened - asked.barrier * asked.rest[point, TOP]
        _put(system, 7, strain, last)
        _put(system, 8, rate * by_floor, -3 * k * rate * mean(by_floor))
        _eliminate(system, 15 if wanted else 8)

        for i in range(7):
            change.stress[point, i] = system[i, 7]
        change.stress[point, FLOOR] = k * system[TOP, 7] + drop
        above, below = _slacks(change.stress, point)
        extended = extended - extension - _sandwich(extension, above, upper)
        shortened = shortened - shortening - _sandwich(shortening, below, lower)
        store_tensor(change.flows.extension, point, extended)
        store_tensor(change.flows.shortening, point, shortened)
        change.flows.opening[point] = opened - opening + opening * cap * system[TOP, 7]
        if wanted:
            tangent.moduli[point, 0] = tangent.moduli[point, 1] = np.nan
            for i in range(6):
                tangent.sensitivities[point, i, SPARE_LANE] = system[i, 8]
                for j in range(6):
                    tangent.sensitivities[point, i, j] = system[i, 9 + j]


@kernel
def look_ahead(
    start: int,
    stop: int,
    points: Array,
    tension: Array,
    at: Iterate,
    change: Iterate,
    approaches: Array,
    second_order: Flows,
) -> None:
    """One over the longest step (2, points) of the stress and of the flows, and its second order.

    `tension` is that of each of the `points`, which all have a strength.
    """
    for index in shared(start, stop):
        point = points[index]
        above, below = _slacks(at.stress, point)
        to_above, to_below = _slacks(change.stress, point)
        to_cap = change.stress[point, TOP] / (tension[index] - at.stress[point, TOP])
        approaches[0, index] = max(_approach(above, to_above), _approach(below, to_below), to_cap)
        extended = load_tensor(change.flows.extension, point)
        shortened = load_tensor(change.flows.shortening, point)
        opening, opened = at.flows.opening[point], change.flows.opening[point]
        approaches[1, index] = max(
            _approach(load_tensor(at.flows.extension, point), extended),
            _approach(load_tensor(at.flows.shortening, point), shortened),
            -opened / opening if opening else 0.0,
        )
        store_tensor(second_order.extension, point, _sandwich(extended, to_above, _inverse(above)))
        store_tensor(
            second_order.shortening, point, _sandwich(shortened, to_below, _inverse(below))
        )
        second_order.opening[point] = -opened * to_cap
