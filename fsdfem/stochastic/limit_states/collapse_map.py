"""The mechanisms of a search, and the map of the ground that they move."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from ...base.arrays import Array
from ...fem.output.account import open_record
from ...results import Result
from ...results.fields import Field
from .bounds import Bound
from .slope_result import Mechanism
from .slope_search import SlopeSearch
from .solves import shares

_LEAST_SHARE = 0.01  # of Pf, for a mechanism to be listed


def mechanisms_of(search: SlopeSearch, parts: Array) -> list[Mechanism]:
    """`parts` holds the share of Pf that each of the search's bounds governs."""
    part = dict(zip(search.bounds.all, parts, strict=True))
    families = [(own[0], float(sum(map(part.__getitem__, own)))) for own in search.families()]
    listed = families[:1] + [(b, share) for b, share in families[1:] if share >= _LEAST_SHARE]
    return [mechanism_of(search, bound, share) for bound, share in listed]


def mechanism_of(search: SlopeSearch, bound: Bound, share: float) -> Mechanism:
    variables, point, found = search.variables, bound.point, bound.solve.outcome.fields
    x, weights = variables.joint.from_standard(point.u), shares(variables, point.direction)
    fields = {
        "mechanism": Field("point", found["mechanism"].astype(float)),
        "mechanism_shear": Field("cell", found["mechanism_shear"].astype(float)),
    }
    result = _result(search, "Mechanism of collapse", fields)
    result.record.headline |= {"β of this mechanism": point.beta, "share of Pf": share}
    return Mechanism(
        "FORM on one mechanism",
        point.beta,
        float(ndtr(-point.beta)),
        search.solves.calls,
        design_point=dict(zip(variables.names, map(float, x), strict=True)),
        importance=dict(zip(variables.inputs, map(float, weights), strict=True)),
        share=share,
        result=result,
    )


def collapse_map(search: SlopeSearch, bounds: Sequence[Bound], chances: Array) -> Result:
    """`chances` holds the probability of a collapse by each of the `bounds`."""
    pf = np.zeros(search.model.mesh.n_cells)
    for bound, chance in zip(bounds, chances, strict=True):
        pf[bound.moving] += chance
    result = _result(search, "Probability of collapse", {"pf_collapse": Field("cell", pf)})
    pf[~result.active] = np.nan
    result.record.headline["probability of collapse"] = float(chances.sum())
    if unseen := sum(c for bound, c in zip(bounds, chances, strict=True) if not bound.moving.any()):
        result.record.assumptions.append(
            f"In {unseen / chances.sum():.0%} of the collapses a member slides through ground that "
            "stands, so the map does not show them."
        )
    return result


def _result(search: SlopeSearch, title: str, fields: dict[str, Field]) -> Result:
    model, first = search.model, search.bounds.all[0].solve
    active = ~np.isnan(first.outcome.fields["mechanism_shear"])
    stage, record = model.stages[-1].name, open_record(model, title)
    return Result(model.mesh, fields, stage=stage, active=active, up=model.up, record=record)
