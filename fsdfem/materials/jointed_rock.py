"""Mohr-Coulomb rock with up to three sets of joints, which are everywhere in it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..base.checks import brief
from ..base.errors import InputError
from ..jit import compiled
from ..uncertainty.quantities import Quantity, as_quantity, has_position, mean_of, sources_of
from .frictional import Frictional, check_apex, check_dilation, davis_rule, reduced_angle
from .joint_return import Plane, Rock, onto_jointed_rock, size_of, traction
from .material import (
    ANGLE,
    NOT_NEGATIVE,
    Criterion,
    Internal,
    Parameters,
    Range,
    Values,
    elastic_moduli,
)
from .mohr_coulomb import mohr_circle, pyramid_of, slope
from .tensors import Tensor, hooke, principal

_SETS = ("joint1_", "joint2_", "joint3_")
_UNBREAKABLE = 1e30
_RANGES = {"c": NOT_NEGATIVE, "phi": ANGLE, "psi": ANGLE, "tension": NOT_NEGATIVE}


@dataclass(eq=False)
class Joint:
    """A set of parallel planes of weakness, for `JointedRock`.

    Args:
        dip: The angle in degrees by which the planes fall.
        dip_direction: The direction in which they fall, in degrees from +x to +y. It is not a
            compass bearing, and in 2D it is 0 or 180.
        c: Their cohesion, a stress.
        phi: Their friction angle, in degrees.
        psi: Their dilation angle, in degrees. By default flow is associated.
        tension: The normal stress at which they open.

    Example:
        >>> import fsdfem as fs
        >>> bedding = fs.Joint(fs.Normal(35, std=3), 180, c=10, phi=fs.Normal(28, cov=0.1))
    """

    dip: Quantity
    dip_direction: Quantity
    c: Quantity
    phi: Quantity
    _: KW_ONLY
    psi: Quantity | None = None
    tension: Quantity = 0.0

    def __post_init__(self) -> None:
        for name, given in self.quantities().items():
            quantity = as_quantity(given, f"{name} of Joint")
            setattr(self, name, quantity)
            allowed, means = _RANGES.get(name, Range(-360, 360)), np.atleast_1d(mean_of(quantity))
            allowed = Range(-90, 90) if name == "dip" else allowed
            if not (has_position(quantity) or allowed.holds(means).all()):
                wrong = means[~allowed.holds(means)][0]
                raise InputError(f"{name} of Joint is {wrong:g}; it must be {allowed}")
        check_dilation("Joint", self.phi, self.psi)
        check_apex("Joint", self.c, self.phi, self.tension)

    def quantities(self) -> dict[str, Quantity]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: q for name, q in given.items() if q is not None or name != "psi"}


@compiled
def _plane(p: Parameters, number: int, given: Any) -> Plane:
    dip, direction, c, phi, psi, tension = given
    if number > p.joint_sets:
        return Plane(dip, dip, dip, c, phi, psi, tension)  # no normal, and no end to its strength
    level, up = math.sin(math.radians(dip)), math.cos(math.radians(dip))
    x, y = level * math.cos(math.radians(direction)), level * math.sin(math.radians(direction))
    friction = slope(phi)
    limit = c / friction if friction > 0 and c < tension * friction else tension
    if p.dimensions == 2:
        return Plane(x, up, 0.0 * y, c, friction, slope(psi), limit)
    return Plane(x, y, up, c, friction, slope(psi), limit)


@compiled
def _planes(p: Parameters) -> tuple[Plane, Plane, Plane]:
    a = (
        p.joint1_dip,
        p.joint1_dip_direction,
        p.joint1_c,
        p.joint1_phi,
        p.joint1_psi,
        p.joint1_tension,
    )
    b = (
        p.joint2_dip,
        p.joint2_dip_direction,
        p.joint2_c,
        p.joint2_phi,
        p.joint2_psi,
        p.joint2_tension,
    )
    c = (
        p.joint3_dip,
        p.joint3_dip_direction,
        p.joint3_c,
        p.joint3_phi,
        p.joint3_psi,
        p.joint3_tension,
    )
    return _plane(p, 1, a), _plane(p, 2, b), _plane(p, 3, c)


@compiled
def _opening(p: Parameters, stress: Tensor) -> tuple[float, float]:
    """Of the matrix or the joint with the least reserve in tension."""
    resisting, driving = p.tension, principal(stress)[0]
    for plane in _planes(p):
        normal = traction(plane, stress)[0]
        if plane.tension - normal < resisting - driving:
            resisting, driving = plane.tension, normal
    return resisting, driving


@dataclass(eq=False, repr=False)
class JointedRock(Frictional):
    """Mohr-Coulomb rock that also slides and opens on sets of joints, which are everywhere in it.

    Its elasticity is isotropic, and the last axis must be up.

    Args:
        E, nu, c, phi, psi, tension: Those of the rock between the joints, as in `MohrCoulomb`.
        joints: A list of one to three `Joint`. Their parameters are named `joint1_phi` and so on.
        unit_weight, saturated_unit_weight, correlation, name: As in `Material`.
        permeability, storage, retention, undrained: As in `Solid`.

    Example:
        >>> import fsdfem as fs
        >>> rock = fs.JointedRock(5e6, 0.25, 800, 40, joints=[fs.Joint(35, 0, 10, 28)])
    """

    _: KW_ONLY
    joints: Sequence[Joint]

    isotropic: ClassVar[bool] = False
    ranges: ClassVar[Mapping[str, Range]] = {
        prefix + name: allowed for prefix in ("", *_SETS) for name, allowed in _RANGES.items()
    }

    @staticmethod
    def update(
        p: Parameters, stress: Tensor, strain: Tensor, internal: Internal, days: float
    ) -> tuple[Tensor, Internal]:
        bulk, shear = elastic_moduli(p, stress)
        first, second, third = _planes(p)
        pyramid = pyramid_of(p.c, slope(p.phi), slope(p.psi), p.tension)
        rock = Rock(pyramid, first, second, third, bulk, shear)
        count = 1 + (p.joint_sets > 1) + (p.joint_sets > 2)
        return onto_jointed_rock(rock, stress + hooke(strain, bulk, shear), count), internal

    @staticmethod
    def shear(p: Parameters, stress: Tensor) -> tuple[float, float]:
        """Of the matrix or the joint with the least factor of safety."""
        resisting, driving = mohr_circle(p.c, slope(p.phi), stress)
        for plane in _planes(p):
            normal, shear = traction(plane, stress)
            strength, size = plane.c - normal * plane.friction, size_of(shear)
            if strength * driving < resisting * size:
                resisting, driving = strength, size
        return resisting, driving

    def criteria(self) -> dict[str, Criterion]:
        return {"shear": self.shear} | ({} if self.tension is None else {"tension": _opening})

    def quantities(self) -> dict[str, Quantity]:
        found = super().quantities()
        for prefix, joint in zip(_SETS, self.joints, strict=False):
            found |= {prefix + name: quantity for name, quantity in joint.quantities().items()}
        return found

    def parameters(self) -> dict[str, Quantity]:
        found = super().parameters() | {"joint_sets": float(len(self.joints)), "dimensions": 3.0}
        absent = Joint(0, 0, _UNBREAKABLE, 0, tension=_UNBREAKABLE)
        for prefix, joint in zip(_SETS, [*self.joints, absent, absent], strict=False):
            own = vars(joint) | {"psi": joint.phi if joint.psi is None else joint.psi}
            found |= {prefix + field.name: own[field.name] for field in fields(joint)}
        return found

    def bounded(self, name: str, quantity: Quantity) -> Quantity:
        return super().bounded("psi" if name.endswith("_psi") else name, quantity)

    def is_symmetric(self, values: Values) -> bool:
        return all(np.all(values[f"{s}psi"] == values[f"{s}phi"]) for s in ("", *_SETS))

    def weakened(self, values: Values, factor: Any) -> Values:
        found = super().weakened(values, factor)
        for prefix in _SETS[: len(self.joints)]:
            found[f"{prefix}c"] = values[f"{prefix}c"] / factor
            found |= {prefix + n: reduced_angle(values[prefix + n], factor) for n in ("phi", "psi")}
        return found

    def with_davis_rule(self, values: Values) -> Values:
        found = dict(super().with_davis_rule(values))
        for prefix, joint in zip(_SETS, self.joints, strict=False):
            if joint.psi is not None:
                own = davis_rule({name: values[prefix + name] for name in ("c", "phi", "psi")})
                found |= {prefix + name: number for name, number in own.items()}
        return found

    def placed(self, values: Callable[[str, Quantity], Quantity]) -> Self:
        def of(prefix: str, joint: Joint) -> Joint:
            own = joint.quantities().items()
            changes: Values = {n: values(prefix + n, q) for n, q in own if has_position(q)}
            return replace(joint, **changes)

        return replace(super().placed(values), joints=list(map(of, _SETS, self.joints)))

    def check_axes(self, dim: int, up: int) -> None:
        """Refuse joints whose angles mean nothing in this model."""
        if up != dim - 1:
            raise InputError(f"the joints of {self.label} need the last axis up; leave out `up`")
        for joint in self.joints if dim == 2 else ():
            if sources_of(joint.dip_direction) or np.any(mean_of(joint.dip_direction) % 180):
                raise InputError(
                    f"a joint of {self.label} has the dip_direction {brief(joint.dip_direction)}; "
                    "in 2D give 0 for one that falls towards +x, or 180"
                )

    def __post_init__(self) -> None:
        joints = [self.joints] if isinstance(self.joints, Joint) else self.joints
        listed = isinstance(joints, list | tuple) and all(isinstance(j, Joint) for j in joints)
        if not (listed and 1 <= len(joints) <= len(_SETS)):
            raise InputError(
                f"joints of {self.label} is {brief(joints)}; give a list of 1 to 3 Joint"
            )
        self.joints = tuple(joints)
        super().__post_init__()
