"""The base of all distributions."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..base.arrays import Array
from ..base.checks import Seed, finite, generator, not_negative, whole
from ..base.errors import InputError, warn
from .quantities import RandomInput

# The trapezoid rule converges geometrically on smooth integrands against the normal density.
NORMAL_NODES = np.linspace(-10.0, 10.0, 801)
NORMAL_WEIGHTS = np.exp(-0.5 * NORMAL_NODES**2) / np.exp(-0.5 * NORMAL_NODES**2).sum()
_PERCENTAGE = 5.0  # the least coefficient of variation that is taken for one


def normal_density(z: Any) -> Any:
    return np.exp(-0.5 * np.square(z)) / math.sqrt(2 * math.pi)


def mean_and_std(kind: str, mean: Any, std: Any, cov: Any) -> tuple[float, float]:
    """Check the arguments `(mean, *, std, cov)` of the distribution `kind`."""
    mean = finite(mean, f"the mean of {kind}")
    if (std is None) == (cov is None):
        given = "neither std nor cov" if std is None else "both std and cov"
        raise InputError(f"{kind}({mean:g}) has {given}; give one of them")
    if std is not None:
        return mean, not_negative(std, f"std of {kind}({mean:g})")
    cov = not_negative(cov, f"cov of {kind}({mean:g})")
    if mean == 0 and cov > 0:
        raise InputError(f"{kind}(0) has cov={cov:g}, which is no spread at a mean of 0; give std")
    if cov >= _PERCENTAGE:
        warn(
            f"cov={cov:g} of {kind}({mean:g}) looks like a percentage; give a fraction, such as "
            f"{cov / 100:g}, or std={cov * abs(mean):g} if such scatter is meant"
        )
    return mean, cov * abs(mean)


class Distribution(RandomInput):
    """The base of all distributions: a continuous random variable, or a constant if `std` is 0.

    A subclass sets `mean`, `std` and its support, and gives `_pdf` with either `_from_normal` and
    `_to_normal` or the four tail functions `_cdf`, `_sf`, `_ppf` and `_isf`. Those see neither
    constants nor points outside the support.

    Attributes:
        mean, std: The moments of the variable itself.
        lower, upper: The ends of its support.

    Example:
        >>> import fsdfem as fs
        >>> isinstance(fs.Lognormal(10, cov=0.3), fs.Distribution)
        True
    """

    lower: float = -math.inf
    upper: float = math.inf

    @property
    def marginal(self) -> "Distribution":
        return self

    @property
    def cov(self) -> float:
        """The coefficient of variation, `std / abs(mean)`."""
        if self.mean == 0:
            return math.inf if self.std else 0.0
        return self.std / abs(self.mean)

    def from_normal(self, z: ArrayLike) -> Any:
        """Map standard normal values to this variable.

        Args:
            z: A number of standard deviations, or an array of them.

        Returns:
            The values that have the same probability below them.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.Normal(30, std=2).from_normal([-1, 2]))
            [28. 34.]
        """
        z = np.asarray(z, float)
        if self.std == 0:
            return np.full(z.shape, self.mean)[()]
        with np.errstate(all="ignore"):
            return np.asarray(self._from_normal(z))[()]

    def to_normal(self, x: ArrayLike) -> Any:
        """Map values of this variable to standard normal ones.

        Args:
            x: A value, or an array.

        Returns:
            The inverse of `from_normal`, which is infinite outside the support.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.Normal(30, std=2).to_normal(27))
            -1.5
        """
        x = np.asarray(x, float)
        with np.errstate(all="ignore"):
            if self.std == 0:
                return np.where(x == self.mean, 0.0, (x - self.mean) * np.inf)[()]
            return np.asarray(self._to_normal(np.clip(x, self.lower, self.upper)))[()]

    def cdf(self, x: ArrayLike) -> Any:
        """Give the probability of a value up to `x`.

        Args:
            x: A value, or an array.

        Returns:
            P(X ≤ x).

        Example:
            >>> import fsdfem as fs
            >>> print(f"{fs.Uniform(10, 14).cdf(11):.2f}")
            0.25
        """
        if self.std == 0:
            return np.heaviside(np.subtract(x, self.mean), 1.0)
        return ndtr(self.to_normal(x))

    def sf(self, x: ArrayLike) -> Any:
        """Give the probability of a value above `x`, also where `1 - cdf(x)` would round to 0.

        Args:
            x: A value, or an array.

        Returns:
            P(X > x).

        Example:
            >>> import fsdfem as fs
            >>> print(f"{fs.Normal(0, std=1).sf(9):.1e}")
            1.1e-19
        """
        return 1 - self.cdf(x) if self.std == 0 else ndtr(-self.to_normal(x))

    def ppf(self, p: ArrayLike) -> Any:
        """Give a quantile, such as a characteristic value.

        Args:
            p: A probability, or an array.

        Returns:
            The value with that probability below it.

        Example:
            >>> import fsdfem as fs
            >>> print(f"{fs.Uniform(10, 14).ppf(0.05):.1f}")
            10.2
        """
        return self.from_normal(ndtri(p))

    def pdf(self, x: ArrayLike) -> Any:
        """Give the probability density.

        Args:
            x: A value, or an array.

        Returns:
            The density there, which is 0 outside the support.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.Uniform(10, 14).pdf([11, 15]))
            [0.25 0.  ]
        """
        x = np.asarray(x, float)
        if self.std == 0:
            return np.where(x == self.mean, np.inf, 0.0)[()]
        outside = (x < self.lower) | (x > self.upper) | np.isinf(x)
        with np.errstate(all="ignore"):
            return np.where(outside, 0.0, self._pdf(np.where(outside, self.mean, x)))[()]

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Draw random values.

        Args:
            n: Their number.
            seed: A whole number that makes the random numbers repeat. By default they differ from
                call to call.

        Returns:
            An array of `n` values.

        Example:
            >>> import fsdfem as fs
            >>> print(f"{fs.Lognormal(10, cov=0.3).sample(10_000, seed=1).mean():.0f}")
            10
        """
        return self.from_normal(generator(seed).standard_normal(whole(n, "n", 0)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.mean:g}, std={self.std:g})"

    def _from_normal(self, z: Array) -> Array:
        x, below = np.empty(z.shape), z < 0
        x[below] = self._ppf(ndtr(z[below]))
        x[~below] = self._isf(ndtr(-z[~below]))
        return x

    def _to_normal(self, x: Array) -> Array:
        below = self._cdf(x)
        return np.where(below < 0.5, ndtri(below), -ndtri(self._sf(x)))

    def _pdf(self, x: Array) -> Array:
        raise NotImplementedError

    def _cdf(self, x: Array) -> Array:
        raise NotImplementedError

    def _sf(self, x: Array) -> Array:
        raise NotImplementedError

    def _ppf(self, p: Array) -> Array:
        raise NotImplementedError

    def _isf(self, p: Array) -> Array:
        raise NotImplementedError
