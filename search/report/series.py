"""Group the best points of a parameter sweep into curves along the condition number κ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from certifier import Algorithm, get_algorithm
from certifier.support.text import printable
from search.laws.assumptions import classes_in_words, iteration_of
from search.laws.classes import Classes, classes_of
from search.laws.evidence import CheckedPoint, Theorem
from search.laws.law import Law
from search.plotting.notation import symbol
from search.plotting.style import LineStyle, series_style
from search.plotting.thinning import MAX_SERIES, spread
from search.report.findings import Findings
from search.report.names import ADMM, PEACEMAN_RACHFORD, is_admm, law_method_name
from search.space import BestPoint, Family

_MAX_SERIES_PER_FAMILY = 6  # in one figure


@dataclass(frozen=True)
class Series:
    """One curve of a sweep: the best parameters at each κ, and the formulas (`law`) fitted to them.

    It belongs to one `family`, an algorithm with its search space. If that steps through several
    values of a parameter, each value (`swept`) has its own series.
    """

    family: Family
    swept: Mapping[str, float]
    best: Sequence[BestPoint]  # by rising κ
    law: Law | None

    @property
    def label(self) -> str:
        settings = (f"{symbol(name)} = {value:g}" for name, value in self.swept.items())
        return ", ".join([printable(self.family.name), *settings])

    @property
    def method_name(self) -> str:
        """Return the name under which the LASSO benchmark runs this series' fitted formulas."""
        return law_method_name(self.family.name, self.swept)

    @property
    def at_largest_kappa(self) -> BestPoint:
        return self.best[-1]

    @property
    def theorem(self) -> Theorem | None:
        """Return the rate that is proven for the fitted formulas on a whole range of κ, if any."""
        return self.law.theorem if self.law else None

    @property
    def checks(self) -> list[CheckedPoint]:
        """Return the points of the fitted range where the formulas were certified, by rising κ."""
        if not self.law:
            return []
        in_range = [check for check in self.law.checks if check.kind != "beyond"]
        own = [check for check in in_range if check.swept == self.swept]
        return sorted(own, key=lambda check: check.kappa)


@dataclass(frozen=True)
class AlgorithmGroup:
    """All the curves of a sweep that belong to one algorithm.

    Each algorithm gets its own figures and tables, since the rates of different algorithms hold
    for different classes of problems.
    """

    name: str  # of the algorithm
    series: Sequence[Series]

    @property
    def algorithm(self) -> Algorithm:
        return get_algorithm(self.series[0].family.algorithm)

    @property
    def kappas(self) -> list[float]:
        """Return the searched condition numbers in rising order. All series share them."""
        return [point.problem.kappa for point in self.series[0].best]

    @property
    def is_admm(self) -> bool:
        return is_admm(self.name)

    @cached_property
    def assumptions(self) -> str:
        """Return in words the convexity and smoothness that the rates assume of each function."""
        certified = [
            (point.problem.kappa, point.parameters)
            for series in self.series
            for point in series.best
            if point.rho
        ]
        return classes_in_words(self.algorithm, certified)

    @property
    def classes(self) -> Classes:
        """Return how the functions' classes change with m, L and κ."""
        return classes_of(self.assumptions)

    @property
    def iteration(self) -> str:
        """Return the algorithm's update equations as text."""
        return iteration_of(self.algorithm)

    @property
    def floor_preset(self) -> str | None:
        """Return the name of the known tuning whose rate no parameters beat, or None.

        Only ADMM with a strongly convex and smooth f has one: Peaceman–Rachford.
        """
        return PEACEMAN_RACHFORD if self.name == ADMM else None

    def by_family(self) -> list[list[Series]]:
        """Return the series, grouped by their family (search space)."""
        families: dict[str, list[Series]] = {}
        for series in self.series:
            families.setdefault(series.family.name, []).append(series)
        return list(families.values())

    def plotted(self) -> list[tuple[Series, LineStyle]]:
        """Return the series that fit into a figure, a few per search space, with their styles."""
        families = self.by_family()
        per_family = max(1, min(_MAX_SERIES_PER_FAMILY, MAX_SERIES // len(families)))
        chosen = []
        for family in families:
            chosen += spread(family, per_family)
        return [(series, series_style(index)) for index, series in enumerate(chosen[:MAX_SERIES])]

    def one_per_family(self) -> list[tuple[Series, LineStyle]]:
        """Return the first plotted series of each family (search space), with its style."""
        first: dict[str, tuple[Series, LineStyle]] = {}
        for series, line_style in self.plotted():
            first.setdefault(series.family.name, (series, line_style))
        return list(first.values())


def group_series(findings: Findings) -> list[AlgorithmGroup]:
    """Return the curves of a sweep, grouped by algorithm, in the order of its configuration."""
    points: dict[tuple[str, tuple[float, ...]], list[BestPoint]] = {}
    for point in sorted(findings.search.best, key=lambda point: point.problem.kappa):
        key = (point.problem.family.name, tuple(point.problem.swept.values()))
        points.setdefault(key, []).append(point)

    by_algorithm: dict[str, list[Series]] = {}
    for family in findings.config.families:
        members = by_algorithm.setdefault(get_algorithm(family.algorithm).name, [])
        for swept in family.swept_settings():
            best = points[family.name, tuple(swept.values())]
            members.append(Series(family, swept, best, findings.law_of(family.name)))
    return [AlgorithmGroup(name, members) for name, members in by_algorithm.items()]
