"""Tensor algebra for stress updates and criteria, exposed as `fsdfem.tensors`.

Tension is positive. Everything here works on plain and on dual numbers, and each `t` is a `Tensor`.

Example:
    >>> import fsdfem as fs
    >>> stress = fs.Tensor(-100, -100, -400, 0, 0, 0)
    >>> print(f"{fs.tensors.mean(stress):.0f} {fs.tensors.root_j2(stress):.1f}")
    -200 173.2
"""

import math

from ..jit import compiled
from ..jit.dual import Tensor, root, value
from .spectral import Spectrum, compose, principal, spectrum

__all__ = [
    "Spectrum",
    "Tensor",
    "compose",
    "deviator",
    "dot",
    "hooke",
    "inverse_hooke",
    "isotropic",
    "mean",
    "principal",
    "root",
    "root_j2",
    "spectrum",
    "value",
]


@compiled
def isotropic(number: float) -> Tensor:
    """`number` times the identity."""
    return Tensor(number, number, number, 0.0, 0.0, 0.0)


@compiled
def mean(t: Tensor) -> float:
    """A third of the trace."""
    return (t.xx + t.yy + t.zz) * (1.0 / 3.0)


@compiled
def deviator(t: Tensor) -> Tensor:
    return t - isotropic(mean(t))


@compiled
def dot(a: Tensor, b: Tensor) -> float:
    """The double contraction a : b."""
    normal = a.xx * b.xx + a.yy * b.yy + a.zz * b.zz
    return normal + 2.0 * (a.xy * b.xy + a.yz * b.yz + a.xz * b.xz)


@compiled
def root_j2(t: Tensor) -> float:
    """√J2 = √(s : s / 2), for the deviator s."""
    s = deviator(t)
    return math.sqrt(0.5 * dot(s, s))


@compiled
def hooke(strain: Tensor, bulk: float, shear: float) -> Tensor:
    """The stress of an elastic strain."""
    return 2.0 * shear * strain + isotropic((3.0 * bulk - 2.0 * shear) * mean(strain))


@compiled
def inverse_hooke(stress: Tensor, bulk: float, shear: float) -> Tensor:
    """The elastic strain of a stress."""
    return deviator(stress) * (0.5 / shear) + isotropic(mean(stress) / (3.0 * bulk))
