"""The named distributions. Means and spreads are always those of the variable itself."""

import math
from typing import Any

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from ..base.arrays import Array
from ..base.checks import brief, finite, is_number
from ..base.errors import InputError
from .distribution import NORMAL_NODES, NORMAL_WEIGHTS, Distribution, mean_and_std, normal_density
from .quantities import as_quantity


class _FromMoments(Distribution):
    """A family with one member for each mean and spread."""

    def __init__(self, mean: float, *, std: float | None = None, cov: float | None = None):
        kind = type(self).__name__
        self.mean, self.std = mean_and_std(kind, mean, std, cov)
        if self.std > 0 and self.mean <= self.lower:
            raise InputError(f"the mean of {kind} is {self.mean:g}; give a mean above 0")
        if self.std > 0:
            self._set_parameters()

    def _set_parameters(self) -> None:
        pass


class Normal(_FromMoments):
    """The normal distribution. It can go below 0, so prefer `Lognormal` for a strength.

    Args:
        mean: The mean of the variable itself.
        std: Its standard deviation, in the same unit.
        cov: In place of `std`, its coefficient of variation, as a fraction.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.Normal(30, cov=0.1).ppf(0.05):.2f}")
        25.07
    """

    def _from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def _to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def _pdf(self, x: Array) -> Array:
        return normal_density(self._to_normal(x)) / self.std


class Lognormal(_FromMoments):
    """A positive variable whose logarithm is normal, with `log_mean` and `log_std`.

    Args:
        mean: The mean of the variable itself.
        std: Its standard deviation, in the same unit.
        cov: In place of `std`, its coefficient of variation, as a fraction.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.Lognormal(100, cov=0.75).ppf(0.5):.0f}")  # the median
        80
    """

    lower = 0.0

    @property
    def log_std(self) -> float:
        return math.sqrt(math.log1p(self.cov**2))

    @property
    def log_mean(self) -> float:
        return math.log(self.mean) - 0.5 * self.log_std**2 if self.mean > 0 else -math.inf

    def _from_normal(self, z: Array) -> Array:
        return np.exp(self.log_mean + self.log_std * z)

    def _to_normal(self, x: Array) -> Array:
        return (np.log(x) - self.log_mean) / self.log_std

    def _pdf(self, x: Array) -> Array:
        return np.where(x == 0, 0.0, normal_density(self._to_normal(x)) / (self.log_std * x))


class Gamma(_FromMoments):
    """The gamma distribution from 0, with `shape` and `scale`.

    Args:
        mean: The mean of the variable itself.
        std: Its standard deviation, in the same unit.
        cov: In place of `std`, its coefficient of variation, as a fraction.

    Example:
        >>> import fsdfem as fs
        >>> fs.Gamma(20, std=10).shape
        4.0
    """

    lower = 0.0

    def _set_parameters(self) -> None:
        self.shape, self.scale = self.cov**-2, self.mean * self.cov**2

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, x / self.scale)

    def _sf(self, x: Array) -> Array:
        return special.gammaincc(self.shape, x / self.scale)

    def _ppf(self, p: Array) -> Array:
        return self.scale * special.gammaincinv(self.shape, p)

    def _isf(self, p: Array) -> Array:
        return self.scale * special.gammainccinv(self.shape, p)

    def _pdf(self, x: Array) -> Array:
        t = x / self.scale
        return np.exp(special.xlogy(self.shape - 1, t) - t - math.lgamma(self.shape)) / self.scale


class Weibull(_FromMoments):
    """The two-parameter Weibull distribution of smallest values, with `shape` and `scale`.

    Args:
        mean: The mean of the variable itself.
        std: Its standard deviation, in the same unit.
        cov: In place of `std`, its coefficient of variation, as a fraction.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.Weibull(10, cov=1).shape:.3f}")
        1.000
    """

    lower = 0.0

    def _set_parameters(self) -> None:
        from scipy.optimize import brentq

        def excess(h: float) -> float:
            return math.lgamma(1 + 2 * h) - 2 * math.lgamma(1 + h) - math.log1p(self.cov**2)

        h = self.cov * math.sqrt(6) / math.pi  # 1 / shape in the limit of no spread
        if self.cov > 1e-5:
            h = brentq(excess, 0.0, 2 * self.cov, xtol=1e-15)
        self.shape, self.scale = 1 / h, self.mean / math.gamma(1 + h)

    def _from_normal(self, z: Array) -> Array:
        return self.scale * (-log_ndtr(-z)) ** (1 / self.shape)

    def _to_normal(self, x: Array) -> Array:
        return -ndtri_exp(-((x / self.scale) ** self.shape))

    def _pdf(self, x: Array) -> Array:
        t, k = x / self.scale, self.shape
        return k / self.scale * np.exp(special.xlogy(k - 1, t) - t**k)


class Gumbel(_FromMoments):
    """The Gumbel distribution of largest values, with `mode` and `scale`.

    Args:
        mean: The mean of the variable itself.
        std: Its standard deviation, in the same unit.
        cov: In place of `std`, its coefficient of variation, as a fraction.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.Gumbel(100, cov=0.2).mode:.1f}")
        91.0
    """

    def _set_parameters(self) -> None:
        self.scale = self.std * math.sqrt(6) / math.pi
        self.mode = self.mean - np.euler_gamma * self.scale

    def _from_normal(self, z: Array) -> Array:
        return self.mode - self.scale * np.log(-log_ndtr(z))

    def _to_normal(self, x: Array) -> Array:
        return ndtri_exp(-np.exp((self.mode - x) / self.scale))

    def _pdf(self, x: Array) -> Array:
        t = (self.mode - x) / self.scale
        return np.exp(t - np.exp(t)) / self.scale


class Exponential(_FromMoments):
    """The exponential distribution, shifted to start at mean - std.

    Args:
        mean: The mean of the variable itself.
        std: Its standard deviation, in the same unit.
        cov: In place of `std`, its coefficient of variation, as a fraction.

    Example:
        >>> import fsdfem as fs
        >>> fs.Exponential(5, std=2).lower
        3.0
    """

    def _set_parameters(self) -> None:
        self.lower = self.mean - self.std

    def _from_normal(self, z: Array) -> Array:
        return self.lower - self.std * log_ndtr(-z)

    def _to_normal(self, x: Array) -> Array:
        return -ndtri_exp((self.lower - x) / self.std)

    def _pdf(self, x: Array) -> Array:
        return np.exp((self.lower - x) / self.std) / self.std


def _bounds(kind: str, lower: Any, upper: Any) -> tuple[float, float]:
    lower, upper = finite(lower, f"lower of {kind}"), finite(upper, f"upper of {kind}")
    if lower > upper:
        raise InputError(f"{kind} has lower={lower:g} above upper={upper:g}; swap them")
    return lower, upper


class Uniform(Distribution):
    """A variable that is equally likely anywhere between two bounds.

    Args:
        lower, upper: Its least and its greatest value.

    Example:
        >>> import fsdfem as fs
        >>> fs.Uniform(10, 14).mean
        12.0
    """

    def __init__(self, lower: float, upper: float):
        self.lower, self.upper = _bounds("Uniform", lower, upper)
        self._width = self.upper - self.lower
        self.mean, self.std = (self.lower + self.upper) / 2, self._width / math.sqrt(12)

    def _from_normal(self, z: Array) -> Array:
        gap = self._width * ndtr(-np.abs(z))
        return np.where(z < 0, self.lower + gap, self.upper - gap)

    def _cdf(self, x: Array) -> Array:
        return (x - self.lower) / self._width

    def _sf(self, x: Array) -> Array:
        return (self.upper - x) / self._width

    def _pdf(self, x: Array) -> Array:
        return np.where(np.isnan(x), np.nan, 1 / self._width)

    def __repr__(self) -> str:
        return f"Uniform({self.lower:g}, {self.upper:g})"


class Beta(Distribution):
    """The beta distribution between two bounds, with the shapes `p` and `q`.

    Args:
        mean: The mean of the variable itself.
        std: Its standard deviation, in the same unit.
        cov: In place of `std`, its coefficient of variation, as a fraction.
        lower, upper: Its least and its greatest value.

    Example:
        >>> import fsdfem as fs
        >>> nu = fs.Beta(0.25, std=0.05, upper=0.5)
        >>> print(f"{nu.p:.0f} {nu.q:.0f}")
        12 12
    """

    def __init__(
        self,
        mean: float,
        *,
        std: float | None = None,
        cov: float | None = None,
        lower: float = 0.0,
        upper: float = 1.0,
    ):
        self.mean, self.std = mean_and_std("Beta", mean, std, cov)
        self.lower, self.upper = _bounds("Beta", lower, upper)
        self._width = self.upper - self.lower
        room = (self.mean - self.lower) * (self.upper - self.mean)
        if room < 0 or (self.std > 0 and room == 0):
            raise InputError(f"the mean of {self!r} is not between its bounds; move lower or upper")
        if self.std > 0:
            if self.std**2 >= room:
                raise InputError(
                    f"{self!r} is too wide for its bounds; keep std below {room**0.5:g}"
                )
            total = room / self.std**2 - 1
            self.p = total * (self.mean - self.lower) / self._width
            self.q = total * (self.upper - self.mean) / self._width

    def _cdf(self, x: Array) -> Array:
        return special.betainc(self.p, self.q, (x - self.lower) / self._width)

    def _sf(self, x: Array) -> Array:
        return special.betainc(self.q, self.p, (self.upper - x) / self._width)

    def _ppf(self, p: Array) -> Array:
        return self.lower + self._width * _beta_quantile(self.p, self.q, p)

    def _isf(self, p: Array) -> Array:
        return self.upper - self._width * _beta_quantile(self.q, self.p, p)

    def _pdf(self, x: Array) -> Array:
        t = (x - self.lower) / self._width
        log = special.xlogy(self.p - 1, t) + special.xlog1py(self.q - 1, -t)
        return np.exp(log - special.betaln(self.p, self.q)) / self._width

    def __repr__(self) -> str:
        return f"Beta({self.mean:g}, std={self.std:g}, lower={self.lower:g}, upper={self.upper:g})"


def _beta_quantile(p: float, q: float, probability: Array) -> Array:
    """SciPy gives NaN in some far tails, where the first term of the series is exact."""
    first_term = np.exp((np.log(probability * p) + special.betaln(p, q)) / p)
    t = special.betaincinv(p, q, probability)
    return np.where(np.isnan(t), first_term, t)


def _normal_mass(low: Any, high: Any) -> Any:
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


class Truncated(Distribution):
    """A distribution that is cut off at bounds. Its `mean` and `std` are those after the cut.

    Args:
        distribution: The distribution before the cut.
        lower, upper: The bounds. One that is left out does not cut.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.Truncated(fs.Normal(0, std=1), lower=0).mean:.3f}")
        0.798
    """

    def __init__(self, distribution: Any, lower: float | None = None, upper: float | None = None):
        self.distribution = parent = as_distribution(distribution, "the distribution of Truncated")
        low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if not (is_number(low) and is_number(high) and low < high):
            raise InputError(
                f"Truncated has lower={brief(lower)} and upper={brief(upper)}; "
                "give two numbers, the smaller first"
            )
        self.lower, self.upper = max(float(low), parent.lower), min(float(high), parent.upper)
        self._low, self._high = parent.to_normal([low, high])
        self._mass = float(_normal_mass(self._low, self._high))
        if self._mass < 1e-200:
            raise InputError(
                f"{parent!r} has no values between {low:g} and {high:g}; move the bounds"
            )
        self.mean, self.std = parent.mean, parent.std
        if parent.std > 0:
            x = self.from_normal(NORMAL_NODES)
            self.mean = float(NORMAL_WEIGHTS @ x)
            self.std = math.sqrt(NORMAL_WEIGHTS @ (x - self.mean) ** 2)

    def _from_normal(self, z: Array) -> Array:
        below = ndtr(self._low) + self._mass * ndtr(z)
        above = ndtr(-self._high) + self._mass * ndtr(-z)
        x = self.distribution.from_normal(np.where(below < 0.5, ndtri(below), -ndtri(above)))
        return np.clip(x, self.lower, self.upper)

    def _cdf(self, x: Array) -> Array:
        return _normal_mass(self._low, self.distribution.to_normal(x)) / self._mass

    def _sf(self, x: Array) -> Array:
        return _normal_mass(self.distribution.to_normal(x), self._high) / self._mass

    def _pdf(self, x: Array) -> Array:
        return self.distribution.pdf(x) / self._mass

    def __repr__(self) -> str:
        return f"Truncated({self.distribution!r}, {self.lower:g}, {self.upper:g})"


def as_distribution(value: Any, name: str) -> Distribution:
    """`value` as one of our distributions, where nothing else will do."""
    quantity = as_quantity(value, name)
    if not isinstance(quantity, Distribution):
        raise InputError(f"{name} is {brief(value)}; give a distribution such as Normal(10, std=2)")
    return quantity
