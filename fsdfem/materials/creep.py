"""The seven-parameter creep of rockfill."""

import math
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from ..base.errors import InputError
from ..jit import compiled
from ..uncertainty.quantities import Quantity, as_quantity, mean_of
from .material import Parameters

PREFIX = "creep_"  # sets the parameters apart from those of the material, which has a `c` too


@dataclass(eq=False)
class Creep:
    """Creep towards final strains that follow from the stress, for `DuncanChang`.

    There its parameters are named `creep_alpha` and so on. With the stress level S::

        final volume strain = b (σ3/pa)^m1 + c (q/pa)^m2
        final shear strain  = d (S/(1 − S))^m3

    Args:
        alpha: The rate at which the strains approach their final values, per day.
        b, c, d: The coefficients, which are strains as fractions, below 0.1.
        m1, m2, m3: The exponents.

    Example:
        >>> import fsdfem as fs
        >>> creep = fs.Creep(alpha=0.008, b=5.5e-5, c=1.2e-4, d=4.9e-4, m1=0.5, m2=0.4, m3=0.4)
    """

    alpha: Quantity
    b: Quantity
    c: Quantity
    d: Quantity
    m1: Quantity
    m2: Quantity
    m3: Quantity

    _STRAINS: ClassVar[tuple[str, ...]] = ("b", "c", "d")

    def __post_init__(self) -> None:
        for field in fields(self):
            quantity = as_quantity(getattr(self, field.name), f"{field.name} of Creep")
            setattr(self, field.name, quantity)
            least, most = np.min(mean_of(quantity)), np.max(mean_of(quantity))
            if least < 0:
                raise InputError(f"{field.name} of Creep is {least:g}; it must be at least 0")
            if field.name in self._STRAINS and most >= 0.1:
                raise InputError(
                    f"{field.name} of Creep is {most:g}; give a strain below 0.1, not a percentage"
                )

    def quantities(self) -> dict[str, Quantity]:
        """The seven parameters, by the names that they have in a material."""
        return {PREFIX + field.name: getattr(self, field.name) for field in fields(self)}


NO_CREEP = Creep(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0).quantities()


@compiled
def final_strains(
    p: Parameters, log_confinement: float, q: float, level: float, fade: float
) -> tuple[float, float]:
    """The volume and shear strains that creep tends to, at log(σ3/pa), q and the stress level.

    `fade` is 1 but for q near 0, where it takes the infinite slope out of the powers.
    """
    by_confinement = p.creep_b * math.exp(p.creep_m1 * log_confinement)
    by_deviator = p.creep_c * math.exp(p.creep_m2 * math.log(q / p.pa))
    shear = p.creep_d * math.exp(p.creep_m3 * math.log(level / (1.0 - level)))
    return by_confinement + fade * by_deviator, fade * shear
