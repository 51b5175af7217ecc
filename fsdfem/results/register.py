"""The register of fields: where each one lies, what it holds, and what is done with it."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..base.errors import InputError
from .fields import Field, Location

Components = Literal["scalar", "vector", "tensor", "principal"]
Dimension = Literal["", "length", "force", "stress", "flux", "discharge"]

MECHANISM = re.compile(r"mechanism_(\d+)")  # the shear strain of one among several
_MOMENTS = ("_mean_error", "_std_error", "_mean", "_std")


@dataclass(frozen=True)
class FieldKind:
    """What is known of a field before there are values.

    Args:
        name: The field's name in results.
        location: "point" or "cell".
        components: "scalar", "vector", "tensor" or "principal".
        dimension: "length", "force", "stress", "flux" or "discharge", which gives its unit. By
            default it has none.
        differentiated: Whether `perturb` offers its derivatives and moments.
        sampled: Whether `simulate` offers its moments.
        title: The title of its picture in a report. Without one it has no picture there.
        source: The array of the solution that it is a function of. A gauge can read only a field
            that has one.
        target: The value that parts safe from unsafe in a picture, if there is one.

    Example:
        >>> import fsdfem as fs
        >>> kind = fs.FieldKind("bed_force", "point", "vector", "force", differentiated=True)
    """

    name: str
    location: Location = "cell"
    components: Components = "scalar"
    dimension: Dimension = ""
    differentiated: bool = False
    sampled: bool = False
    title: str = ""
    source: str = ""
    target: float | None = None


FIELD_KINDS: dict[str, FieldKind] = {}


def register_field(kind: FieldKind) -> FieldKind:
    """Make a field known to every analysis.

    Args:
        kind: The `FieldKind`. Another kind of the same name is refused.

    Returns:
        The same `kind`.

    Example:
        >>> import fsdfem as fs
        >>> fs.register_field(fs.FieldKind("crack_width", dimension="length")).location
        'cell'
    """
    if FIELD_KINDS.setdefault(kind.name, kind) != kind:
        raise InputError(f"another field is registered as {kind.name!r}; choose another name")
    return kind


def kind_of(name: str) -> FieldKind:
    """The entry of a field, or of its mean or deviation. Any other is a plain number a cell."""
    if name in FIELD_KINDS:
        return FIELD_KINDS[name]
    if numbered := MECHANISM.fullmatch(name):
        return FieldKind(name, title=f"Shear strain of mechanism {numbered[1]}")
    for suffix in _MOMENTS:
        if name.endswith(suffix) and (of := FIELD_KINDS.get(name.removesuffix(suffix))):
            return FieldKind(name, of.location, of.components, of.dimension)
    return FieldKind(name)


def location_of(name: str) -> Location:
    return kind_of(name).location


def as_field(name: str, values: Any) -> Field:
    """A registered field with these values. A vector over the cells must name its components."""
    kind = kind_of(name)
    named = kind.location == "cell" and kind.components == "vector"
    return Field(kind.location, values, tuple("xyz"[: values.shape[1]]) if named else None)


def names_with(attribute: str) -> tuple[str, ...]:
    """The fields in which this attribute of `FieldKind` is set."""
    return tuple(name for name, kind in FIELD_KINDS.items() if getattr(kind, attribute))


_RESPONSE = FieldKind("", differentiated=True, sampled=True)
_MOVEMENT = replace(_RESPONSE, location="point", components="vector", dimension="length")
_STRESS = replace(_RESPONSE, components="tensor", dimension="stress")
_STRAIN = replace(_RESPONSE, components="tensor")

# A report shows them in this order.
for _kind in (
    FieldKind("beta_star", title="Reliability index with damage, β*", target=3.0),
    FieldKind("pf_star", title="Probability of failure with damage, Pf*"),
    FieldKind("beta", title="Reliability index, β", target=3.0),
    FieldKind("beta_first_order", target=3.0),
    FieldKind("pf", title="Probability of failure, Pf"),
    FieldKind("beta_fuzzy", target=3.0),
    FieldKind("pf_fuzzy", title="Fuzzy probability of failure"),
    FieldKind("pf_collapse", title="Probability of moving in a collapse"),
    FieldKind("damage_mean", title="Mean damage"),
    FieldKind("safety_factor", title="Safety factor of each cell", target=1.0),
    FieldKind("equivalent_plastic_strain", title="Plastic strain"),
    replace(_MOVEMENT, name="displacement", title="Displacement", source="displacement"),
    FieldKind(
        "displacement_std",
        "point",
        "vector",
        "length",
        title="Standard deviation of the displacement",
    ),
    replace(_STRESS, name="stress", title="Vertical stress", source="stress"),
    FieldKind(
        "stress_std", "cell", "tensor", "stress", title="Standard deviation of the vertical stress"
    ),
    replace(_STRESS, name="demand_stress", sampled=False),
    replace(_STRAIN, name="strain", source="strain"),
    replace(_STRAIN, name="plastic_strain", source="plastic_strain"),
    replace(_STRESS, name="principal_stress", components="principal", source="stress"),
    replace(_STRESS, name="max_shear", components="scalar"),
    FieldKind("reaction", "point", "vector", "force", differentiated=True, source="reaction"),
    replace(
        _RESPONSE,
        name="head",
        location="point",
        dimension="length",
        source="head",
        title="Total head",
    ),
    FieldKind(
        "pore_pressure",
        "point",
        "scalar",
        "stress",
        True,
        title="Pore pressure",
        source="pore_pressure",
    ),
    replace(_RESPONSE, name="excess_pore_pressure", dimension="stress"),
    replace(
        _RESPONSE, name="discharge", location="point", dimension="discharge", source="discharge"
    ),
    replace(_RESPONSE, name="flux", components="vector", dimension="flux", source="flux"),
    replace(_RESPONSE, name="hydraulic_gradient", components="vector", source="hydraulic_gradient"),
    replace(_RESPONSE, name="saturation", source="saturation"),
    replace(_RESPONSE, name="gradient_ratio", source="gradient_ratio"),
    replace(_RESPONSE, name="heave_ratio", source="heave_ratio"),
    FieldKind("nodal_stress", "point", "tensor", "stress"),
    FieldKind("shear_reserve", dimension="stress"),
    FieldKind("tension_reserve", dimension="stress"),
    FieldKind("interface_normal_stress", dimension="stress"),
    FieldKind("interface_shear_stress", dimension="stress"),
    FieldKind("interface_opening", dimension="length"),
    FieldKind("interface_slip", dimension="length"),
    FieldKind("mechanism", "point", "vector"),
    FieldKind("mechanism_shear", title="Shear strain of the mechanism"),
):
    register_field(_kind)
