"""A canvas that keeps the pixels of its words, since a run of pictures repeats most of them."""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from ...base.arrays import Array

_KEPT = 512  # texts


class Canvas(FigureCanvasAgg):
    """For one drawing of the `figure`, at its present size."""

    def __init__(self, figure: Figure):
        super().__init__(figure)
        self._only = _Renderer(*self.get_width_height(physical=True), figure.dpi)

    def get_renderer(self) -> RendererAgg:
        return self._only


class _Renderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return _measured(s, prop.copy(), ismath, self.dpi)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        pixels, (right, up) = _written(s, prop.copy(), angle, tuple(gc.get_rgb()), self.dpi)
        self.draw_image(gc, round(x) - right, round(self.height - y) - up, pixels)


@lru_cache(_KEPT)
def _measured(text: str, font: FontProperties, ismath: Any, dpi: float) -> tuple[float, ...]:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, ismath)


@lru_cache(_KEPT)
def _written(
    text: str, font: FontProperties, angle: float, colour: Any, dpi: float
) -> tuple[Array, tuple[int, int]]:
    """Its pixels from the bottom row up, and where among them its baseline starts."""
    em = round(font.get_size_in_points() * dpi / 72)
    long, high = round(_measured(text, font, False, dpi)[0]) + 2 * em, 3 * em
    width, height, right = (high, long, 2 * em) if angle else (long, high, em)
    renderer = RendererAgg(width, height, dpi)
    context = renderer.new_gc()
    context.set_foreground(colour)
    renderer.draw_text(context, right, height - em, text, font, angle)
    return np.asarray(renderer.buffer_rgba())[::-1].copy(), (right, em)
