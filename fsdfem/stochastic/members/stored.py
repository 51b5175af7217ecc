"""Stores of solves from before bolts and piles in 3D had a radius."""

from contextlib import closing
from pathlib import Path

from ...base.errors import warn
from ...base.files import PathLike
from ...fem.members.family import RADII
from ...fem.model.members import Bolt, Pile
from ...fem.model.model import Model
from ..evaluation.store import Store


def as_stored(model: Model, store: PathLike | None) -> Model:
    """The model, or a copy that agrees with the solves in such a file, so that it still opens."""
    if not (isinstance(model, Model) and model.mesh.dim == 3 and store and Path(store).exists()):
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
    warn(
        f"{store} holds solves in which bolts and piles load the ground along a line, so their "
        "forces depend on the mesh, and were corrected since; give another file"
    )
    model = model.copy()
    model.members_as_lines = True
    return model
