"""The families of a model's members."""

from collections.abc import Iterable

from ...base.arrays import Array
from ..model.members import Bolt, Lining, Pile, Sheet
from ..model.model import Model
from ..space.geometry import Geometry
from .bars import FIELD, Bars
from .family import Family, Site
from .piles import MOVEMENT, Piles
from .plates import JUMP, Plates

TRANSLATIONS = (FIELD, MOVEMENT, JUMP)  # the members' own unknowns that are lengths
_KINDS: tuple[tuple[type[Family], tuple[type, ...]], ...] = (
    (Bars, (Bolt, Sheet)),
    (Plates, (Lining,)),
    (Piles, (Pile,)),
)


def make_families(model: Model, geometry: Geometry, active: Iterable[Array]) -> list[Family]:
    """One for each kind that the model has. `active` flags the cells of each stage."""
    members = list({m.name: m for stage in model.stages for m in stage.members}.values())
    if not members:
        return []
    site = Site(model, geometry, list(active), [])
    found = [(family, [m for m in members if isinstance(m, kinds)]) for family, kinds in _KINDS]
    # The others need to know which of their ends bear on a plate.
    found.sort(key=lambda pair: pair[0] is not Plates)
    site.families.extend(family(site, own) for family, own in found if own)
    site.families.sort(key=lambda each: [family for family, _ in _KINDS].index(type(each)))
    return site.families
