"""The curves of the report: a family at one setting of its swept parameters, along κ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from certifier import get_algorithm
from certifier.support.text import printable
from search.laws.assumptions import classes_in_words, iteration_of
from search.laws.evidence import CheckedPoint
from search.laws.law import Law
from search.plotting.notation import is_admm, symbol
from search.plotting.style import series_look
from search.plotting.thinning import MAX_SERIES, spread
from search.report.findings import Findings
from search.space import BestPoint, Family

_MAX_SETTINGS = 6  # of one family


@dataclass(frozen=True)
class Series:
    family: Family
    swept: Mapping[str, float]
    best: Sequence[BestPoint]  # by κ
    law: Law | None

    @property
    def label(self) -> str:
        settings = (f"{symbol(name)} = {value:g}" for name, value in self.swept.items())
        return ", ".join([printable(self.family.name), *settings])

    @property
    def checks(self) -> list[CheckedPoint]:
        """The law's certified points in the range, by κ."""
        checks = self.law.checks if self.law else ()
        mine = (check for check in checks if check.kind != "beyond" and check.swept == self.swept)
        return sorted(mine, key=lambda check: check.kappa)


@dataclass(frozen=True)
class Group:
    """The families of one algorithm. Rates of different algorithms are for different problems."""

    algorithm: str
    series: Sequence[Series]

    @property
    def is_admm(self) -> bool:
        return is_admm(self.algorithm)

    @property
    def problem_class(self) -> str:
        return get_algorithm(self.series[0].family.algorithm).problem_class

    @property
    def functions(self) -> str:
        """The class of each function, in m and L."""
        algorithm = get_algorithm(self.series[0].family.algorithm)
        points = [(b.problem.kappa, b.parameters) for one in self.series for b in one.best if b.rho]
        return classes_in_words(algorithm, points)

    @property
    def iteration(self) -> str:
        return iteration_of(get_algorithm(self.series[0].family.algorithm))

    @property
    def floor_preset(self) -> str:
        """The preset whose rate no tuning beats; only one class has one."""
        return "peaceman-rachford" if self.algorithm == "a-admm" else ""

    def drawn(self) -> list[tuple[Series, dict[str, Any]]]:
        """Those that figures have room for, a few settings of each family, with their looks."""
        families = self.by_family()
        each = max(1, min(_MAX_SETTINGS, MAX_SERIES // len(families)))
        chosen = [one for settings in families for one in spread(settings, each)][:MAX_SERIES]
        return [(series, series_look(index)) for index, series in enumerate(chosen)]

    def one_per_family(self) -> list[tuple[Series, dict[str, Any]]]:
        first: dict[str, tuple[Series, dict[str, Any]]] = {}
        for series, look in self.drawn():
            first.setdefault(series.family.name, (series, look))
        return list(first.values())

    def by_family(self) -> list[list[Series]]:
        families: dict[str, list[Series]] = {}
        for series in self.series:
            families.setdefault(series.family.name, []).append(series)
        return list(families.values())


def group_series(findings: Findings) -> list[Group]:
    points: dict[tuple[str, tuple[float, ...]], list[BestPoint]] = {}
    for point in sorted(findings.search.best, key=lambda point: point.problem.kappa):
        key = point.problem.family.name, tuple(point.problem.swept.values())
        points.setdefault(key, []).append(point)
    groups: dict[str, list[Series]] = {}
    for family in findings.config.families:
        members = groups.setdefault(get_algorithm(family.algorithm).name, [])
        law = findings.laws.families.get(family.name) if findings.laws else None
        for swept in family.swept_settings():
            best = points[family.name, tuple(swept.values())]
            members.append(Series(family, swept, best, law))
    return [Group(algorithm, members) for algorithm, members in groups.items()]
