"""Brittle rock: cohesion weakening and friction strengthening."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from ..base.errors import InputError
from ..jit import compiled
from ..uncertainty.quantities import Quantity, mean_of
from .frictional import check_apex, check_dilation, tension_criterion
from .material import (
    ANGLE,
    NOT_NEGATIVE,
    POSITIVE,
    Criterion,
    Internal,
    Parameters,
    Range,
    Values,
    elastic_moduli,
)
from .mohr_coulomb import (
    Pyramid,
    is_outside,
    mohr_circle,
    onto_pyramid,
    plastic_flow,
    pyramid_of,
    slope,
)
from .solid import Solid
from .spectral import Vector
from .tensors import Tensor, compose, hooke, root, spectrum, value


@compiled
def _pyramid(p: Parameters, shear_strain: float) -> Pyramid:
    scaled = shear_strain * p.cell_size / p.band_width if p.band_width > 0 else shear_strain
    c = p.c + (p.c_residual - p.c) * min(scaled / p.c_strain, 1.0)
    phi = p.phi_initial + (p.phi - p.phi_initial) * min(scaled / p.phi_strain, 1.0)
    tan_phi, tan_psi = slope(phi) / p.factor, slope(min(phi, p.psi)) / p.factor
    return pyramid_of(c / p.factor, tan_phi, tan_psi, p.tension)


@compiled
def _misfit(added: float, given: tuple[Parameters, Vector, float, float, float]) -> float:
    """The plastic shear strain of a return with the strength after `added`, less `added`."""
    p, trial, past, bulk, shear = given
    pyramid = _pyramid(p, past + added)
    _, shortening = plastic_flow(trial, onto_pyramid(trial, pyramid, bulk, shear), bulk, shear)
    m = pyramid.dilation
    return max(shortening, 0.0) * math.sqrt((m * m + m + 1.0) / 3.0) - added


@compiled
def _first_yield(p: Parameters, stress: Tensor) -> tuple[float, float]:
    return mohr_circle(p.c / p.factor, slope(p.phi_initial) / p.factor, stress)


@dataclass(eq=False, repr=False)
class CWFS(Solid):
    """Brittle rock, whose cohesion falls and friction rises linearly with plastic shear strain.

    Args:
        E: Young's modulus, a stress.
        nu: Poisson's ratio.
        c: The cohesion before any damage, a stress.
        phi: The friction angle once it is fully mobilised, in degrees.
        psi: A cap on the dilation angle, in degrees. By default flow is associated.
        tension: A cap on all three principal stresses. By default there is none.
        c_residual: The cohesion that is left.
        c_strain: The plastic shear strain at which it has fallen to that.
        phi_strain: The plastic shear strain at which friction has risen to `phi`.
        band_width: The cell size for which the two strains were calibrated. Each cell scales them
            by this over its own size, so that a shear band dissipates the same work on any mesh.
            `None` takes the strains as they are.
        phi_initial: The friction angle before any damage, in degrees.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.
        permeability, storage, retention, undrained: As in `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> granite = fs.CWFS(
        ...     6e7, 0.25, 5e4, 48, c_residual=1.5e4, c_strain=2e-3, phi_strain=5e-3, band_width=0.1
        ... )
    """

    E: Quantity
    nu: Quantity
    c: Quantity
    phi: Quantity
    psi: Quantity | None = None
    tension: Quantity | None = None
    _: KW_ONLY
    c_residual: Quantity
    c_strain: Quantity
    phi_strain: Quantity
    band_width: Quantity | None
    phi_initial: Quantity = 0.0

    internal: ClassVar[tuple[str, ...]] = ("plastic_shear_strain",)
    softens: ClassVar[bool] = True
    ranges: ClassVar[Mapping[str, Range]] = {
        **dict.fromkeys(("c", "c_residual", "tension"), NOT_NEGATIVE),
        **dict.fromkeys(("phi", "phi_initial", "psi"), ANGLE),
        **dict.fromkeys(("c_strain", "phi_strain"), POSITIVE),
        "band_width": NOT_NEGATIVE,
    }

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        bulk, shear = elastic_moduli(p, stress)
        trial = stress + hooke(strain, bulk, shear)
        axes, past = spectrum(trial), internal.plastic_shear_strain
        if not is_outside(value(axes.values), _pyramid(value(p), value(past))):
            return trial, (past,)
        most = (axes.values[0] - axes.values[2]) / shear
        reached = past + root(_misfit, (p, axes.values, past, bulk, shear), 0.0, most)
        returned = onto_pyramid(axes.values, _pyramid(p, reached), bulk, shear)
        return compose(axes, returned), (reached,)

    @staticmethod
    def coulomb(p: Parameters, stress: Tensor) -> tuple[float, float]:
        return p.c / p.factor, slope(p.phi_initial) / p.factor

    def criteria(self) -> dict[str, Criterion]:
        """Those of the undamaged rock: failure is the onset of damage."""
        if self.tension is None:
            return {"shear": _first_yield}
        return {"shear": _first_yield, "tension": tension_criterion}

    def parameters(self) -> dict[str, Quantity]:
        given = super().parameters()
        absent = {"psi": self.phi, "tension": math.inf, "band_width": 0.0}
        return dict(
            sorted((absent | given).items()), cell_size=given.get("band_width", 1.0), factor=1.0
        )

    def weakened(self, values: Values, factor: Any) -> Values:
        return values | {"factor": values["factor"] * factor}

    def __post_init__(self) -> None:
        super().__post_init__()
        for lesser, greater in (("c_residual", "c"), ("phi_initial", "phi")):
            low, high = np.broadcast_arrays(
                *(np.atleast_1d(mean_of(getattr(self, name))) for name in (lesser, greater))
            )
            if len(wrong := np.flatnonzero(low > high)):
                i = wrong[0]
                raise InputError(
                    f"{lesser} of {self.label} is {low[i]:g}, above {greater} = {high[i]:g}; "
                    "cohesion must fall and friction rise"
                )
        check_dilation(self.label, self.phi, self.psi)
        check_apex(self.label, self.c, self.phi_initial, self.tension)
