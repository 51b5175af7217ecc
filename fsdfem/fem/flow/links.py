"""A cell's conductance as links between pairs of its nodes and a remainder, and their assembly.

Each link has a relative permeability that leans towards the head upstream, and the remainder has
the least of those. So saturated ground is Galerkin's, dry ground gives no water, and water at rest
stays at rest. The laws of a link serve both the kernels and arrays that carry a complex step.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...jit import compiled, in_parallel, kernel, shared
from ..space.geometry import Block, inverse_place
from .domain import Zone

DRIEST = 1e-14  # the least relative permeability
_CENTRED = np.pi / np.sqrt(2)  # with it, 1 / (1 + (c x)⁴) has the area 1/2


class Links(NamedTuple):
    """The links of a zone's cells. Unless noted, the arrays are (cells, links)."""

    ends: Array  # (2, links): the places of their nodes in a cell
    conductance: Array
    remainder: Array  # (cells, nodes, nodes)
    has_remainder: Array  # (cells,)
    top: Array  # the head above which a link is saturated
    rise: Array  # from its lower node to its upper
    span: Array  # the thickness of the ground that it stands for


class Mobility(NamedTuple):
    """(cells, links): the relative permeability, and its slopes by the heads at the two ends."""

    relative: Array
    by_first: Array
    by_second: Array


class Linearisation(NamedTuple):
    drawn: Array  # the water that the cells take from each node in a day
    matrix: Array  # its derivatives by the heads, on the domain's links
    diagonal: Array  # of the matrix, without the terms that could make it negative


def links_of(zone: Zone, permeability: Array) -> Links:
    """`permeability` is (cells, 3)."""
    whole, cornered = _matrices(zone, permeability)
    ends = np.array(np.triu_indices(zone.nodes.shape[1], 1))
    conductance = -cornered[:, ends[0], ends[1]]
    conductance[conductance < 1e-12 * conductance.max(axis=1, keepdims=True)] = 0
    used = conductance.any(axis=0)
    ends, conductance = (np.ascontiguousarray(a[:, used]) for a in (ends, conductance))
    tops = zone.tops if zone.is_sharp else zone.z
    a, b = tops.take(ends[0], axis=1), tops.take(ends[1], axis=1)
    rise = np.abs(zone.z.take(ends[0], axis=1) - zone.z.take(ends[1], axis=1))
    span = np.abs(a - b) + zone.thickness
    remainder = _without(whole, ends, conductance)
    entries = remainder.reshape(len(whole), -1)
    left = np.einsum("ci,ci->c", entries, entries) > (1e-13 * whole[:, 0, 0]) ** 2
    return Links(ends.astype(np.uint32), conductance, remainder, left, np.maximum(a, b), rise, span)


def stepped_links(known: Links, zone: Zone, change: Array) -> Links:
    """With a `change` of the permeability as their imaginary part."""
    whole, cornered = _matrices(zone, change)
    along = -cornered[:, known.ends[0], known.ends[1]] * (known.conductance > 0)
    return known._replace(
        conductance=known.conductance + 1j * along,
        remainder=known.remainder + 1j * _without(whole, known.ends, along),
    )


@compiled
def link_suction(a: Any, b: Any, top: Any, rise: Any, reach: Any) -> tuple[Any, Any, Any]:
    """That at the link's middle, as far as the fringe is wide enough to `reach` it from upstream.

    `a` and `b` are the heads at its ends. Also returns the share of `b` in the suction's slope,
    and the part of the rise that the suction does not count.
    """
    sign = 2.0 * (a.real >= b.real) - 1
    half = sign * (a - b) / 2
    fade = reach / (reach + half)
    lift = rise * reach / (2 * reach + rise)
    return top - (a + b) / 2 - half * (1 - fade) - lift, (1 - sign * (1 - fade * fade)) / 2, lift


@compiled
def sharp_link(a: Any, b: Any, top: Any, rise: Any, span: Any) -> tuple[Any, Any, Any]:
    """At a free surface: the relative permeability, its slope, and the share of `b` in that."""
    suction, second, lift = link_suction(a, b, top, rise, span / 2)
    steepness = _CENTRED / (span - 2 * lift)  # so that the fringe adds no thickness
    x = suction * (suction.real > 0) * steepness
    cube = x * x * x
    value = 1 / (1 + cube * x)
    return value + DRIEST, 4 * cube * value * value * steepness, second


@kernel
def sharp_mobility(
    start: int, stop: int, nodes: Array, links: Links, head: Array, width: float, found: Mobility
) -> None:
    ends, top, rise, span = links.ends, links.top, links.rise, links.span
    relative, by_first, by_second = found
    for row in shared(start, stop):
        cell = np.uintp(row)
        for link in range(np.uintp(ends.shape[1])):
            a = head[np.uint32(nodes[cell, ends[0, link]])]
            b = head[np.uint32(nodes[cell, ends[1, link]])]
            at = cell, link
            value, slope, second = 1 + DRIEST, 0.0, 0.0
            if min(a, b) < top[at]:
                value, slope, second = sharp_link(a, b, top[at], rise[at], max(span[at], width))
            relative[at], by_first[at], by_second[at] = value, slope * (1 - second), slope * second


@kernel
def assemble(
    nodes: Array, places: Array, links: Links, mobility: Mobility, head: Array, found: Linearisation
) -> None:
    """Add the cells' part to what is `found`."""
    (relative, by_first, by_second), (drawn, matrix, diagonal) = mobility, found
    ends, saturated, remainder = links.ends, links.conductance, links.remainder
    count = np.uintp(nodes.shape[1])
    heads = np.empty(count)
    for cell in range(np.uintp(len(nodes))):
        for a in range(count):
            heads[a] = head[np.uint32(nodes[cell, a])]
        share, least = np.inf, np.uintp(0)
        for link in range(np.uintp(ends.shape[1])):
            a, b = ends[0, link], ends[1, link]
            least = np.uintp(link) if relative[cell, link] < share else least
            share = min(share, relative[cell, link])
            fall, conductance = heads[a] - heads[b], saturated[cell, link] * relative[cell, link]
            by_a = saturated[cell, link] * fall * by_first[cell, link]
            by_b = saturated[cell, link] * fall * by_second[cell, link]
            first, second = np.uint32(nodes[cell, a]), np.uint32(nodes[cell, b])
            drawn[first] += conductance * fall
            drawn[second] -= conductance * fall
            diagonal[first] += conductance + max(by_a, 0.0)
            diagonal[second] += conductance - min(by_b, 0.0)
            matrix[places[cell, a, a]] += by_a + conductance
            matrix[places[cell, a, b]] += by_b - conductance
            matrix[places[cell, b, a]] -= by_a + conductance
            matrix[places[cell, b, b]] -= by_b - conductance
        if not links.has_remainder[cell]:
            continue
        by_a, by_b, base = by_first[cell, least], by_second[cell, least], heads[0]
        for a in range(count):
            flow = 0.0  # from differences, so that still water has none to the last digit
            for b in range(count):
                flow += remainder[cell, a, b] * (heads[b] - base)
                matrix[places[cell, a, b]] += share * remainder[cell, a, b]
            drawn[np.uint32(nodes[cell, a])] += share * flow
            matrix[places[cell, a, ends[0, least]]] += flow * by_a
            matrix[places[cell, a, ends[1, least]]] += flow * by_b


def _matrices(zone: Zone, permeability: Array) -> tuple[Array, Array]:
    """(cells, nodes, nodes): Galerkin's conductance, and that from gradients at the corners."""

    def of(block: Block) -> Array:
        matrices = np.zeros((*zone.nodes.shape, zone.nodes.shape[1]))
        along_axes = np.ascontiguousarray(permeability, float)
        in_parallel(_conductances, len(zone.rows), block, zone.rows, along_axes, matrices)
        return matrices

    whole = of(zone.block)
    return whole, whole if zone.cornered is zone.block else of(zone.cornered)


def _without(matrices: Array, ends: Array, conductance: Array) -> Array:
    nodes = np.eye(matrices.shape[1])
    signs = nodes[ends[0]] - nodes[ends[1]]
    each = (signs[:, :, None] * signs[:, None, :]).reshape(len(signs), -1)
    return matrices - (conductance @ each).reshape(matrices.shape)


@kernel
def _conductances(
    start: int, stop: int, block: Block, rows: Array, permeability: Array, matrices: Array
) -> None:
    points, nodes, _ = block.shape_gradients.shape
    slopes = np.empty((3, nodes))
    for cell in shared(start, stop):
        row = rows[cell]
        for q in range(points):
            at = inverse_place(block, row, q)
            for i in range(3):
                for a in range(nodes):
                    slope = 0.0
                    for j in range(3):
                        slope += block.shape_gradients[q, a, j] * block.inverses[(*at, j, i)]
                    slopes[i, a] = slope
            for a in range(nodes):
                x = block.weights[row, q] * permeability[cell, 0] * slopes[0, a]
                y = block.weights[row, q] * permeability[cell, 1] * slopes[1, a]
                z = block.weights[row, q] * permeability[cell, 2] * slopes[2, a]
                for b in range(nodes):
                    matrices[cell, a, b] += x * slopes[0, b] + y * slopes[1, b] + z * slopes[2, b]
