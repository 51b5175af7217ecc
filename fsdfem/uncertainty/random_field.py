"""A property that varies from place to place."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import Seed, brief, finite, generator, is_number, one_of, whole
from ..base.errors import InputError, warn
from ..jit import ONE_BLAS_THREAD
from .autocorrelation import KERNELS, Autocorrelation
from .distribution import Distribution
from .distributions import as_distribution
from .expansion import Expansion
from .kriging import Kriging
from .quantities import RandomInput

_REACH = 3.0  # correlation lengths, beyond which a measurement tells nothing


class RandomField(RandomInput):
    """A parameter or a load that varies from place to place.

    Args:
        distribution: Its distribution at every point.
        length: The distance at which the correlation is 1/e: one number, or one for each axis. It
            may be infinite. With a `dip`, the lengths are down the dip, along the strike (in 3D)
            and across the layers.
        kernel: The correlation at a distance d. "exponential" is exp(-d / length), "gaussian" is
            exp(-(d / length)²), and "separable" is the product of an exponential along each axis.
        dip: The angle in degrees by which the layers fall towards +x.
        dip_direction: In 3D, the direction in which they fall, in degrees from +x to +y.
        terms: The most random variables that its expansion on a mesh may have.

    Example:
        >>> import fsdfem as fs
        >>> cu = fs.RandomField(fs.Lognormal(40, cov=0.3), length=(20, 3), dip=10)
        >>> clay = fs.MohrCoulomb(2e4, 0.3, c=cu, phi=0)
    """

    mean: Any  # once the field is conditioned, one for each cell

    def __init__(
        self,
        distribution: Any,
        length: ArrayLike,
        kernel: str = "exponential",
        *,
        dip: float = 0.0,
        dip_direction: float = 0.0,
        terms: int = 200,
    ):
        self.distribution = as_distribution(distribution, "the distribution of RandomField")
        self.mean, self.std = self.distribution.mean, self.distribution.std
        self.length = _lengths(length)
        self.kernel = one_of(kernel, "kernel", tuple(KERNELS))
        self.dip, self.dip_direction = finite(dip, "dip"), finite(dip_direction, "dip_direction")
        self.terms = whole(terms, "terms")
        self._kriging: Kriging | None = None
        self._centroids: Array | None = None

    @property
    def marginal(self) -> Distribution:
        return self.distribution

    def conditioned(
        self, mesh: Any, points: ArrayLike, values: ArrayLike, error: ArrayLike = 0.0
    ) -> "RandomField":
        """Make the field agree with measured values.

        Args:
            mesh: The `Mesh` on which it will be used.
            points: A row of coordinates for each measurement.
            values: The measured values.
            error: The standard deviation of a measurement, in the unit of the values: one for all,
                or one for each.

        Returns:
            A new `RandomField`, whose `mean` has a value for each cell.

        Example:
            >>> import fsdfem as fs
            >>> field = fs.RandomField(fs.Lognormal(40, cov=0.3), length=5)
            >>> known = field.conditioned(fs.box((4, 1), (4, 1)), [(0.5, 0.5)], values=[55])
            >>> print(f"{known.mean[0]:.0f}")
            55
        """
        if self._kriging:
            raise InputError(f"{self!r} is already conditioned; give all the values in one call")
        centroids, other = _centroids(mesh), copy.copy(self)
        metric = self.metric(mesh.dim)
        other._kriging = Kriging(self._correlation(), metric, points, values, error)
        other._centroids = centroids
        _warn_of_far_data(mesh, np.atleast_2d(np.asarray(points, float)), metric)
        other.mean = other._kriging.moments(*other._kriging.scores(centroids @ metric))[0]
        return other

    def sample(self, mesh: Any, n: int | None = None, seed: Seed = None) -> Array:
        """Draw realisations of this field alone.

        Args:
            mesh: The `Mesh`.
            n: The number of realisations; by default one.
            seed: A whole number that makes the random numbers repeat. By default they differ from
                call to call.

        Returns:
            An array with a value for each cell, or with `n` such rows.

        Example:
            >>> import fsdfem as fs
            >>> field = fs.RandomField(fs.Lognormal(40, cov=0.3), length=5)
            >>> field.sample(fs.box((4, 2), (4, 2)), n=3, seed=1).shape
            (3, 8)
        """
        expansion, random = self.expand(mesh), generator(seed)
        shape = () if n is None else (whole(n, "n"),)
        terms = random.standard_normal((*shape, expansion.count))
        return expansion.values(terms, random.standard_normal((*shape, len(expansion.rest))))

    def expand(self, mesh: Any, cells: Array | None = None) -> Expansion:
        """Find the field's Karhunen-Loève expansion on a mesh.

        Args:
            mesh: The `Mesh`.
            cells: The indices of the cells to cover; by default all.

        Returns:
            An `Expansion`.

        Example:
            >>> import fsdfem as fs
            >>> field = fs.RandomField(fs.Lognormal(40, cov=0.3), length=5, terms=3)
            >>> field.expand(fs.box((4, 2), (4, 2))).count
            3
        """
        centroids, chosen = _centroids(mesh), slice(None) if cells is None else cells
        if self._centroids is not None and not np.array_equal(self._centroids, centroids):
            raise InputError(f"{self!r} belongs to another mesh; condition it on this one")
        points, volumes = centroids[chosen] @ self.metric(mesh.dim), mesh.volumes[chosen]
        correlation = self._correlation()
        kriging = self._kriging or Kriging.without_data(correlation, mesh.dim)
        with ONE_BLAS_THREAD:  # which also makes the terms the same for any number of threads
            return Expansion(kriging, points, volumes, self.terms)

    def metric(self, dim: int) -> Array:
        """The matrix that takes rows of coordinates to multiples of the correlation lengths."""
        if len(self.length) not in (1, dim):
            raise InputError(
                f"{self!r} has {len(self.length)} lengths on a {dim}D mesh; give one, or {dim}"
            )
        if dim == 2 and self.dip_direction:
            raise InputError(f"{self!r} has a dip_direction in 2D; use the sign of dip instead")
        sine, cosine = math.sin(math.radians(self.dip)), math.cos(math.radians(self.dip))
        x, y = (
            math.cos(math.radians(self.dip_direction)),
            math.sin(math.radians(self.dip_direction)),
        )
        axes = np.array([[cosine * x, cosine * y, -sine], [-y, x, 0], [sine * x, sine * y, cosine]])
        return (axes if dim == 3 else axes[::2, ::2]).T / np.array(self.length)

    def _correlation(self) -> Autocorrelation:
        return Autocorrelation(self.distribution, self.kernel)

    def __repr__(self) -> str:
        lengths = ", ".join(f"{length:g}" for length in self.length)
        parts = [repr(self.distribution), f"({lengths})" if len(self.length) > 1 else lengths]
        parts += [repr(self.kernel)] * (self.kernel != "exponential")
        angles = {"dip": self.dip, "dip_direction": self.dip_direction}
        parts += [f"{name}={angle:g}" for name, angle in angles.items() if angle]
        given = f" given {len(self._kriging.points)} values" if self._kriging else ""
        return f"RandomField({', '.join(parts)}){given}"


def _lengths(length: Any) -> tuple[float, ...]:
    listed = isinstance(length, list | tuple) or (
        isinstance(length, np.ndarray) and length.ndim > 0
    )
    lengths = tuple(length) if listed else (length,)
    if not (1 <= len(lengths) <= 3 and all(is_number(each) and each > 0 for each in lengths)):
        raise InputError(
            f"length of RandomField is {brief(length)}; give a number above 0, or one for each axis"
        )
    return tuple(map(float, lengths))


def _warn_of_far_data(mesh: Any, points: Array, metric: Array) -> None:
    """A few tests just beside the mesh are usual, but most of them there suggest other axes."""
    corners = mesh.points[mesh.nodes_of()]
    low, high = corners.min(axis=0), corners.max(axis=0)
    gaps = points - np.clip(points, low, high)
    outside = (np.abs(gaps) > 0.01 * (high - low)).any(axis=1)
    far = outside & (np.linalg.norm(gaps @ metric, axis=1) > _REACH)
    if far.any() or outside.sum() > len(points) / 2:
        first = ", ".join(f"{x:.9g}" for x in points[np.argmax(far if far.any() else outside)])
        spans = zip("xyz", low, high, strict=False)
        warn(
            f"{outside.sum()} of the {len(points)} measured points lie outside the mesh, such as "
            f"({first}); it spans {', '.join(f'{n} {a:.9g} to {b:.9g}' for n, a, b in spans)}, so "
            "check their axes and datum, and give elevations, not depths"
        )


def _centroids(mesh: Any) -> Array:
    if not hasattr(mesh, "centroids"):
        raise InputError(f"the mesh is {brief(mesh)}; give one from read_mesh or box")
    return mesh.centroids
