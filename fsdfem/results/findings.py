"""What a report says first: the key figures, the mechanism and the variables that matter."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array
from ..base.units import unit_label, with_unit
from .record import Table
from .summary import place, worst_cell, yielded_cells

if TYPE_CHECKING:
    from .result import Result

_MOST_VARIABLES = 12
_MOST_REGIONS = 4
_MOVING = 0.2  # of the mechanism's largest movement
_IN_BAND = 0.1  # of its largest shear strain
_LEAST_SHARE = 0.05  # of the shear, for a region to be named
_WORST = {
    "beta_star": "least β* of a cell",
    "pf_star": "largest Pf* of a cell",
    "beta": "least β of a cell",
    "pf": "largest Pf of a cell",
}


def key_figures(result: "Result") -> dict[str, str | float]:
    """The record's headline, with the extremes of the fields where those are the answer."""
    headline = result.record.headline
    if result.record.findings:  # which hold the derivatives, in a table
        headline = {name: value for name, value in headline.items() if not name.startswith("∂")}
    if "mechanism_shear" in result or not result.active.any():
        return headline  # movements at a collapse have no size that means anything
    return _of_reliability(result) | _of_members(result) | headline | _of_response(result)


def _of_reliability(result: "Result") -> dict[str, str | float]:
    if "pf_error" in result and not np.nan_to_num(result["pf"]).any():
        return {_WORST["pf"]: "too small for these samples to show"}
    figures: dict[str, str | float] = {}
    for name, label in _WORST.items():
        if name not in result or np.isnan(values := result[name][result.active]).all():
            continue
        worst = np.nanargmin(values) if name.startswith("beta") else np.nanargmax(values)
        figures[label] = float(values[worst])
        if f"{name}_error" in result and np.isfinite(
            error := result[f"{name}_error"][result.active][worst]
        ):
            figures[f"error of that {label.split()[1]}"] = float(f"{error:.2g}")
    return figures


def _of_members(result: "Result") -> dict[str, str | float]:
    rated = [member for member in result.members.values() if not np.isnan(member.beta)]
    if not rated:
        return {}
    weakest = min(rated, key=lambda member: member.beta)
    if weakest.pf == 0:
        return {"largest Pf of a member": "too small to show"}
    return {
        "largest Pf of a member": weakest.pf,
        "least β of a member": weakest.beta,
        "weakest member": weakest.name,
    }


def _of_response(result: "Result") -> dict[str, str | float]:
    figures: dict[str, str | float] = {}
    if "displacement" in result:
        lengths = np.nan_to_num(np.linalg.norm(result["displacement"], axis=1))
        figures[with_unit("largest displacement", result.unit("displacement"))] = lengths.max()
    if count := int(yielded_cells(result).sum()):
        figures["cells that have yielded"] = f"{count:,} of {result.active.sum():,}"
    return figures


def finding_tables(result: "Result") -> list[Table]:
    """The tables of the answer: those that the fields give, and those of the record."""
    found = [_mechanism(result), _shares_at_worst_cell(result), *result.record.findings]
    return [table for table in found if table and table.rows]


def share_table(title: str, shares: Mapping[str, float], **columns: Mapping[str, float]) -> Table:
    """Variables by their `shares`, the largest first. `columns` give other numbers of theirs."""
    names = sorted(shares, key=lambda name: -shares[name])
    rows: list[list[str | float]] = [
        [name, round(100 * shares[name], 1), *(c.get(name, np.nan) for c in columns.values())]
        for name in names[:_MOST_VARIABLES]
    ]
    if others := names[_MOST_VARIABLES:]:
        rest = round(100 * sum(shares[name] for name in others), 1)
        rows.append([f"{len(others)} others", rest, *[np.nan] * len(columns)])
    return Table(title, ["variable", "share [%]", *columns], rows)


def _shares_at_worst_cell(result: "Result") -> Table | None:
    if "beta_share" not in result or (cell := worst_cell(result)) is None:
        return None
    field = result.field("beta_share")
    if not (field.components and np.isfinite(field.values[cell]).all()):
        return None
    shares = dict(zip(field.components, field.values[cell].tolist(), strict=True))
    return share_table(f"Variables that matter to β of the worst cell, {cell}", shares)


def _mechanism(result: "Result") -> Table | None:
    complete = "mechanism" in result and "mechanism_shear" in result
    if not (complete and np.nan_to_num(result["mechanism_shear"]).any()):
        return None
    described = mechanism_in_words(result)
    return Table("Mechanism", list(described), [list(described.values())])


def mechanism_in_words(result: "Result") -> dict[str, str | float]:
    """The size and the place of the moving ground, and the regions in which it shears."""
    mesh = result.mesh
    speed = np.linalg.norm(np.nan_to_num(result["mechanism"]), axis=1)
    in_cells = np.concatenate([speed[nodes].mean(axis=1) for nodes in mesh.cells.values()])
    moving = mesh.volumes * (result.active & (in_cells > _MOVING * in_cells.max()))
    unit = unit_label(result.units, "length")
    size = "moving volume" if mesh.dim == 3 else "moving area"
    described: dict[str, str | float] = {
        with_unit(size, unit and unit + "²³"[mesh.dim - 2]): float(f"{moving.sum():.3g}"),
        with_unit("its centre", unit): (
            place(mesh, moving @ mesh.centroids / moving.sum())
            if moving.any()
            else "none: a member slides through ground that stands"
        ),
    }
    if mesh.regions:
        described["shears in"] = _sheared_regions(result, np.nan_to_num(result["mechanism_shear"]))
    return described


def _sheared_regions(result: "Result", shear: Array) -> str:
    weights = result.mesh.volumes * np.where(shear >= _IN_BAND * shear.max(), shear, 0)
    total = weights.sum() or 1.0
    shares = {name: weights[cells].sum() / total for name, cells in result.mesh.regions.items()}
    names = sorted(shares, key=lambda name: -shares[name])[:_MOST_REGIONS]
    return ", ".join(f"{n} ({shares[n]:.0%})" for n in names if shares[n] >= _LEAST_SHARE) or "-"
