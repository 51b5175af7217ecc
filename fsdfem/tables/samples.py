"""Tables of test results."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..base.arrays import Array
from ..base.checks import brief
from ..base.errors import warn
from ..base.files import PathLike
from .cells import is_missing, is_unit
from .headings import heads_units, without_brackets, words
from .numbers import Numbers
from .table import read_table

_HEADS_QUANTITIES = ("parameter", "property", "quantity", "variable", "determinand")


def read_samples(
    path: PathLike,
    columns: Sequence[str] | None = None,
    *,
    missing: Collection[str | float] = (),
    censored: str | None = None,
    voids: bool = True,
    select: Mapping[str, Any] | None = None,
    skip: Collection[int] | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
) -> dict[str, Array]:
    """Read the numeric columns of a CSV, TSV, xlsx, TOA5, RDB, AGS4 or GEF file.

    Args:
        path: The file, of up to 256 MiB and 20 million cells.
        columns: The names of the columns to read; by default all that are mostly numbers.
        missing: Words or numbers that mean no result, besides "n/a", an empty cell and the like.
        censored: What to take for a cell such as "<5": its "limit", "half" of it, or "missing". By
            default such a cell is an error.
        voids: Whether a code such as -9999, far from the other values, means no result.
        select: Read only the rows with a value, or one of several, in a column, as in `{"borehole":
            "BH1"}`.
        skip: The rows to leave out, counted from 1; by default those that are found to be
            summaries.
        decimal, separator, encoding: The decimal mark, the character between cells and the code
            page, in place of those detected.
        sheet: The sheet of a workbook, by name or from 0, or the group of an AGS4 file. By default
            it is the first visible sheet that holds numbers.
        header: The row of the names, counted from 1; by default it is detected.

    Returns:
        A dictionary with an array for each name. All arrays have one length, with NaN where there
        is no result, so that rows stay together.

    Example:
        >>> import numpy as np
        >>> import fsdfem as fs
        >>> rows = ["soil;cu", "clay;41,5", "silt;NP", "clay;38,0"]
        >>> np.savetxt("lab.csv", rows, fmt="%s")
        >>> print(fs.read_samples("lab.csv", missing=["NP"], select={"soil": "clay"})["cu"])
        [41.5 38. ]
    """
    table = read_table(
        path,
        columns=columns,
        missing=missing,
        censored=censored,
        voids=voids,
        select=select,
        skip=skip,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
        header=header,
    )
    for name in filter(heads_units, table.names):
        units = [cell for cell in dict.fromkeys(table.columns[name]) if not is_missing(cell)]
        if len(units) > 1 and all(map(is_unit, units)):
            warn(
                f"{table.path} has rows in the units {units}, which are not converted; "
                f"pick one with select={{{name!r}: {units[0]!r}}}"
            )
    if any(words(without_brackets(name)) in ("value", "result") for name in table.names):
        for name, cells in table.columns.items():
            kinds = list(dict.fromkeys(filter(None, cells)))
            if words(name) in _HEADS_QUANTITIES and len(kinds) > 1:
                warn(
                    f"{table.path} has the values of {brief(kinds)} in one column; "
                    f"pick one with select={{{name!r}: {kinds[0]!r}}}"
                )
    return Numbers(table).read(table.options.columns)
