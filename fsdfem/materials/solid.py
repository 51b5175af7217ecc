"""Materials through which water can flow."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..uncertainty.quantities import Quantity
from .hydraulic import Retention, Undrained, as_permeability
from .material import Hydraulics, Material


@dataclass(eq=False, repr=False)
class Solid(Material):
    """A `Material` through which water can flow. All the built-in kinds of ground are such.

    These options are kept out of `Material`, whose subclasses may have parameters of those names.

    Args:
        permeability: A length a day: one value, or one for each axis. A flow needs it.
        storage: The specific storage, per length; by default none.
        retention: A `Retention` curve. By default the ground is saturated up to a free surface and
            drained above it.
        undrained: `True`, or an `Undrained`, if the pore water cannot escape.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.

    Example:
        >>> import fsdfem as fs
        >>> sand = fs.Elastic(3e4, 0.3, permeability=(2, 0.5), retention=fs.Gardner(1.0))
    """

    _: KW_ONLY
    permeability: Any = None  # a length a day: one value, or one for each axis
    storage: Quantity | None = None  # the specific storage, per length
    retention: Retention | None = None
    undrained: bool | Undrained = False

    def hydraulics(self) -> Hydraulics:
        return Hydraulics(self.permeability, self.storage, self.retention, self.undrained)

    def __post_init__(self) -> None:
        self.permeability = as_permeability(self.permeability, self.label)
        super().__post_init__()
