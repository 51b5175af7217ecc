"""Every analysis opens a store from before the ends of members had a width, and mixes nothing."""

import shutil
import sqlite3
import warnings
from contextlib import closing
from inspect import isfunction, signature
from pathlib import Path

import pytest

import fsdfem as fs
from tests.release.models import WITH_STORES, nailed_model

DATA = Path(__file__).parent / "data"
RELEASED = 2.8528685  # the β that came with nailed.fss


def rows_of(store):
    with closing(sqlite3.connect(store)) as file:
        tables = "header", "samples", "fields", "totals"
        return {row for table in tables for row in file.execute(f"SELECT * FROM {table}")}


def run(name, model, store):
    """The answer, and whether the run says that it keeps to the old way."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answer = WITH_STORES[name](model, store=store, workers=1)
    return answer, any("keeps to the old way" in str(each.message) for each in caught)


def test_no_analysis_is_left_out():
    functions = {name: f for name in fs.__all__ if isfunction(f := getattr(fs, name))}
    assert {n for n, f in functions.items() if "store" in signature(f).parameters} == {*WITH_STORES}


@pytest.mark.parametrize("name", WITH_STORES)
def test_an_old_store_gives_its_old_answer_and_says_so(name, tmp_path):
    old, store = nailed_model(), tmp_path / "old.fss"
    old.members_as_lines = True
    wanted, _ = run(name, old, store)
    before, model = rows_of(store), nailed_model()
    assert run(name, model, store) == (pytest.approx(wanted, rel=1e-9), True)
    assert rows_of(store) == before
    assert not model.members_as_lines


def test_a_new_store_has_the_corrected_answer_and_opens_without_a_word(tmp_path):
    first, again = (run("reliability_in_time", nailed_model(), tmp_path / "new.fss") for _ in "ab")
    assert first == again == (first[0], False)
    assert abs(first[0] - RELEASED) > 0.005


def test_a_store_that_the_release_wrote_opens_whole(tmp_path):
    store = shutil.copy(DATA / "nailed.fss", tmp_path)
    before = rows_of(store)
    assert run("reliability_in_time", nailed_model(), store) == (pytest.approx(RELEASED), True)
    assert rows_of(store) == before


def test_a_store_of_heads_on_a_facing_opens_without_a_word(tmp_path):
    old, store = nailed_model(faced=True), tmp_path / "old.fss"
    old.members_as_lines = True
    wanted, _ = run("simulate", old, store)
    assert run("simulate", nailed_model(faced=True), store) == (pytest.approx(wanted), False)
