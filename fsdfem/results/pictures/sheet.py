"""A figure that is laid out beforehand and drawn once, for a picture of a mesh.

Matplotlib's layout engine and its tight bounding box measure every label several times, which
takes four times as long as the drawing. A sheet has wide margins instead, and trims its pixels.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from ...base.arrays import Array
from .lettering import Canvas

_LEFT, _RIGHT, _BELOW, _ABOVE = 1.3, 2.8, 1.4, 0.7  # inches of room for labels and legends
_BAR = 0.16  # inches
_BORDER = 12  # pixels, which is more than the space between two words


class Sheet(Figure):
    """A figure around a drawing of this `width` and `height`, in inches."""

    def __init__(self, width: float, height: float, dpi: float):
        size = _LEFT + width + _RIGHT, _BELOW + height + _ABOVE
        super().__init__(figsize=size, dpi=dpi, layout="none")  # type: ignore[arg-type]
        self._drawing = width, height
        self.subplots_adjust(
            _LEFT / size[0], _BELOW / size[1], 1 - _RIGHT / size[0], 1 - _ABOVE / size[1]
        )

    def add_bar(self, below: bool) -> Axes:
        """Axes for a colour bar, beside the drawing or below its labels."""
        width, height = self._drawing
        if below:
            box = _LEFT + 0.15 * width, _BELOW - 0.6 - _BAR, 0.7 * width, _BAR
        else:
            box = _LEFT + width + _BAR, _BELOW, _BAR, height
        left, bottom, across, up = np.divide(box, np.tile(self.get_size_inches(), 2))
        return self.add_axes((left, bottom, across, up))

    def trimmed(self) -> Image.Image | None:
        """Draw it, and cut the margins off both the figure and its pixels.

        Returns `None` if something, such as a long name, runs over the edge.
        """
        pixels = self._pixels()
        colours = pixels.view(np.uint32)[..., 0]
        inked = colours != colours[0, 0]
        (top, bottom), (left, right) = (
            np.flatnonzero(inked.any(axis=axis))[[0, -1]] + [-_BORDER, _BORDER + 1]
            for axis in (1, 0)
        )
        height, width = colours.shape
        legends = filter(None, (axes.get_legend() for axes in self.axes))
        reach = max((legend.get_frame().get_window_extent().x1 for legend in legends), default=0)
        if min(left, top) < 0 or max(right, reach) > width or bottom > height:
            return None
        self._crop(Bbox([[left, height - bottom], [right, height - top]]))
        return Image.fromarray(pixels).crop((left, top, right, bottom)).convert("RGB")

    def _pixels(self) -> Array:
        canvas = Canvas(self)
        plain = [] if self.get_layout_engine() else [a for a in self._scales() if _is_plain(a)]
        for axis in plain:
            axis.set_visible(False)
        canvas.draw()
        for axis in plain:
            axis.set_visible(True)
            _draw_scale(axis, canvas.get_renderer())
        FigureCanvasAgg(self)  # for any later drawing
        return np.asarray(canvas.buffer_rgba())

    def _scales(self) -> list[Axis]:
        return [axis for axes in self.axes if axes.axison for axis in (axes.xaxis, axes.yaxis)]

    def _crop(self, kept: Bbox) -> None:
        if self.get_layout_engine():
            return
        boxes = [self.transFigure.transform(a.get_position(original=True)) for a in self.axes]
        # Matplotlib rounds a size down, so round-off must not leave it short of a pixel.
        self.set_size_inches((kept.width + 1e-6) / self.dpi, (kept.height + 1e-6) / self.dpi)
        for axes, box in zip(self.axes, boxes, strict=True):
            axes.set_position(Bbox((box - kept.p0) / kept.size))
            axes.set_in_layout(True)


class Pixels(Artist):
    """An RGBA `image` whose columns and rows are the data's x and y.

    Pillow resamples it, several times as fast as `imshow` does.
    """

    def __init__(self, image: Array):
        super().__init__()
        self._image = image

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        height, width = self._image.shape[:2]
        return Bbox(self.get_transform().transform([[-0.5, -0.5], [width - 0.5, height - 0.5]]))

    def draw(self, renderer: RendererBase) -> None:
        box, (height, width) = self.get_window_extent(), self._image.shape[:2]
        across, up = (max(round(side * renderer.get_image_magnification()), 1) for side in box.size)
        # As RGBX, the colours are not first multiplied by their opacity.
        image = Image.frombuffer("RGBX", (width, height), self._image, "raw", "RGBX", 0, 1)
        pixels: Any = np.array(
            image.resize((across, up), Image.Resampling.BILINEAR, reducing_gap=1)
        )
        context = renderer.new_gc()
        renderer.draw_image(context, round(box.x0), round(box.y0), pixels)
        context.restore()


def _is_plain(axis: Axis) -> bool:
    """Whether it has no minor ticks, and no power of ten that its labels share."""
    formatter = axis.get_major_formatter()
    formatter.set_locs(list(axis.get_majorticklocs()))
    return axis.get_visible() and not (formatter.get_offset() or len(axis.get_minorticklocs()))


def _draw_scale(axis: Axis, renderer: RendererBase) -> None:
    """Stamp one tick at each place in turn, since to make a tick takes longer than to draw it."""
    places, (low, high) = axis.get_majorticklocs(), sorted(axis.get_view_interval())
    tick: Any = axis.get_major_ticks(1)[0]
    label = tick.label2 if tick.label2.get_visible() else tick.label1
    boxes, slack = [axis.axes.bbox], 1e-9 * (high - low)
    for place, text in zip(places, axis.get_major_formatter().format_ticks([*places]), strict=True):
        if low - slack <= place <= high + slack:
            tick.update_position(place)
            label.set_text(text)
            tick.draw(renderer)
            if axis.label.get_text():
                boxes.append(label.get_window_extent(renderer))
    if axis.label.get_text():
        around = Bbox.union(boxes).padded(axis.labelpad * axis.axes.figure.dpi / 72)
        match axis.get_label_position():
            case "bottom":
                axis.label.set_y(around.y0)
            case side:
                axis.label.set_x(around.x0 if side == "left" else around.x1)
        axis.label.draw(renderer)
