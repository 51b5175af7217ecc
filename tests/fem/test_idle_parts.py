"""A part of a list of selectors that acts nowhere gets a warning, and no other part does."""

import numpy as np
import pytest

import fsdfem as fs
from fsdfem.fem.solver.analysis import Analysis

pytestmark = pytest.mark.filterwarnings("error")


def middle(x, y):
    return x == 2


def corner(x, y):
    return (x == 4) & (y == 2)


def ground(**boundaries):
    halves = {"west": lambda x, y: x < 2, "east": lambda x, y: x > 2}
    mesh = fs.box((4, 2), (4, 2)).with_groups(halves, boundaries)
    model = fs.Model(mesh, fs.Elastic(1e4, 0.3, unit_weight=20, permeability=1))
    model.fix("ymin")
    return model


@pytest.mark.parametrize("form", ["nodes", "predicate", "no name", "named union"])
def test_water_on_an_interface_says_that_it_does_not_act(form):
    model = ground(wet=["xmin", middle])
    model.interface("west", "east", fs.Interface(K1=4800, n=0.5, Rf=0.7, delta=30))
    where = {
        "nodes": ["xmin", model.mesh.select_nodes(middle)],
        "predicate": ["xmin", middle],
        "no name": [lambda x, y: x == 0, middle],
        "named union": "wet",
    }[form]
    model.reservoir(where, 2)
    with pytest.warns(fs.FsdfemWarning, match=r"no outer face of .* \(2, 0\).* interface") as said:
        Analysis(model)
    assert len(said) == 1


@pytest.mark.parametrize(
    ("verb", "arguments", "words"),
    [
        ("pressure", (["xmin", corner], 5), "only if all its nodes are in one part"),
        ("traction", (["ymax", middle], (1, 0)), "ground on both sides"),
        ("fix", (["xmin", middle], "normal"), "normal support .* no outer face"),
        ("inflow", (["xmin", middle], 0.1), "inflow .* no outer face"),
        ("barrier", ([lambda x, y: (x == 2) & (y >= 1), "ymax"],), "between two cells of 'ymax'"),
        ("plate", ("wall", ["xmin", corner], fs.Plate(3e7, 0.2, 0.2)), "'wall' .* no face"),
    ],
)
def test_each_verb_names_its_idle_part(verb, arguments, words):
    model = ground()
    getattr(model, verb)(*arguments)
    if verb in ("inflow", "barrier"):
        model.head("xmax", 2)
        model.seepage(confined=True)
    with pytest.warns(fs.FsdfemWarning, match=words):
        Analysis(model)


def test_a_force_on_ground_that_is_never_there():
    model = ground()
    model.excavate("east")
    model.force(["xmin", corner], (1, 0))
    with pytest.warns(fs.FsdfemWarning, match=r"no node with ground of .* \(4, 2\)"):
        Analysis(model)


@pytest.mark.parametrize("empty", [lambda x, y: x == 9, np.empty(0, int)])
def test_a_part_without_nodes(empty):
    with pytest.warns(fs.FsdfemWarning, match="selector 2 of the list picks no node"):
        ground().pressure(["ymax", empty], 5)


def test_a_wall_that_is_laid_bare_later_is_no_slip():
    model = ground()
    model.pressure(["xmin", middle], 5)
    model.stage("dig")
    model.excavate("east")
    model.pressure("xmin", 0)
    assert fs.solve(model).reaction("ymin")[0] == pytest.approx(5 * 2)


def test_a_named_union_may_reach_beyond_the_ground_and_hold_single_nodes():
    model = ground(loaded=["ymax", "xmax"], held=["xmin", lambda x, y: (x == 1) & (y == 1)])
    model.excavate("east")
    model.fix("held", "normal")
    model.pressure("loaded", 5)
    assert fs.solve(model).reaction("ymin")[1] == pytest.approx(20 * 4 + 5 * 2)


def test_two_strips_a_face_apart_leave_that_face_unloaded():
    model = ground()
    model.pressure([lambda x, y: (y == 2) & (x <= 1), lambda x, y: (y == 2) & (x >= 2)], 5)
    assert fs.solve(model).reaction("ymin")[1] == pytest.approx(20 * 8 + 5 * 3)
