"""The finest level of multigrid where other unknowns, such as members', follow the ground's.

They form chains and surfaces, which sweeps would relax slowly but which are cheap to factorise. So
they are solved exactly whenever the ground has moved, and the cycle in effect works on the ground
with them condensed. Their rows are stored one equation at a time, since most have only one.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import bsr_array, csc_array, csr_array

from ..base.arrays import Array, aligned
from ..jit import compiled, in_parallel, kernel, shared
from ..jit.rows import load, store, zero
from . import blocks
from .kernels import Rows
from .level import Level
from .ordering import NodeGraph
from .system import SingularMatrixError


class _Coupling:
    """Rows with three values to an entry, which are in double and in single precision.

    The first of them is at `places` in the flat matrix, and the others a `stride` further each.
    """

    def __init__(self, starts: Array, columns: Array, places: Array, stride: int):
        starts, self._places, self._stride = starts.astype(np.int32), places, stride
        pattern = starts[:-1], starts[1:], columns.astype(np.int32, copy=False)
        self.double = Rows(*pattern, np.empty(3 * len(places)))
        self.single = Rows(*pattern, np.empty(3 * len(places), np.float32))
        self.grain = 3 * blocks.grain_of(self.double)

    def load(self, values: Array, scale: float) -> None:
        arguments = values, self._places, self._stride, scale, self.double.values
        in_parallel(_pick, len(self._places), *arguments, self.single.values, grain=20_000)

    def rows(self, like: Array) -> Rows:
        return self.single if like.dtype == np.float32 else self.double


class _Factors(NamedTuple):
    """Triangles without their diagonals, with one value to an entry."""

    lower: Rows
    upper: Rows
    inverse_pivots: Array
    sources: Array  # of each row of the right-hand side in the level's vectors
    targets: Array  # and of the solution


def finest_level(graph: NodeGraph, followers: bsr_array | None) -> Level:
    return Level(graph) if followers is None else CondensedLevel(graph, followers.shape[1] // 3)


class CondensedLevel(Level):
    """The first `count` nodes of the graph are the ground's, which have a level of their own."""

    def __init__(self, graph: NodeGraph, count: int):
        links, n_nodes = graph.links, len(graph.counts)
        end = links.indptr[count]
        in_ground = links.indices[:end] < count
        kept, others = np.flatnonzero(in_ground), np.flatnonzero(~in_ground)
        starts = np.searchsorted(others, links.indptr[: count + 1])
        columns, indptr = links.indices[kept], (links.indptr[: count + 1] - starts).astype(np.int32)
        own = csr_array((np.ones(len(kept), bool), columns, indptr), shape=(count, count))
        self._ground = ground = Level(NodeGraph(own, graph.counts[:count]))
        self.place = np.r_[ground.place, np.arange(count, n_nodes, dtype=np.int32)]
        # The ground's blocks usually lead their rows, and then need no copy.
        widths = np.diff(indptr)
        self._copied = (
            None if (kept[indptr[1:] - 1] < links.indptr[:count] + widths).all() else kept
        )
        if self._copied is None:
            columns, indptr = links.indices[:end], links.indptr.astype(np.int32)
        first = indptr[ground.order]
        self._pattern = first, first + widths[ground.order], self.place.take(columns)
        self.size, self.diagonal = 3 * n_nodes, blocks.diagonal_places(links)
        self._slots = slots = graph.slots[graph.slots >= ground.size]

        # The ground's rows, with an entry for each equation of the other nodes that they touch.
        others = others[_runs(starts[:-1][ground.order], np.diff(starts)[ground.order])]
        starts = np.r_[0, np.diff(starts)[ground.order].cumsum()]
        nodes = links.indices[others]
        widths = graph.counts[nodes]
        columns, places = _runs(3 * nodes, widths), _runs(9 * others, widths)
        self._on_ground = _Coupling(np.r_[0, widths.cumsum()][starts], columns, places, 3)

        # The other equations, with an entry for each node of the ground, and for each of their own.
        widths = np.diff(links.indptr)[slots // 3]
        block = _runs(links.indptr[slots // 3], widths)
        nodes, places = links.indices[block], 9 * block + np.repeat(3 * (slots % 3), widths)
        starts = np.r_[0, widths.cumsum()]
        self._by_ground, self._by_own = (
            _Coupling(np.searchsorted(part, starts), self.place[nodes[part]], places[part], 1)
            for part in (np.flatnonzero(nodes < count), np.flatnonzero(nodes >= count))
        )
        self._factorised = np.empty(0)
        self._work: list[Array] = []

    def load(self, matrix: bsr_array, scale: float) -> None:
        """Take a matrix with the pattern of the graph."""
        ground, self.scale = self._ground, scale
        values = matrix.data if self._copied is None else matrix.data.take(self._copied, axis=0)
        diagonal = matrix.data[self.diagonal[ground.order]]
        ground.load_rows(Rows(*self._pattern, values.ravel()), diagonal, scale)
        for coupling in (self._on_ground, self._by_ground, self._by_own):
            coupling.load(matrix.data.ravel(), scale)
        own = blocks.padded(scale * matrix.data[self.diagonal[len(diagonal) :]])
        self.inverses = np.concatenate([self._ground.inverses, blocks.inverted(own)])
        if not np.array_equal(entries := scale * self._by_own.double.values, self._factorised):
            self._factors, self._factorised = self._factorise(entries), entries

    def connect(self, prolongation: bsr_array, restriction: bsr_array, place: Array | None) -> None:
        """Only the ground is corrected, since the rest is then solved for."""
        starts = prolongation.indptr[: len(self._ground.order) + 1]
        own = prolongation.data[: starts[-1]], prolongation.indices[: starts[-1]], starts
        prolongation = bsr_array(own, (self._ground.size, prolongation.shape[1]))
        self._ground.connect(prolongation, prolongation.T, place)
        self.up, self.down = self._ground.up, self._ground.down

    def work(self, like: Array) -> list[Array]:
        """As `Level.work`, and then this level's own room."""
        shape = (self.size, *like.shape[1:])
        if not self._work or self._work[0].shape != shape:
            self._work = [aligned(shape, np.float32) for _ in range(5)]
        return self._work[:4]

    def smooth_from_zero(self, rhs: Array, solution: Array, excess: Array) -> None:
        ground, (*_, before, load) = slice(self._ground.size), self._work
        before[ground.stop :] = rhs[ground.stop :]
        self._solve(before)
        load[ground] = rhs[ground]
        self._add_to_ground(before, -1.0, load)
        self._ground.smooth_from_zero(load[ground], solution[ground], excess[ground])
        self._follow(rhs, solution)
        before[ground.stop :] -= solution[ground.stop :]
        self._add_to_ground(before, -1.0, excess)

    def smooth_back(self, rhs: Array, solution: Array) -> None:
        ground, load = slice(self._ground.size), self._work[4]
        self._follow(rhs, solution)
        load[ground] = rhs[ground]
        self._add_to_ground(solution, -1.0, load)
        self._ground.smooth_back(load[ground], solution[ground])
        self._follow(rhs, solution)

    def multiply(self, x: Array, out: Array, subtract: bool = False) -> None:
        ground = slice(self._ground.size)
        self._ground.multiply(x[ground], out[ground], subtract)
        self._add_the_rest(x, out, subtract)

    def multiply_in_double(self, x: Array, out: Array) -> None:
        self._ground.multiply_in_double(x, out)
        self._add_the_rest(x, out, False)

    def spectral_radius(self) -> float:
        return self._ground.spectral_radius()

    def _add_the_rest(self, x: Array, out: Array, subtract: bool) -> None:
        sign = -1.0 if subtract else 1.0
        if not subtract:
            out[self._ground.size :] = 0
        self._add_to_ground(x, sign, out)
        for coupling in (self._by_ground, self._by_own):
            self._add_to_own(coupling, x, sign, out)

    def _add_to_ground(self, x: Array, sign: float, out: Array) -> None:
        rows, grain = self._on_ground.rows(x), self._on_ground.grain
        in_parallel(_spread, len(rows.first), rows, x, np.array([sign], x.dtype), out, grain=grain)

    def _add_to_own(self, coupling: _Coupling, x: Array, sign: float, out: Array) -> None:
        arguments = coupling.rows(x), x, np.array([sign], x.dtype), self._slots, out
        in_parallel(_gather, len(self._slots), *arguments, grain=coupling.grain)

    def _follow(self, rhs: Array, solution: Array) -> None:
        """Balance the other unknowns with the ground as it stands."""
        solution[self._ground.size :] = rhs[self._ground.size :]
        self._add_to_own(self._by_ground, solution, -1.0, solution)
        self._solve(solution)

    def _solve(self, x: Array) -> None:
        in_parallel(_substitute, 1, self._factors, x, self._work[4][self._ground.size :])

    def _factorise(self, entries: Array) -> _Factors:
        from scipy.sparse.linalg import splu

        rows, slots, size = self._by_own.double, self._slots, len(self._slots)
        starts = 3 * np.r_[0, rows.last]
        columns = (3 * rows.columns[:, None] + np.arange(3)).ravel()
        transposed = csc_array((entries, columns, starts), (self.size, size))[slots]
        try:
            options = {"SymmetricMode": True}
            found = splu(transposed, "MMD_AT_PLUS_A", 1e-4, relax=1, panel_size=4, options=options)
        except RuntimeError as error:
            raise SingularMatrixError("a member is free to move") from error
        lower = found.U  # its columns are the rows of the matrix's own lower factor
        inverse_pivots = (1 / lower.diagonal()).astype(np.float32)
        sources, targets = (slots[np.argsort(order)] for order in (found.perm_c, found.perm_r))
        return _Factors(_strict(lower), _strict(found.L), inverse_pivots, sources, targets)


def _runs(starts: Array, lengths: Array) -> Array:
    """So many consecutive numbers from each start."""
    ends = lengths.cumsum()
    return np.repeat(starts - (ends - lengths), lengths) + np.arange(ends[-1] if len(ends) else 0)


def _strict(triangle: csc_array) -> Rows:
    """Its columns as rows, without the diagonal."""
    own = np.repeat(np.arange(triangle.shape[1]), np.diff(triangle.indptr))
    kept = triangle.indices != own
    starts = (triangle.indptr - np.arange(len(triangle.indptr))).astype(np.int32)
    columns, values = triangle.indices[kept].astype(np.int32), triangle.data[kept]
    return Rows(starts[:-1], starts[1:], columns, values.astype(np.float32))


@kernel
def _pick(
    start: int,
    stop: int,
    values: Array,
    places: Array,
    stride: int,
    scale: float,
    double: Array,
    single: Array,
) -> None:
    for k in shared(start, stop):
        for i in range(3):
            value = values[np.uintp(places[k] + stride * i)]
            double[np.uintp(3 * k + i)], single[np.uintp(3 * k + i)] = value, scale * value


@kernel
def _spread(start: int, stop: int, rows: Rows, vector: Array, sign: Array, out: Array) -> None:
    """Add to each node's three rows those of entries that each take one number of `vector`."""
    first, last, columns, values = rows
    for row in shared(start, stop):
        if first[row] == last[row]:
            continue
        x = y = z = zero(vector)
        for k in range(first[row], last[row]):
            moved = load(vector, columns[np.uintp(k)])
            x = load(values, 3 * k) * moved + x
            y = load(values, 3 * k + 1) * moved + y
            z = load(values, 3 * k + 2) * moved + z
        store(out, 3 * row, load(out, 3 * row) + load(sign, 0) * x)
        store(out, 3 * row + 1, load(out, 3 * row + 1) + load(sign, 0) * y)
        store(out, 3 * row + 2, load(out, 3 * row + 2) + load(sign, 0) * z)


@kernel
def _gather(
    start: int, stop: int, rows: Rows, vector: Array, sign: Array, slots: Array, out: Array
) -> None:
    """Add to each of `slots` a row of entries that each take the three numbers of a node."""
    first, last, columns, values = rows
    for row in shared(start, stop):
        x = y = z = zero(vector)
        for k in range(first[row], last[row]):
            at = 3 * columns[np.uintp(k)]
            x = load(values, 3 * k) * load(vector, at) + x
            y = load(values, 3 * k + 1) * load(vector, at + 1) + y
            z = load(values, 3 * k + 2) * load(vector, at + 2) + z
        store(out, slots[row], load(out, slots[row]) + load(sign, 0) * (x + y + z))


@compiled
def _row_times(rows: Rows, row: int, vector: Array) -> Any:
    """In three sums, so that an addition need not wait for the one before."""
    first, last, columns, values = rows
    x = y = z = zero(vector)
    k, end = first[row], last[row]
    while k + 3 <= end:
        x = load(values, k) * load(vector, columns[np.uintp(k)]) + x
        y = load(values, k + 1) * load(vector, columns[np.uintp(k + 1)]) + y
        z = load(values, k + 2) * load(vector, columns[np.uintp(k + 2)]) + z
        k += 3
    for rest in range(k, end):
        x = load(values, rest) * load(vector, columns[np.uintp(rest)]) + x
    return x + y + z


@kernel
def _substitute(start: int, stop: int, factors: _Factors, x: Array, room: Array) -> None:
    """Replace the right-hand side in `x` by the solution."""
    lower, upper, inverse_pivots, sources, targets = factors
    for _ in shared(start, stop):
        for row in range(len(sources)):
            total = load(x, sources[row]) - _row_times(lower, row, room)
            store(room, row, load(inverse_pivots, row) * total)
        for row in range(len(sources) - 1, -1, -1):
            total = load(room, row) - _row_times(upper, row, room)
            store(room, row, total)
            store(x, targets[row], total)
