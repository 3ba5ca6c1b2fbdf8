"""The look of every figure: palette, axes, a legend below the data, and saving as PNG and PDF."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from certifier.support.files import write_atomically
from certifier.support.text import printable

# Okabe and Ito's colours for colour-blind readers, without the yellow, which is faint on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
KAPPA_LABEL = "condition number κ = L/m"
INK, GREY, SHADE = "#1c2128", "#6b7280", "#eceef1"
FLOOR_LOOK: dict[str, Any] = {"color": INK, "linewidth": 5, "alpha": 0.2, "zorder": 1.9}
_DASHES = ((9, 2.5), (1, 1.3), (5, 1.5, 1, 1.5), (2.5, 3.5), (5, 1.5, 1, 1.5, 1, 1.5), (16, 3))
_WIDTH, _HEIGHT, _LEGEND_ROW = 5.6, 3.6, 0.21  # inches
_LONGEST_LABEL = 56
_LINEAR_BELOW = 0.1  # per cent
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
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
    """Draw and save inside this. It sets the user's own matplotlibrc aside meanwhile."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_axes(xlabel: str, ylabel: str, title: str = "") -> Axes:
    figure = Figure((_WIDTH, _HEIGHT), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot(
        xlabel=drawable(xlabel), ylabel=drawable(ylabel), title=drawable(title)
    )


def series_look(index: int) -> dict[str, Any]:
    """A colour and a marker; the pairs repeat only after 42."""
    return {"color": PALETTE[index % len(PALETTE)], "marker": MARKERS[index % len(MARKERS)]}


def baseline_look(index: int) -> dict[str, Any]:
    """Black or grey, and told apart by its dashes."""
    dashes = (0, _DASHES[index % len(_DASHES)])
    return {"color": INK if index % 4 < 2 else GREY, "linestyle": dashes, "linewidth": 1.2}


def swatch(**look: Any) -> Line2D:
    """A legend's sample of a look."""
    return Line2D([], [], **look)


def log_scale(axes: Axes, which: str) -> None:
    """A logarithmic "x" or "y" axis with plain numbers. Call it once the data are drawn."""
    axes.set(**{f"{which}scale": "log"})
    axis: Axis = getattr(axes, f"{which}axis")
    low, high = getattr(axes, f"get_{which}lim")()
    decades = math.log10(high / low)
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif decades < 2.2:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if low > 0.002 else (1, 3)))
    axis.set_major_formatter(lambda value, _: _tick(value, powers=low < 5e-5 or high > 5e4))
    axis.set_minor_locator(ticker.NullLocator())  # they would take half of the drawing time


def superscript(power: int) -> str:
    return str(power).translate(_SUPERSCRIPTS)


def _tick(value: float, powers: bool) -> str:
    if powers and value > 0 and math.isclose(value, 10.0 ** (power := round(math.log10(value)))):
        return f"10{superscript(power)}"
    return f"{value:g}"


def kappa_axis(axes: Axes, low: float, high: float) -> None:
    """A logarithmic x axis for κ from low to high, which may be equal."""
    margin = (high / low) ** 0.03 if high > low else 2
    axes.set_xlim(low / margin, high * margin)
    log_scale(axes, "x")
    if low == high:
        axes.set_xticks([low])


def marker_step(count: int) -> int:
    """Every how many points to mark, so that the markers do not bury the line."""
    return max(1, math.ceil(count / 40))


def percent_axis(axes: Axes) -> None:
    """Logarithmic, but linear near 0, which most of the points reach."""
    top = max(axes.dataLim.ymax, 1.0) * 1.5
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.6)
    axes.set_ylim(-_LINEAR_BELOW / 8, top)
    factors = (1, 3) if top < 300 else (1,)
    ticks = [factor * 10.0**power for power in range(-1, 9) for factor in factors]
    axes.set_yticks([0, *(tick for tick in ticks if tick <= top)])
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}%")
    axes.minorticks_off()


def is_blank(axes: Axes) -> bool:
    return not math.isfinite(axes.dataLim.ymax)


def add_legend(axes: Axes, entries: Legend) -> None:
    """Below the axes, where it hides nothing. The figure grows to hold it."""
    figure = _figure_of(axes)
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


def save_figure(axes: Axes, folder: Path, name: str) -> bytes:
    """Write folder/name.png and name.pdf, each in one step, and return the PNG."""
    png, pdf = rendered(axes)
    write_atomically(folder / f"{name}.png", png)
    write_atomically(folder / f"{name}.pdf", pdf)
    return png


def rendered(axes: Axes) -> tuple[bytes, bytes]:
    """The figure as PNG and as PDF."""
    figure, png, pdf = _figure_of(axes), io.BytesIO(), io.BytesIO()
    if engine := figure.get_layout_engine():  # once, where savefig would draw twice per format
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def _figure_of(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure
