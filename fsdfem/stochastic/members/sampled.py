"""Members in a simulation: what each sample adds to the totals, and what follows from them."""

import numpy as np
from scipy.special import ndtri

from ...base.arrays import Array
from ...fem.output.members import CHECKS, MemberOutput, member_groups
from ...fem.output.solution import Solution
from ...fem.stages.plan import Plan
from ...results.members import MemberResult, Members
from ..evaluation.totals import Totals
from .linearised import CAP


def member_fields(result: Solution) -> dict[str, Array]:
    """Those of each family, with its members' utilisation and flags of their failure."""
    found: dict[str, Array] = {}
    for output, values in result.member_values:
        own = {name: array for name, array in values.items() if name not in CHECKS}
        used = own["utilisation"] = output.utilisation(values)
        used = np.c_[used, np.fmax.reduce(used, axis=1)]
        own["failed"] = np.where(np.isnan(used), np.nan, used >= 1)
        found |= {f"{output.name}: {name}": array for name, array in own.items()}
    return found


def sampled_members(plan: Plan, totals: Totals, n: int) -> Members:
    """A sample that did not converge counts as a failure of every member."""
    found: list[MemberResult] = []
    for output in map(MemberOutput, member_groups(plan) if totals.converged else ()):
        prefix = f"{output.name}: "
        names = [name for name in totals.arrays if name.startswith(prefix)]
        moments = {name.removeprefix(prefix): totals.moments(name) for name in names}
        failures = np.round(moments.pop("failed")["mean"] * totals.converged) + n - totals.converged
        utilisation = moments.pop("utilisation")["mean"]
        fields: dict[str, Array] = {}
        for name, own in moments.items():
            fields |= {name: own["mean"], f"{name}_mean": own["mean"], f"{name}_std": own["std"]}
        found += output.results(fields, utilisation, np.clip(-ndtri(failures / n), -CAP, CAP))
    return Members(found)


def unfailed(members: Members, n: int) -> list[str]:
    """What the β of members that never failed is worth, if there are any."""
    if not any(CAP in member.betas.values() for member in members.values()):
        return []
    least = -ndtri(1 - 0.05 ** (1 / n))
    return [
        f"A member's β of {CAP:g} means that no sample failed, which only shows that it is above "
        f"{least:.1f}, with 95 % confidence; member_reliability finds larger values."
    ]
