"""Results kept in a file: a ZIP of NumPy arrays with an index in JSON, and never a pickle."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..base.arrays import Array
from ..base.errors import InputError
from ..base.files import PathLike, atomic_path
from ..base.units import system_name
from ..mesh import Mesh
from ..mesh.boundary import Boundary, Part, Volume
from .fields import Field
from .member_files import describe_members, restore_members
from .record import Record, Reservoir, Step, Table, Waters
from .result import Result
from .stages import link_stages
from .water import Outflow, WaterResult

FORMAT, VERSION = "fsdfem result", 1
_INDEX = "index.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, MemoryError, RuntimeError),
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, SyntaxError),
)


class SavedResult(WaterResult):
    """The `Result` that `load_result` returns. It has the fields, but no model or derivatives.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> saved = fs.load_result(fs.solve(model).save("block.fsr"))
        >>> print(f"{saved.reaction('ymin')[1]:.1f}")
        10.0
    """

    _extra: Mapping[str, Array]

    def extra_arrays(self) -> Mapping[str, Array]:
        return self._extra


def save_result(result: Result, path: PathLike) -> None:
    with atomic_path(path) as draft, zipfile.ZipFile(draft, "w") as file:

        def store(values: Array) -> str:
            name = f"{len(file.filelist)}.npy"
            with file.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)
            return name

        index = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": f"fsdfem {__version__}",
            "mesh": _describe_mesh(result.mesh, store),
            "stage": result.stage,
            "stages": [_describe_stage(stage, store) for stage in result.stages.values()],
        }
        file.writestr(_INDEX, json.dumps(index, indent=1, default=lambda number: number.item()))


def load_result(path: PathLike) -> Result:
    """Read a result that was saved, without solving again.

    Args:
        path: The file that `Result.save` wrote.

    Returns:
        A `SavedResult` with the mesh, and the fields and summary of every stage.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 10)
        >>> path = fs.solve(model).save("block.fsr")
        >>> print(fs.load_result("block.fsr")["max_shear"].round(6))
        [5.]
    """
    try:
        stream = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    with stream:
        try:
            file = zipfile.ZipFile(stream)
            index = json.loads(file.read(_INDEX))
            if index["format"] != FORMAT:
                raise ValueError(f"it holds an {index['format']}")
            if index["version"] <= VERSION:
                return _restore(file, index)
        except _DAMAGE as error:
            cause = " ".join(str(error).split())
            raise InputError(
                f"{path} is damaged or is not a saved result ({cause}); "
                "give a file that result.save() wrote"
            ) from error
    raise InputError(
        f"{path} has version {index['version']} of the format, and this fsdfem reads up to "
        f"{VERSION}; upgrade fsdfem"
    )


def _each(function: Callable[[Any], Any], named: Mapping[str, Any]) -> dict[str, Any]:
    return {name: function(value) for name, value in named.items()}


def _describe_mesh(mesh: Mesh, store: Callable[[Array], str]) -> dict[str, Any]:
    return {
        "points": store(mesh.points),
        "cells": _each(store, mesh.cells),
        "regions": _each(store, mesh.regions),
        "boundaries": _each(lambda boundary: _describe_boundary(boundary, store), mesh.boundaries),
    }


def _describe_boundary(boundary: Part, store: Callable[[Array], str]) -> dict[str, Any]:
    if isinstance(boundary, Volume):
        return {"cells": store(boundary.cells)}
    described = {"nodes": store(boundary.nodes), "faces": _each(store, boundary.faces)}
    parts = [_describe_boundary(part, store) for part in boundary.parts]
    return described | ({"parts": parts} if parts else {})


def _restore_boundary(described: dict[str, Any], fetch: Callable[[str], Array]) -> Part:
    if "cells" in described:
        return Volume(fetch(described["cells"]))
    parts = tuple(_restore_boundary(part, fetch) for part in described.get("parts", ()))
    return Boundary(fetch(described["nodes"]), _each(fetch, described["faces"]), parts)


def _describe_stage(result: Result, store: Callable[[Array], str]) -> dict[str, Any]:
    record = asdict(replace(result.record, sketch=None, waters=None))
    del record["sketch"], record["waters"]
    # Beside the record, where version 0.1 passes over them and can still read the file.
    beside = {
        name: record.pop(name) for name in ("units", "resultants", "findings", "axisymmetric")
    }
    if result.members:
        beside["members"] = describe_members(result.members, store)
    if waters := result.record.waters:
        beside["waters"] = {
            "pressure_head": None if waters.pressure_head is None else store(waters.pressure_head),
            "reservoirs": [list(map(store, reservoir)) for reservoir in waters.reservoirs],
        }
    if isinstance(result, WaterResult):
        beside["outflow"] = [store(values) for values in result._outflow or ()]
        beside["entries"] = _each(store, result._entries or {})
    return beside | {
        "name": result.stage,
        "day": result.day,
        "up": result.up,
        "active": store(result.active),
        "fields": {
            name: {"location": f.location, "components": f.components, "values": store(f.values)}
            for name, f in result.fields.items()
        },
        "extra": _each(store, result.extra_arrays()),
        "record": record,
    }


def _restore(file: zipfile.ZipFile, index: dict[str, Any]) -> Result:
    def fetch(name: str) -> Array:
        with file.open(name) as member:
            values = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # the checksum is tested only at a member's end
                raise ValueError(f"{name} is longer than its array")
        return values

    described = index["mesh"]
    mesh = Mesh(
        fetch(described["points"]),
        _each(fetch, described["cells"]),
        _each(fetch, described["regions"]),
        _each(lambda boundary: _restore_boundary(boundary, fetch), described["boundaries"]),
    )
    stages = [_restore_stage(mesh, stage, fetch) for stage in index["stages"]]
    return link_stages(stages).stages[index["stage"]]


def _restore_stage(mesh: Mesh, stage: dict[str, Any], fetch: Callable[[str], Array]) -> Result:
    fields = {}
    for name, field in stage["fields"].items():
        values, components = fetch(field["values"]), tuple(field["components"] or ())
        rows = {"point": mesh.n_points, "cell": mesh.n_cells}[field["location"]]
        fits = values.ndim in (1, 2) and len(values) == rows and values.dtype.kind in "biuf"
        if not fits or (components and values.shape[1:] != (len(components),)):
            raise ValueError(f"the field {name!r} does not fit the mesh")
        fields[name] = Field(field["location"], values, components or None)
    record = Record(**stage["record"])
    record.inputs = [Table(**table) for table in stage["record"]["inputs"]]
    record.convergence = [Step(**step) for step in stage["record"]["convergence"]]
    record.units = system_name(stage.get("units"))
    record.axisymmetric = bool(stage.get("axisymmetric"))
    resultants = stage.get("resultants")
    record.resultants = Table(**resultants) if resultants else None
    record.findings = [Table(**table) for table in stage.get("findings", ())]
    if waters := stage.get("waters"):
        record.waters = Waters(
            fetch(waters["pressure_head"]) if waters["pressure_head"] else None,
            [Reservoir(*map(fetch, reservoir)) for reservoir in waters["reservoirs"]],
        )
    result = SavedResult(
        mesh,
        fields,
        stage=str(stage["name"]),
        active=mesh.active_flags(fetch(stage["active"])),
        up=int(stage["up"]),
        day=float(stage["day"]),
        record=record,
    )
    if "members" in stage:
        result.members = restore_members(stage["members"], fetch, record.units)
    if stage.get("outflow"):
        result._outflow = Outflow(*map(fetch, stage["outflow"]))
    result._entries = _each(fetch, stage.get("entries", {}))
    result._extra = _each(fetch, stage["extra"])
    return result
