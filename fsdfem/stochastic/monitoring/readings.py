"""Series of readings, measured or computed."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import brief
from ...base.errors import InputError
from ...base.files import PathLike
from ...results.fields import unknown
from ...results.record import Table
from ...results.tables import text_table
from ...tables.written import guarded, write_rows
from .timeline import as_times, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPONENT = r"(?s)(.*) \[([0-9]{1,4})\]"  # the name of one column of a gauge that has several


class Readings(Mapping[str, Array]):
    """Series of readings. `readings[name]` is that of one gauge.

    Args:
        times: Days of the model, dates, or names of stages, the earliest first.
        values: `{gauge's name: readings}`, with a reading for each time, or NaN where there is
            none.
        day_first: Whether 01/02/2017 is in February, if no other date settles that.

    Example:
        >>> import fsdfem as fs
        >>> print(fs.Readings(["2021-03-01", "2021-04-01"], {"S1": [2.0, 5.5]})["S1"])
        [2.  5.5]
    """

    def __init__(self, times: Any, values: Mapping[str, Any], *, day_first: bool | None = None):
        self.times = as_times(times, day_first)
        if not isinstance(values, Mapping) or not values:
            raise InputError(f"the readings are {brief(values)}; give {{gauge's name: values}}")
        self._values = {name: self._checked(name, given) for name, given in values.items()}

    def __getitem__(self, name: str) -> Array:
        if name in self._values:
            return self._values[name]
        if name in (columns := self._columns()):
            return columns[name]
        raise unknown("gauge", name, self._values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def write(self, path: PathLike) -> Path:
        """Write a table that `read_monitoring` reads back the same.

        Args:
            path: The file, whose name ends with ".csv".

        Returns:
            The path.

        Example:
            >>> import fsdfem as fs
            >>> path = fs.Readings([0, 30], {"S1": [2.0, 5.5]}).write("site.csv")
            >>> print(fs.read_monitoring(path)["S1"])
            [2.  5.5]
        """
        if Path(path).suffix.lower() != ".csv":
            raise InputError(f"cannot write {path}; end its name with .csv")
        kind, columns = type(self.times[0]), self._columns()
        heading = "date" if kind is datetime else "stage" if kind is str else "day"
        if heading in columns:  # a gauge's name, which must differ from that of the times
            heading += " of reading"
        names = [
            f"'{name}"
            if name in self._values and re.fullmatch(COMPONENT, str(name))
            else guarded(str(name))
            for name in columns
        ]
        times = [guarded(t) if isinstance(t, str) else t for t in self.times]
        if kind is datetime:
            times = [str(time).removesuffix(" 00:00:00") for time in times]
        rows = zip(times, *(column.tolist() for column in columns.values()), strict=True)
        write_rows(path, [heading, *names], ([c if c == c else "" for c in row] for row in rows))
        return Path(path)

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> "Figure":
        """Draw every series against time.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            ax: Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> figure = fs.Readings([0, 30], {"S1": [2.0, 5.5]}).plot("site.png")
        """
        from .plots import plot_series

        return plot_series(self.times, self._columns(), path, ax)

    def __str__(self) -> str:
        rows: list[tuple[Any, ...]] = []
        for name, column in self._columns().items():
            taken = column[~np.isnan(column)]
            ends = (taken.min(), taken.max(), taken[-1]) if len(taken) else (np.nan,) * 3
            rows.append((name, len(taken), *ends))
        return text_table(Table(self._title(), ("gauge", "readings", "min", "max", "last"), rows))

    def __repr__(self) -> str:
        return f"<{self._title()}: {', '.join(self)}>"

    def _title(self) -> str:
        return f"{type(self).__name__} from {label(self.times[0])} to {label(self.times[-1])}"

    def _columns(self) -> dict[str, Array]:
        return {
            name if values.ndim == 1 else f"{name} [{i}]": column
            for name, values in self.items()
            for i, column in enumerate(values.reshape(len(values), -1).T)
        }

    def _checked(self, name: str, given: Any) -> Array:
        try:
            values = np.array(given, float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape[:1] != (len(self.times),) or np.isinf(values).any():
            raise InputError(
                f"the readings of {name!r} are {brief(given)}; give a number or NaN for each of "
                f"the {len(self.times)} times"
            )
        return values
