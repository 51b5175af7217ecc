"""The same model on a finer mesh."""

import copy
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...materials import Interface, Material
from ...mesh import Mesh, Refinement
from ...mesh.refinement.groups import carried_nodes
from ...mesh.refinement.refining import raised, refined
from ...mesh.selection import Where
from ...uncertainty.quantities import RandomInput, indexed, sources_of, substituted
from .contacts import Contact
from .model import Model
from .positions import Nodal, Site, alike
from .stage import Group, Load
from .values import value_on
from .zones import placed_in


def refine_model(model: Model, cells: Where | None = None, *, quadratic: bool = False) -> Model:
    """Carry a model, with all its stages, interfaces and variables, over to a finer mesh.

    Each new cell has its parent's material, lift and values, also of a random field, whose
    variables and realisations stay the same. Functions of position are evaluated afresh, and a
    force stays on its own nodes.

    Args:
        model: The `Model`, which is left as it is.
        cells: The cells to halve, as in `Mesh.refine`; by default all.
        quadratic: Whether linear cells are raised to quadratic ones first. With `cells=[]` they are
            only raised.

    Returns:
        A new `Model`.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(E=1000, nu=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> list(fs.refine_model(model, quadratic=True).mesh.cells)
        ['quad8']
    """
    if not isinstance(model, Model):
        raise InputError(f"the model is a {type(model).__name__}; make one with Model(...)")
    none = isinstance(cells, list | tuple) and not cells
    if quadratic and none:
        return Transfer.to_quadratic(model).model
    chosen = np.arange(model.mesh.n_cells) if cells is None else model.mesh.select_cells(cells)
    if not quadratic:
        return Transfer.to_refined(model, chosen).model
    first = Transfer.to_quadratic(model)
    fine = Transfer.to_refined(first.model, first.step.children(chosen))
    fine.model.mesh.refinement = fine.step.after(first.step)
    return fine.model


@dataclass(frozen=True, eq=False)
class _CarriedGroup(Group):
    """It keeps the name that it had, since random variables are named after their groups."""

    label: str = ""

    def __str__(self) -> str:
        return self.label


class Transfer:
    """Takes a model to a refinement of its mesh. `model` is the new one."""

    def __init__(self, coarse: Model, mesh: Mesh):
        assert mesh.refinement is not None
        self.step: Refinement = mesh.refinement
        self._coarse, self._mesh = coarse.mesh, mesh
        self._done: dict[int, tuple[Any, Any]] = {}
        self.model = model = coarse.copy()
        model.mesh, zones = mesh, model.zones
        zones._mesh, zones.of_cell = mesh, zones.of_cell[self.step.parents]
        kinds = zip(zones.given, zones.materials, zones.cells, strict=True)
        zones.materials = tuple(self._material(*kind) for kind in kinds)
        zones.given, zones.cells = (
            self.carry(zones.given),
            tuple(map(self.step.children, zones.cells)),
        )
        zones.note_members()
        model.contacts = tuple(
            Contact(self.step.child_faces(faces), self.carry(material))
            for faces, material in coarse.contacts
        )
        model.stages = [copy.copy(stage) for stage in self.carry(model.stages)]
        model.mean_dilatation = self.carry(coarse.mean_dilatation)
        model.correlations = self.carry(coarse.correlations)
        model.realisation = self.carry(dict(coarse.realisation))
        first, ancestors = coarse.ancestry or (coarse.mesh, np.arange(coarse.mesh.n_cells))
        model.ancestry = first, ancestors[self.step.parents]

    @staticmethod
    def to_refined(model: Model, cells: Array, once: Array | None = None) -> "Transfer":
        """Halve all edges of `cells`, and the longest of the cells `once`."""
        once = cells[:0] if once is None else once
        return Transfer(model, refined(model.mesh, cells, once, _seams(model)))

    @staticmethod
    def to_quadratic(model: Model) -> "Transfer":
        return Transfer(model, raised(model.mesh, _seams(model)))

    def carry(self, item: Any) -> Any:
        """Any part of the coarse model, or values of its inputs, on the new mesh.

        An array holds a value for each cell, unless it is a member called `cells`. What is shared
        stays shared, and what does not depend on the mesh stays the same object.
        """
        if id(item) not in self._done:
            self._done[id(item)] = item, self._carried(item)  # holding `item` keeps its id its own
        return self._done[id(item)][1]

    def _carried(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            by_cell = item.shape[:1] == (self._coarse.n_cells,)
            return item[self.step.parents] if by_cell else item
        if isinstance(item, Nodal):
            return self._nodal(item)
        if isinstance(item, Group):
            return self._group(item)
        if isinstance(item, dict):
            pairs = self.carry(list(item.items()))
            return item if _same(_flat(pairs), _flat(item.items())) else dict(pairs)
        if isinstance(item, list):
            return [self.carry(part) for part in item]
        if isinstance(item, tuple):
            parts = [self.carry(part) for part in item]
            return item if _same(parts, item) else getattr(item, "_make", tuple)(parts)
        if isinstance(item, RandomInput):
            # A conditioned field has a mean for each cell, and is still expanded on its own mesh.
            means = getattr(item, "mean", 0.0)
            return _changed(item, {"mean": self.carry(means)}) if np.ndim(means) else item
        if is_dataclass(item) and not isinstance(item, type):
            return self._members(item)
        return item

    def _members(self, item: Any) -> Any:
        members = {
            name: self.step.children(member) if name == "cells" else self.carry(member)
            for name, member in vars(item).items()
        }
        if isinstance(item, Load) and item.kind == "force":
            # It acts on each node of its group, so new nodes would multiply it.
            parts = item.group.parts
            nodes = {key: self._coarse.select_nodes(part) for key, part in parts.items()}
            members["group"] = _CarriedGroup(dict(nodes), str(item.group))
        return item if _same(members.values(), vars(item).values()) else _changed(item, members)

    def _group(self, group: Group) -> Group:
        parts: dict[str | bytes, str | Array] = {}
        for key, part in group.parts.items():
            if isinstance(part, str):
                parts[key] = part
            else:
                nodes = carried_nodes(self._coarse, self._mesh, self.step, part)
                parts[nodes.tobytes()] = nodes
        return _CarriedGroup(parts, str(group))

    def _material(self, given: Material, placed: Material, cells: Array) -> Material:
        """Functions of position are taken afresh, if they still give the old values."""
        inherited = self.carry(placed)
        sources = [s for quantity in placed.quantities().values() for s in sources_of(quantity)]
        # A function would bring back a conditioned field as it was on the first mesh.
        conditioned = any(np.ndim(source.mean) for source in sources)
        if given is placed or conditioned or isinstance(given, Interface):
            return inherited
        try:
            old = placed_in(given, "", self._coarse, cells).quantities()
            new = placed_in(self.carry(given), "", self._mesh, self.step.children(cells))
        except InputError:
            return inherited
        same = all(alike(old[name], quantity) for name, quantity in placed.quantities().items())
        return new if same else inherited

    def _nodal(self, nodal: Nodal) -> Nodal:
        """From the user's function if it still gives the old values, and else by interpolation."""
        prolongation, (kind, nodes, cells) = self.step.prolongation, nodal.site
        outside = np.isin(np.arange(self._coarse.n_points), nodes, invert=True)
        between = np.flatnonzero(abs(prolongation) @ outside == 0)
        site = Site(kind, between, None if cells is None else self.step.children(cells))
        again: Any = None
        with suppress(InputError):  # it may look up the nodes of the old mesh
            if nodal.function is not None:
                again = value_on(self._mesh, nodal.function, "", site)
        if not (
            isinstance(again, Nodal) and alike(*(indexed(v.values, nodes) for v in (again, nodal)))
        ):
            again = Nodal(substituted(nodal.values, np.ndarray, prolongation.dot), site)
        own = dict(zip(sources_of(again.values), self.carry(sources_of(nodal.values)), strict=True))

        def carried(values: Any) -> Any:
            return substituted(values, RandomInput, own.__getitem__)

        inside = again.inside and again.inside._replace(values=carried(again.inside.values))
        return replace(again, values=carried(again.values), inside=inside, doubt=nodal.doubt)


def _seams(model: Model) -> Array:
    return np.concatenate([np.empty(0, np.int64), *(contact.faces for contact in model.contacts)])


def _flat(pairs: Any) -> list[Any]:
    return [part for pair in pairs for part in pair]


def _same(these: Any, those: Any) -> bool:
    return all(a is b for a, b in zip(these, those, strict=True))


def _changed(item: Any, members: dict[str, Any]) -> Any:
    other = copy.copy(item)
    vars(other).update(members)
    return other
