"""The file that keeps an analysis's samples as they arrive. docs/formats.md describes it."""

import io
import json
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.files import PathLike, atomic_path
from .fingerprint import first_difference
from .outcome import Outcome
from .totals import Totals

VERSION = 1
_APPLICATION = int.from_bytes(b"fsdS")
_FOLD_EVERY = 16  # samples whose fields are kept singly before they join the totals
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
CREATE TABLE header (json TEXT, crc INTEGER);
CREATE TABLE samples (number INTEGER PRIMARY KEY, json TEXT, crc INTEGER);
CREATE TABLE fields (number INTEGER PRIMARY KEY, npz BLOB);
CREATE TABLE totals (name TEXT PRIMARY KEY, npz BLOB);
"""


class Store:
    """An SQLite file, so that a run killed at any moment leaves every finished sample whole.

    `header` is the one given if the file is new, and otherwise the one in it.
    """

    def __init__(self, path: PathLike, header: dict[str, Any]):
        self.path = Path(path)
        self._folded = 0
        with self._errors():
            if not self.path.exists():
                self._create(header)
            self._file = sqlite3.connect(self.path, timeout=0)
            try:
                self.header = self._open()
            except BaseException:
                self._file.close()
                raise

    def _create(self, header: dict[str, Any]) -> None:
        with atomic_path(self.path) as draft:
            file = sqlite3.connect(draft)
            file.executescript(_SCHEMA)
            with file:
                file.execute("INSERT INTO header VALUES (?, ?)", _checked(header))
            file.close()

    def _open(self) -> dict[str, Any]:
        if self._one("PRAGMA application_id") != _APPLICATION:
            raise ValueError("it is some other file")
        if (version := self._one("PRAGMA user_version")) > VERSION:
            raise InputError(
                f"{self.path} has version {version} of the format, and this fsdfem reads up to "
                f"{VERSION}; upgrade fsdfem"
            )
        if (verdict := self._one("PRAGMA quick_check")) != "ok":
            raise ValueError(verdict)
        self._file.execute("PRAGMA locking_mode = EXCLUSIVE")
        self._file.executescript("BEGIN EXCLUSIVE; COMMIT")
        return _verified(*self._file.execute("SELECT json, crc FROM header").fetchone())

    def refuse_other(self, wanted: dict[str, Any], options: list[str]) -> None:
        """Raise an error unless the file is of the analysis, model and `options` in `wanted`."""
        old, new = (header.get("analysis", "simulate") for header in (self.header, wanted))
        if old != new:
            raise InputError(f"{self.path} holds solves of {old}, not of {new}; give another file")
        if part := first_difference(self.header["model"], wanted["model"]):
            raise InputError(
                f"{self.path} holds samples of a different model, which differs in the {part}; "
                "give another file"
            )
        held, asked = (header | header.get("design", {}) for header in (self.header, wanted))
        for option in options:
            if held.get(option) != asked[option]:
                raise InputError(
                    f"{self.path} holds {'samples' if new == 'simulate' else 'solves'} with "
                    f"{option} {held.get(option)!r}, not {asked[option]!r}; give the same, or "
                    "another file"
                )

    def read(self) -> tuple[Totals, dict[int, Outcome]]:
        """The totals, and every finished sample: with its fields unless the totals hold them."""
        with self._errors():
            samples = {}
            for number, text, crc in self._file.execute("SELECT * FROM samples"):
                row = _verified(text, crc)
                responses = {name: np.array(v, float) for name, v in row["responses"].items()}
                samples[row["number"]] = Outcome(row["status"], row["message"], {}, responses)
                if row["number"] != number:
                    raise ValueError(f"sample {number} is out of place")
            arrays = {}
            for name, blob in self._file.execute("SELECT * FROM totals"):
                arrays[name] = _unpacked(blob)[name]
            counts = arrays.pop("counts", [0, 0])
            totals = Totals(int(counts[0]), int(counts[1]), arrays)
            blobs = dict(self._file.execute("SELECT * FROM fields"))
            if not samples.keys() >= set(range(totals.count)):
                raise ValueError("samples are missing")
            for number in (number for number in samples if number >= totals.count):
                samples[number].fields = _unpacked(blobs[number])
            self._folded = totals.count
            return totals, samples

    def add(self, number: int, outcome: Outcome) -> None:
        responses = {name: values.tolist() for name, values in outcome.responses.items()}
        row = dict(number=number, status=outcome.status, message=outcome.message)
        with self._errors(), self._file:
            text = _checked(row | {"responses": responses})
            self._file.execute("INSERT INTO samples VALUES (?, ?, ?)", (number, *text))
            self._file.execute(
                "INSERT INTO fields VALUES (?, ?)", (number, _packed(outcome.fields))
            )

    def fold(self, totals: Totals) -> None:
        """Now and then, replace the fields of single samples by totals that hold them."""
        if totals.count < self._folded + _FOLD_EVERY:
            return
        arrays = totals.arrays | {"counts": np.array([totals.count, totals.converged])}
        with self._errors(), self._file:
            rows = ((name, _packed({name: values})) for name, values in arrays.items())
            self._file.executemany("REPLACE INTO totals VALUES (?, ?)", rows)
            self._file.execute("DELETE FROM fields WHERE number < ?", (totals.count,))
        self._folded = totals.count

    def close(self) -> None:
        self._file.close()

    def _one(self, query: str) -> Any:
        return self._file.execute(query).fetchone()[0]

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            cause, code = " ".join(str(error).split()), getattr(error, "sqlite_errorname", "")
            if code.startswith("SQLITE_BUSY"):
                message = "is in use by another run; wait for it, or give another file"
            elif code.startswith(("SQLITE_FULL", "SQLITE_READONLY", "SQLITE_CANT", "SQLITE_IOERR")):
                message = f"cannot be written ({cause}); free the disk, or give another file"
            else:
                message = f"is damaged or is no store of samples ({cause}); give another file"
            raise InputError(f"{self.path} {message}") from error


_DAMAGE = (
    sqlite3.Error,
    zipfile.BadZipFile,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    EOFError,
    OSError,
    RuntimeError,
)


def _checked(content: dict[str, Any]) -> tuple[str, int]:
    text = json.dumps(content)
    return text, zlib.crc32(text.encode())


def _verified(text: str, crc: int) -> dict[str, Any]:
    if zlib.crc32(text.encode()) != crc:
        raise ValueError("a checksum fails")
    return json.loads(text)


def _packed(arrays: dict[str, Array]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def _unpacked(blob: bytes) -> dict[str, Array]:
    with zipfile.ZipFile(io.BytesIO(blob)) as archive:
        return {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }
