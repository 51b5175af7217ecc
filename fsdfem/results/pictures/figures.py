"""Making, saving and showing a figure."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import IO, Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from ...base.errors import InputError, warn
from ...base.files import PathLike, atomic_path
from ..tables import as_text
from .sheet import Sheet

Destination = PathLike | IO[bytes]  # a stream gets WebP
_DOTS_PER_INCH, _DOTS_ON_A_WEB_PAGE = 150, 160
_WIDTH, _HEIGHT = 8.0, 5.5  # the most that the drawing takes, in inches
_WEBP: dict[str, Any] = {"quality": 88, "method": 1}
_PNG: dict[str, Any] = {"compress_level": 2, "dpi": (_DOTS_PER_INCH, _DOTS_PER_INCH)}
_WEB_WIDTH, _WEB_HEIGHT = 6.0, 4.0  # smaller, so that the lettering is legible on a phone
_OTHER_SCRIPTS = (
    "DejaVu Sans",  # which has Greek letters and raised digits
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "PingFang SC",
    "Arial Unicode MS",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
)


def plain(text: object) -> str:
    """Text that matplotlib will not take for mathematics."""
    return as_text(text).replace("$", r"\$")


@cache
def _fallback_fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [name for name in _OTHER_SCRIPTS if name in installed]


@contextmanager
def drawing(
    path: Destination | None, ax: Axes | None, aspect: float, of_mesh: bool = False
) -> Iterator[Axes]:
    """Yield axes for a drawing `aspect` times as wide as high; then save it, or else show it.

    The picture `of_mesh` has one drawing, with a colour bar or a legend, so it fits a `Sheet`.
    """
    if isinstance(path, str | os.PathLike):
        _check_suffix(Path(path))
    # Outside rc_context, which would undo the settings that a notebook's backend makes on loading.
    figure = figure_of(ax) if ax else _new_figure(aspect, path, of_mesh)
    fonts = [*mpl.rcParams["font.family"], *_fallback_fonts()]
    # A title that has its place does not measure the labels to find one.
    title = 1.0 if isinstance(figure, Sheet) else mpl.rcParams["axes.titley"]
    with mpl.rc_context({"font.family": fonts, "axes.titley": title}):
        axes = ax or figure.add_subplot()
        yield axes
    if path is not None:
        _save(figure, path, ax is None)
    elif ax is None:
        _show(figure)


def figure_of(axes: Axes) -> Figure:
    """The whole figure, even if the axes are in a subfigure."""
    return cast(Figure, axes.figure.figure)


def _new_figure(aspect: float, path: Destination | None, of_mesh: bool) -> Figure:
    if path is not None and not isinstance(path, str | os.PathLike):
        width = float(np.clip(_WEB_HEIGHT * aspect, 1.0, _WEB_WIDTH))
        return Sheet(width, float(np.clip(width / aspect, 0.5, _WEB_HEIGHT)), _DOTS_ON_A_WEB_PAGE)
    width = float(np.clip(_HEIGHT * aspect, 2.5, _WIDTH))
    height = float(np.clip(width / aspect, 1.0, _HEIGHT))
    size = width + 1.8, height + 1.6
    if path is not None:
        opaque = not mpl.rcParams["savefig.transparent"]
        if of_mesh and opaque and Path(path).suffix.lower() == ".png":
            return Sheet(width, height, _DOTS_PER_INCH)
        return Figure(figsize=size, layout="compressed")
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="compressed")


def _check_suffix(path: Path) -> None:
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot draw into {path}; end its name with .png, .pdf, .svg or .jpg")


def _save(figure: Figure, path: Destination, is_new: bool) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        image = figure.trimmed() if is_new and isinstance(figure, Sheet) else None
        if isinstance(path, str | os.PathLike):
            with atomic_path(path) as draft:
                if image:
                    image.save(draft, "png", **_PNG)
                else:
                    figure.savefig(draft, dpi=_DOTS_PER_INCH, bbox_inches="tight")
        elif image:
            image.save(path, "webp", **_WEBP)
        else:
            figure.savefig(path, format="webp", bbox_inches="tight", pil_kwargs=_WEBP)
    missing = "no installed font has some characters of the names; install Noto Sans for the script"
    texts = (str(warning.message) for warning in caught if warning.category is UserWarning)
    for text in dict.fromkeys(missing if text.startswith("Glyph") else text for text in texts):
        warn(text)


def _show(figure: Figure) -> None:
    import matplotlib.pyplot as plt

    if "inline" in mpl.get_backend():
        _show_once_in_notebook(figure)
    elif type(figure.canvas).required_interactive_framework or mpl.is_interactive():
        plt.show()
    else:
        plt.close(figure)  # nowhere to show it, and pyplot would keep it for ever


def _show_once_in_notebook(figure: Figure) -> None:
    """A notebook shows open figures after a cell, and also the cell's value, which may be one."""
    import matplotlib.pyplot as plt

    def display() -> None:
        del vars(figure)["_ipython_display_"]
        plt.close(figure)
        import_module("IPython.display").display(figure)

    vars(figure)["_ipython_display_"] = display
