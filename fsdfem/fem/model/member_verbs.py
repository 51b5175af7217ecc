"""The verbs of a model that place and remove structural members."""

from abc import abstractmethod
from typing import Any

from ...base.checks import brief
from ...base.errors import InputError
from ...materials import Interface
from ...mesh import Mesh
from ...mesh.selection import Where
from ...results.fields import unknown
from .members import Bolt, Lining, Member, Pile, make_bolt, make_lining, make_pile, make_sheet
from .sections import Bar, Beam, Plate
from .stage import HeadLoad, Stage
from .values import is_vector, single_quantity


class MemberVerbs:
    """A part of `Model`. Members are born free of force, at the start of the current stage."""

    mesh: Mesh
    stages: list[Stage]
    axisymmetric: bool

    @property
    @abstractmethod
    def _current(self) -> Stage: ...

    def bolt(
        self,
        name: str,
        start: Any,
        end: Any,
        bar: Bar,
        free_length: float = 0,
        prestress: Any = 0,
        *,
        fixed_head: bool = True,
    ) -> None:
        """Place a bolt, nail, anchor or strut, which may cross the cells anywhere.

        Args:
            name: A name that no other member has.
            start: The coordinates of its head.
            end: The coordinates of its far end.
            bar: The `Bar` that gives its stiffness, strength and bond.
            free_length: The length from the head that has no bond, and may cross a void.
            prestress: The force in one bolt. A jack holds it throughout this stage, and then the
                bolt is locked off.
            fixed_head: Whether a plate holds its head to the ground.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> strand = fs.Bar(1e5, strength=200, bond_stiffness=5e4)
            >>> model.bolt("anchor", (0, 3), (4, 2), strand, free_length=2, prestress=50)
            >>> print(f"{fs.solve(model).members['anchor'].axial_force[0]:.0f}")
            50
        """
        ends = start, end
        self._place(make_bolt(self.mesh, name, ends, bar, free_length, prestress, fixed_head))

    def sheet(self, name: str, corners: Any, bar: Bar, *, fixed_head: bool = False) -> None:
        """Place a geogrid or geotextile, which may cross the cells and takes only tension.

        Args:
            name: A name that no other member has.
            corners: Its two ends in 2D. In 3D, four corners in order; it then has ribs along both
                pairs of edges.
            bar: The `Bar` that gives its properties for a unit of width.
            fixed_head: Whether it is held to the ground, as by a facing, at its first end or along
                the edge from the last corner to the first.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.sheet("grid", [(0, 2.5), (4, 2.5)], fs.Bar(1000, strength=20))
            >>> model.pressure("ymax", 50)
            >>> print(f"{fs.solve(model).members['grid'].axial_force.max():.1f}")
            2.0
        """
        self._place(make_sheet(self.mesh, name, corners, bar, fixed_head))

    def plate(
        self,
        name: str,
        where: Where,
        plate: Plate,
        *,
        interface: Interface | None = None,
        hinged: bool = False,
    ) -> None:
        """Place a lining, a wall or shotcrete on faces of the cells, inner or outer.

        Plates that touch are joined rigidly. Anchors and struts that are placed with a plate, or
        later, bear on it also if it has an interface.

        Args:
            name: A name that no other member has.
            where: A boundary, a function that flags its nodes, or an excavated region, whose walls
                it then lines.
            plate: The `Plate` that gives its material and thickness.
            interface: An `Interface` on which it can slide and part from the ground. By default it
                is bonded.
            hinged: Whether it can turn where it meets a face that is held along its normal, such as
                a plane of symmetry.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.plate("slab", "ymax", fs.Plate(25e6, 0.2, 0.2, unit_weight=25))
            >>> print(f"{fs.solve(model).reaction('ymin')[1]:.0f}")
            20
        """
        self._place(make_lining(self.mesh, name, where, plate, interface, hinged))

    def pile(
        self, name: str, start: Any, end: Any, beam: Beam, *, fixed_head: bool = False
    ) -> None:
        """Place a pile, which may cross the cells anywhere. `force(name, ...)` loads its head.

        Args:
            name: A name that no other member has.
            start: The coordinates of its head.
            end: The coordinates of its tip.
            beam: The `Beam` that gives its section and its springs to the ground.
            fixed_head: Whether its head moves with the ground there, as under a cap of solid cells.
                It is still free to turn.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.pile("pile", (2, 4), (2, 1), fs.Beam(8.5e6, 1.9e5, 4e4, 1e5))
            >>> model.force("pile", (0, -100))
            >>> print(f"{fs.solve(model).members['pile'].axial_force[0]:.0f}")
            -100
        """
        self._place(make_pile(self.mesh, name, (start, end), beam, fixed_head))

    def remove(self, name: str) -> None:
        """Take out a member, or elements that were added, and let the ground carry their force.

        Args:
            name: That of a member or of added elements, placed in an earlier stage.

        Example:
            >>> import fsdfem as fs
            >>> model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
            >>> model.fix("ymin")
            >>> model.bolt("tie", (0, 2), (4, 2), fs.Bar(1e5), free_length=4, prestress=50)
            >>> model.stage("cut the tie")
            >>> model.remove("tie")
            >>> [list(stage.members) for stage in fs.solve(model).stages.values()]
            [['tie'], []]
        """
        present = self.stages[-1].support_names()
        if name not in present:
            if name in self._taken_names():
                raise InputError(f"{name!r} has been removed already")
            raise unknown("member", name, present)
        if len(self.stages) < 2 or name not in self.stages[-2].support_names():
            raise InputError(
                f"{name!r} is placed and removed in one stage; call model.stage(name) between them"
            )
        stage = self._current
        stage.members = tuple(each for each in stage.members if each.name != name)
        stage.elements = tuple(each for each in stage.elements if each.name != name)
        stage.head_loads = tuple(load for load in stage.head_loads if load.member != name)

    def _taken_names(self) -> set[str]:
        return {name for stage in self.stages for name in stage.support_names()}

    def _place(self, member: Member) -> None:
        if not (isinstance(member.name, str) and member.name):
            raise InputError(f"a {member.kind} is named {brief(member.name)}; give it a text first")
        if self.axisymmetric and not isinstance(member, Lining):
            raise InputError(f"{member} is not axisymmetric; use a model in 3D, or a plate")
        if member.name in self._taken_names():
            raise InputError(f"there is already a member named {member.name!r}; choose another")
        self._current.members = (*self._current.members, member)

    def _load_head(self, where: Any, vector: Any) -> bool:
        """Load the head of the member that `where` names, and say whether it names one."""
        named = [m for m in self.stages[-1].members if isinstance(where, str) and m.name == where]
        if not named:
            return False
        in_mesh = where in self.mesh.boundaries or where in self.mesh.regions
        if not isinstance(named[0], Bolt | Pile):
            if in_mesh:
                return False
            raise InputError(f"{named[0]} has no head to load; give the force on nodes of the mesh")
        if in_mesh:
            raise InputError(f"{where!r} is both a member and a group of the mesh; rename one")
        label = f"the force on {where}"
        if not is_vector(vector) or len(vector) != self.mesh.dim:
            raise InputError(f"{label} is {brief(vector)}; give {self.mesh.dim} components")
        load = HeadLoad(where, tuple(single_quantity(each, label) for each in vector))
        others = (each for each in self._current.head_loads if each.member != where)
        self._current.head_loads = (*others, load)
        return True
