import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fsdfem as fs


def assert_same(loaded, result):
    assert list(loaded.stages) == list(result.stages) and loaded.stage == result.stage
    np.testing.assert_array_equal(loaded.mesh.points, result.mesh.points)
    for ours, theirs in zip(loaded.stages.values(), result.stages.values(), strict=True):
        assert list(ours) == list(theirs)
        np.testing.assert_array_equal(ours.active, theirs.active)
        for name in theirs:
            np.testing.assert_array_equal(ours[name], theirs[name], strict=True)
            assert ours.fields[name].components == theirs.fields[name].components


def rewritten(path, change):
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    index = json.loads(members["index.json"])
    change(index, members)
    with zipfile.ZipFile(path, "w") as file:
        for name, content in (members | {"index.json": json.dumps(index)}).items():
            file.writestr(name, content)
    return path


@pytest.mark.parametrize("stage", ["level", "cut"])
def test_a_result_comes_back_whole(dug, tmp_path, stage):
    result = dug("wedge", 3).stages[stage]
    loaded = fs.load_result(result.save(tmp_path / "a.fsr"))
    assert_same(loaded, result)
    assert str(loaded) == str(result) and loaded.record.convergence == result.record.convergence
    assert loaded.mesh.select_faces("zmin").tolist() == result.mesh.select_faces("zmin").tolist()


def test_a_file_of_format_1_still_opens():
    """It holds two cells in plane strain under 50 and then 100 kPa, with E = 1e5 ± 10 %."""
    loaded = fs.load_result(Path(__file__).parent / "data" / "result-1.fsr")
    assert list(loaded.stages) == ["initial", "half", "full"] and len(list(loaded)) == 45
    assert loaded.stages["half"]["stress"][:, 1] == pytest.approx(-50)
    height = loaded.mesh.points[:, 1]
    assert loaded["displacement_std"][:, 1] == pytest.approx(1e-4 * (1 - 0.25**2) * height)
    assert loaded["beta"] == pytest.approx(3.24125, abs=1e-5) and "beta" in str(loaded)


def test_extra_arrays_survive_two_saves(dug, tmp_path):
    class WithGradients(fs.Result):
        def extra_arrays(self):
            return {"gradient/E": np.arange(3.0)}

    once = fs.load_result(WithGradients(dug().mesh, {}).save(tmp_path / "a.fsr"))
    twice = fs.load_result(once.save(tmp_path / "a.fsr"))
    assert twice.extra_arrays()["gradient/E"].tolist() == [0, 1, 2]


def test_a_cut_or_altered_file_is_refused_or_still_right(dug, tmp_path):
    result, random = dug(), np.random.default_rng(0)
    path = result.save(tmp_path / "a.fsr")
    whole, refused = path.read_bytes(), 0
    for trial in range(300):
        content, place = bytearray(whole), random.integers(len(whole))
        content[place] ^= 1 << random.integers(8)
        path.write_bytes(content if trial % 5 else whole[:place])
        try:
            assert_same(fs.load_result(path), result)
        except fs.InputError as error:
            assert "a.fsr" in str(error) and "\n" not in str(error)
            refused += 1
    assert refused > 200


def test_newer_foreign_and_missing_files_are_named(dug, tmp_path):
    newer = rewritten(dug().save(tmp_path / "a.fsr"), lambda index, _: index.update(version=2))
    with pytest.raises(fs.InputError, match=r"version 2.*upgrade"):
        fs.load_result(newer)
    with pytest.raises(fs.InputError, match="not a saved result"):
        fs.load_result(dug().write(tmp_path / "a.vtu"))
    with pytest.raises(fs.InputError, match="cannot read"):
        fs.load_result(tmp_path / "absent.fsr")


@pytest.mark.parametrize(
    ("values", "cause"), [(np.array([{}] * 8), "allow_pickle"), (np.ones(3), "does not fit")]
)
def test_pickles_and_misshapen_fields_are_refused(dug, tmp_path, values, cause):
    def change(index, members):
        np.save(buffer := io.BytesIO(), values)
        members[index["stages"][0]["fields"]["beta"]["values"]] = buffer.getvalue()

    with pytest.raises(fs.InputError, match=cause):
        fs.load_result(rewritten(dug().save(tmp_path / "a.fsr"), change))
