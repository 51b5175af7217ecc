"""A gauge: what it reads, where, and since when."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ...base.checks import brief, finite
from ...base.errors import InputError


@dataclass(frozen=True, eq=False)
class Gauge:
    """An instrument that reads a response at a point.

    Args:
        name: A name that no other gauge has.
        at: The coordinates of the point. For a "reaction" it is a group of nodes, and for a
            "discharge" a group of faces.
        response: "settlement" (positive downwards), "displacement", "stress", "principal_stress",
            "strain", "plastic_strain", "pore_pressure", "reaction", or a history variable of the
            material there. In a flow there are also "head", "flux", "hydraulic_gradient",
            "saturation", "gradient_ratio", "heave_ratio" and "discharge".
        component: An axis, as "x", a pair, as "xy", or an index. By default the gauge reads all.
        installed: The day, date or stage since which it reads the change. By default movement and
            strain count from when the ground is there or from the last `reset_displacement`, and
            other responses are read as they stand.
        scale: A factor on the readings: 1000 gives millimetres from metres.
        region: The region to read, where several meet at the point.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> print(fs.monitor(model, fs.Gauge("top", (0, 1), scale=1000))["top"].round(3))
        [10.]
    """

    name: str
    at: Any
    response: str = "settlement"
    component: str | int | None = None
    _: KW_ONLY
    installed: Any = None
    scale: float = 1.0
    region: Any = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(f"a gauge is named {brief(self.name)}; give its name, then its point")
        if finite(self.scale, f"the scale of {self}") == 0:
            raise InputError(f"the scale of {self} is 0; give another number")

    def __str__(self) -> str:
        return f"gauge {self.name!r}"


def as_gauges(given: Gauge | Iterable[Gauge]) -> list[Gauge]:
    gauges = list(given) if isinstance(given, Iterable) else [given]
    if not gauges or not all(isinstance(gauge, Gauge) for gauge in gauges):
        raise InputError(f"the gauges are {brief(given)}; give a list of Gauge(name, point)")
    names = [gauge.name for gauge in gauges]
    if wrong := [name for name in names if names.count(name) > 1]:
        name = wrong[0]
        raise InputError(f"two gauges are named {name!r}; give each its own name")
    return gauges
