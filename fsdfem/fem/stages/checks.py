"""The check of a model, made once before each analysis and not again for its samples."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from ...base.errors import warn
from ..members.group import MemberGroup
from ..model.positions import Nodal
from .gravity_checks import missing_weight, slips_in_stresses, wrong_way_up
from .load_checks import (
    cut_patches,
    idle_loads,
    idle_movements,
    idle_stages,
    misplaced_water,
    nothing_acts,
)
from .material_checks import locking_cells, slips_in_materials
from .mesh_checks import hinged_parts, mesh_faults
from .part_checks import idle_parts
from .unit_checks import mixed_units
from .water_checks import flooded_holes, slips_in_flows, slips_in_undrained, unbalanced_pressures

if TYPE_CHECKING:
    from .plan import Plan

# A check raises InputError for what cannot be meant, and yields a message for what is suspect.
# Each stage's plan holds the model, with its mesh.
Check: TypeAlias = Callable[[Sequence["Plan"]], Iterable[str]]


def doubtful_functions(plans: Sequence["Plan"]) -> Iterable[str]:
    """What was noticed of functions of position, such as a surface that stops short of the mesh."""
    values = (value for plan in plans for _, value in plan.stage.named_values())
    return [value.doubt for value in values if isinstance(value, Nodal) and value.doubt]


def slips_in_members(plans: Sequence["Plan"]) -> Iterable[str]:
    groups = (group for group in plans[0].groups if isinstance(group, MemberGroup))
    return [slip for group in groups for slip in group.family.slips()]


CHECKS: tuple[Check, ...] = (
    mesh_faults,
    hinged_parts,
    mixed_units,
    slips_in_materials,
    slips_in_members,
    slips_in_stresses,
    wrong_way_up,
    missing_weight,
    misplaced_water,
    slips_in_flows,
    flooded_holes,
    unbalanced_pressures,
    slips_in_undrained,
    nothing_acts,
    idle_loads,
    idle_parts,
    idle_movements,
    idle_stages,
    cut_patches,
    locking_cells,
    doubtful_functions,
)


def check_model(plans: Sequence["Plan"]) -> None:
    """Run the checks. Their warnings stay in `model.warnings`, for the records of the results."""
    messages = tuple(dict.fromkeys(message for check in CHECKS for message in check(plans)))
    plans[0].model.warnings = messages
    for message in messages:
        warn(message)
