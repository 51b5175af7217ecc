"""From the factors on a sequence of meshes to that of the ground, and how far it can be trusted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_MARGIN = 1.5  # an error bar is this much wider than the likeliest error
_LEAST_FALL = 0.15  # of the excess: a smaller one says nothing about the slope
_STEEPEST_SLOPE = 2.5
_SLOWEST = 1.5  # the most that is left of the error, over what two refinements took from it


class MeshLevel(NamedTuple):
    """One mesh of a search for collapse.

    Attributes:
        cells, unknowns: The size of the mesh.
        factor: The factor on the mesh itself.
        excess: The share by which that is likely too high.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> [level.cells for level in fs.strength_reduction(model).levels]
        [1]
    """

    cells: int
    unknowns: int
    factor: float
    excess: float


def unrefined_error(excess: float) -> float:
    """The error bar of a factor that was not extrapolated, as a share of it."""
    return -math.expm1(-_MARGIN * excess)


def extrapolated(levels: Sequence[MeshLevel], tolerance: float) -> tuple[float, float]:
    """The factor at no excess, and its error as a share of it. There are two levels or more."""
    logarithm, slope = _at_no_excess(levels)
    change = abs(logarithm - _at_no_excess(levels[:-1])[0])
    # One refinement may flatter the mesh; it takes two to show that the excess is overstated.
    uncertain = 0.65 * max(slope, 2 - slope) if len(levels) == 2 else 0.5 * max(slope, 0.5)
    error = uncertain * levels[-1].excess + 0.25 * change
    # A skin slide in ground without cohesion stays rough on any mesh, long after F has settled.
    recent = [level.factor for level in levels[-4:]]
    spread = math.log(max(recent) / min(recent))
    if len(recent) == 4 and spread < error:
        return min(recent), spread + tolerance
    return math.exp(logarithm), error + tolerance


def _at_no_excess(levels: Sequence[MeshLevel]) -> tuple[float, float]:
    """ln F, and the slope of ln F against the excess that led there."""
    last, slope = levels[-1], 1.0
    # B-bar may put a coarse mesh below a finer one, and the descent then starts at the finer.
    earlier = max(levels[-3:-1], key=lambda level: level.factor, default=last)
    descent = max(math.log(earlier.factor / last.factor), 0.0)
    if (fall := earlier.excess - last.excess) > _LEAST_FALL * earlier.excess:
        # A slope of 1 is expected, and the one seen scatters as much: take their geometric mean.
        slope = math.sqrt(min(descent / fall, _STEEPEST_SLOPE))
    if len(levels) > 2 and slope * last.excess > _SLOWEST * descent:
        slope = _SLOWEST * descent / last.excess
    return math.log(last.factor) - slope * last.excess, slope
