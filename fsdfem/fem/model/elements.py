"""Elements that a model has besides its cells and interfaces, and the unknowns that they bring."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from scipy.sparse import csr_array

from ...base.arrays import Array
from ...mesh import Mesh
from ...results.register import FieldKind
from ...uncertainty.quantities import Quantity

DISPLACEMENT = "displacement"


class NodalField(NamedTuple):
    """Unknowns of one kind, such as a rotation or a slip, that added elements bring.

    Args:
        name: The field's name, in the `Layout` and in results.
        nodes: The numbers of the nodes that have it.
        components: The number of unknowns at each, from 1 to 3.
        follows: A matrix (3 × nodes, 3 × nodes of the mesh) by which the field roughly follows the
            displacement, and exactly in a rigid motion. Multigrid needs it; without it the model is
            solved by factorisation.
        reported: Whether results hold the field. If not, its nodes need not be the mesh's.

    Example:
        >>> import fsdfem as fs
        >>> slip = fs.NodalField("slip", fs.box((2, 1), 2).select_nodes("ymin"))
    """

    name: str
    nodes: Array
    components: int = 1
    follows: csr_array | None = None
    reported: bool = True


class ElementSet(ABC):
    """What `Model.add` takes: a description of elements, from which each stage makes a group.

    Most kinds of element need only the subclass `DiscreteElements`, which has an example.

    Attributes:
        name: A name that no member or other set of the model has.
        output_kinds: The `FieldKind` of each field that the elements add to results.
    """

    name: str
    output_kinds: ClassVar[tuple[FieldKind, ...]] = ()

    @abstractmethod
    def quantities(self) -> Mapping[str, Quantity]:
        """All the numbers given by the user, random or not, by name."""

    def fields(self, mesh: Mesh) -> Sequence[NodalField]:
        """The unknowns that the elements need besides the displacement."""
        return ()

    @abstractmethod
    def group(self, mesh: Mesh, region: Any, layout: Any, present: bool) -> Any:
        """The `ElementGroup` of a stage with these `ActiveCells`, on this `Layout` of unknowns.

        It has no elements in a stage in which the set is not `present`. Here and in `fields`,
        `mesh` is the one before any refinement, whose nodes keep their numbers.
        """
