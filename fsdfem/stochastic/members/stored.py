"""Stores of solves from before bolts and piles loaded the ground over their real width."""

from contextlib import closing
from pathlib import Path

from ...base.errors import warn
from ...base.files import PathLike
from ...fem.members.family import RADII
from ...fem.members.group import MemberGroup
from ...fem.model.members import Bolt, Pile
from ...fem.model.model import Model
from ...fem.solver.analysis import Analysis
from ..evaluation.store import Store


def as_stored(model: Model, store: PathLike | None) -> Model:
    """The model, or a copy that agrees with the solves in such a file, so that it still opens."""
    if not (isinstance(model, Model) and store and Path(store).exists()):
        return model
    if not any(isinstance(m, Bolt | Pile) for stage in model.stages for m in stage.members):
        return model
    with closing(Store(store, {})) as kept:
        parts = kept.header["model"]
    has_members = any(
        name.startswith(("places of the bars", "places of the piles")) for name in parts
    )
    if not has_members or any(name.startswith(RADII) for name in parts):
        return model
    lines = model.copy()
    lines.members_as_lines = False
    if not _has_radii(lines):
        return model
    warn(
        f"{store} holds solves in which bolts and piles load the ground along a line, so their "
        "forces depend on the mesh, and were corrected since; this run keeps to the old way, so "
        "give another file for the right numbers"
    )
    lines.members_as_lines = True
    return lines


def _has_radii(model: Model) -> bool:
    """In plane strain nothing has changed unless a head or a tip bears on bare ground."""
    if model.mesh.dim == 3:
        return True
    with Analysis(model, check=False) as analysis:
        groups = analysis.plans[0].groups
        return any(group.family.has_radii for group in groups if isinstance(group, MemberGroup))
