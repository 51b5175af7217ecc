"""Stiffness matrices of regular grids, made without the library's own elements."""

import itertools
from functools import cache, reduce

import numpy as np
import pytest
from scipy import sparse

from fsdfem.linalg.solvers import NodeGraph, Structure


def _cell_stiffness(dim, order, nu, skew):
    """Of a unit cell with E = 1. `skew` couples volume change to shear, as dilatancy does."""
    x, w = np.polynomial.legendre.leggauss(order + 1)
    basis = np.linalg.inv(np.vander(np.linspace(0, 1, order + 1), increasing=True))
    powers = np.vander((x + 1) / 2, order + 1, increasing=True)
    shapes, slopes = powers @ basis, (powers[:, :-1] * np.arange(1, order + 1)) @ basis[1:]
    weights = reduce(np.kron, [w / 2] * dim)
    along = [[slopes if j == k else shapes for j in range(dim)] for k in range(dim)]
    gradients = np.stack([reduce(np.kron, factors) for factors in along], axis=-1)
    products = np.einsum("q,qai,qbj->aibj", weights, gradients, gradients)
    laplacian = np.einsum("akbk,ij->aibj", products, np.eye(dim))
    shear, lame = 1 / (2 + 2 * nu), nu / (1 + nu) / (1 - 2 * nu)
    stiffness = shear * (products.transpose(0, 3, 2, 1) + laplacian) + lame * products
    stiffness[:, :, :, 0] += skew * products[:, :, :, -1]
    return stiffness.ravel()


def _interpolation(divisions):
    lines = [1 - abs(np.arange(2 * n + 1)[:, None] / 2 - np.arange(n + 1)) for n in divisions]
    factors = [sparse.csr_array(line.clip(0)) for line in lines] + [np.eye(len(divisions))]
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), factors)


@cache
def _grid(divisions, order=1, nu=0.3, contrast=1.0, skew=0.0, held=True, shuffled=False):
    """Structure and values. Dipping layers are `contrast` times as stiff as the rest."""
    dim, shape = len(divisions), [order * n + 1 for n in divisions]
    count = int(np.prod(shape))
    label = np.random.default_rng(0).permutation(count) if shuffled else np.arange(count)
    ids, places = label.reshape(shape), np.indices(shape).reshape(dim, -1).T[np.argsort(label)]
    corners = itertools.product(range(order + 1), repeat=dim)
    spans = [
        [slice(o, o + order * n, order) for o, n in zip(c, divisions, strict=True)] for c in corners
    ]
    cells = np.stack([ids[tuple(span)].ravel() for span in spans], axis=1)
    centres = places[cells].mean(axis=1) / places.max(axis=0)
    moduli = np.where((centres[:, -1] + 0.3 * centres[:, 0]) * 3 % 1 < 0.4, contrast, 1.0)
    dofs = (cells[:, :, None] * dim + np.arange(dim)).reshape(len(cells), -1).astype(np.int32)
    entries = np.outer(moduli, _cell_stiffness(dim, order, nu, skew)).ravel()
    where = np.repeat(dofs, dofs.shape[1], axis=1).ravel(), np.tile(dofs, dofs.shape[1]).ravel()

    free = np.ones(places.shape, bool)
    if held:  # a fixed base and rollers on two sides, so that nodes have 0 to 3 equations
        free[places[:, -1] == 0] = free[places[:, 0] == 0, 0] = free[places[:, 1] == 0, 1] = False
    counts = free.sum(axis=1)
    kept = np.flatnonzero(counts)
    slots = np.flatnonzero(np.arange(3) < counts[kept, None])
    placing = (np.ones(len(slots)), (slots, np.flatnonzero(free)))
    pad = sparse.csr_array(placing, shape=(3 * len(kept), count * dim))
    matrix = sparse.coo_array((entries, where)).tocsr()
    ones = sparse.coo_array((np.ones(len(entries)), where)).tocsr()
    # The imaginary part keeps blocks that happen to be zero.
    blocks = (pad @ (matrix + 1j * ones) @ pad.T).tobsr((3, 3))
    links = sparse.csr_array((np.ones(len(blocks.data), bool), blocks.indices, blocks.indptr))
    modes = np.zeros((count, dim, 3 * dim - 3))
    modes[:, range(dim), range(dim)] = 1
    for k, (i, j) in enumerate(itertools.combinations(range(dim), 2)):
        modes[:, i, dim + k], modes[:, j, dim + k] = -places[:, j], places[:, i]

    def prolongation():
        if order == 1:
            return None
        corner = (places % 2 == 0).all(axis=1)
        coarse = pad[np.repeat(corner[kept], 3)][:, np.repeat(corner, dim)]
        between = pad @ _interpolation(divisions) @ coarse.T
        return between.tobsr((3, 3)), np.flatnonzero(corner[kept])

    rigid = (pad @ modes.reshape(count * dim, -1)).reshape(len(kept), 3, -1)
    structure = Structure(NodeGraph(links, counts[kept]), not skew, lambda: rigid, prolongation)
    return structure, blocks.data.real.copy()


@pytest.fixture
def matrix_of():
    def over_equations(structure, values):
        slots = structure.graph.slots
        return structure.blocks(values).tocsr()[slots][:, slots]

    return over_equations


@pytest.fixture
def on_springs():
    def sprung(structure, values):
        links = structure.graph.links.tocoo()
        return values + (links.row == links.col)[:, None, None] * np.eye(3)

    return sprung


@pytest.fixture
def grid():
    return _grid


@pytest.fixture(autouse=True)
def no_preset(monkeypatch):
    monkeypatch.delenv("FSDFEM_SOLVER", raising=False)
