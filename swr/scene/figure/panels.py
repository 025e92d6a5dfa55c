"""A figure in a Matplotlib axes. It is laid out and drawn for the size at which that is shown or saved."""

from typing import Any

import numpy as np
from matplotlib import colors, rcParams, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.font_manager import FontProperties
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from swr.scene.annotation import colorbar, text
from swr.scene.annotation.layout import Contents, Layout
from swr.scene.annotation.legend import Entry
from swr.scene.annotation.marks import FONT_SIZE, Page
from swr.scene.camera.camera import Camera
from swr.scene.camera.lenses import Window
from swr.scene.figure.artists import Artists, typeset
from swr.scene.figure.picture import DPI, Picture, ink_on
from swr.scene.material import colormaps
from swr.scene.material.colors import WHITE, Rgba
from swr.scene.objects.scalar_range import Scale

_FINE = 4  # a page's pixels to a point
_HANDLES: dict[str, Any] = {"line": {"lw": 2}, "point": {"ls": "", "marker": "o"}}


class _Updater(Artist):
    """Is drawn first, and so brings the others up to date."""

    def __init__(self, panel: "Panel") -> None:
        super().__init__()
        self.set(zorder=-np.inf, in_layout=False)
        self._panel = panel

    def draw(self, renderer: Any) -> None:
        self._panel.lay_out()


class Panel(AxesImage):
    """The model's picture. `picture` has the settings of its pixels, which have a clear background."""

    def __init__(
        self,
        ax: Axes,
        contents: Contents,
        camera: Camera,
        font_size: float | None,
        paper: Rgba | None,
        **picture: Any,
    ) -> None:
        super().__init__(ax, interpolation="none", origin="upper", extent=(0, 1, 0, 1))
        self._contents, self._camera, self._settings = contents, camera, picture
        self.font_size = font_size or FontProperties().get_size_in_points()
        behind: Any = paper or colors.to_rgba(ax.figure.get_facecolor())
        self.ink: Any = ink_on(paper) if paper else colors.to_rgba(rcParams["text.color"])
        self.paper = behind if behind[3] else WHITE
        self._artists, self._added = Artists(ax, 1 / _FINE), list[Artist]()
        self._laid_out: Any = None
        self._drawn: Any = None
        ax.set_axis_off()
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="auto")
        if paper:
            ax.fill((0, 1, 1, 0), (0, 0, 1, 1), color=paper, lw=0, zorder=-2, transform=ax.transAxes)
        self.set_data(np.zeros((1, 1, 4), np.uint8))
        ax.add_image(self)
        ax.add_artist(_Updater(self))
        for scale in contents.scales[:1]:  # so that `figure.colorbar(ax.images[0])` works
            self.set(cmap=(mappable := _mappable(scale)).cmap, norm=mappable.norm)

    def _inches(self) -> np.ndarray:
        return np.maximum(self.axes.bbox.size / self.axes.figure.dpi, 2 / DPI)

    def _page(self) -> Page:
        width, height = np.rint(self._inches() * 72 * _FINE).astype(int).tolist()
        return Page(width, height, self.font_size * _FINE / FONT_SIZE, self.ink, self.paper)

    def _own_camera(self) -> Camera:
        page = self._page()
        return Layout(self._contents, page, is_bare=True).aimed(self._camera, page[:2], 1)

    def _shared_camera(self) -> Camera:
        """Its camera at the smallest scale that any panel with the same camera needs."""

        def per_pixel(panel: Panel) -> float:
            return 1 / (panel._own_camera()._lens.to_ndc(*(page := panel._page())[:2])[1][1] * page.height)

        camera, page = self._own_camera(), self._page()
        if not isinstance(camera._lens, Window):
            return camera
        images = (image for ax in self.axes.figure.axes for image in ax.images)
        step = max(
            per_pixel(each) for each in images if isinstance(each, Panel) and each._camera is self._camera
        )
        return camera._with_lens(
            camera._lens._replace(half_width=step * page.width, half_height=step * page.height)
        )

    def lay_out(self) -> None:
        page, self.aimed = self._page(), self._shared_camera()
        if self._laid_out != (key := (page, np.array(self.aimed._lens.to_ndc(*page[:2])).tolist())):

            def depths() -> np.ndarray:
                return self._picture(2 * DPI).depths(self._contents.objects, self._for_pixels())

            marks = Layout(self._contents, page, is_bare=True).marks(self.aimed, depths, 72 * _FINE / DPI)
            added = self._artists.show(page, *marks)
            self._added, self._laid_out = added if self._laid_out else [], key

    def _for_pixels(self) -> Camera:
        return self.aimed._stretching(self._page()[:2])

    def _picture(self, dpi: float) -> Picture:
        width, height = np.rint(self._inches() * dpi).astype(int).clip(1).tolist()
        return Picture((width, height), background=(*self.paper[:3], 0), scale=dpi / DPI, **self._settings)

    def _render(self, dpi: float) -> None:
        if self._drawn != (key := (self._laid_out, dpi)):
            self.set_data(self._picture(dpi).alone(self._contents.objects, self._for_pixels()).color)
            self._drawn = key

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        self._render(self.axes.figure.dpi * renderer.get_image_magnification())
        return super().make_image(renderer, magnification, unsampled)

    def draw(self, renderer: Any) -> None:
        self._render(self.axes.figure.dpi * renderer.get_image_magnification())
        super().draw(renderer)
        while self._added:  # the axes had listed what to draw before there were these
            self._added.pop(0).draw(renderer)


def _mappable(scale: Scale) -> ScalarMappable:
    table, (low, high) = colormaps.table(scale.palette) / 255, scale.clim
    cmap = colors.ListedColormap(table[1:-2]).with_extremes(under=table[0], over=table[-2], bad=table[-1])
    spare = 0 if low < high else abs(low) / 2 or 0.5
    return ScalarMappable(
        (colors.LogNorm if scale.is_log else colors.Normalize)(low - spare, high + spare), cmap
    )


class _Numbers(ticker.Formatter):
    """Our words for our ticks, and plain ones for any others that the user sets."""

    def __init__(self, numbers: colorbar.Numbers) -> None:
        self._numbers = numbers

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._numbers.words.get(x) or self.fix_minus(f"{self._numbers.common.without(x):.6g}")

    def get_offset(self) -> str:
        return self._numbers.common.words


class _Ticks(ticker.Locator):
    """Chooses them again for the length that the bar has when it is drawn."""

    def __init__(self, scale: Scale, pattern: str | None, is_upright: bool, size: float) -> None:
        self._scale, self._pattern, self._is_upright, self._size = scale, pattern, is_upright, size * _FINE
        self.formatter = _Numbers(self._numbers(1e3 * self._size))

    def _numbers(self, length: float) -> colorbar.Numbers:
        def extent(words: str) -> float:
            return (
                1.2 * self._size
                if self._is_upright
                else text.measured(words, self._size)[0] + 0.4 * self._size
            )

        return colorbar.numbers_of(self._scale, self._pattern, length, extent)

    def __call__(self) -> list[float]:
        ax: Any = self.axis.axes
        self.formatter._numbers = self._numbers(
            ax.bbox.size[int(self._is_upright)] / ax.figure.dpi * 72 * _FINE
        )
        return list(self.formatter._numbers.words)


def add_bars(panel: Panel, axes: list[Axes], contents: Contents) -> None:
    """Matplotlib's own colour bars, beside all the axes."""
    side, size, ink = contents.asked.bar_side, panel.font_size, rcParams["text.color"]
    for scale, label in contents.bars.items():
        ends = (scale.palette.below is not None) + 2 * (scale.palette.above is not None)
        options: dict[str, Any] = {
            "location": side,
            "extend": ("neither", "min", "max", "both")[ends],
            "pad": 0.03,
        }
        bar = axes[0].figure.colorbar(
            _mappable(scale), ax=axes if axes[1:] else axes[0], shrink=0.75, aspect=22, **options
        )
        ticks = _Ticks(scale, contents.asked.number_format, side == "right", size)
        bar.locator, bar.formatter = ticks, ticks.formatter
        bar.minorticks_off()
        bar.ax.tick_params(labelsize=size)
        for axis in (bar.ax.xaxis, bar.ax.yaxis):
            axis.get_offset_text().set_fontsize(size)
        bar.ax.yaxis.set_offset_position("left")
        string, style = typeset(label)
        bar.set_label(string, size=size, color=ink, **style)
        if scale.opacities and scale.clim[0] < scale.clim[1]:
            shares, fill = (
                np.linspace(0, 1, 256),
                bar.ax.fill_betweenx if side == "right" else bar.ax.fill_between,
            )
            rest = colorbar.rest_of_ramp(panel._page())
            fill(colorbar.values_at(scale, shares), colorbar.fills_at(scale, shares), 1, color=rest, lw=0)
        panel.colorbar = panel.colorbar or bar


def add_legend(panel: Panel, axes: list[Axes], entries: list[Entry]) -> None:
    """Matplotlib's own legend, under the first axes."""

    def handle(entry: Entry) -> Artist:
        if entry.shape == "face":
            return Patch(facecolor=entry.color)
        return Line2D([], [], color=entry.color, **_HANDLES[entry.shape])

    widest = max(text.measured(each.text, panel.font_size * _FINE)[0] for each in entries) / _FINE
    columns = max(int(panel._inches()[0] * 72 / (widest + 3 * panel.font_size)), 1)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0}
    style: dict[str, Any] = {
        "frameon": False,
        "handlelength": 1.2,
        "columnspacing": 1.2,
        "handletextpad": 0.5,
    }
    legend = axes[0].legend(
        list(map(handle, entries)),
        ["."] * len(entries),
        ncols=columns,
        fontsize=panel.font_size,
        **place,
        **style,
    )
    for artist, entry in zip(legend.get_texts(), entries):
        string, options = typeset(entry.text)
        artist.set(text=string, **options)
