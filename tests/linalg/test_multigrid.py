import numpy as np
import pytest
from scipy import sparse

from fsdfem.jit import set_threads
from fsdfem.linalg import blocks, multigrid, panels
from fsdfem.linalg.adaptive import AdaptiveSolver
from fsdfem.linalg.banded import Banded
from fsdfem.linalg.iterative import IterativeSolver
from fsdfem.linalg.ordering import inverse
from fsdfem.linalg.product import product
from fsdfem.linalg.solvers import SingularMatrixError, make_solver
from fsdfem.linalg.system import Spring

CUBE = (9, 9, 9)


@pytest.fixture(autouse=True)
def many_levels(monkeypatch):
    monkeypatch.setattr(multigrid, "_LARGEST_COARSE_SIZE", 150)


def loads(structure, *columns):
    return np.random.default_rng(2).random((structure.size, *columns))


def solved(structure, values, method, rhs, **options):
    solver = make_solver(structure, method)
    solver.update(values)
    return solver.solve(rhs, **options), solver


@pytest.mark.parametrize(
    ("divisions", "options", "most_iterations"),
    [
        (CUBE, {}, 20),
        (CUBE, {"shuffled": True}, 20),
        (CUBE, {"nu": 0.49}, 80),
        (CUBE, {"contrast": 1e3}, 80),
        (CUBE, {"nu": 0.49, "contrast": 1e3}, 300),
        (CUBE, {"skew": 0.3}, 30),
        ((4, 4, 5), {"order": 2}, 25),
        ((4, 4, 5), {"order": 2, "nu": 0.49, "contrast": 1e-3}, 300),
        ((30, 30), {}, 25),
        ((12, 12), {"order": 2}, 25),
        ((2, 2, 2), {}, 3),
    ],
)
@pytest.mark.parametrize("columns", [1, 5])
def test_agrees_with_the_direct_path(grid, divisions, options, most_iterations, columns):
    structure, values = grid(divisions, **options)
    rhs = loads(structure, columns)
    found, solver = solved(structure, values, "iterative", rhs, tolerance=1e-8)
    expected, _ = solved(structure, values, "direct", rhs)
    assert abs(found - expected).max() < 1e-7 * abs(expected).max()
    assert solver.iterations <= most_iterations


@pytest.mark.parametrize("skew", [0.0, 0.3])
def test_every_column_meets_the_tolerance(grid, matrix_of, skew):
    structure, values = grid(CUBE, skew=skew)
    matrix, solver = 1e40 * matrix_of(structure, values), make_solver(structure, "iterative")
    rhs = loads(structure, 35) * np.logspace(-50, 50, 35)
    rhs[:, 1], rhs[1:, 2] = 0, 0
    solver.update(1e40 * values)
    for transpose in (False, True, False):
        left = (matrix.T if transpose else matrix) @ solver.solve(rhs, 1e-10, transpose) - rhs
        assert (np.linalg.norm(left, axis=0) <= 1e-10 * np.linalg.norm(rhs, axis=0)).all()


def test_threads_do_not_change_the_result(grid, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCKS_PER_RANGE", 100)
    monkeypatch.setattr(panels, "_ROWS_PER_RANGE", 100)
    structure, values = grid((60, 6, 6))
    answers = []
    for threads in (1, 3):
        set_threads(threads)
        try:
            answers.append(
                solved(structure, values, "iterative", loads(structure, 17), tolerance=1e-3)[0]
            )
        finally:
            set_threads(None)
    assert np.array_equal(*answers)


def test_coarse_levels_are_kept_until_they_are_poor(grid, matrix_of):
    structure, _ = grid(CUBE)
    solver, rhs = make_solver(structure, "iterative"), loads(structure)
    for contrast, set_ups in [(1.0, 1), (0.9, 1), (0.8, 1), (1e-5, 2), (1e-5, 2)]:
        values = grid(CUBE, contrast=contrast)[1]
        matrix = matrix_of(structure, values)
        solver.update(values)
        assert np.linalg.norm(matrix @ solver.solve(rhs, 1e-6) - rhs) < 1e-6 * np.linalg.norm(rhs)
        assert solver.factorisations == set_ups


def test_singular_matrices_are_reported_and_then_forgotten(grid, matrix_of, on_springs):
    structure, loose = grid((4, 4, 4), held=False)
    solver, rhs = make_solver(structure, "iterative"), loads(structure)
    for values in (loose, 0 * loose, np.nan * loose):
        solver.update(values)
        with pytest.raises(SingularMatrixError):
            solver.solve(rhs)
    sprung = on_springs(structure, loose)
    solver.update(sprung)
    assert matrix_of(structure, sprung) @ solver.solve(rhs) == pytest.approx(rhs, abs=1e-8)


@pytest.mark.parametrize(
    ("options", "name"),
    [({}, "multigrid"), ({"nu": 0.4999}, "banded"), ({"contrast": -1.0}, "banded")],
)
def test_changes_to_a_factor_when_multigrid_is_slow(grid, matrix_of, options, name):
    structure, values = grid((11, 11, 11), **options)
    solver, rhs = AdaptiveSolver(IterativeSolver(structure, False, 1), Banded), loads(structure)
    solver.update(values)
    assert matrix_of(structure, values) @ solver.solve(rhs, 1e-6) == pytest.approx(rhs, abs=1e-4)
    assert solver.name == name
    solver.forget()
    assert solver.name == "multigrid"


def test_large_solids_start_with_multigrid(grid, monkeypatch):
    monkeypatch.setenv("FSDFEM_SOLVER", "scipy")
    assert make_solver(grid((16, 16, 16))[0]).name == "multigrid"
    assert make_solver(grid((300, 3, 3))[0]).name == "banded"


def test_slabs_swept_at_once_share_no_link(grid):
    graph = grid((80, 6, 6), shuffled=True)[0].graph
    order, parities = graph.slab_order()
    assert sorted(order) == list(range(len(order)))
    ends = inverse(order)[np.array(graph.links.nonzero())]
    for bounds in parities:
        inside = ((ends >= bounds[0]) & (ends < bounds[-1])).all(axis=0)
        slabs = np.searchsorted(bounds, ends[:, inside], side="right")
        assert len(bounds) > 3 and (slabs[0] == slabs[1]).all()


@pytest.mark.parametrize("seed", range(4))
def test_block_products_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    rows, middle, columns = 3 * random.integers(2, 15, 3)
    left = sparse.random_array((rows, middle), density=0.05, rng=random).tobsr((3, 3))
    right = sparse.random_array((middle, columns), density=0.05, rng=random).tobsr((3, 3))
    square = sparse.random_array((middle, middle), density=0.1, rng=random) + sparse.eye_array(
        middle
    )
    square = square.tobsr((3, 3))
    assert product(left, square, right).toarray() == pytest.approx(
        (left @ square @ right).toarray()
    )
    shifted = (square @ square + 2 * sparse.eye_array(middle)) @ right
    assert product(square, square, right, 2.0).toarray() == pytest.approx(shifted.toarray())
    for shape in [(), (16,)]:
        vector, out = random.random((middle, *shape)), np.ones((rows, *shape))
        blocks.multiply(blocks.rows_of(left), vector, out, subtract=True)
        assert out == pytest.approx(1 - left @ vector)


def test_an_equation_without_stiffness_is_not_taken_for_padding(grid):
    structure, values = grid(CUBE)
    cut, links = values.copy(), structure.graph.links.tocoo()
    cut[links.row == 100, 0] = cut[links.col == 100, :, 0] = 0
    with pytest.raises(SingularMatrixError):
        solved(structure, cut, "iterative", loads(structure))


@pytest.mark.parametrize(("method", "error"), [("direct", 1e-7), ("iterative", 0.05)])
def test_spring_adds_its_square_to_the_matrix(grid, matrix_of, method, error):
    structure, values = grid((6, 6, 6))
    rhs, spring = loads(structure, 2).T
    matrix = matrix_of(structure, values).toarray() + np.outer(spring, spring)
    exact = np.linalg.solve(matrix, rhs)
    miss = solved(structure, values, method, rhs, spring=Spring(spring))[0] - exact
    assert miss @ matrix @ miss < error**2 * (exact @ rhs)


def test_recycled_answers_shorten_a_solve_and_leave_it_true(grid, matrix_of):
    structure, values = grid((6, 6, 6), nu=0.49)
    first, other, pull = loads(structure, 3).T
    spring = Spring(pull, rough=False)
    matrix = matrix_of(structure, values).toarray() + np.outer(pull, pull)
    solver = solved(structure, values, "iterative", first, tolerance=1e-4, spring=spring)[1]
    cold = solver.iterations
    for rhs in (first + 0.01 * other, first, first):
        before, found = solver.iterations, solver.solve(rhs, 1e-4, spring=spring)
        assert np.linalg.norm(matrix @ found - rhs) <= 1e-4 * np.linalg.norm(rhs)
        assert solver.iterations - before < 0.8 * cold
