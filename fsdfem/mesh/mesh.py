"""The mesh: points, cells and named groups."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.files import PathLike
from . import checks, selection
from .boundary import as_boundary
from .cells import volumes_and_centroids
from .conformity.faults import described
from .conformity.merging import merged
from .conformity.survey import Survey, among, surveyed
from .extrusion import extruded
from .faces import Faces
from .locator import Locator
from .quadratic import raised
from .refinement.groups import Refinement
from .report import connected_parts, report
from .selection import Where

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Mesh:
    """A 2D or 3D mesh with named groups.

    A mesh does not change: to move its points, make a new one. Wholly inverted cells are turned
    round.

    Args:
        points: A row of two or three coordinates for each node.
        cells: `{type: connectivity}`, with meshio's names and VTK's node order. Cells are numbered
            block after block.
        regions: `{name: indices of cells}`; by default there are none.
        boundaries: `{name: boundary}`, where a boundary is the indices of nodes, the connectivity
            of faces, or `{type: connectivity}`; by default there are none.

    Attributes:
        dim, n_points, n_cells: The number of coordinates, of nodes and of cells.
        refinement: The `Refinement` of a mesh that `refine` made, and otherwise `None`.

    Example:
        >>> import fsdfem as fs
        >>> points = [(0, 0), (2, 0), (2, 1), (0, 1)]
        >>> mesh = fs.Mesh(points, {"quad": [[0, 1, 2, 3]]}, {"core": [0]}, {"base": [[0, 1]]})
        >>> print(mesh.volumes.round(6))
        [2.]
    """

    refinement: Refinement | None = None  # set by `refine`

    def __init__(
        self,
        points: Any,
        cells: Mapping[str, Any],
        regions: Mapping[str, Any] | None = None,
        boundaries: Mapping[str, Any] | None = None,
    ):
        self.points, self.blocks = checks.points_and_blocks(points, cells)
        self.points.flags.writeable = False
        self.n_points, self.dim = self.points.shape
        self.n_cells: int = self.blocks[-1].span.stop
        self.cells = {block.type.name: block.connectivity for block in self.blocks}
        self.regions = {
            name: checks.subset(value, self.n_cells, f"region {name!r}", "cell")
            for name, value in _named(regions, "regions").items()
        }
        self.boundaries = {
            name: as_boundary(value, name, self)
            for name, value in _named(boundaries, "boundaries").items()
        }

    def __repr__(self) -> str:
        parts = [f"{self.dim}D, {self.n_points:,} points"]
        parts += [f"{len(rows):,} {name}" for name, rows in self.cells.items()]
        groups = {"regions": list(self.regions), "boundaries": list(self.boundaries)}
        names = [f"; {kind} {checks.listing(g)}" for kind, g in groups.items() if g]
        return f"<Mesh: {', '.join(parts)}{''.join(names)}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.points.flags.writeable = False

    @property
    def volumes(self) -> Array:
        """Each cell's volume; in 2D, its area."""
        return self._measures[0]

    @property
    def centroids(self) -> Array:
        """Each cell's centre of volume."""
        return self._measures[1]

    @cached_property
    def faces(self) -> Faces:
        """Every face of every cell."""
        return Faces(self.blocks)

    def outer_faces(self, active: Array | None = None) -> Array:
        """Find the faces that have ground on one side only.

        Args:
            active: One flag for each cell, true where it is present. By default all are.

        Returns:
            Indices into `faces`.

        Example:
            >>> import fsdfem as fs
            >>> len(fs.box((2, 1), (2, 1)).outer_faces())
            6
        """
        present = np.append(self.active_flags(active), False)
        return np.flatnonzero(present[self.faces.cell] & ~present[self.faces.neighbour])

    def nodes_of(self, active: Array | None = None) -> Array:
        """Find the nodes that some cells use.

        Args:
            active: One flag for each cell, true where it is present. By default all are.

        Returns:
            The indices of the nodes of the active cells.

        Example:
            >>> import fsdfem as fs
            >>> mesh = fs.box((2, 1), (2, 1))
            >>> print(mesh.nodes_of(mesh.centroids[:, 0] < 1))
            [0 1 3 4]
        """
        present, used = self.active_flags(active), np.zeros(self.n_points, bool)
        for block in self.blocks:
            used[block.connectivity[present[block.span]]] = True
        return np.flatnonzero(used)

    def active_flags(self, active: Array | None) -> Array:
        """Check the flags that say which cells are present.

        Args:
            active: One flag for each cell, or `None` for all of them.

        Returns:
            An array with one flag for each cell.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.box((2, 1), (2, 1)).active_flags(None))
            [ True  True]
        """
        if active is None:
            return np.ones(self.n_cells, bool)
        return checks.flags(active, self.n_cells, "active", "cell")

    def select_cells(self, where: Where) -> Array:
        """Pick cells.

        Args:
            where: A region's name, a list of names, indices, or a function that flags arrays of the
                centroids' coordinates.

        Returns:
            The indices of the cells. It is an error if there are none.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.box((4, 1), (4, 1)).select_cells(lambda x, y: x > 2))
            [2 3]
        """
        return selection.cells(self, where)

    def select_nodes(self, where: Where) -> Array:
        """Pick nodes.

        Args:
            where: The name of a boundary or a region, a list of names, indices, or a function that
                flags arrays of coordinates.

        Returns:
            The indices of the nodes. It is an error if there are none.

        Example:
            >>> import fsdfem as fs
            >>> print(fs.box((2, 1), (2, 1)).select_nodes("ymax"))
            [3 4 5]
        """
        return selection.nodes(self, where)

    def select_faces(
        self, where: Where, active: Array | None = None, *, allow_empty: bool = False
    ) -> Array:
        """Pick outer faces of the active cells.

        Args:
            where: A group or a function of the coordinates. A function or a set of nodes picks the
                faces all of whose nodes it picks. A region picks its own exposed faces or, once it
                is inactive, the walls that it leaves.
            active: One flag for each cell, true where it is present. By default all are.
            allow_empty: Whether picking nothing is allowed, and not an error.

        Returns:
            Indices into `faces`.

        Example:
            >>> import fsdfem as fs
            >>> mesh = fs.box((2, 1), (2, 1))
            >>> print(mesh.faces.cell[mesh.select_faces("xmax")])
            [1]
        """
        return selection.faces(self, where, active, allow_empty)

    def with_groups(
        self,
        regions: Mapping[str, Where] | None = None,
        boundaries: Mapping[str, Where] | None = None,
    ) -> "Mesh":
        """Name more regions and boundaries. A group with an old name replaces the old one.

        Args:
            regions: `{name: where}`, with the cells picked as in `select_cells`.
            boundaries: `{name: where}`, with other groups, nodes or a function of the
                coordinates. A list gives the faces and the nodes of each of its parts.

        Returns:
            A copy of the mesh.

        Example:
            >>> import fsdfem as fs
            >>> mesh = fs.box((4, 2), 2).with_groups(
            ...     {"clay": lambda x, y: y > 1}, {"sides": ["xmin", "xmax"]}
            ... )
            >>> print(mesh.regions["clay"])
            [2 3]
        """
        mesh = copy(self)
        vars(mesh).pop("_faults", None)  # a new boundary may name a crack
        mesh.regions, mesh.boundaries = dict(self.regions), dict(self.boundaries)
        for name, where in _named(regions, "regions").items():
            mesh.regions[name] = mesh.select_cells(where)
        for name, where in _named(boundaries, "boundaries").items():
            mesh.boundaries[name] = selection.boundary(mesh, where)
        return mesh

    def extrude(
        self,
        length: float | Sequence[float] | Array,
        divisions: int = 1,
        axis: str = "y",
        cell: str | None = None,
    ) -> "Mesh":
        """Sweep a 2D mesh into a 3D one.

        Args:
            length: The distance from 0, or a list of offsets.
            divisions: The number of layers in each interval.
            axis: The axis of the sweep. The plane's x and y become the other two axes in order, so
                that by default up stays last.
            cell: "tetra" or "tetra10" for tetrahedra. By default quadrilaterals become hexahedra,
                and triangles wedges.

        Returns:
            A `Mesh` with the same groups, whose ends are named "front" (the first offset) and
            "back".

        Example:
            >>> import fsdfem as fs
            >>> solid = fs.box((2, 1), (2, 1)).extrude([0, 1, 5], divisions=2)
            >>> solid.dim, solid.n_cells
            (3, 8)
        """
        return Mesh(*extruded(self, length, divisions, axis, cell))

    def quadratic(self) -> "Mesh":
        """Raise linear cells to quadratic ones, with a node in the middle of each straight edge.

        Returns:
            A `Mesh` with the same cells and groups, in which old nodes keep their numbers.

        Example:
            >>> import fsdfem as fs
            >>> list(fs.box((1, 1, 1), 1, "tetra").quadratic().cells)
            ['tetra10']
        """
        if all(block.type.order == 2 for block in self.blocks):
            return self
        return Mesh(*raised(self))

    def refine(self, cells: Where | None = None) -> "Mesh":
        """Halve cells along every edge, and their neighbours as far as conformity needs.

        Cells keep their type where all are refined. Otherwise divided quadrilaterals become
        triangles, and a 3D mesh becomes tetrahedra, so make a linear mesh `quadratic()` first.

        Args:
            cells: The cells to halve, picked as in `select_cells`; by default all.

        Returns:
            A `Mesh` with all the groups and the same curved shape. Old nodes keep their numbers,
            and its `refinement` holds each cell's parent and the interpolation of nodal values.

        Example:
            >>> import fsdfem as fs
            >>> fs.box((2, 1), (2, 1)).refine().n_cells
            8
        """
        from .refinement.refining import refined

        return refined(self, np.arange(self.n_cells) if cells is None else self.select_cells(cells))

    def merge_nodes(self, distance: float | None = None) -> "Mesh":
        """Join the nodes that lie in one place, except those of a boundary named "crack".

        Args:
            distance: How far apart they may be; by default a hundredth of the shortest edge of
                their cells.

        Returns:
            A `Mesh` with all the groups, in which nodes keep their order but not their numbers.

        Example:
            >>> import fsdfem as fs
            >>> points = [(0, 0), (1, 0), (0, 1), (1, 0), (1, 1), (0, 1)]
            >>> fs.Mesh(points, {"triangle": [[0, 1, 2], [3, 4, 5]]}).merge_nodes().n_points
            4
        """
        return Mesh(*merged(self, distance))

    def faults(self, active: Array | None = None) -> list[str]:
        """Find where the mesh is unjoined, has hanging nodes, overlaps or hangs on a hinge.

        Every analysis warns of these. A crack that is meant goes in a boundary whose name starts
        with "crack".

        Args:
            active: One flag for each cell, true where it is present. By default all are.

        Returns:
            One message for each kind of fault, and none for a sound mesh.

        Example:
            >>> import fsdfem as fs
            >>> fs.box((2, 1), 2).faults()
            []
        """
        present = self.active_flags(active)
        if present.all():
            return list(self._faults)
        return list(described(self, among(self, self._survey, present)))

    def locate(
        self, points: Any, active: Array | None = None, tolerance: float = 1e-3
    ) -> tuple[Array, Array]:
        """Find the cells that hold some points.

        Args:
            points: One point, or a row of coordinates for each.
            active: One flag for each cell, true where it is present. By default all are.
            tolerance: How far outside the mesh a point may lie, in reference coordinates.

        Returns:
            The index of each point's cell, or -1, and its reference coordinates in that cell.

        Example:
            >>> import fsdfem as fs
            >>> cells, within = fs.box((2, 1), (2, 1)).locate([(1.5, 0.5), (9, 9)])
            >>> print(cells)
            [ 1 -1]
        """
        return self._locator.locate(points, self.active_flags(active), tolerance)

    def interpolation(self, points: Any, active: Array | None = None) -> "csr_array":
        """Make the matrix that interpolates values at the nodes to some points.

        Args:
            points: One point, or a row of coordinates for each.
            active: One flag for each cell, true where it is present. By default all are.

        Returns:
            A sparse matrix (points, nodes). The row of a point outside the mesh is empty.

        Example:
            >>> import fsdfem as fs
            >>> mesh = fs.box((2, 1), (2, 1))
            >>> print((mesh.interpolation([(1.25, 0.5)]) @ mesh.points[:, 0]).round(6))
            [1.25]
        """
        return self._locator.interpolation(*self.locate(points, active))

    def components(self, active: Array | None = None, *, by_faces: bool = False) -> Array:
        """Find the connected parts of the mesh.

        Args:
            active: One flag for each cell, true where it is present. By default all are.
            by_faces: Whether cells are connected only by a whole shared face, and not by any shared
                node.

        Returns:
            The number of each cell's part, from 0 for the largest, and -1 where it is inactive.

        Example:
            >>> import fsdfem as fs
            >>> mesh = fs.box((4, 1), (4, 1))
            >>> print(mesh.components(abs(mesh.centroids[:, 0] - 1.5) > 0.5))
            [ 1 -1  0  0]
        """
        present = self.active_flags(active)
        if by_faces and present.all() and not self._survey.parts.any():
            return np.zeros(self.n_cells, np.int64)
        return connected_parts(self, present, by_faces)

    def write(self, path: PathLike) -> Path:
        """Write the mesh and its groups to a file.

        A format that cannot hold the cells is refused, and a warning names any group that it does
        not keep.

        Args:
            path: The file. Its suffix names any format of meshio, among them .msh, .med, .exo,
                .xdmf, .vtu and .inp.

        Returns:
            The path.

        Example:
            >>> import fsdfem as fs
            >>> fs.read_mesh(fs.box((2, 1), 2).write("box.msh")).n_cells
            4
        """
        from .writing import write_mesh

        return write_mesh(self, path)

    def to_meshio(self) -> Any:
        """Convert the mesh for meshio. `read_mesh` gives the same mesh back.

        Returns:
            A `meshio.Mesh` of the cells, followed by the faces of the boundaries. Regions and those
            faces are its `cell_sets`. A boundary with other nodes than those of its faces is among
            its `point_sets`.

        Example:
            >>> import fsdfem as fs
            >>> sorted(fs.box((2, 1), 2).to_meshio().cell_sets)
            ['xmax', 'xmin', 'ymax', 'ymin']
        """
        from .writers.blocks import with_sets

        return with_sets(self)

    def report(self) -> str:
        """Describe the mesh, as `fsdfem mesh` does.

        Returns:
            Text that gives its extent, cells, groups, quality, disconnected parts and faults.

        Example:
            >>> import fsdfem as fs
            >>> "xmin" in fs.box((2, 1), 2).report()
            True
        """
        return report(self)

    @cached_property
    def _survey(self) -> Survey:
        return surveyed(self)

    @cached_property
    def _faults(self) -> tuple[str, ...]:
        return tuple(described(self, self._survey))

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.points, self.blocks)

    @cached_property
    def _measures(self) -> tuple[Array, Array]:
        parts = [volumes_and_centroids(block, self.points) for block in self.blocks]
        return np.concatenate([v for v, _ in parts]), np.vstack([c for _, c in parts])


def _named(groups: Mapping[str, Any] | None, what: str) -> dict[str, Any]:
    if groups is not None and not isinstance(groups, Mapping):
        raise InputError(f"{what} is a {type(groups).__name__}; give a dictionary by name")
    return {str(name): value for name, value in (groups or {}).items()}
