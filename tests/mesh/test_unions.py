"""A group of several parts has the faces of each part and no more, whatever becomes of the mesh."""

import numpy as np
import pytest

import fsdfem as fs

pytestmark = pytest.mark.filterwarnings("error")


def left(x, y, z):
    return x == 0


def slab(cell="quad", solid=None):
    """One cell thick, so that every node is on the front or the back."""
    return fs.box((4, 2), (4, 2), cell).extrude(1, cell=solid)


def area(mesh, where, active=None):
    total = 0.0
    for kind, nodes, _ in mesh.faces.by_type(mesh.select_faces(where, active)):
        p = mesh.points[nodes[:, : kind.corners]]
        if mesh.dim == 2:
            total += np.linalg.norm(p[:, 1] - p[:, 0], axis=1).sum()
        else:
            total += (
                np.linalg.norm(np.cross(p[:, 2] - p[:, 0], p[:, -1] - p[:, 1]), axis=1).sum() / 2
            )
    return pytest.approx(total)


CHANGES = {
    "none": lambda mesh: mesh,
    "refine": lambda mesh: mesh.refine(),
    "quadratic": lambda mesh: mesh.quadratic(),
    "both": lambda mesh: mesh.quadratic().refine(),
    "merge": lambda mesh: mesh.merge_nodes(),
    "rebuild": lambda mesh: fs.Mesh(mesh.points, mesh.cells, mesh.regions, mesh.boundaries),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("cells", [("quad", None), ("triangle", "wedge"), ("triangle", "tetra")])
def test_names_predicates_and_nodes_keep_their_own_faces(cells, change):
    mesh = slab(*cells)
    crest = mesh.select_nodes(lambda x, y, z: (x == 2) & (z == 2))
    groups = {"ends": ["front", "back"], "sides": ["ends", left], "all": ["sides", crest]}
    mesh = CHANGES[change](mesh.with_groups(boundaries=groups))
    assert area(mesh, "sides") == 18 and area(mesh, "all") == 18
    x, y, z = mesh.points.T
    expected = (y == 0) | (y == 1) | (x == 0) | ((x == 2) & (z == 2))
    assert np.array_equal(mesh.select_nodes("all"), np.flatnonzero(expected))


def test_a_union_is_extruded_part_by_part():
    plane = fs.box((4, 1), (4, 1)).with_groups(
        {"end": lambda x, y: x > 3}, {"rim": ["ymin", lambda x, y: y == 1], "cap": ["end", "xmin"]}
    )
    solid = plane.extrude(2, 2)
    assert area(plane, "rim") == 8 and area(solid, "rim") == 16
    assert area(plane, "cap") == 4 and area(solid, "cap") == 4 * 2 + 2


@pytest.mark.parametrize("change", CHANGES)
def test_regions_in_a_union_leave_out_the_cell_between_them(change):
    mesh = fs.box((3, 2), (3, 2)).with_groups(
        {"banks": lambda x, y: (abs(x - 1.5) > 0.5) & (y > 1)}, {"wet": ["banks", "ymin"]}
    )
    mesh = CHANGES[change](mesh)
    assert area(mesh, "wet") == 4 + 3
    dug = ~np.isin(np.arange(mesh.n_cells), mesh.regions["banks"])
    assert area(mesh, "wet", dug) == 4 + 3  # now their floors and walls


def test_a_union_outlives_a_new_order_of_the_cells():
    mesh = fs.box((3, 1), (3, 1)).with_groups({"end": lambda x, y: x > 2}, {"cap": "end"})
    turned = fs.Mesh(mesh.points, {"quad": mesh.cells["quad"][::-1]}, boundaries=mesh.boundaries)
    assert set(turned.faces.cell[turned.select_faces("cap")]) == {0}


@pytest.mark.parametrize("suffix", [".msh", ".med", ".exo"])
def test_mesh_files_hold_the_faces_of_a_union(tmp_path, suffix):
    pytest.importorskip({".med": "h5py", ".exo": "netCDF4"}.get(suffix, "meshio"))
    wall = lambda x, y, z: x == 2  # noqa: E731
    slab().with_groups(boundaries={"sides": ["front", "back", left, wall]}).write(
        path := tmp_path / f"slab{suffix}"
    )
    mesh = fs.read_mesh(path)
    assert area(mesh, "sides") == 18
    assert area(mesh, "sides", mesh.centroids[:, 0] < 2) == 8 + 2 + 2


def test_a_format_of_node_sets_says_that_it_loses_the_faces(tmp_path):
    mesh = fs.Mesh(slab().points, slab().cells)
    mesh = mesh.with_groups(boundaries={"ends": [lambda x, y, z: y == 0, lambda x, y, z: y == 1]})
    with pytest.warns(fs.FsdfemWarning, match="other cells or faces in .*ends"):
        mesh.write(tmp_path / "slab.vtu")


@pytest.mark.parametrize("form", ["named", "predicates", "arrays", "nested", "set"])
def test_rollers_on_the_sides_leave_the_surface_free(form, tmp_path):
    mesh = slab().with_groups({"clay": lambda x, y, z: z > 1})
    planes = [left, lambda x, y, z: x == 4, lambda x, y, z: y == 0, lambda x, y, z: y == 1]
    mesh = mesh.with_groups(boundaries={"sides": ["front", "back", *planes[:2]], "top": "clay"})
    where = {
        "named": "sides",
        "predicates": planes,
        "arrays": [mesh.select_nodes(plane) for plane in planes],
        "nested": [["front", "back"], planes[:2]],
        "set": {"front", "back", *planes[:2]},
    }[form]
    model = fs.Model(mesh, fs.Elastic(E=1000, nu=0, unit_weight=20))
    model.fix(where, "normal")
    model.fix(lambda x, y, z: z == 0)
    result = fs.solve(model)
    assert result.probe("displacement", (2, 0, 2))[2] == pytest.approx(-20 * 2**2 / 2 / 1000)
    result.save(tmp_path / "slab.fsr")
    again = fs.load_result(tmp_path / "slab.fsr").mesh.refine()
    assert area(again, "sides") == 20 and area(again, "top") == 8 + 2 + 4


def test_a_union_is_cut_by_an_interface_part_by_part():
    mesh = slab().with_groups(
        {"a": lambda x, y, z: x < 2, "b": lambda x, y, z: x > 2}, {"sides": ["front", "back", left]}
    )
    model = fs.Model(mesh, fs.Elastic(1e4, 0.3))
    model.interface("a", "b", fs.Interface(K1=4800, n=0.5, Rf=0.7, delta=30))
    assert area(model.mesh, "sides") == 18
    assert len(model.mesh.select_nodes("sides")) == model.mesh.n_points > mesh.n_points


def test_two_walls_a_cell_apart_have_no_faces_between_them():
    from fsdfem.fem.model.stage import Group

    mesh = fs.box((4, 2), (4, 2)).with_groups(
        boundaries={"walls": [lambda x, y: x == 1, lambda x, y: x == 2]}
    )
    as_faces = fs.Mesh(
        mesh.points, mesh.cells, boundaries={"walls": mesh.boundaries["walls"].faces}
    )
    for each in (mesh, as_faces):
        assert len(Group.of(each, "walls").inner_faces(each)) == 4
