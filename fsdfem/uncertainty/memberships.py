"""Degrees of failure: 1 up to `a`, then falling to 0.

A falling membership is the survival function of a random threshold T, so E[μ(g)] = P(g <= T).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, log_ndtr, ndtr, ndtri_exp

from ..base.arrays import Array
from ..base.checks import finite, positive
from ..base.errors import InputError
from .distribution import Distribution, normal_density
from .distributions import Exponential, Uniform

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_NEGLIGIBLE_LOG_DENSITY = 40.0


class Membership:
    """Call it for μ(z). `threshold` is the random variable T with P(T >= z) = μ(z)."""

    a: float
    threshold: Distribution

    def __call__(self, z: ArrayLike) -> Any:
        z = np.asarray(z, float)
        with np.errstate(all="ignore"):
            return np.where(z <= self.a, 1.0, self._falling(z))[()]

    def expectation(self, mean: ArrayLike, std: ArrayLike) -> Any:
        """Give the fuzzy probability of failure of a normal reserve Z.

        Args:
            mean, std: The moments of Z, as numbers or arrays.

        Returns:
            E[μ(Z)].

        Example:
            >>> import fsdfem as fs
            >>> print(f"{fs.HalfRidge(-10, 10).expectation(mean=0, std=12):.2f}")
            0.50
        """
        mean, std = np.broadcast_arrays(np.asarray(mean, float), np.asarray(std, float))
        with np.errstate(all="ignore"):
            total = ndtr((self.a - mean) / std) + self._falling_expectation(mean, std)
        return np.where((std == 0) | np.isinf(mean), self(mean), np.minimum(total, 1.0))[()]

    def _falling(self, z: Array) -> Array:
        """μ(z) beyond `a`."""
        raise NotImplementedError

    def _falling_expectation(self, mean: Array, std: Array) -> Array:
        """The part of E[μ(Z)] that comes from beyond `a`."""
        raise NotImplementedError


class _Bounded(Membership):
    def __init__(self, a: float, b: float):
        kind = type(self).__name__
        self.a, self.b = finite(a, f"a of {kind}"), finite(b, f"b of {kind}")
        if self.a > self.b:
            raise InputError(f"{self!r} has a above b; failure is whole up to a and none beyond b")

    def _remaining(self, z: Array) -> Array:
        return np.clip((self.b - z) / (self.b - self.a), 0.0, 1.0)

    def _falling_expectation(self, mean: Array, std: Array) -> Array:
        # Gauss-Legendre over just that part of [a, b] where the normal density matters.
        low, high = (self.a - mean) / std, (self.b - mean) / std
        reach = np.sqrt(np.clip(0.0, low, high) ** 2 + 2 * _NEGLIGIBLE_LOG_DENSITY)
        low, high = np.maximum(low, -reach), np.minimum(high, reach)
        total = np.zeros(mean.shape)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            z = (low + high + node * (high - low)) / 2
            total += weight * self(mean + std * z) * normal_density(z)
        return total * (high - low) / 2

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.a:g}, {self.b:g})"


class HalfTrapezoid(_Bounded):
    """A degree of failure that falls linearly, as μ = (b - z) / (b - a). Call it for μ(z).

    Args:
        a: The reserve z up to which failure is whole, in the unit of the limit state.
        b: The reserve beyond which there is no failure.

    Example:
        >>> import fsdfem as fs
        >>> print(fs.HalfTrapezoid(0, 40)([-5, 10, 50]))
        [1.   0.75 0.  ]
    """

    def __init__(self, a: float, b: float):
        super().__init__(a, b)
        self.threshold = Uniform(a, b)

    def _falling(self, z: Array) -> Array:
        return self._remaining(z)


class HalfRidge(_Bounded):
    """A degree of failure μ = ½ - ½ sin(π (z - (a + b)/2) / (b - a)). Call it for μ(z).

    Args:
        a: The reserve z up to which failure is whole, in the unit of the limit state.
        b: The reserve beyond which there is no failure.

    Example:
        >>> import fsdfem as fs
        >>> print(fs.HalfRidge(-10, 10)([-10, 0, 10]).round(3))
        [1.  0.5 0. ]
    """

    def __init__(self, a: float, b: float):
        super().__init__(a, b)
        self.threshold = _SineArch(self.a, self.b)

    def _falling(self, z: Array) -> Array:
        return np.sin(np.pi / 2 * self._remaining(z)) ** 2


class _Unbounded(Membership):
    def __init__(self, a: float, k: float):
        kind = type(self).__name__
        self.a, self.k = finite(a, f"a of {kind}"), positive(k, f"k of {kind}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.a:g}, {self.k:g})"


class HalfNormal(_Unbounded):
    """A degree of failure μ = exp(-k (z - a)²) beyond `a`. Call it for μ(z).

    Args:
        a: The reserve z up to which failure is whole, in the unit of the limit state.
        k: How fast it falls, per square of that unit.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.HalfNormal(0, 0.01)(10):.3f}")
        0.368
    """

    def __init__(self, a: float, k: float):
        super().__init__(a, k)
        self.threshold = _Rayleigh(self.a, self.k)

    def _falling(self, z: Array) -> Array:
        return np.exp(-self.k * (z - self.a) ** 2)

    def _falling_expectation(self, mean: Array, std: Array) -> Array:
        widening = np.sqrt(1 + 2 * self.k * std**2)
        gap = (mean - self.a) / widening
        return np.exp(-self.k * gap**2) * ndtr(gap / std) / widening


class HalfGamma(_Unbounded):
    """A degree of failure μ = exp(-k (z - a)) beyond `a`. Call it for μ(z).

    Args:
        a: The reserve z up to which failure is whole, in the unit of the limit state.
        k: How fast it falls, per that unit.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.HalfGamma(0, 0.1)(10):.3f}")
        0.368
    """

    def __init__(self, a: float, k: float):
        super().__init__(a, k)
        self.threshold = Exponential(self.a + 1 / self.k, std=1 / self.k)

    def _falling(self, z: Array) -> Array:
        return np.exp(-self.k * (z - self.a))

    def _falling_expectation(self, mean: Array, std: Array) -> Array:
        # Two forms of one formula, each free of overflow on its own side.
        gap, rate = (mean - self.a) / std, self.k * std
        narrow = np.exp(rate * (rate / 2 - gap)) * ndtr(gap - rate)
        wide = np.exp(-(gap**2) / 2) * erfcx((rate - gap) / math.sqrt(2)) / 2
        return np.where(gap > rate, narrow, wide)


class _SineArch(Distribution):
    """The threshold of the half ridge."""

    def __init__(self, lower: float, upper: float):
        self.lower, self.upper, self._scale = lower, upper, 2 * (upper - lower) / math.pi
        self.mean = (lower + upper) / 2
        self.std = (upper - lower) * math.sqrt(1 / 4 - 2 / math.pi**2)

    def _cdf(self, x: Array) -> Array:
        return np.sin((x - self.lower) / self._scale) ** 2

    def _sf(self, x: Array) -> Array:
        return np.sin((self.upper - x) / self._scale) ** 2

    def _ppf(self, p: Array) -> Array:
        return self.lower + self._scale * np.arcsin(np.sqrt(p))

    def _isf(self, p: Array) -> Array:
        return self.upper - self._scale * np.arcsin(np.sqrt(p))

    def _pdf(self, x: Array) -> Array:
        return np.sin(2 * (x - self.lower) / self._scale) / self._scale


class _Rayleigh(Distribution):
    """The threshold of the half normal."""

    def __init__(self, lower: float, k: float):
        self.lower, self._k = lower, k
        self.mean = lower + math.sqrt(math.pi / k) / 2
        self.std = math.sqrt((1 - math.pi / 4) / k)

    def _from_normal(self, z: Array) -> Array:
        return self.lower + np.sqrt(-log_ndtr(-z) / self._k)

    def _to_normal(self, x: Array) -> Array:
        return -ndtri_exp(-self._k * (x - self.lower) ** 2)

    def _pdf(self, x: Array) -> Array:
        return 2 * self._k * (x - self.lower) * np.exp(-self._k * (x - self.lower) ** 2)
