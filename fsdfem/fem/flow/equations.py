"""Darcy's law and the balance of water at each node, with their derivatives by the heads.

Functions of the inputs keep to analytic operations, for the complex step.
"""

from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...jit import in_parallel
from ..model.inputs import COMPLEX_STEP, Inputs
from .domain import Domain, Zone
from .links import (
    DRIEST,
    Linearisation,
    Links,
    Mobility,
    assemble,
    link_suction,
    links_of,
    sharp_link,
    sharp_mobility,
    stepped_links,
)

_LEAST_STORAGE = 1e-10  # of the volume, over the model's height: it keeps closed ground regular
_ROUNDED = 0.2  # the share of a ramp over which each of its ends is rounded


class Ground:
    """A zone with the values that the inputs give it. Complex ones need the `real` ground."""

    def __init__(self, zone: Zone, inputs: Inputs, confined: bool, dim: int, real: "Ground | None"):
        self.zone, self.confined, self._real, material = zone, confined, real, zone.material

        def column(quantity: Any) -> Any:
            value = inputs(quantity, zone.cells)
            return value[:, None] if np.ndim(value) else value

        axes = material.hydraulics().permeability
        axes = axes if isinstance(axes, tuple) else (axes,) * dim
        columns = [np.broadcast_to(column(k), (len(zone.rows), 1)) for k in (*axes, 0.0)[:3]]
        self.permeability = np.hstack(columns)
        self.storage = (
            0.0 if material.hydraulics().storage is None else column(material.hydraulics().storage)
        )
        law = zone.retention
        values = {n.removeprefix(law.prefix): column(q) for n, q in law.quantities().items()}
        self.p, self._uniform = SimpleNamespace(**values), not any(map(np.ndim, values.values()))
        self.fringe = zone.thickness if zone.is_sharp else law.fringe(self.p)
        self.drainable = self.p.specific_yield if zone.is_sharp else self.p.theta_s - self.p.theta_r

    @cached_property
    def links(self) -> Links:
        if not self._real:
            return links_of(self.zone, self.permeability)
        if not np.iscomplexobj(self.permeability):
            return self._real.links
        return stepped_links(self._real.links, self.zone, self.permeability.imag)

    def mobility(self, head: Array, width: float) -> Mobility:
        """A fringe that is narrower than `width` is stretched to it.

        With complex numbers the slopes mean nothing.
        """
        zone, links, shape = self.zone, self.links, self.links.top.shape
        if self.confined or width == np.inf:
            return Mobility(np.ones(shape), np.zeros(shape), np.zeros(shape))
        if zone.is_sharp and not np.iscomplexobj(head):
            found = Mobility(*np.empty((3, *shape)))
            real = self._real.links if self._real else links
            in_parallel(sharp_mobility, shape[0], zone.nodes, real, head, width, found, grain=4096)
            return found
        heads = head[zone.nodes]
        a, b = heads.take(links.ends[0], axis=1), heads.take(links.ends[1], axis=1)
        if zone.is_sharp:
            span = np.maximum(links.span, width)
            value, slope, second = sharp_link(a, b, links.top, links.rise, span)
        else:
            stretch = np.maximum(1.0, width / self.fringe.real)
            reach = 2 * stretch * self.fringe
            suction, second, _ = link_suction(a, b, links.top, links.rise, reach)
            value, slope = self._curve(zone.retention.relative_permeability, suction / stretch)
            value, slope = value + DRIEST, slope / stretch
        return Mobility(value, slope * (1 - second), slope * second)

    def saturation(self, head: Array, z: Array) -> tuple[Array, Array]:
        """(cells, nodes): the effective saturation, and its slope by the node's head."""
        zone = self.zone
        if self.confined:
            return np.ones(zone.nodes.shape), np.zeros(zone.nodes.shape)
        if zone.is_sharp:
            wet, slope = _ramp(1 + (head[zone.nodes] - zone.tops) / zone.thickness)
            return wet, slope / zone.thickness
        nodes, places = zone.distinct if self._uniform else (zone.nodes, slice(None))
        wet, slope = self._curve(zone.retention.effective_saturation, (z - head)[nodes])
        return wet[places], slope[places]

    def drawn(self, head: Array) -> Array:
        """(cells, nodes): the water that each cell takes from its nodes in a day."""
        links, heads = self.links, head[self.zone.nodes]
        relative, heads = self.mobility(head, 0.0).relative, heads - heads[:, :1]
        least = np.take_along_axis(relative, relative.real.argmin(axis=1)[:, None], 1)
        nodes = np.eye(heads.shape[1])
        signs = nodes[links.ends[0]] - nodes[links.ends[1]]
        along = (links.conductance * relative * (heads @ signs.T)) @ signs
        return along + least * np.einsum("cab,cb->ca", links.remainder, heads)

    def _curve(self, law: Callable[[Any, Array], Array], suction: Array) -> tuple[Array, Array]:
        """A law of suction, and its slope by the head."""
        dry, p = suction.real > 0, self.p
        if not self._uniform:
            each = {n: np.broadcast_to(v, dry.shape)[dry] for n, v in vars(p).items()}
            p = SimpleNamespace(**each)
        step = 0 if np.iscomplexobj(suction) else 1j * COMPLEX_STEP
        found = law(p, suction[dry] + step)
        value, slope = np.ones_like(suction), np.zeros(suction.shape)
        value[dry], slope[dry] = found.real if step else found, found.imag / -COMPLEX_STEP
        return value, slope


class Equations:
    """The flow in a domain. Complex inputs need complex heads, and the `real` equations."""

    def __init__(
        self, domain: Domain, inputs: Inputs, confined: bool, real: "Equations | None" = None
    ):
        self.domain, self.confined, dim = domain, confined, domain.grid.points.shape[1]
        self.grounds: list[Ground] = [
            Ground(zone, inputs, confined, dim, real.grounds[i] if real else None)
            for i, zone in enumerate(domain.zones)
        ]

    @cached_property
    def fringe(self) -> Array:
        """At each node, the pressure head over which its ground changes from wet to dry."""
        fringe = np.full(self.domain.grid.size, self.domain.height)
        for ground in self.grounds:
            own = np.broadcast_to(ground.fringe, ground.zone.nodes.shape)
            np.minimum.at(fringe, ground.zone.nodes.ravel(), own.ravel())
        return fringe

    def linearised(self, head: Array, width: float = 0.0) -> Linearisation:
        domain = self.domain
        found = Linearisation(np.zeros(len(head)), np.zeros(domain.links.nnz), np.zeros(len(head)))
        for ground, places in zip(self.grounds, domain.places, strict=True):
            mobility = ground.mobility(head, width)
            assemble(ground.zone.nodes, places, ground.links, mobility, head, found)
        return found

    def drawn(self, head: Array) -> Array:
        """That of `linearised`, for numbers that may be complex."""
        return self.domain.total([ground.drawn(head) for ground in self.grounds])

    def stored(self, head: Array) -> tuple[Array, Array]:
        """The volume of water at each node, but for a constant, and its slope by the head."""
        domain, volumes, slopes = self.domain, [], []
        pressure, least = head - domain.z, _LEAST_STORAGE / domain.height
        for ground in self.grounds:
            own, (wet, slope) = pressure[ground.zone.nodes], ground.saturation(head, domain.z)
            elastic = least + ground.storage * (self.confined or own.real >= 0)
            volumes.append(ground.zone.volumes * (ground.drainable * wet + elastic * own))
            slopes.append(ground.zone.volumes * np.real(ground.drainable * slope + elastic))
        return domain.total(volumes), domain.total(slopes)


def _ramp(x: Array) -> tuple[Array, Array]:
    """From 0 at x = 0 to 1 at x = 1, with rounded ends, and its slope."""
    real = np.clip(x.real, 0.0, 1.0)
    low, high = np.minimum(real, _ROUNDED), np.minimum(1 - real, _ROUNDED)
    rounded = (low**2 + _ROUNDED**2 - high**2) / (2 * _ROUNDED)
    value = (rounded + np.clip(real, _ROUNDED, 1 - _ROUNDED) - _ROUNDED) / (1 - _ROUNDED)
    slope = np.minimum(low, high) / (_ROUNDED * (1 - _ROUNDED))
    return (value + 1j * slope * x.imag if np.iscomplexobj(x) else value), slope
