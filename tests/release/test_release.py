"""The last release's answers, names, manual and stored files still hold."""

import inspect
import json
import re
import shutil
import typing
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import fsdfem as fs
from tests.release import models, names
from tests.test_manual import PAGES, run_script, script_of

DATA = Path(__file__).parent / "data"
NAMES = json.loads((DATA / "names.json").read_text())
MANUAL = json.loads((DATA / "manual.json").read_text())
# The release's searches stopped short of their answers by up to this. Its F was 0.0017 above the
# limit that a tight tolerance converges to, its beta 0.027 below, and its ∂F/∂c 0.0035 below that
# of differences.
SEARCHED = {"collapse/beta": 0.03, "collapse/factor": 0.003, "collapse/derivatives": 0.004}


@pytest.mark.filterwarnings("ignore::fsdfem.FsdfemWarning")
@pytest.mark.parametrize("case", models.CASES, ids=lambda case: case.__name__)
def test_answers_are_those_recorded(case):
    with np.load(DATA / "answers.npz") as recorded:
        for name, found in case().items():
            wanted = recorded[f"{case.__name__}/{name}"]
            allowed = SEARCHED.get(f"{case.__name__}/{name}", 1e-8 * np.nanmax(np.abs(wanted)))
            np.testing.assert_allclose(found, wanted, rtol=0, atol=allowed, err_msg=name)


@pytest.mark.filterwarnings("ignore::fsdfem.FsdfemWarning")
def test_beta_of_a_collapse_moved_towards_that_of_a_tight_search():
    model = models.slope_model(fs.Lognormal(10, cov=0.25))
    found, tight = (
        fs.slope_reliability(model, method="form", tolerance=tolerance, workers=1).beta
        for tolerance in (1e-3, 1e-5)
    )
    with np.load(DATA / "answers.npz") as recorded:
        assert abs(found - tight) < abs(recorded["collapse/beta"] - tight)


def test_released_calls_still_fit():
    for key, released in NAMES.items():
        module, path = key.split(":")
        item = import_module(module)
        assert path.split(".")[0] in item.__all__, key
        for part in path.split("."):
            item = getattr(item, part)
        if inspect.isclass(item) and issubclass(item, fs.Solution):
            continue  # only the analyses can make one
        present = names.parameters(item)
        by_place = [name for name, kind, _ in released if kind.startswith("POSITIONAL")]
        assert [name for name, *_ in present][: len(by_place)] == by_place, key
        optional = {name for name, kind, default in present if default or kind.startswith("VAR")}
        required = {name for name, _, default in released if not default}
        assert {name for name, *_ in present} - optional <= required, key
        assert {name for name, *_ in released} <= {name for name, *_ in present}, key


def code_lines(text):
    return [line for line in text.splitlines() if line.strip()]


@pytest.mark.parametrize("page", MANUAL)
def test_the_released_manual_runs(page, tmp_path):
    script = "\n".join(MANUAL[page])
    lines = code_lines(script)
    if code_lines(script_of(PAGES.get(page, "")))[: len(lines)] == lines:
        pytest.skip("today's page begins with the same code, and is run")
    run_script(script, page, tmp_path)


@pytest.mark.parametrize(
    "line",
    [
        "from fsdfem.base.dual import Tensor, root, value",
        "from fsdfem.base import compiled, set_threads",
        "from fsdfem.uncertainty.tables import read_samples",
        "from fsdfem.elements import CELL_TYPES, CellType, quadrature",
        "from fsdfem.elements.cell_type import sides, with_middles",
        "from fsdfem.materials.tensors import hooke, principal",
    ],
)
def test_released_imports_work(line):
    scope = {}
    exec(line, scope)
    assert line.rpartition(" ")[2] in scope


def returned_annotations():
    for name in fs.__all__:
        item = getattr(fs, name)
        members = inspect.getmembers(item) if inspect.isclass(item) else [(name, item)]
        for label, member in members:
            function = getattr(member, "fget", None) or getattr(member, "func", member)
            if not label.startswith("_") and callable(function):
                yield f"{name}.{label}", getattr(function, "__annotations__", {}).get("return")


def own_classes(annotation, known):
    """The names of the library's classes in an annotation, which may be text."""
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        return set(re.findall(r"\w+", annotation)) & known
    if arguments := typing.get_args(annotation):
        return set().union(*(own_classes(argument, known) for argument in arguments))
    own = inspect.isclass(annotation) and annotation.__module__.startswith("fsdfem")
    return {annotation.__name__} if own else set()


def test_every_returned_type_can_be_imported():
    sources = (f.read_text(encoding="utf-8") for f in Path(fs.__file__).parent.rglob("*.py"))
    known = {name for text in sources for name in re.findall(r"^class (\w+)", text, re.MULTILINE)}
    missing = {
        (label, name)
        for label, annotation in returned_annotations()
        for name in own_classes(annotation, known) - set(fs.__all__)
    }
    assert not missing


def test_a_released_result_opens_whole():
    stored = fs.load_result(DATA / "dam.fsr")
    with np.load(DATA / "answers.npz") as recorded:
        for key in (key for key in recorded if key.startswith("dam/")):
            np.testing.assert_array_equal(stored[key.removeprefix("dam/")], recorded[key])
    assert list(stored.stages) == [s.name for s in models.dam_model().stages]


def test_a_released_store_whose_numbers_were_corrected_opens_and_says_so(tmp_path):
    store = shutil.copy(DATA / "corrected.fss", tmp_path)
    with pytest.warns(fs.FsdfemWarning, match="corrected since"):
        assert fs.simulate(models.corrected_model(), 2, seed=1, store=store, workers=1).n == 2


def test_a_released_store_with_bolts_on_lines_opens_and_says_so(tmp_path):
    store, model = shutil.copy(DATA / "bolted.fss", tmp_path), models.bolted_model()
    with pytest.warns(fs.FsdfemWarning, match="along a line"):
        stored = fs.simulate(model, 3, seed=1, store=store, workers=1)
    fs.simulate(model, 2, seed=1, store=tmp_path / "new.fss", workers=1)
    today = fs.simulate(model, 3, seed=1, store=tmp_path / "new.fss", workers=1)
    assert stored.members["bolt"].axial_force.min() < 1.1 * today.members["bolt"].axial_force.min()


def test_a_released_store_is_found_out_if_its_interface_was_another(tmp_path):
    store = shutil.copy(DATA / "dam.fss", tmp_path)
    with pytest.warns(fs.FsdfemWarning, match="different model"):
        fs.simulate(models.dam_model(delta=25), 3, seed=1, store=store, workers=1)


def test_a_released_store_of_a_model_with_an_interface_resumes(tmp_path):
    store = shutil.copy(DATA / "dam.fss", tmp_path)
    resumed = fs.simulate(models.dam_model(), 3, seed=1, store=store, workers=1)
    wanted = np.load(DATA / "dam-displacement.npy")
    np.testing.assert_array_equal(resumed["displacement_mean"], wanted)
    assert len(fs.simulate(models.dam_model(), 4, seed=1, store=store, workers=1).status) == 4
