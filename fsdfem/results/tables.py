"""Tables as terminal text and as HTML."""

import math
import re
from collections.abc import Sequence
from html import escape
from numbers import Integral, Real

from .record import Table

_IN_A_LONG_WORD = re.compile(r"(\S{12})(?=\S{12})")


def as_text(value: object) -> str:
    """A number to four digits, or text on one line."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return "".join(c if c.isprintable() or c == "\u3000" else " " for c in str(value))
    if isinstance(value, Integral):
        return str(value)
    number = float(value) + 0.0  # never "-0"
    if math.isnan(number):
        return "-"
    if 1e3 <= abs(number) < 1e7:
        return f"{number:.0f}"
    return f"{number:.2e}" if 0 < abs(number) < 1e-3 else f"{number:.4g}"


def _numeric_columns(table: Table) -> list[bool]:
    columns = zip(table.header, *table.rows, strict=True)
    return [any(isinstance(value, Real) for value in column) for column in columns]


def text_table(table: Table) -> str:
    """Aligned columns in plain characters, which every console can show."""
    from rich.cells import cell_len

    lines = [[as_text(value) for value in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    layout = list(zip(widths, _numeric_columns(table), strict=True))

    def padded(text: str, width: int, numeric: bool) -> str:
        space = " " * (width - cell_len(text))
        return space + text if numeric else text + space

    body = ("  ".join(padded(t, *c) for t, c in zip(line, layout, strict=True)) for line in lines)
    return "\n".join([as_text(table.title), *(line.rstrip() for line in body)])


def html_text(value: object) -> str:
    """`value` as text that no browser takes for markup."""
    return escape(as_text(value))


def _breakable(value: object) -> str:
    """Text in which a very long word may break, so that it pushes no column off the paper."""
    return "<wbr>".join(map(escape, filter(None, _IN_A_LONG_WORD.split(as_text(value)))))


def html_table(table: Table) -> str:
    """The table, with numbers to the right."""
    sides = ["right" if numeric else "left" for numeric in _numeric_columns(table)]

    def line(tag: str, row: Sequence[object]) -> str:
        cells = zip(row, sides, strict=True)
        text = (f'<{tag} style="text-align:{side}">{_breakable(v)}</{tag}>' for v, side in cells)
        return f"<tr>{''.join(text)}</tr>"

    return (
        f"<table><caption>{html_text(table.title)}</caption>"
        f"<thead>{line('th', table.header)}</thead>"
        f"<tbody>{''.join(line('td', row) for row in table.rows)}</tbody></table>"
    )
