"""Monitoring tables, as they are kept on site."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.files import PathLike
from ...tables.series import read_series
from ...tables.table import read_table
from ...tables.written import Guarded
from .readings import COMPONENT, Readings


def read_monitoring(
    path: PathLike,
    columns: Sequence[str] | None = None,
    *,
    time: str | None = None,
    gauge: str | Sequence[str] | bool | None = None,
    day_first: bool | None = None,
    missing: Collection[str | float] = (),
    decimal: str | None = None,
    **layout: Any,
) -> Readings:
    """Read a table that has a column for each gauge, or a row for each reading.

    Args:
        path: A CSV, TSV, xlsx, TOA5, RDB or AGS4 file. Its rows may be in any order.
        columns: The names of the columns of readings; by default all that are mostly numbers.
        time: The column of dates, days or stages, if its heading or its cells do not tell.
        gauge: The column, or the columns, of the gauges' names, if their headings do not tell.
            `False` says that there is none, and "#" that comments above their rows name them.
        day_first: Whether 01/02/2017 is in February, if no other date settles that.
        missing: Further words or numbers that mean no reading.
        decimal: The decimal mark, "." or ",", in place of the one detected.
        **layout: The other options of `read_samples`.

    Returns:
        The `Readings` of each gauge, the earliest first, with NaN where it was not read.

    Example:
        >>> import numpy as np
        >>> import fsdfem as fs
        >>> rows = ["date,gauge,mm", "2021-03-01,S1,2.0", "2021-04-01,S1,5.5"]
        >>> np.savetxt("site.csv", rows, fmt="%s")
        >>> print(fs.read_monitoring("site.csv")["S1"])
        [2.  5.5]
    """
    table = read_table(path, columns=columns, missing=missing, decimal=decimal, **layout)
    times, values = read_series(table, time, gauge, day_first)
    return Readings(times, _regrouped(values) if table.source.exact and not columns else values)


def _regrouped(columns: dict[str, Array]) -> dict[str, Array]:
    """With the columns "A [0]" and "A [1]" of `Readings.write` as one gauge again."""
    groups: dict[str, list[Array]] = {}
    values = {}
    for name, column in columns.items():
        match = None if isinstance(name, Guarded) else re.fullmatch(COMPONENT, name)
        if match and match[1] not in columns and int(match[2]) == len(groups.get(match[1], ())):
            groups.setdefault(match[1], []).append(column)
            values[match[1]] = column  # holds the gauge's place in the order
        else:
            values[str(name)] = column
    return values | {name: np.stack(parts, axis=1) for name, parts in groups.items()}
