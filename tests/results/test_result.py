import numpy as np
import pytest

import fsdfem as fs
from fsdfem.results.fields import Field, scalar
from fsdfem.results.stages import link_stages
from fsdfem.results.summary import region_table, worst_cells


def test_a_lazy_field_is_computed_once_and_only_on_demand():
    calls = []
    mesh = fs.box((1, 1), (1, 1), "quad")
    result = fs.Result(mesh, {"a": Field("cell", lambda: calls.append(1) or np.ones(1))})
    assert "a" in result and list(result.keys()) == ["a"] and "a" in repr(result)
    assert str(result) and not calls
    assert result["a"] is result["a"] and calls == [1]


@pytest.mark.parametrize("kind", [fs.InputError, KeyError])
def test_unknown_names_list_the_known(dug, kind):
    with pytest.raises(kind, match=r"^there is no field 'bta'.*'beta'"):
        dug()["bta"]
    with pytest.raises(kind, match="'level', 'cut'"):
        dug().stages["dig"]
    with pytest.raises(kind, match="0 to 1"):
        dug().stages[2]


def test_earlier_stages_are_made_only_when_asked_for(dug):
    mesh, made = dug().mesh, []

    def maker(name):
        return lambda: made.append(name) or fs.Result(mesh, {}, stage=name)

    last = link_stages({name: maker(name) for name in "abc"})
    assert "stage 'c' (3 of 3)" in str(last) and "a" in last.stages and made == ["c"]
    assert last.stages[0] is last.stages["a"] and last.stages["a"].stages[-1] is last
    assert made == ["c", "a"]


def test_with_fields_leaves_the_original_alone(dug):
    result = dug()
    more = result.with_fields({"volume": result.mesh.volumes, "x": result.mesh.points[:, 0]})
    assert [more.fields[name].location for name in ("volume", "x")] == ["cell", "point"]
    assert more.stages["cut"] is more and more.stages["level"] is result.stages["level"]
    assert "volume" not in result
    for bad in (np.ones(3), 1.0, ["a"] * 8):
        with pytest.raises(fs.InputError, match="'bad'"):
            result.with_fields({"bad": bad})


@pytest.mark.parametrize(("cell", "dim"), [("triangle6", 2), ("hexahedron", 3)])
def test_probes_recover_a_linear_field_and_are_nan_in_the_pit(dug, cell, dim):
    result = dug(cell, dim)
    points = np.random.default_rng(0).random((60, dim)) * (4, 2, 2)[:dim]
    points[0] = (3, 1, 1)[:dim]  # on the floor of the pit
    in_pit = (points[:, :1] > 2) & (points[:, -1:] > 1)
    expected = np.where(in_pit, np.nan, points * [1, 2, 3][:dim])
    np.testing.assert_allclose(result.probe("displacement", points), expected)
    np.testing.assert_allclose(result.probe("displacement", points[0]), expected[0])


def test_a_probe_takes_the_value_of_its_cell_and_warns_outside(dug):
    assert dug().probe("beta", (1.2, 0.1)) == pytest.approx(2)
    with pytest.warns(fs.FsdfemWarning, match="outside the mesh"):
        assert np.isnan(dug().probe("beta", (9, 9)))


def test_reactions_are_summed_over_the_nodes_that_are_present(dug):
    result = dug()
    result = result.with_fields({"reaction": result["displacement"]})
    np.testing.assert_allclose(result.reaction("xmax"), [8, 2])


def test_components_by_name_index_and_default():
    tensor, vector = Field("cell", np.arange(6.0)[None]), Field("point", np.array([[3.0, 4.0]]))
    assert [scalar("s", tensor, c, up=2)[0] for c in (None, "xy", "zx", -2)] == [2, 3, 5, 4]
    assert [scalar("u", vector, c, up=1)[0] for c in (None, "y", 0)] == [5, 4, 3]
    with pytest.raises(fs.InputError, match="'x', 'y'"):
        scalar("u", vector, "z", up=1)


def test_the_summary_names_the_worst_cell_of_each_region(dug, awkward):
    result = dug()
    rows = region_table(result).rows
    assert [(row[0], row[1], row[3]) for row in rows] == [
        ("rock", 4, "0.500, 0.500"),
        (awkward, 2, "0.500, 1.500"),
    ]
    assert [result["beta"][row[2]] for row in rows] == pytest.approx([1, 2])
    text = str(result)
    assert text.isascii() and text.splitlines()[1] == "F: 1.25" and "scatter is large" in text
    assert "<script>" not in result._repr_html_() and "&lt;script&gt;" in result._repr_html_()


@pytest.mark.parametrize("kind", [bool, float])
def test_the_summary_counts_and_marks_searches_that_failed(dug, kind):
    result = dug()
    flags, worst = result.active.astype(kind), np.nanargmin(result["beta"])
    flags[worst] = 0
    text = str(result.with_fields({"form_converged": flags}))
    assert "did not converge in 1 of 6 cells" in text and f"{worst}?" in text


def test_without_strength_the_summary_gives_movement(dug):
    result = dug()
    fields = {"displacement": result.fields["displacement"], "beta": np.full(8, np.nan)}
    table = region_table(fs.Result(result.mesh, {}, active=result.active).with_fields(fields))
    assert table.header[-1] == "max |u|"
    assert [row[-1] for row in table.rows] == pytest.approx([np.hypot(4, 2), np.hypot(2, 4)])


def test_round_off_does_not_choose_among_cells_that_tie():
    mesh, seen = fs.box((1, 6, 2), (1, 6, 2)), set()
    for seed in range(5):
        beta = mesh.centroids[:, 2] + 1e-9 * np.random.default_rng(seed).normal(size=12)
        result = fs.Result(mesh, {"beta": Field("cell", beta)})
        tables = region_table(result), worst_cells(result, 4)
        seen.add(tuple(row[table.header.index("cell")] for table in tables for row in table.rows))
    lowest = np.flatnonzero(mesh.centroids[:, 2] < 1)
    assert seen == {(lowest[0], *lowest[:4])}
