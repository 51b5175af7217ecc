"""The properties of structural members. Each may be a number, a distribution or a random field."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from ...base.errors import InputError
from ...materials.material import ANGLE, NOT_NEGATIVE, POSITIVE, Range
from ...uncertainty.quantities import Quantity, as_quantity, has_position, mean_of


@dataclass(eq=False, repr=False)
class Section:
    """What `Bar`, `Plate` and `Beam` share. A property without a range must be above 0."""

    ranges: ClassVar[Mapping[str, Range]] = {}

    def quantities(self) -> dict[str, Quantity]:
        """The properties that are given, by name."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: quantity for name, quantity in given.items() if quantity is not None}

    def check(self, values: Mapping[str, Any], label: str) -> None:
        """Refuse properties outside their ranges."""
        for name, value in values.items():
            allowed, numbers = self.ranges.get(name, POSITIVE), np.atleast_1d(value)
            outside = numbers[~allowed.holds(numbers)]
            if outside.size:
                raise InputError(f"{name} of {label} is {outside[0]:g}; it must be {allowed}")

    def __post_init__(self) -> None:
        label = type(self).__name__
        for field in fields(self):
            given = getattr(self, field.name)
            if given is not None or field.default is not None:
                setattr(self, field.name, as_quantity(given, f"{field.name} of {label}"))
        known = self.quantities().items()
        self.check({name: mean_of(q) for name, q in known if not has_position(q)}, label)

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={q!r}" for name, q in self.quantities().items())
        return f"{type(self).__name__}({listed})"


@dataclass(eq=False, repr=False)
class Bar(Section):
    """A bolt, nail, anchor or geogrid, for `Model.bolt` and `Model.sheet`.

    Without any property of the bond, the bar does not slip in its hole. For a sheet all properties
    are for a unit of width, and the bond is that of both faces together.

    Args:
        EA: The axial stiffness, a force.
        strength: The axial force at which it yields. By default it stays elastic.
        bond_stiffness: The force on a unit of its length for a unit of slip. By default the bond is
            rigid until it fails.
        bond_strength: The force that the ground can take from a unit of its length. By default
            there is no limit.
        spacing: In plane strain, the distance between the bars of a row.
        bond_friction: For a sheet, an angle δ in degrees. It adds 2 tan δ times the effective
            weight of the ground above to the bond's strength.
        diameter: For a bolt, that of its hole; by default a sixtieth of its length.
        head_diameter: That of the plate at its head, where it bears on bare ground; by default four
            times the `diameter`. In plane strain it is the width of a continuous strip.

    Example:
        >>> import fsdfem as fs
        >>> nail = fs.Bar(98e3, 250, bond_stiffness=5e4, bond_strength=fs.Lognormal(40, cov=0.3))
    """

    EA: Quantity
    strength: Quantity | None = None
    bond_stiffness: Quantity | None = None
    bond_strength: Quantity | None = None
    spacing: Quantity = 1.0
    _: KW_ONLY
    bond_friction: Quantity | None = None
    diameter: Quantity | None = None
    head_diameter: Quantity | None = None

    ranges: ClassVar[Mapping[str, Range]] = {"bond_strength": NOT_NEGATIVE, "bond_friction": ANGLE}

    def bond_can_fail(self) -> bool:
        return self.bond_strength is not None or self.bond_friction is not None

    def slips(self) -> bool:
        return self.bond_can_fail() or self.bond_stiffness is not None


@dataclass(eq=False, repr=False)
class Plate(Section):
    """An elastic lining, wall or layer of shotcrete, for `Model.plate`.

    Args:
        E: Young's modulus, a stress.
        nu: Poisson's ratio.
        thickness: Its thickness, a length.
        unit_weight: The weight of a unit of its volume.
        strength: The stress that its outer fibres can take in compression. It sets the utilisation
            and β, and does not make the plate yield. By default it is not checked.
        tension: The same in tension.

    Example:
        >>> import fsdfem as fs
        >>> shotcrete = fs.Plate(15e6, 0.2, fs.Normal(0.15, cov=0.15), strength=25e3)
    """

    E: Quantity
    nu: Quantity
    thickness: Quantity
    unit_weight: Quantity = 0.0
    _: KW_ONLY
    strength: Quantity | None = None
    tension: Quantity | None = None

    ranges: ClassVar[Mapping[str, Range]] = {
        "nu": Range(-1, 0.5, "(]"),
        "unit_weight": NOT_NEGATIVE,
    }


@dataclass(eq=False, repr=False)
class Beam(Section):
    """An elastic pile and its springs to the ground, for `Model.pile`.

    Args:
        EA: The axial stiffness, a force.
        EI: The bending stiffness, a force times an area.
        lateral_stiffness: The force on a unit of its length for a unit of movement across it,
            through the ground.
        bond_stiffness: The same for a movement along it.
        lateral_strength: The limit of that force across it. By default there is none.
        bond_strength: The limit of that force along it, the skin friction. By default there is
            none.
        tip_resistance: The force that its tip can bear.
        tip_stiffness: The force on the tip for a unit of movement; by default that of the whole
            shaft.
        strength: The axial force that its section can take. It sets the utilisation and β, and does
            not make the pile yield. By default it is not checked.
        moment_capacity: The same for the bending moment.
        weight: The weight of a unit of its length.
        spacing: In plane strain, the distance between the piles of a row.
        diameter: That of its shaft and tip, and in plane strain the width of the strip that its tip
            bears on; by default that of a solid round section with this EA and EI.

    Example:
        >>> import fsdfem as fs
        >>> bored = fs.Beam(8.5e6, 1.9e5, 4e4, 1e5, bond_strength=110, tip_resistance=900)
    """

    EA: Quantity
    EI: Quantity
    lateral_stiffness: Quantity
    bond_stiffness: Quantity
    _: KW_ONLY
    lateral_strength: Quantity | None = None
    bond_strength: Quantity | None = None
    tip_resistance: Quantity = 0.0
    tip_stiffness: Quantity | None = None
    strength: Quantity | None = None
    moment_capacity: Quantity | None = None
    weight: Quantity = 0.0
    spacing: Quantity = 1.0
    diameter: Quantity | None = None

    ranges: ClassVar[Mapping[str, Range]] = dict.fromkeys(
        ("lateral_strength", "bond_strength", "tip_resistance", "weight"), NOT_NEGATIVE
    )
