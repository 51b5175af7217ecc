"""FORM of Drucker-Prager cells by OpenTURNS, from the same linearised stress.

The limit state is a symbolic function, so its gradient is analytic and no call returns to Python.
Of its solvers, Abdo-Rackwitz is by far the fastest here.
"""

import time
from typing import Any

import numpy as np

import fsdfem as fs
from fsdfem.base.arrays import Array

# g = k - α I1 - √J2 on the inscribed cone, in MPa.
ARGUMENTS = ["xx", "yy", "zz", "xy", "yz", "xz", "c", "phi"]
STRENGTH = "(3 * c * cos(phi) - sin(phi) * (xx + yy + zz)) / sqrt(9 + 3 * sin(phi)^2)"
RADIUS = "sqrt(((xx - yy)^2 + (yy - zz)^2 + (zz - xx)^2) / 6 + xy^2 + yz^2 + xz^2)"
UNITS = np.array([1e-3] * 7 + [np.pi / 180])


def maps_from_standard(joint: Any, by_hand: bool) -> list[Any]:
    """The functions that lead from standard normals to the lognormal variables, the last first."""
    import openturns as ot

    cov, zeros = joint.std / joint.mean, [0.0] * len(joint.mean)
    spread = np.sqrt(np.log1p(cov**2))
    normal = np.log1p(joint.correlation * np.outer(cov, cov)) / np.outer(spread, spread)
    np.fill_diagonal(normal, 1)
    if by_hand:
        names = [f"y{i}" for i in range(len(zeros))]
        factor = ot.Matrix(spread[:, None] * np.linalg.cholesky(normal))
        return [
            ot.SymbolicFunction(names, [f"exp({name})" for name in names]),
            ot.LinearFunction(zeros, np.log(joint.mean) - spread**2 / 2, factor),
        ]
    marginals = [
        ot.LogNormalMuSigma(*moments).getDistribution()
        for moments in zip(joint.mean, joint.std, strict=True)
    ]
    law = ot.JointDistribution(marginals, ot.NormalCopula(ot.CorrelationMatrix(normal.tolist())))
    return [law.getInverseIsoProbabilisticTransformation()]


def cell_indices(
    statistics: fs.Statistics, cells: Array, by_hand: bool = False
) -> tuple[Array, float]:
    """The signed β of each cell for lognormal variables, and the seconds that the searches took.

    `by_hand` replaces OpenTURNS's map from standard space with the closed form for lognormals.
    """
    import openturns as ot

    joint, zones = statistics.variables.joint, statistics.model.zones
    # Its FORM class would build the map again for every cell, which takes most of the time.
    maps = maps_from_standard(joint, by_hand)
    cone = ot.SymbolicFunction(ARGUMENTS, [f"{STRENGTH} - {RADIUS}"])
    size, linear = len(joint.mean), []
    mean, origin, identity = ot.Point(joint.mean), ot.Point(size), np.eye(size)
    for cell, stress, slopes in zip(cells, *statistics.demand(cells), strict=True):
        given = zones.materials[zones.of_cell[cell]].quantities()
        own = [statistics.variables.index(given[name]) for name in ("c", "phi")]
        centre = UNITS * np.append(stress, joint.mean[own])
        rates = UNITS[:, None] * np.vstack([slopes, identity[own]])
        linear.append(ot.LinearFunction(mean, centre, ot.Matrix(rates)))

    indices, start = [], time.perf_counter()
    for arguments in linear:
        g = cone
        for inner in (arguments, *maps):
            g = ot.ComposedFunction(g, inner)
        solver = ot.AbdoRackwitz(ot.NearestPointProblem(g, 0.0))
        solver.setMaximumIterationNumber(500)
        solver.setMaximumCallsNumber(100_000)
        solver.setStartingPoint(origin)
        solver.run()
        indices.append(np.sign(g(origin)[0]) * solver.getResult().getOptimalPoint().norm())
    return np.array(indices), time.perf_counter() - start
