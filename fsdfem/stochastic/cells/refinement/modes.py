"""The ways in which a cell can fail, and their probability together."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from ....base.arrays import Array
from ....uncertainty.sampling import standard_normals
from ..search import CAP

Function = Callable[[Array], tuple[Array, Array]]  # a `Reserve` for one event

MODES = 4
SAMPLES = 1024
SAMPLED = 6.0  # the β up to which a cell is sampled; beyond it the nearest mode gives β
_RADII = np.array([1.0, 2.0, 3.0, 4.0, 5.0, 6.5, CAP])
_ALIKE = 0.9  # the cosine beyond which two directions are one way to fail
_REPEAT = 0.97  # and that beyond which a proposal is not worth following too
_BAND = 0.3  # in β: the points this near the limit tell how well it is known


class Modes(NamedTuple):
    """For each cell, some points of its limit surface, the nearest first.

    Each lies at `side · radius · direction`. A direction points to the failed side, and `side` is
    -1 where the origin has failed. The radius is CAP where there is no such point.
    """

    side: Array  # (cells,)
    directions: Array  # (cells, MODES, coordinates)
    radii: Array  # (cells, MODES)
    slopes: Array  # of the reserve there

    def of(self, chosen: Array) -> "Modes":
        return Modes(*(values[chosen] for values in self))

    def outwards(self) -> Array:
        return self.side[:, None, None] * self.directions

    def points(self) -> Array:
        return self.outwards() * self.radii[:, :, None]


class Proposals(NamedTuple):
    """Unit `directions` (cells, rays, coordinates) to failure, and how far off it is said to be."""

    directions: Array
    distances: Array

    def of(self, chosen: Array) -> "Proposals":
        return Proposals(self.directions[chosen], self.distances[chosen])


def nearest_unlike(count: int, *proposals: Proposals) -> Proposals:
    """Up to `count` of all these proposals, with the repeats of nearer ones left out."""
    directions, distances = (np.concatenate(each, axis=1) for each in zip(*proposals, strict=True))
    if distances.shape[1] <= count:
        return Proposals(directions, distances)
    rays, distances = _unlike(directions, distances, count, _REPEAT)
    return Proposals(np.take_along_axis(directions, rays[..., None], 1), distances)


def find_modes(reserve: Function, directions: Array, known: Modes | None = None) -> Modes:
    """Follow each of the `directions` (cells, rays, coordinates) to the limit; keep the nearest.

    They compete with the modes that are `known` on this same reserve.
    """
    cells, rays, size = directions.shape
    at_origin = reserve(np.zeros((cells, 1, size)))[0]
    side = np.where(at_origin > 0, 1.0, -1.0)
    points = (side[:, :, None] * directions)[:, :, None] * _RADII[:, None]
    along = reserve(points.reshape(cells, -1, size))[0].reshape(cells, rays, -1)
    along = np.concatenate([np.repeat(at_origin[:, None], rays, axis=1), along], axis=2)
    along, grid = along * side[:, :, None], np.append(0.0, _RADII)
    crossed = along[:, :, 1:] <= 0
    step = crossed.argmax(axis=2)
    before, after = (np.take_along_axis(along, step[..., None] + i, 2)[..., 0] for i in (0, 1))
    radii, slopes = _crossing(grid[step], before, grid[step + 1], after)

    # The grid is coarse, so a point at the estimate narrows each bracket.
    there = side * reserve(side[:, :, None] * directions * radii[..., None])[0]
    low = np.where(there > 0, (radii, there), (grid[step], before))
    high = np.where(there > 0, (grid[step + 1], after), (radii, there))
    radii = np.where(crossed.any(axis=2), _crossing(*low, *high)[0], CAP)

    if known:
        pairs = zip(known[1:], (directions, radii, slopes), strict=True)
        directions, radii, slopes = (np.concatenate(pair, axis=1) for pair in pairs)
    kept, radii = _unlike(directions, radii, MODES, _ALIKE)
    directions = np.take_along_axis(directions, kept[..., None], 1)
    return Modes(side[:, 0], directions, radii, np.take_along_axis(slopes, kept, 1))


def _crossing(low: Array, before: Array, high: Array, after: Array) -> tuple[Array, Array]:
    """The zero of the line that is `before` at `low` and `after` at `high`, and its slope."""
    slopes = np.nan_to_num((before - after) / np.maximum(high - low, 1e-9)).clip(1e-100, 1e100)
    return np.clip(low + np.nan_to_num(before) / slopes, low, high), slopes


def _unlike(directions: Array, distances: Array, count: int, alike: float) -> tuple[Array, Array]:
    """The nearest rays in turn, and their distances. Each puts those like it at CAP."""
    cosines, distances = directions @ directions.swapaxes(1, 2), distances.copy()
    every = np.arange(len(distances))
    rays, kept = np.zeros((len(every), count), np.intp), np.zeros((len(every), count))
    for k in range(count):
        rays[:, k] = best = distances.argmin(axis=1)
        kept[:, k], distances[every, best] = distances[every, best], CAP
        distances[cosines[every, best] > alike] = CAP
    return rays, kept


class Estimate(NamedTuple):
    beta: Array
    noise: Array  # its standard error
    miss: Array  # the likely miss of the stress near the limit, in β


def integrate(reserve: Function, modes: Modes, count: int) -> Estimate:
    """β by importance sampling around the modes, on `count` points that all cells share."""
    outwards, radii = modes.outwards(), modes.radii
    shares = np.exp(0.5 * (log_ndtr(-radii) - log_ndtr(-radii[:, :1]))) * (radii < CAP)
    ends = np.round(count * np.cumsum(shares, axis=1) / shares.sum(axis=1, keepdims=True))
    shares = np.diff(ends, prepend=0) / count
    own = (np.arange(count)[:, None] >= ends[:, None]).sum(axis=2, keepdims=True)

    # The first coordinate of the sample is the most even, so it goes along the mode.
    sample = shared_sample(outwards.shape[2] + 1)[:count]
    across = np.take_along_axis(sample[:, 1:] @ outwards.swapaxes(1, 2), own, 2)[..., 0]
    along = np.take_along_axis(radii, own[..., 0], 1) + sample[:, 0] - across
    u = sample[:, 1:] + (along[..., None] * (own == np.arange(MODES))) @ outwards
    exponents = (u @ outwards.swapaxes(1, 2) - radii[:, None] / 2) * radii[:, None]
    weights = 1 / np.einsum("csm,cm->cs", np.exp(exponents), shares)

    values, misses = reserve(u)
    beyond = weights * ((values > 0) != (modes.side[:, None] > 0))
    distance = np.clip(-ndtri(np.minimum(beyond.mean(axis=1), 1.0)), -CAP, CAP)
    density = np.exp(-0.5 * distance**2) / np.sqrt(2 * np.pi)
    noise = beyond.std(axis=1) / np.sqrt(count) / density

    slopes = np.take_along_axis(modes.slopes, own[..., 0], 1)
    near = weights / (1 + np.minimum(np.abs(values) / slopes / _BAND, 1e6) ** 8)
    near = np.nan_to_num(near) + 1e-300
    miss = np.sum(near * np.minimum(misses / slopes, CAP), axis=1) / near.sum(axis=1)
    return Estimate(modes.side * distance, noise, miss)


@lru_cache(2)
def shared_sample(size: int) -> Array:
    """The same for every cell, so that neighbours err alike and the map is smooth."""
    return standard_normals(SAMPLES, size, "sobol", seed=0)
