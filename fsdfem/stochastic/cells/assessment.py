"""The map of one linearisation: FORM or FOSM in every cell, on the derivatives of `perturb`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from ...base.arrays import Array
from ...base.progress import progress
from ...jit import ONE_BLAS_THREAD, in_parallel
from ...materials import Material
from ...uncertainty.memberships import Membership
from ..perturbation.statistics import Statistics
from .batch import Batch, Cells
from .damage import FuzzyDamage
from .methods import Damaged, Form, Fosm
from .moments import DamageMoments, damage_moments, normal_sample
from .search import CAP
from .strength import CRITERIA, LARGEST_RATIO

Columns = dict[str, Array]

_CRISP = ("beta", "pf", "beta_fosm", "safety_factor", "safety_factor_std", "form_converged")
_DAMAGE = ("dmi", "damage_mean", "damage_std")
_DAMAGED = ("beta_star", "pf_star", "damage_mean_equivalent", "damage_std_equivalent")
_FUZZY = ("beta_fuzzy", "pf_fuzzy")
OPTIONAL = (*_DAMAGE, *_DAMAGED, *_FUZZY)
# Of two criteria, the one that is least in the key gives the fields listed with it.
_WORSE = {
    "beta": ("pf", "beta_share"),
    "beta_fosm": (),
    "safety_factor": ("safety_factor_std",),
    "beta_star": _DAMAGED[1:],
    "beta_fuzzy": ("pf_fuzzy",),
    "form_converged": (),
}


@dataclass(frozen=True)
class Question:
    """The options of `local_reliability` that define failure."""

    criteria: tuple[str, ...]
    damage: FuzzyDamage | None
    membership: Membership | None
    method: str
    on_factor: bool

    def criteria_of(self, material: Material) -> list[str]:
        return [name for name in self.criteria if name in material.criteria()]


def assess(statistics: Statistics, cells: Cells, question: Question) -> Columns:
    """The first-order fields, each with a row for every cell of the mesh."""
    count = statistics.mesh.n_cells
    names = [*_CRISP, *(_DAMAGE + _DAMAGED if question.damage else ())]
    names += _FUZZY if question.membership else ()
    present = [c for c in CRITERIA if any(c in m.criteria() for m, _ in cells.parts)]
    names += [f"{c}_reserve{suffix}" for c in present for suffix in ("", "_mean", "_std", "_var")]
    columns = {name: np.full(count, np.nan) for name in names}
    columns["beta_share"] = np.full((count, len(statistics.variables.inputs)), np.nan, np.float32)
    sample = cells.sample(normal_sample(cells.law.variables)) if question.damage else None

    def run(start: int, stop: int) -> None:
        for material, part in cells.parts[start:stop]:
            batch = cells.batch(material, part)
            for name, values in _assess_batch(cells, batch, question, sample).items():
                columns[name][part] = values
            advance(1)

    with progress("Reliability", len(cells.parts)) as advance, ONE_BLAS_THREAD:
        in_parallel(run, len(cells.parts), grain=1)
    return columns


def _assess_batch(cells: Cells, batch: Batch, question: Question, sample: Any) -> Columns:
    columns: Columns = {}
    moments = None
    if question.damage:
        moments = damage_moments(batch, cells.law, sample, question.damage)
        dmi = np.minimum(moments.dmi, LARGEST_RATIO)
        columns |= {"dmi": dmi, "damage_mean": moments.mean, "damage_std": moments.std}
    for criterion in (name for name in CRITERIA if name in batch.material.criteria()):
        fosm = Fosm(cells, batch, criterion)
        mean, std = fosm.reserve, fosm.reserve_std
        for suffix, values in {"": mean, "_mean": mean, "_std": std, "_var": std**2}.items():
            columns[f"{criterion}_reserve{suffix}"] = values
        if criterion in question.criteria:
            method = Form(cells, batch, criterion) if question.method == "form" else fosm
            _keep_worse(columns, _assess_criterion(method, fosm, question, moments))
    return columns


def _assess_criterion(
    method: Form | Fosm, fosm: Fosm, question: Question, moments: DamageMoments | None
) -> Columns:
    beta, converged, shares = method.crisp()
    columns = {"beta": beta, "pf": ndtr(-beta), "beta_share": shares, "beta_fosm": fosm.beta}
    # A demand stress beyond the apex has a negative resisting part, which is no strength at all.
    columns |= {"safety_factor": np.maximum(fosm.factor, 0), "safety_factor_std": fosm.factor_std}
    if moments:
        damaged = method.damaged(moments.mean, moments.std)
        converged = converged & damaged.converged
        columns |= generalised(beta, damaged, moments.mean)
    if question.membership:
        fuzzy = method.fuzzy(question.membership, question.on_factor)
        converged = converged & fuzzy.converged
        index = np.clip(-ndtri(question.membership.expectation(fuzzy.mean, fuzzy.std)), -CAP, CAP)
        columns |= {"beta_fuzzy": index, "pf_fuzzy": ndtr(-index)}
    return columns | {"form_converged": converged.astype(float)}


def generalised(beta: Array, damaged: Damaged, mass: Array) -> Columns:
    """The damage is Beta-distributed with the probability `mass`, and otherwise 0."""
    side = np.where(beta < 0, -1.0, 1.0)  # the smaller tail keeps its digits
    tail = (1 - mass) * ndtr(-side * beta) + mass * ndtr(-side * damaged.beta)
    beta_star = np.clip(-side * ndtri(tail), -CAP, CAP)
    # Rackwitz and Fiessler's normal has the same tail and density at the design point.
    log_mass = np.log(np.clip(mass, 1e-300, 1.0))
    score = -ndtri_exp(log_mass + log_ndtr(-damaged.score))
    std = damaged.slope * np.exp(0.5 * (damaged.score**2 - score**2) - log_mass)
    return {
        "beta_star": beta_star,
        "pf_star": ndtr(-beta_star),
        "damage_mean_equivalent": damaged.damage - score * std,
        "damage_std_equivalent": std,
    }


def _keep_worse(columns: Columns, other: Columns) -> None:
    if "beta" not in columns:
        columns |= other
        return
    for key in _WORSE.keys() & other.keys():
        worse = (other[key] < columns[key]) | np.isnan(other[key])
        for name in (key, *_WORSE[key]):
            columns[name] = np.where(worse, other[name].T, columns[name].T).T
