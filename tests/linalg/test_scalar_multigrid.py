"""The multigrid of flows against a factorisation."""

import numpy as np
import pytest
from scipy.sparse import diags_array, eye_array, kron
from scipy.sparse.linalg import spsolve

from fsdfem.linalg.pairing import Rows
from fsdfem.linalg.scalar_multigrid import ScalarMultigrid


def drift_and_diffusion(side, drift, storage=0.0):
    line = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    upwind = diags_array([-drift, drift + storage], offsets=[-1, 0], shape=(side, side))
    matrix = (kron(line + upwind, eye_array(side)) + kron(eye_array(side), line)).tocsr()
    matrix.eliminate_zeros()
    matrix.sort_indices()
    own = np.flatnonzero(matrix.indices == np.arange(side**2).repeat(np.diff(matrix.indptr)))
    return matrix, Rows(*(a.astype(np.uint32) for a in (matrix.indptr, own, matrix.indices)))


@pytest.mark.parametrize("side", [3, 30, 120])
@pytest.mark.parametrize(("drift", "storage"), [(0.0, 0.0), (0.5, 0.0), (0.0, 1e3)])
def test_it_solves_in_few_steps_and_takes_new_values(side, drift, storage):
    random = np.random.default_rng(0)
    matrix, rows = drift_and_diffusion(side, drift, storage)
    right, held = random.normal(size=side**2), np.arange(side**2) < side
    multigrid = ScalarMultigrid(rows, matrix.data, held)
    for _ in range(2):
        found, converged = multigrid.solve(right, 1e-9, 28)
        assert converged and not found[held].any()
        exact = spsolve(matrix[~held][:, ~held].tocsc(), right[~held])
        assert found[~held] == pytest.approx(exact, abs=1e-6 * abs(exact).max())
        matrix, held = (
            drift_and_diffusion(side, drift + 0.2, storage)[0],
            np.arange(side**2) <= side,
        )
        multigrid.update(matrix.data, held)
