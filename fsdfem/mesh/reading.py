"""Reading a mesh from any supported source."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError, warn
from .mesh import Mesh
from .readers import objects
from .readers.draft import Draft
from .readers.files import check_file
from .readers.finish import finish
from .readers.through_meshio import meshio_formats

# The module in `readers` for each suffix.
_FORMATS = {
    **dict.fromkeys((".msh", ".msh2", ".msh4"), "gmsh"),
    ".inp": "abaqus",
    ".f3grid": "flac3d",
    ".vtu": "vtu",
    ".vtk": "vtk",
    ".mesh": "medit",
    **dict.fromkeys((".bdf", ".nas", ".fem"), "nastran"),
    **dict.fromkeys((".med", ".rmed"), "med"),
    **dict.fromkeys((".exo", ".e", ".ex2", ".g", ".gen"), "exodus"),
}
# How HDF5, netCDF and NumPy answer data that makes no sense.
_DAMAGE = OSError, ValueError, LookupError, TypeError, OverflowError, RuntimeError
_MOST_WARNINGS = 10


def read_mesh(
    source: Any,
    *,
    regions: str | None = None,
    encoding: str | None = None,
    merge_nodes: bool | float = False,
) -> Mesh:
    """Read a mesh and its groups from a file, or take it from a meshio or PyVista object.

    The suffix tells the format: Gmsh (.msh), Abaqus (.inp), FLAC3D (.f3grid), VTK (.vtu, .vtk),
    Medit (.mesh), Nastran (.bdf, .nas), MED (.med) or Exodus (.exo, .e). Every other format that
    meshio knows, such as XDMF, is read through it.

    Args:
        source: The file's path, a meshio mesh or a PyVista grid.
        regions: The cell array that holds the regions, for formats that have arrays. By default it
            is found by its name or its type.
        encoding: The code page of the groups' names, such as "gbk", if they are not Unicode.
        merge_nodes: `True` joins the nodes that lie in one place, as `Mesh.merge_nodes` does. A
            number is how far apart they may be.

    Returns:
        A `Mesh`, without the nodes that no cell uses.

    Example:
        >>> import fsdfem as fs
        >>> path = fs.box((2, 1), 2).with_groups({"clay": lambda x, y: x < 9}).write("site.msh")
        >>> list(fs.read_mesh("site.msh").regions)
        ['clay']
    """
    is_path = isinstance(source, str | os.PathLike)
    label = os.fspath(source) if is_path else f"the {type(source).__name__} object"
    draft = Draft(regions)
    try:
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"the encoding {encoding!r} is unknown; try 'gbk' or 'cp1252'") from None
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused by name
            if is_path:
                _read_file(Path(source).expanduser(), draft)
            else:
                _read_object(source, draft)
            mesh = finish(draft, encoding)
    except InputError as error:
        raise InputError(f"cannot read {label}: {error}") from error.__cause__
    except PermissionError as error:
        raise InputError(f"cannot read {label}: {error.strerror}") from error
    except MemoryError as error:
        raise InputError(f"cannot read {label}: it needs more memory than there is") from error
    except _DAMAGE as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"cannot read {label}: it is cut short or damaged ({cause})") from error
    messages = list(dict.fromkeys(draft.warnings))
    if len(messages) > _MOST_WARNINGS:
        messages[_MOST_WARNINGS:] = [f"{len(messages) - _MOST_WARNINGS} more warnings"]
    for message in messages:
        warn(f"{label}: {message}")
    if isinstance(merge_nodes, bool | np.bool_):
        return mesh.merge_nodes() if merge_nodes else mesh
    return mesh.merge_nodes(merge_nodes)


def _read_file(path: Path, draft: Draft) -> None:
    check_file(path)
    if path.stat().st_size == 0:
        raise InputError("the file is empty")
    name = _FORMATS.get(path.suffix.lower())
    if name is None and path.suffix.lower() in meshio_formats():
        name = "through_meshio"
    if name is None:
        raise InputError(
            f"{path.suffix!r} is not a known format; use {', '.join(_FORMATS)}, .xdmf or another "
            "suffix that meshio knows, or pass pyvista.read(path)"
        )
    if draft.region_array and name not in ("vtu", "vtk", "through_meshio"):
        raise InputError("`regions` is for VTK files; this format has groups of its own")
    import_module(f"{__package__}.readers.{name}").read(path, draft)


def _read_object(source: Any, draft: Draft) -> None:
    if hasattr(source, "cell_sets"):
        objects.from_meshio(source, draft)
    elif hasattr(source, "cast_to_unstructured_grid") or hasattr(source, "combine"):
        objects.from_pyvista(source, draft)
    else:
        raise InputError("give a file's path, a meshio mesh or a PyVista grid")
