"""The Karhunen-Loève expansion of a random field over cells.

The eigenproblem is solved on a few thousand landmarks. Each term is a weighted sum of the field's
score there, and a cell's loadings are its covariances with the terms (Nyström's extension). What
the terms leave out is then independent of them, and its variance is known in every cell.
"""

import copy
import heapq

import numpy as np

from ..base.arrays import Array
from ..jit import in_parallel
from .kriging import Kriging

_ENOUGH = 0.999  # of the variance
_FEWEST_LANDMARKS, _LANDMARKS_PER_TERM, _MOST_LANDMARKS = 2000, 10, 8000
_SPARE_VECTORS, _SWEEPS = 20, 3
_CHUNK = 512


class Expansion:
    """A random field on a mesh, as `RandomField.expand` returns it.

    In each cell, score = centre + loadings · terms + rest · noise, all standard normal.

    Attributes:
        count: The number of terms.
        kept: The share of the variance that they carry.
        mean, std: The moments of the variable itself.
        slope: Its `std` over that of its score.

    Example:
        >>> import fsdfem as fs
        >>> layer = fs.RandomField(fs.Lognormal(40, cov=0.3), length=float("inf"))
        >>> expansion = layer.expand(fs.box((4, 2), (4, 2)))
        >>> expansion.count, round(expansion.kept, 3)
        (1, 1.0)
    """

    def __init__(self, kriging: Kriging, points: Array, volumes: Array, most: int):
        self.distribution = kriging.correlation.distribution
        self.centre, spread = kriging.scores(points)
        self.mean, self.std = kriging.moments(self.centre, spread)
        self.slope = self.std / np.maximum(spread, 1e-100)
        self.weights = volumes / volumes.sum()
        wanted = max(min(_LANDMARKS_PER_TERM * most, _MOST_LANDMARKS), _FEWEST_LANDMARKS, most)
        landmarks, shares = _landmarks(points, self.weights, wanted)
        between, explained = kriging.correlation.of_scores, kriging.explained(landmarks)
        covariance = between(landmarks, landmarks)
        covariance -= explained @ explained.T
        sums = _leading_sums(covariance, shares, most)
        del covariance

        # First order works with the covariance of the variable itself, not that of its score.
        own = np.sum(kriging.correlation.of_values(landmarks, landmarks) @ sums * sums, axis=0)
        known = explained.T @ sums
        self._to_own = np.sqrt(np.maximum(own, 0.0) / (1 + np.sum(known**2, axis=0)))

        self.count = sums.shape[1]
        self.loadings = np.empty((len(points), self.count))

        def extend(first: int, stop: int) -> None:
            for start in range(first * _CHUNK, stop * _CHUNK, _CHUNK):
                some = points[start : start + _CHUNK]
                loadings = between(some, landmarks) @ sums - kriging.explained(some) @ known
                self.loadings[start : start + _CHUNK] = loadings

        in_parallel(extend, -(-len(points) // _CHUNK), grain=1)
        carried = np.sqrt(np.einsum("ij,ij->i", self.loadings, self.loadings))
        # A corrected Gaussian kernel is not quite positive definite, and may carry too much.
        self.loadings *= np.minimum(spread / np.maximum(carried, 1e-100), 1.0)[:, None]
        self.rest = np.sqrt(np.maximum(spread**2 - carried**2, 0.0))
        total = self.weights @ spread**2
        self.kept = float(1 - self.weights @ self.rest**2 / total) if total > 1e-12 else 1.0

    def values(self, terms: Array, noise: Array | float = 0.0) -> Array:
        """The variable in each cell; `terms` and `noise` may have a row for each realisation."""
        return self.distribution.from_normal(self._scores(terms) + self.rest * noise)

    def sensitivities(self, terms: Array | None = None) -> Array:
        """Its derivatives (terms, cells): at these `terms`, or those that give its covariance."""
        if terms is None:
            return self.loadings.T * self.slope * self._to_own[:, None]
        score, value, step = self._scores(terms), self.distribution.from_normal, 1e-4
        return self.loadings.T * ((value(score + step) - value(score - step)) / (2 * step))

    def inherited(self, rows: Array, volumes: Array) -> "Expansion":
        """The same field over smaller cells of these `volumes`, each in the cell in `rows`."""
        other = copy.copy(self)
        for name in ("centre", "mean", "std", "slope", "loadings", "rest"):
            values = getattr(self, name)
            setattr(other, name, values[rows] if np.ndim(values) else values)
        other.weights = volumes / volumes.sum()
        return other

    def _scores(self, terms: Array) -> Array:
        return self.centre + terms @ self.loadings.T


def _landmarks(points: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The centres and weights of compact groups of cells, made by halving the heaviest group."""
    if len(points) <= count:
        return points, weights
    heap = [(-1.0, 0, np.arange(len(points)))]
    while len(heap) < count:
        cells = heapq.heappop(heap)[2]
        places = points[cells]
        cells = cells[np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")]
        running = np.cumsum(weights[cells])
        cut = np.abs(running[:-1] - running[-1] / 2).argmin() + 1
        for half in (cells[:cut], cells[cut:]):
            heapq.heappush(heap, (-weights[half].sum() * (len(half) > 1), half[0], half))
    shares = np.array([weights[cells].sum() for *_, cells in heap])
    return np.array([weights[cells] @ points[cells] for *_, cells in heap]) / shares[
        :, None
    ], shares


def _leading_sums(covariance: Array, shares: Array, most: int) -> Array:
    """Columns of weights whose sums are independent standard normals, the most telling first."""
    count, random = len(shares), np.random.default_rng(0)
    # Uneven weights part the equal eigenvalues of a symmetric mesh, whose vectors round-off would
    # otherwise pick. The terms stay exactly independent.
    root = np.sqrt(shares * random.uniform(0.99, 1.01, count))
    covariance *= root
    covariance *= root[:, None]
    if count <= 4 * (most + _SPARE_VECTORS):
        sizes, vectors = np.linalg.eigh(covariance)
    else:
        basis = random.standard_normal((count, most + _SPARE_VECTORS))
        for _ in range(_SWEEPS):
            basis = np.linalg.qr(covariance @ basis)[0]
        sizes, vectors = np.linalg.eigh(basis.T @ covariance @ basis)
        vectors = basis @ vectors
    sizes, vectors = sizes[::-1][:most], vectors[:, ::-1][:, :most]
    needed = (np.cumsum(sizes) - sizes < _ENOUGH * np.trace(covariance)) & (sizes > 1e-9)
    sizes, vectors = sizes[needed], vectors[:, needed]
    signs = np.sign(random.uniform(size=count) @ vectors)
    return root[:, None] * vectors * (signs / np.sqrt(sizes))
