"""Render the figures of a sweep's report as PNG and PDF, and keep their folder up to date."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from certifier.support.files import write_together
from search.laws.names import numbered
from search.plotting import style
from search.report.plots.catalog import FigureKind, FigureSpec
from search.report.templating import Picture

_FIGURE_FILE = re.compile(rf"({'|'.join(FigureKind)})(-[a-z0-9-]+)?\.(png|pdf)")


@dataclass(frozen=True)
class RenderedFigure:
    """A figure as bytes: the PNG that the page embeds, with its name and caption, and the PDF."""

    picture: Picture
    pdf: bytes


def render_figure(figure: FigureSpec) -> RenderedFigure | None:
    """Draw a figure and return it as PNG and PDF, or return None if it would be blank."""
    with style.plot_style():
        axes = figure.plot()
        if axes is None or style.is_blank(axes):
            return None
        png, pdf = style.rendered(axes)
    return RenderedFigure(Picture(figure.kind, figure.name, figure.caption, png), pdf)


def save_figures(figures: Sequence[RenderedFigure], folder: Path) -> list[Picture]:
    """Write each figure as PNG and PDF, and return the pictures with the names of their files.

    Names that clash, as "trials-one" and "trials-ONE" do, get a number.
    """
    pictures: dict[str, Picture] = {}
    for figure in figures:
        name = next(name for name in numbered(figure.picture.name) if name not in pictures)
        pictures[name] = replace(figure.picture, name=name)
        write_together(style.figure_files(folder, name, figure.picture.png, figure.pdf))
    return list(pictures.values())


def remove_stale_figures(pictures: Sequence[Picture], folder: Path) -> None:
    """Delete the figure files of an earlier run that are not among `pictures`.

    An example is the LASSO figure, once that benchmark is switched off. Files that are not named
    like a report's figures are left alone.
    """
    current = {picture.name for picture in pictures}
    folder.mkdir(exist_ok=True)  # a run that certified nothing may have no figure
    for file in list(folder.iterdir()):
        if _FIGURE_FILE.fullmatch(file.name) and file.stem not in current:
            file.unlink()
