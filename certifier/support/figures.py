"""An empty figure with the project's look, and its legend. `search.plotting.style` builds on it."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from certifier.support.text import printable

# Okabe and Ito's colours for colour-blind readers, without the yellow, which is faint on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
INK, GREY, SHADE = "#1c2128", "#6b7280", "#eceef1"
_WIDTH, _HEIGHT, _LEGEND_ROW = 5.6, 3.6, 0.21  # inches
_LONGEST_LABEL = 56
_NOTEBOOK_DPI = 110
_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "font.size": 10.5,
    "figure.dpi": 180,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e2e5e9",
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.3,
}

Legend = list[tuple[str, Artist]]


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw inside this. It sets the user's own matplotlibrc aside meanwhile."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


class StyledFigure(Figure):
    """Keeps its look when it is saved later, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plot_style():  # ticks are made only now, from the settings in force
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=_NOTEBOOK_DPI)
        return png.getvalue()


def new_axes(xlabel: str, ylabel: str, title: str = "") -> Axes:
    figure = StyledFigure((_WIDTH, _HEIGHT), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot(
        xlabel=drawable(xlabel), ylabel=drawable(ylabel), title=drawable(title)
    )


def add_legend(axes: Axes, entries: Legend) -> None:
    """Below the axes, where it hides nothing. The figure grows to hold it."""
    figure = figure_of(axes)
    labels = [drawable(label) for label, _ in entries]
    if not labels:
        return
    longest = max(map(len, labels))
    columns = 3 if longest <= 13 else 2 if longest <= 28 else 1
    handles, blanks = [handle for _, handle in entries], [" "] * len(labels)
    legend = figure.legend(handles, blanks, loc="outside lower center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # afterwards, or Matplotlib drops a label with a leading underscore
    figure.set_figheight(_HEIGHT + _LEGEND_ROW * math.ceil(len(labels) / columns))


def drawable(text: str) -> str:
    """Text on one line, short enough to fit, with characters that the font lacks as their codes."""
    text = "".join(c if ord(c) in _characters() else ascii(c)[1:-1] for c in printable(text))
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"


@cache
def _characters() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())


def figure_of(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure
