"""Style Matplotlib figures: choose line styles, format axes, and save as PNG and PDF.

The colours, the empty figure and its legend are defined in the package `certifier`, which draws
figures too. They are exported again here, so that a plot needs only this module.
"""

import io
import math
from pathlib import Path
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from certifier.support.figures import GREY as GREY
from certifier.support.figures import INK as INK
from certifier.support.figures import PALETTE as PALETTE
from certifier.support.figures import SHADE as SHADE
from certifier.support.figures import Legend as Legend
from certifier.support.figures import add_legend as add_legend
from certifier.support.figures import drawable as drawable
from certifier.support.figures import figure_of as figure_of
from certifier.support.figures import new_axes as new_axes
from certifier.support.figures import plot_style as plot_style
from certifier.support.files import write_together
from certifier.support.threads import warnings_ignored

LineStyle = dict[str, Any]  # keywords for Matplotlib's `plot`

MARKERS = ("o", "s", "^", "D", "v", "P", "X")
KAPPA_LABEL = "condition number κ = L/m"
# A broad and faint line beneath the others, for a bound that no curve can pass.
FLOOR_STYLE: LineStyle = {"color": INK, "linewidth": 5, "alpha": 0.2, "zorder": 1.9}
_DASHES = ((9, 2.5), (1, 1.3), (5, 1.5, 1, 1.5), (2.5, 3.5), (5, 1.5, 1, 1.5, 1, 1.5), (16, 3))
_BASELINE_COLOURS = (INK, INK, GREY, GREY)
_MAX_MARKERS = 40  # on one curve
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# The ticks of a logarithmic axis, by the decades that it spans and by its ends.
_EVEN_TICKS_BELOW_DECADES = 0.8
_EXTRA_TICKS_BELOW_DECADES = 2.2
_SHORT_LABELS_ABOVE = 0.002  # smaller numbers have long labels, so fewer of them fit
_POWERS_BELOW = 5e-5
_POWERS_ABOVE = 5e4

_LINEAR_BELOW_PERCENT = 0.1
_EXTRA_TICKS_BELOW_PERCENT = 300
_FEWEST_ITERATIONS = 0.5  # near κ = 1 the count falls to 0, which a log axis cannot show
_FLAT_BELOW = 0.01  # the variation of data that count as constant, relative to their size
_FLAT_MARGIN = 0.1  # around such data, likewise


def series_style(index: int) -> LineStyle:
    """Return the colour and the marker of the curve with this index. The pairs repeat after 42."""
    return {"color": PALETTE[index % len(PALETTE)], "marker": MARKERS[index % len(MARKERS)]}


def baseline_style(index: int) -> LineStyle:
    """Return the style of a curve that is shown for comparison: black or grey, and dashed."""
    return {
        "color": _BASELINE_COLOURS[index % len(_BASELINE_COLOURS)],
        "linestyle": (0, _DASHES[index % len(_DASHES)]),
        "linewidth": 1.2,
    }


def legend_handle(**line_style: Any) -> Line2D:
    """Return a line without data, which shows this style in a legend."""
    return Line2D([], [], **line_style)


def marker_step(count: int) -> int:
    """Return `markevery` for a curve of `count` points, so that markers do not bury the line."""
    return max(1, math.ceil(count / _MAX_MARKERS))


def superscript(power: int) -> str:
    return str(power).translate(_SUPERSCRIPTS)


def log_scale(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers. Draw the data before this call."""
    with warnings_ignored(UserWarning):  # if all values are equal, Matplotlib widens the limits
        axes.set(**{f"{which}scale": "log"})
        low, high = getattr(axes, f"get_{which}lim")()
    axis: Axis = getattr(axes, f"{which}axis")
    decades = math.log10(high / low)
    if decades < _EVEN_TICKS_BELOW_DECADES:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif decades < _EXTRA_TICKS_BELOW_DECADES:
        multiples = (1, 2, 5) if low > _SHORT_LABELS_ABOVE else (1, 3)
        axis.set_major_locator(ticker.LogLocator(subs=multiples))
    as_powers = low < _POWERS_BELOW or high > _POWERS_ABOVE
    axis.set_major_formatter(lambda value, _: _tick_label(value, as_powers))
    axis.set_minor_locator(ticker.NullLocator())  # they would take half of the drawing time


def _tick_label(value: float, as_powers: bool) -> str:
    """Format a tick's value. With `as_powers`, a power of ten is written like 10⁻⁶."""
    if as_powers and value > 0:
        power = round(math.log10(value))
        if math.isclose(value, 10.0**power):
            return f"10{superscript(power)}"
    return f"{value:g}"


def kappa_axis(axes: Axes, low: float, high: float) -> None:
    """Make the x axis logarithmic for condition numbers from low to high, which may be equal."""
    margin = (high / low) ** 0.03 if high > low else 2
    axes.set_xlim(low / margin, high * margin)
    log_scale(axes, "x")
    if low == high:
        axes.set_xticks([low])


def percent_axis(axes: Axes) -> None:
    """Make the y axis show percentages: logarithmically, but linearly near 0, where many lie."""
    top = max(axes.dataLim.ymax, 1.0) * 1.5
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW_PERCENT, linscale=0.6)
    axes.set_ylim(-_LINEAR_BELOW_PERCENT / 8, top)
    multiples = (1, 3) if top < _EXTRA_TICKS_BELOW_PERCENT else (1,)
    ticks = [multiple * 10.0**power for power in range(-1, 9) for multiple in multiples]
    axes.set_yticks([0, *(tick for tick in ticks if tick <= top)])
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}%")
    axes.minorticks_off()


def iterations_axis(axes: Axes) -> None:
    """Make the y axis logarithmic, with limits that suit the iteration counts that are drawn."""
    least, most = axes.dataLim.intervaly
    if most > 0:
        bottom = min(max(least, _FEWEST_ITERATIONS), most)
        axes.set_ylim(bottom / 1.2, most * 1.2)
        log_scale(axes, "y")


def widen_if_flat(axes: Axes) -> None:
    """Widen the y axis if the data are nearly constant, so that their noise is not magnified."""
    low = axes.dataLim.ymin
    size = abs(low) or 1
    if math.isfinite(low) and axes.dataLim.height < _FLAT_BELOW * size:
        axes.set_ylim(low - _FLAT_MARGIN * size, low + _FLAT_MARGIN * size)


def is_blank(axes: Axes) -> bool:
    """Return whether no finite data have been drawn on the axes."""
    return not math.isfinite(axes.dataLim.ymax)


def save_figure(axes: Axes, folder: Path, name: str) -> None:
    """Write the figure of `axes` atomically to folder/name.png and .pdf."""
    write_together(figure_files(folder, name, *rendered(axes)))


def figure_files(folder: Path, name: str, png: bytes, pdf: bytes) -> dict[Path, bytes]:
    """Return the two files of a rendered figure, by their paths."""
    return {folder / f"{name}.png": png, folder / f"{name}.pdf": pdf}


def rendered(axes: Axes) -> tuple[bytes, bytes]:
    """Return the figure that holds `axes` as the bytes of a PNG file and of a PDF file."""
    figure = figure_of(axes)
    layout_engine = figure.get_layout_engine()
    if layout_engine:  # lay it out once, where savefig would draw twice for each format
        layout_engine.execute(figure)
        figure.set_layout_engine(None)
    png = io.BytesIO()
    figure.savefig(png, format="png")
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
