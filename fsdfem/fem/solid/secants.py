"""Stiffness that the tangent lacks, where a yielding point lies close to a kink of its law.

Near an edge or the apex of a yield surface the tangent is blind to the next face, and Newton's
steps run into it. Responses that were tried show such a face: the stress that the tangent does not
explain gives a symmetric update of rank one, which makes it agree with the secant.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...jit import in_parallel, kernel, shared
from .tangent import SPARE_LANE, Tangent

_LEAST_COSINE = 0.2  # between the unexplained stress and the strain; less would add without bound
_LEAST_STRAIN = 0.1  # of the mean, so that points which hardly yield are not made rigid


class Response(NamedTuple):
    strain: Array
    stress: Array


def add_secant(
    tangent: Tangent, now: Response, other: Response, spare: float, weight: float, added: Array
) -> None:
    """Add to `added` (points, 6, 6). The `other` response lies `spare` along the spare lane."""
    arguments = tangent, now, other, float(spare), float(weight), added
    in_parallel(_add_secant, len(added), *arguments, grain=2048)


def stiffen(tangent: Tangent, strain: Array, added: Array, drag: float) -> None:
    """Add `added` to the tangent of the yielding points, and the secant of a stress `drag`."""
    yielding = np.flatnonzero(np.isnan(tangent.moduli[:, 0]))
    sizes = np.linalg.norm(strain[yielding], axis=1)
    if sizes.any():
        moduli = drag / (sizes + _LEAST_STRAIN * sizes.mean())
        in_parallel(_stiffen, len(yielding), yielding, moduli, added, tangent, grain=2048)


@kernel
def _add_secant(
    start: int,
    stop: int,
    tangent: Tangent,
    now: Response,
    other: Response,
    spare: float,
    weight: float,
    added: Array,
) -> None:
    moduli, sensitivities = tangent
    strain, unexplained = np.empty(6), np.empty(6)
    for point in shared(start, stop):
        if not math.isnan(moduli[point, 0]):
            continue
        for i in range(6):
            strain[i] = other.strain[point, i] - now.strain[point, i]
        work = stress_square = strain_square = 0.0
        for i in range(6):
            rest = other.stress[point, i] - now.stress[point, i]
            rest -= spare * sensitivities[point, i, SPARE_LANE]
            for j in range(6):
                rest -= sensitivities[point, i, j] * strain[j]
            unexplained[i], twice = rest, 1 + i // 3
            work += twice * rest * strain[i]
            stress_square += twice * rest * rest
            strain_square += twice * strain[i] * strain[i]
        if 0 < work < math.inf:
            share = weight / max(work, _LEAST_COSINE * math.sqrt(stress_square * strain_square))
            for i in range(6):
                for j in range(6):
                    added[point, i, j] += share * unexplained[i] * unexplained[j] * (1 + j // 3)


@kernel
def _stiffen(
    start: int, stop: int, points: Array, moduli: Array, added: Array, tangent: Tangent
) -> None:
    for k in shared(start, stop):
        point = points[k]
        for i in range(6):
            tangent.sensitivities[point, i, i] += moduli[k]
            for j in range(6):
                tangent.sensitivities[point, i, j] += added[point, i, j]
