"""The base class of elements that are written in plain NumPy."""

from abc import abstractmethod
from typing import Any, ClassVar

from ...base.arrays import Array
from ...mesh import Mesh
from ...results.register import register_field
from ..model.elements import ElementSet
from ..space.active_cells import ActiveCells
from ..space.groups import ElementGroup
from ..space.layout import Layout
from .group import DiscreteGroup


class DiscreteElements(ElementSet):
    """Elements that each join a few nodes. A subclass says which, and how their forces change.

    The tangent and all derivatives come from the complex step, so `update` and `outputs` must keep
    to analytic operations: choose between branches with `np.where` on the real part.

    Attributes:
        history: The number of history variables of each element, which start at 0.
        is_linear, is_symmetric, is_definite: What the solvers may assume of the tangent.

    Example:
        >>> import fsdfem as fs
        >>> class Springs(fs.DiscreteElements):
        ...     def __init__(self, name, where, k):
        ...         self.name, self.where, self.k = name, where, k
        ...     def quantities(self):
        ...         return {"k": self.k}
        ...     def connect(self, mesh, layout):
        ...         return mesh.select_nodes(self.where)[:, None]
        ...     def update(self, p, force, history, movement, days):
        ...         return force + p["k"][:, None, None] * movement, history
        >>> model = fs.Model(fs.box((1, 1), 1), fs.Elastic(1e4, 0, unit_weight=20))
        >>> model.add(Springs("bed", "ymin", k=fs.Lognormal(500, cov=0.2)))
        >>> print(f"{fs.perturb(model).probe('displacement_std', (0, 0))[1]:.3f}")
        0.004
    """

    history: ClassVar[int] = 0  # the number of history variables of each element, which start at 0
    is_linear: ClassVar[bool] = False  # saying so saves iterations
    is_symmetric: ClassVar[bool] = False  # of the tangent; saying so halves the cost of a solve
    is_definite: ClassVar[bool] = True

    @abstractmethod
    def connect(self, mesh: Mesh, layout: Layout) -> Array:
        """(elements, ends): node numbers, or `layout.rows(name, nodes)` for one of `fields`."""

    @abstractmethod
    def update(
        self, p: dict[str, Array], force: Array, history: Array, movement: Array, days: float
    ) -> tuple[Array, Array]:
        """The force and the history after an increment of `movement` that lasts `days`.

        `force` is what each end resists with, and like `movement` it is (elements, ends, 3).
        `history` is (elements, variables), and `p` has each quantity's value for each element.
        """

    def weakened(self, p: dict[str, Array], factor: Any) -> dict[str, Array]:
        """The parameters in a strength reduction by `factor`; by default they are unchanged."""
        return p

    def outputs(self, mesh: Mesh, ends: Array, force: Array, history: Array) -> dict[str, Array]:
        """The fields of `output_kinds`, over the points or the cells of the mesh."""
        return {}

    def group(self, mesh: Mesh, region: ActiveCells, layout: Layout, present: bool) -> ElementGroup:
        for kind in self.output_kinds:
            register_field(kind)
        return DiscreteGroup(self, self.connect(mesh, layout), region, layout, present)
