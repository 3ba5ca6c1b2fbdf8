"""The Matplotlib style of all our plots, and helpers to create a figure and its legend."""

import io
import math
import threading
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

from certifier.support.text import escaped, printable

# Okabe and Ito's colours for colour-blind readers, without the yellow, which is faint on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
INK = "#1c2128"
GREY = "#6b7280"
SHADE = "#eceef1"

# In inches.
_WIDTH = 5.6
_HEIGHT = 3.6
_LEGEND_ROW_HEIGHT = 0.21

# In characters.
_MAX_LABEL = 56
_MAX_LABEL_IN_TWO_COLUMNS = 28
_MAX_LABEL_IN_THREE_COLUMNS = 13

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

_STYLE_LOCK = threading.RLock()

Legend = list[tuple[str, Artist]]


@contextmanager
def plot_style() -> Iterator[None]:
    """Apply our Matplotlib settings inside a `with` block, in place of the user's own.

    Matplotlib has one set of settings for all threads, so their blocks take turns.
    """
    with _STYLE_LOCK, matplotlib.style.context(["default", _SETTINGS]):
        yield


class StyledFigure(Figure):
    """A figure that keeps our style when it is saved later, and needs no pyplot in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plot_style():  # ticks are made only now, from the settings in force
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=_NOTEBOOK_DPI)
        return png.getvalue()


def new_axes(xlabel: str, ylabel: str, title: str = "") -> Axes:
    """Create a figure in our style, and return its only axes."""
    figure = StyledFigure((_WIDTH, _HEIGHT), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot(
        xlabel=drawable(xlabel), ylabel=drawable(ylabel), title=drawable(title)
    )


def add_legend(axes: Axes, entries: Legend) -> None:
    """Add a legend below the axes, where it hides no data, and enlarge the figure to fit it."""
    figure = figure_of(axes)
    labels = [drawable(label) for label, _ in entries]
    if not labels:
        return
    columns = _legend_columns(labels)
    handles = [handle for _, handle in entries]
    blanks = [" "] * len(labels)
    legend = figure.legend(handles, blanks, loc="outside lower center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # afterwards, or Matplotlib drops a label with a leading underscore
    figure.set_figheight(_HEIGHT + _LEGEND_ROW_HEIGHT * math.ceil(len(labels) / columns))


def _legend_columns(labels: list[str]) -> int:
    longest = max(map(len, labels))
    if longest <= _MAX_LABEL_IN_THREE_COLUMNS:
        return 3
    if longest <= _MAX_LABEL_IN_TWO_COLUMNS:
        return 2
    return 1


def drawable(text: str) -> str:
    """Return the text as a plot can show it: on one line, and shortened in the middle if long.

    A character that the font lacks is replaced by its escape code.
    """
    known = _font_characters()
    text = "".join(char if ord(char) in known else escaped(char) for char in printable(text))
    if len(text) <= _MAX_LABEL:
        return text
    half = _MAX_LABEL // 2
    return f"{text[:half]}…{text[1 - half :]}"


@cache
def _font_characters() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())


def figure_of(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure
