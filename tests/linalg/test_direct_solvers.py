import gc
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from fsdfem.base.errors import InputError
from fsdfem.linalg import mkl, pardiso
from fsdfem.linalg.banded import Banded
from fsdfem.linalg.direct import DirectSolver
from fsdfem.linalg.pardiso import Pardiso
from fsdfem.linalg.solvers import NodeGraph, SingularMatrixError, Structure, make_solver
from fsdfem.linalg.superlu import SuperLU

needs_mkl = pytest.mark.skipif(mkl.library() is None, reason="MKL is absent")


@pytest.fixture(
    params=["banded", "superlu", *(pytest.param(p, marks=needs_mkl) for p in ("double", "single"))]
)
def backend(request, monkeypatch):
    if request.param == "single":
        monkeypatch.setattr(pardiso, "_FEWEST_FLOPS_FOR_SINGLE", 0)
    return {"banded": Banded, "superlu": SuperLU}.get(request.param, Pardiso)


def loads(structure, *columns):
    return np.random.default_rng(1).standard_normal((structure.size, *columns))


def residual(matrix, solution, rhs):
    return np.linalg.norm(matrix @ solution - rhs) / np.linalg.norm(rhs)


@pytest.mark.parametrize("divisions", [(1, 1), (9, 6), (4, 3, 5)])
@pytest.mark.parametrize("skew", [0.0, 0.2])
def test_agrees_with_dense_elimination(grid, matrix_of, backend, divisions, skew):
    structure, values = grid(divisions, contrast=1e3, skew=skew, shuffled=True)
    dense, solver = matrix_of(structure, values).toarray(), DirectSolver(structure, backend)
    solver.update(values)
    block = loads(structure, 70) * np.logspace(-60, 60, 70)
    block[:, 3] = 0
    for rhs in (block, block[:, 0], block[:, :1], np.asfortranarray(block[:, 2:5])):
        for transpose in (False, True):
            expected = np.linalg.solve(dense.T if transpose else dense, rhs)
            found = solver.solve(rhs, 1e-12, transpose)
            assert found.shape == rhs.shape
            assert (abs(found - expected) <= 1e-9 * abs(expected).max(axis=0)).all()
    assert solver.factorisations == 1


@pytest.mark.parametrize("unit", [1e-45, 1e45])
def test_units_do_not_matter(grid, matrix_of, backend, unit):
    structure, values = grid((3, 3, 3))
    solver, rhs = DirectSolver(structure, backend), loads(structure)
    solver.update(values * unit)
    assert residual(matrix_of(structure, values * unit), solver.solve(rhs), rhs) < 1e-10


@pytest.mark.parametrize("contrast", [-0.05, 1e-9])
def test_survives_softening_and_nearly_no_stiffness(grid, matrix_of, backend, contrast):
    structure, elastic = grid((5, 4, 6))
    solver, movement = DirectSolver(structure, backend), loads(structure)
    for values in (elastic, grid((5, 4, 6), contrast=contrast)[1], elastic):
        solver.update(values)
        found = solver.solve(matrix_of(structure, values) @ movement, 1e-16)
        assert abs(found - movement).max() < 1e-4


@pytest.mark.parametrize("skew", [0.0, 0.2])
def test_singular_matrices_are_reported_and_then_forgotten(
    grid, matrix_of, on_springs, backend, skew
):
    structure, loose = grid((3, 3, 3), held=False, skew=skew)
    solver, rhs = DirectSolver(structure, backend), 1 + loads(structure)
    for values in (loose, 0 * loose, np.nan * loose):
        solver.update(values)
        with pytest.raises(SingularMatrixError):
            solver.solve(rhs)
    sprung = on_springs(structure, loose)
    solver.update(sprung)
    assert residual(matrix_of(structure, sprung), solver.solve(rhs), rhs) < 1e-10
    with pytest.raises(SingularMatrixError, match="not finite"):
        solver.solve(np.inf * rhs)


def test_factorises_only_changed_values_and_only_for_a_load(grid, backend):
    structure, given = grid((6, 6))
    solver, rhs, values = DirectSolver(structure, backend), loads(structure), given.copy()
    solver.update(values)
    assert not solver.solve(0 * rhs).any() and solver.factorisations == 0
    first = solver.solve(rhs)
    solver.update(values.copy())
    solver.solve(rhs)
    assert solver.factorisations == 1
    values *= 2
    solver.update(values)
    assert solver.solve(rhs) == pytest.approx(first / 2, abs=1e-7)
    solver.close()
    assert solver.solve(rhs) == pytest.approx(first / 2, abs=1e-7)


@pytest.mark.parametrize("skew", [0.0, 0.1])
def test_an_old_factor_serves_small_changes_but_not_large_ones(grid, matrix_of, skew):
    structure, values = grid((9, 9, 9), skew=skew)
    solver, rhs = DirectSolver(structure, Banded), loads(structure)
    for contrast, factorisations in [(1.0, 1), (0.9, 1), (0.8, 1), (1e-4, 2)]:
        values = grid((9, 9, 9), contrast=contrast, skew=skew)[1]
        solver.update(values)
        assert residual(matrix_of(structure, values), solver.solve(rhs, 1e-4), rhs) < 1e-4
        assert solver.factorisations == factorisations


def test_nothing_free():
    solver = make_solver(Structure(NodeGraph(sparse.csr_array((0, 0)), np.zeros(0, int)), True))
    solver.update(np.zeros((0, 3, 3)))
    assert solver.solve(np.zeros(0)).shape == (0,)
    assert solver.solve(np.zeros((0, 4))).shape == (0, 4)


@needs_mkl
def test_garbage_collection_frees_the_factor(grid):
    factor = Pardiso(grid((3, 3))[0], allow_single=False)
    release = factor._release
    assert release.alive
    del factor
    gc.collect()
    assert not release.alive


def test_choice_of_method(grid, monkeypatch):
    small, plane = grid((3, 3))[0], grid((90, 90), order=2)[0]
    assert make_solver(small).name == "banded"
    assert make_solver(plane).name == ("pardiso" if mkl.library() else "superlu")
    assert make_solver(plane, "scipy").name == "superlu"
    with pytest.raises(InputError, match=r"solver is 'mumps'; give one of auto, direct"):
        make_solver(small, "mumps")
    monkeypatch.setenv("FSDFEM_SOLVER", "scipy")
    assert make_solver(plane).name == make_solver(plane, "direct").name == "superlu"
    monkeypatch.setenv("FSDFEM_SOLVER", "iterative")
    assert make_solver(small).name == "multigrid"
    assert make_solver(small, "direct").name == "banded"
    monkeypatch.setenv("FSDFEM_SOLVER", "fast")
    with pytest.raises(InputError, match="FSDFEM_SOLVER is 'fast'"):
        make_solver(small)


def test_without_mkl(grid, monkeypatch):
    monkeypatch.setattr(mkl, "library", lambda: None)
    assert make_solver(grid((90, 90), order=2)[0]).name == "superlu"
    with pytest.raises(InputError, match="pip install mkl"):
        make_solver(grid((3, 3))[0], "pardiso")


def test_small_systems_load_neither_multigrid_nor_mkl():
    script = """
import sys, numpy as np
from fsdfem.linalg import mkl, solvers
from scipy.sparse import csr_array
graph = solvers.NodeGraph(csr_array([[True]]), np.array([1]))
solver = solvers.make_solver(solvers.Structure(graph, True))
solver.update(np.diag([4.0, 0, 0])[None])
print(solver.solve(np.ones(1))[0])
print("fsdfem.linalg.kernels" in sys.modules, mkl.library.cache_info().misses)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert output.stdout.split() == ["0.25", "False", "0"], output.stderr


def test_after_forgetting_the_answer_owes_nothing_to_earlier_matrices(grid, backend):
    structure, values = grid((5, 4, 6))
    solver, answers = DirectSolver(structure, backend), []
    for matrix in (values, grid((5, 4, 6), contrast=-0.05)[1], values):
        solver.forget()
        solver.update(matrix)
        answers.append(solver.solve(loads(structure), 1e-3))
    assert np.array_equal(answers[0], answers[2])
