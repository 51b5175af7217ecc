"""What a map of the cells means in soil: where damage does not apply, and unconfined ground."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.units import SYSTEMS, Units, unit_label
from ...fem.model.inputs import Inputs
from ...fem.model.model import Model
from ...fem.model.parameters import parameter_values
from ...materials import Material
from ...results import Result
from ...results.fields import MATRIX
from ...results.summary import place
from ...uncertainty.quantities import mean_of
from .damage import FuzzyDamage
from .search import CAP

NOT_FOR_SOIL = "the damage and beta_star do not apply to"

_STRONGEST_SOIL = 1000.0  # kPa, unconfined: where the weakest class of rock ends
_LOW_CONFINEMENT = 10.0  # kPa, which sand has at a depth of about 1 m
_LOW_SHARE = 0.05  # of a zone's largest compression, for cells that are larger than that
_LIKELY = 3.0  # a β below it is drawn as unsafe
_TIE = 1e-3  # in β
_FRICTION = ("phi", "phi0", "phi_initial")

Materials = Sequence[tuple[Material, Array]]


class Soil(NamedTuple):
    """The cells of a zone that are weaker than rock, with their mean strength."""

    label: str
    cells: Array
    cohesion: Array
    friction: Array  # tan φ


def damage_cautions(
    result: Result, model: Model, materials: Materials, damage: FuzzyDamage
) -> Iterator[str]:
    """Name the zones in which the `result`'s damage says nothing, or is that of another ground."""
    soils = list(_soils(model, materials))
    if sands := [soil.label for soil in soils if not soil.cohesion.any()]:
        yield (
            f"{NOT_FOR_SOIL} ground without cohesion ({', '.join(sands)}). Damage takes away only "
            "cohesion, so beta_star is beta there, and damage_mean only shows how much of the "
            "friction is in use, even at rest; read beta"
        )
    lowered = np.nan_to_num(result["beta"] - result["beta_star"]).clip(min=0)
    effects = [
        f"by up to {lowered[soil.cells].max():.1f} in {soil.label}"
        for soil in soils
        if soil.cohesion.any()
    ]
    if effects and astuple(damage)[:4] == astuple(FuzzyDamage())[:4]:
        yield (
            f"{NOT_FOR_SOIL} soil, or any ground with an unconfined strength under 1 MPa. The "
            "defaults of FuzzyDamage are those of a hard, brittle rock, and lower beta "
            f"{', '.join(effects)}; read beta there, or give FuzzyDamage.fit tests of this ground"
        )


def surface_cautions(result: Result, model: Model, materials: Materials) -> Iterator[str]:
    """Explain the cells that are unsafe, or the worst, for having next to no strength."""
    if "stress" not in result:
        return
    name = "beta_star" if "beta_star" in result else "beta"
    low = _LOW_CONFINEMENT / _units(model).size("stress")
    largest = np.nan_to_num(np.abs(result["stress"])).max()
    for soil in _soils(model, materials):
        stress = np.nan_to_num(result["stress"][soil.cells])
        compression = -np.linalg.eigvalsh(stress[:, MATRIX])
        limit = max(low, _LOW_SHARE * compression.max())
        bare = (compression.min(axis=1) < limit) & (soil.cohesion < limit * soil.friction)
        if largest < limit or not bare.any():  # the first is a small model, not a surface
            continue
        beta, cells, others = result[name], soil.cells[bare], soil.cells[~bare]
        count = np.count_nonzero(beta[cells] < _LIKELY)
        if not (count or _holds_a_worst_cell(result, beta, cells)):
            continue
        shown = f"{float(f'{limit:.2g}'):g} {unit_label(model.units, 'stress')}".strip()
        text = (
            f"{soil.label} has little or no cohesion, so it has next to no strength where it is "
            f"confined by less than {shown}, as at a free surface. Such "
            f"cells have a {name} down to {np.nanmin(beta[cells]):.1f}"
            f"{f', and below {_LIKELY:g} in {count} of them' if count else ''}. They yield under a "
            "slight load whether or not the ground is near collapse; use slope_reliability for that"
        )
        if np.isfinite(beta[others]).any():
            cell = others[np.nanargmin(beta[others])]
            at = place(result.mesh, result.mesh.centroids[cell])
            text += f". The worst of its other cells is {cell}, at {at}, with {beta[cell]:.1f}"
        yield text


def _holds_a_worst_cell(result: Result, beta: Array, cells: Array) -> bool:
    """Whether these cells alone have the least β of the mesh or of one of its regions."""
    beta, chosen = np.nan_to_num(beta, nan=np.inf), np.zeros(len(beta), bool)
    chosen[cells] = True
    for region in (np.arange(len(beta)), *result.mesh.regions.values()):
        own, rest = beta[region[chosen[region]]], beta[region[~chosen[region]]]
        if own.min(initial=np.inf) < rest.min(initial=CAP) - _TIE:
            return True
    return False


def _soils(model: Model, materials: Materials) -> Iterator[Soil]:
    """A material with no `c` and friction angle, such as Hoek-Brown's, is taken for rock."""
    strongest = _STRONGEST_SOIL / _units(model).size("stress")
    labels = dict(zip(map(id, model.zones.materials), model.zones.labels, strict=True))
    for material, cells in materials:
        names = material.parameters()
        angle = next((name for name in _FRICTION if name in names), None)
        if not (material.criteria() and angle and "c" in names):
            continue
        values = parameter_values(material, model.mesh, cells, Inputs())
        c, phi = (np.broadcast_to(values[name], len(cells)) for name in ("c", angle))
        weak = 2 * c * np.tan(np.radians(45 + phi / 2)) < strongest
        if weak.any():
            yield Soil(labels[id(material)], cells[weak], c[weak], np.tan(np.radians(phi[weak])))


def _units(model: Model) -> Units:
    """Those that the model states, or else those in which its ground has a usual weight."""
    if model.units:
        return SYSTEMS[model.units]
    heaviest = max(np.max(mean_of(material.unit_weight)) for material in model.zones.materials)
    usual = (u for u in SYSTEMS.values() if 5 < heaviest * u.size("unit weight") < 100)
    return next(usual, SYSTEMS["m-kN"])
