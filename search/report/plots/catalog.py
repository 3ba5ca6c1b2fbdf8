"""List the figures of a sweep's report, each with its name, its caption and its plot function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier.support.errors import WorkError, unknown_name
from certifier.support.text import printable
from lasso_bench import BenchmarkResult
from search.laws.names import file_stem
from search.laws.plots.curves import Curve, plot_parameter, plot_regret
from search.plotting import style
from search.plotting.notation import symbol
from search.report.findings import Findings, SearchResults
from search.report.plots.lasso import method_styles, plot_errors
from search.report.plots.progress import plot_progress
from search.report.plots.proof import plot_proofs
from search.report.plots.rates import plot_iterations, plot_rates
from search.report.plots.trials import MAX_AXES, plot_trials
from search.report.series import AlgorithmGroup, Series, group_series

Plot = Callable[[], Axes | None]


class FigureKind(StrEnum):
    """What a figure of a sweep's report shows. The value begins the name of its file."""

    RATES = "rates"  # the proven rate against κ
    ITERATIONS = "iterations"  # the same, as iterations for each tenfold fall of the error
    PROOF = "proof"  # how far the rate that is proven for every κ lies above the lower bound
    PARAMETER = "parameter"  # a parameter's best value against κ, and its fitted formula
    REGRET = "regret"  # of the formulas, against the best parameters found
    LASSO = "lasso"  # the error of each method on one LASSO instance
    PROGRESS = "progress"  # the best rate so far against the number of trials
    TRIALS = "trials"  # where the trials of one search fell


@dataclass(frozen=True)
class FigureSpec:
    """A figure that is not drawn yet. It can be pickled, so that any process can draw it."""

    kind: FigureKind
    subject: str  # the algorithm, parameter or family; empty for the only figure of its kind
    caption: str
    plot: Plot  # returns None if there is nothing to draw

    @property
    def name(self) -> str:
        """Return the name of the figure's files, such as "parameter-nu2", without the extension."""
        if not self.subject:
            return self.kind.value
        return f"{self.kind}-{file_stem(self.subject)}"

    @property
    def short_name(self) -> str:
        """Return the name that users give to `plot`: the file's, or for a parameter just "nu2"."""
        if self.kind is FigureKind.PARAMETER:
            return file_stem(self.subject)
        return self.name


def draw_figure(findings: Findings, name: str) -> Figure:
    """Draw one figure of a sweep's report. Raise WorkError if it would be blank.

    `name` is a parameter's name, a file's name such as "trials-free", or a kind such as "rates",
    which stands for the first figure of that kind.
    """
    figure = _find_figure(list_figures(findings), name)
    with style.plot_style():
        axes = figure.plot()
    if axes is None or style.is_blank(axes):
        raise WorkError(f"this sweep has no law or proven rate to draw in the plot {name!r}")
    return style.figure_of(axes)


def _find_figure(figures: Sequence[FigureSpec], name: str) -> FigureSpec:
    by_short_name = {figure.short_name: figure for figure in figures}
    if name in by_short_name:
        return by_short_name[name]
    for figure in figures:
        if name in (figure.kind, figure.name):
            return figure
    raise unknown_name("plot", name, by_short_name)


def list_figures(findings: Findings) -> list[FigureSpec]:
    """Return all the figures of a sweep's report: each algorithm's, then the LASSO benchmark's."""
    groups = group_series(findings)
    figures = []
    for group in groups:
        figures += _algorithm_figures(group, findings, name_algorithm=len(groups) > 1)
        for series, _ in group.one_per_family():
            figures.append(_trials_figure(series, findings.search))
    if findings.lasso:
        figures.append(_lasso_figure(findings.lasso, groups))
    return figures


def _algorithm_figures(
    group: AlgorithmGroup, findings: Findings, name_algorithm: bool
) -> list[FigureSpec]:
    """Return the figures that compare the results of one algorithm's search spaces.

    With `name_algorithm`, their names and captions say which algorithm that is.
    """
    algorithm = group.name if name_algorithm else ""
    suffix = f" ({printable(group.name)})" if name_algorithm else ""

    def figure(kind: FigureKind, caption: str, plot: Plot, subject: str = algorithm) -> FigureSpec:
        return FigureSpec(kind, subject, caption + suffix, plot)

    rates = findings.search.without_trials()
    kappa_range = findings.config.search.kappa_range
    curves = [_parameter_curve(series, line_style) for series, line_style in group.plotted()]
    m_powers = {parameter.name: parameter.m_power for parameter in group.algorithm.parameters}

    figures = [
        figure(FigureKind.RATES, "The certified rate", partial(plot_rates, group, rates)),
        figure(
            FigureKind.ITERATIONS, "Iterations per decade", partial(plot_iterations, group, rates)
        ),
        figure(
            FigureKind.PROOF, "The rate that is proven for every κ", partial(plot_proofs, group)
        ),
    ]
    for name, is_log in _searched_parameters(group).items():
        scales_with_m = bool(m_powers[name])
        plot: Plot = partial(plot_parameter, curves, name, kappa_range, scales_with_m, is_log)
        caption = f"The best {symbol(name)}"
        figures.append(figure(FigureKind.PARAMETER, caption, plot, subject=f"{algorithm} {name}"))
    plot = partial(plot_regret, curves, kappa_range)
    figures.append(figure(FigureKind.REGRET, "The regret of the laws", plot))
    plot = partial(plot_progress, group, findings.search)
    figures.append(figure(FigureKind.PROGRESS, "The progress of the search", plot))
    return figures


def _searched_parameters(group: AlgorithmGroup) -> dict[str, bool]:
    """Return the name of each searched parameter, and whether any search gives it a log scale."""
    is_log: dict[str, bool] = {}
    for series in group.series:
        for name, rule in series.family.ranges.items():
            is_log[name] = is_log.get(name, False) or rule.log
    return is_log


def _parameter_curve(series: Series, line_style: style.LineStyle) -> Curve:
    """Convert a sweep's series to a curve for `search.laws.plots`, with the converging points."""
    points = [
        (point.problem.kappa, point.parameters)
        for point in series.best
        if point.rho and point.rho < 1
    ]
    return Curve(series.label, line_style, series.law, series.swept, points)


def _trials_figure(series: Series, search: SearchResults) -> FigureSpec:
    caption = f"The trials of {series.label}"
    not_on_an_axis = list(series.family.ranges)[MAX_AXES:]
    if not_on_an_axis:
        caption += f" ({', '.join(map(symbol, not_on_an_axis))} varied too)"
    plot = partial(plot_trials, series, search.trials(series.at_largest_kappa.problem))
    return FigureSpec(FigureKind.TRIALS, series.family.name, caption, plot)


def _lasso_figure(lasso: BenchmarkResult, groups: Sequence[AlgorithmGroup]) -> FigureSpec:
    """Return the LASSO benchmark's figure, for the algorithm that has the most curves in it."""
    methods = [method.name for method in lasso.methods]
    styles_by_algorithm = [method_styles(group, methods) for group in groups]
    plot = partial(plot_errors, lasso, max(styles_by_algorithm, key=len, default={}))
    return FigureSpec(FigureKind.LASSO, subject="", caption="The error on one instance", plot=plot)
