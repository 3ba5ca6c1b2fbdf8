"""The look of every figure: the looks of series, the scales, and saving as PNG and PDF.

The empty figure and its legend come from the certifier, which draws too, and are passed on here.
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
from certifier.support.files import write_atomically

MARKERS = ("o", "s", "^", "D", "v", "P", "X")
KAPPA_LABEL = "condition number κ = L/m"
FLOOR_LOOK: dict[str, Any] = {"color": INK, "linewidth": 5, "alpha": 0.2, "zorder": 1.9}
_DASHES = ((9, 2.5), (1, 1.3), (5, 1.5, 1, 1.5), (2.5, 3.5), (5, 1.5, 1, 1.5, 1, 1.5), (16, 3))
_LINEAR_BELOW = 0.1  # per cent
_FEWEST_ITERATIONS = 0.5  # near κ = 1 the count falls to 0, which a log axis cannot show
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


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


def iterations_axis(axes: Axes) -> None:
    """A logarithmic y axis for counts of iterations."""
    least, most = axes.dataLim.intervaly
    if most > 0:
        axes.set_ylim(min(max(least, _FEWEST_ITERATIONS), most) / 1.2, most * 1.2)
        log_scale(axes, "y")


def widen_if_flat(axes: Axes) -> None:
    """Show a constant as a level, and not its noise."""
    low = axes.dataLim.ymin
    size = abs(low) or 1
    if math.isfinite(low) and axes.dataLim.height < 0.01 * size:
        axes.set_ylim(low - 0.1 * size, low + 0.1 * size)


def is_blank(axes: Axes) -> bool:
    return not math.isfinite(axes.dataLim.ymax)


def save_figure(axes: Axes, folder: Path, name: str) -> bytes:
    """Write folder/name.png and name.pdf, each in one step, and return the PNG."""
    png, pdf = rendered(axes)
    write_atomically(folder / f"{name}.png", png)
    write_atomically(folder / f"{name}.pdf", pdf)
    return png


def rendered(axes: Axes) -> tuple[bytes, bytes]:
    """The figure as PNG and as PDF."""
    figure, png, pdf = figure_of(axes), io.BytesIO(), io.BytesIO()
    if engine := figure.get_layout_engine():  # once, where savefig would draw twice per format
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
