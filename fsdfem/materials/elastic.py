"""Linear isotropic elasticity."""

from dataclasses import dataclass
from typing import ClassVar

from ..uncertainty.quantities import Quantity
from .material import Internal, Parameters, Values, elastic_moduli
from .solid import Solid
from .tensors import Tensor, hooke


@dataclass(eq=False, repr=False)
class Elastic(Solid):
    """Hooke's law, with no limit of strength.

    Args:
        E: Young's modulus, a stress.
        nu: Poisson's ratio.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.
        permeability, storage, retention, undrained: As in `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> concrete = fs.Elastic(E=30e6, nu=0.2, unit_weight=24)
    """

    E: Quantity
    nu: Quantity

    plastic: ClassVar[bool] = False

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        bulk, shear = elastic_moduli(p, stress)
        return stress + hooke(strain, bulk, shear), internal

    def is_symmetric(self, values: Values) -> bool:
        return True
