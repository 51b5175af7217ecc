"""Colour scales that suit each kind of field."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.ticker import LogLocator, MaxNLocator

from ...base.arrays import Array
from ...base.errors import InputError
from ..register import kind_of

# These two grow without bound as the shear stress vanishes, where they are of no interest.
_FIXED_LIMITS = {"safety_factor": (0.5, 3.0), "dmi": (0.0, 3.0)}
_DECADES = 6
_ROUND_OFF = 1e-9
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Most of a body is safe, and the darkest blues would hide its outlines.
_FAILING_TO_SAFE = ListedColormap(
    mpl.colormaps["RdYlBu"](np.interp(np.linspace(0, 1, 256), [0, 0.5, 1], [0, 0.5, 0.87]))
)


@dataclass(frozen=True)
class Scale:
    """How values become colours. `extend` names the ends that some values pass."""

    colours: Colormap
    norm: Normalize
    low: float
    high: float
    extend: str
    target: float | None

    def clipped(self, values: Array) -> Array:
        """Values that can be interpolated: far ones land just beyond the ends of the scale."""
        if isinstance(self.norm, LogNorm):
            return np.clip(values, self.low / 2, self.high * 2)
        span = self.high - self.low
        return np.clip(values, self.low - span, self.high + span)

    def fractions(self, values: Array) -> Array:
        """Places along the scale, which runs from 0 to 1; finite unless the value is NaN."""
        return np.clip(np.ma.filled(self.norm(self.clipped(values)), np.nan), -1, 2)

    def ticks(self) -> Array:
        """Round values along the scale, and its target."""
        low, high, target = self.low, self.high, self.target
        found: Any
        if isinstance(self.norm, LogNorm):
            few = high < 100 * low
            found = LogLocator(subs=(1, 2, 5) if few else (1,), numticks=9).tick_values(low, high)
        elif target is None:
            found = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        else:
            halves = (low, target), (target, high)
            found = np.hstack([MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(*h) for h in halves])
        places = self.fractions(found)
        kept = (places >= -_ROUND_OFF) & (places <= 1 + _ROUND_OFF)
        if target is None:
            return found[kept] if kept.sum() > 1 else np.array([low, high])
        kept &= np.abs(places - self.norm(target)) > 0.05
        return np.unique(np.append(found[kept], target))

    def label(self, tick: float) -> str:
        """With raised digits for a power of ten, since typesetting is slow."""
        size, log = max(abs(self.low), abs(self.high)), isinstance(self.norm, LogNorm)
        if not log and abs(tick) < _ROUND_OFF * (self.high - self.low):
            return "0"
        if (tick == 1) if log else 1e-3 <= size < 1e6:
            return f"{tick:.11g}".replace("-", "−")
        power = math.floor(math.log10(abs(tick)) + _ROUND_OFF)
        factor = f"{tick / 10.0**power:.11g}".replace("-", "−")
        return f"{factor}×10".removeprefix("1×") + str(power).translate(_RAISED)


def choose_scale(
    name: str,
    values: Array,
    limits: tuple[float, float] | None = None,
    target: float | None = None,
    log: bool | None = None,
    cmap: str | Colormap | None = None,
) -> Scale:
    """The scale for the `values` in view of the field `name`; what is given overrides."""
    if target is not None and not (isinstance(target, Real) and math.isfinite(target)):
        raise InputError(f"the target is {target!r}; give a number")
    finite = values[np.isfinite(values)]
    finite = finite if finite.size else np.zeros(1)
    if log is None:
        log = name.startswith("pf") and finite.min() >= 0 and target is None
        log = log and (limits is None or _checked(limits, False)[0] > 0)
    norm: Normalize
    colours: str | Colormap
    if log:
        low, high = _log_limits(name, finite) if limits is None else _checked(limits, True)
        norm, colours = LogNorm(low, high), "YlOrRd"
    elif target is not None or kind_of(name).target:
        target = (kind_of(name).target or 0.0) if target is None else target
        low, high = _around(name, target, finite) if limits is None else _checked(limits, False)
        norm = TwoSlopeNorm(target, low, high) if low < target < high else Normalize(low, high)
        diverging = _FAILING_TO_SAFE.reversed() if name.startswith("pf") else _FAILING_TO_SAFE
        colours = diverging if low < target < high else "viridis"
    else:
        low, high = _linear_limits(name, finite) if limits is None else _checked(limits, False)
        norm, colours = Normalize(low, high), "RdBu_r" if low == -high else "viridis"
    below, above = bool((values < low).any()), bool((values > high).any())
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    marked = target if target is not None and low < target < high else None
    return Scale(_colour_map(cmap or colours), norm, low, high, extend, marked)


def _colour_map(cmap: str | Colormap) -> Colormap:
    if isinstance(cmap, str) and cmap not in mpl.colormaps:
        raise InputError(f"there is no colour map {cmap!r}; give one of matplotlib's, as 'viridis'")
    return mpl.colormaps.get_cmap(cmap)


def _checked(limits: tuple[float, float], log: bool) -> tuple[float, float]:
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (0 if log else -math.inf) < low < high < math.inf:
        order = "0 < low < high on a logarithmic scale" if log else "low < high"
        raise InputError(f"the limits are {limits!r}; give (low, high) with {order}")
    return low, high


def _log_limits(name: str, values: Array) -> tuple[float, float]:
    """Whole decades. A probability always runs up to 1, so that a small one never looks red."""
    top = math.ceil(math.log10(values.max())) if values.max() > 0 else 0
    if name.startswith("pf"):
        return 10.0 ** min(max(top - 3, -2 * _DECADES), -_DECADES), 1.0
    return 10.0 ** (top - _DECADES), 10.0**top


def _around(name: str, target: float, values: Array) -> tuple[float, float]:
    if name.startswith("beta") and kind_of(name).target:
        reach = max(abs(target), 1.0)
    elif name in _FIXED_LIMITS and target > 0:
        return _FIXED_LIMITS[name][0] * target, _FIXED_LIMITS[name][1] * target
    else:
        reach = float(np.abs(values - target).max()) or 1.0
    return target - reach, target + reach


def _linear_limits(name: str, values: Array) -> tuple[float, float]:
    if name in _FIXED_LIMITS:
        return _FIXED_LIMITS[name]
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    if high - low <= _ROUND_OFF * size:
        return (low - 0.1 * size, high + 0.1 * size) if size else (0.0, 1.0)
    # A few extreme cells, as at a corner, must not take the colours from all the others.
    inner_low, inner_high = np.quantile(values[np.abs(values) > _ROUND_OFF * size], [0.01, 0.99])
    if (inner := inner_high - inner_low) > _ROUND_OFF * size:
        low = inner_low if inner_low - low > inner and inner_low < 0 else low
        high = inner_high if high - inner_high > inner and inner_high > 0 else high
    if min(-low, high) > 0.2 * max(-low, high):
        low, high = -max(-low, high), max(-low, high)
    # Round-off beside zero must not add a whole step of the wrong sign.
    low, high = (0.0 if abs(end) < _ROUND_OFF * size else end for end in (low, high))
    ticks = MaxNLocator(20, steps=[1, 2, 5, 10], symmetric=low == -high).tick_values(low, high)
    return float(ticks[0]), float(ticks[-1])
