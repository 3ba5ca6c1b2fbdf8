"""Build and check the configuration of a sweep: parameter searches at many condition numbers.

The values come from conf/default.toml. A user's file overrides them, and flags override both.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from certifier import InputError
from certifier.support.errors import unknown_name
from certifier.support.limits import checked_kappa, finite_number, whole_number
from search.settings.certifier import CertifierSettings, read_certifier_settings
from search.settings.families import family_table, read_family, read_interval
from search.settings.laws import LawSettings
from search.settings.machines import TRACKING_MODES, TrackingMode
from search.settings.toml_files import merge_tables, read_shipped_tables, read_tables
from search.space import Family, Problem

SAMPLERS = ("guided", "tpe", "cmaes", "random", "grid")
MAX_STUDIES = 20_000
MAX_TRIALS = 5_000_000  # in all; the driver keeps a few kilobytes for each
_MAX_SEED = 2**32 - 1
_MAX_BATCH = 10_000
_MAX_TASK_TIMEOUT = 1e6  # seconds
_MAX_LASSO_INSTANCES = 10_000
_SPLIT_TARGET_FROM = 10  # below this κ, the best parameters of the split class follow another law
_CUSTOM_FAMILY = "custom"  # the name of the family that --alpha or --alpha-range makes


@dataclass(frozen=True)
class SearchSettings:
    """The [search] table of a configuration: the grid of condition numbers, and Optuna's settings.

    conf/default.toml explains each field.
    """

    kappa_range: tuple[float, float]
    points: int
    trials: int
    stop_early: bool
    explore: int
    sampler: str
    seed: int
    batch: int
    prune: bool
    task_timeout: float
    certify_exploring: bool = True

    @property
    def kappas(self) -> list[float]:
        """Return the condition numbers to search, which lie on a logarithmic grid.

        The inner ones are rounded to twelve digits, so that the grid is the same on every machine.
        """
        low, high = self.kappa_range
        inner = np.geomspace(low, high, self.points)[1:-1]
        rounded = [float(f"{kappa:.12g}") for kappa in inner]
        inside = [kappa for kappa in rounded if low < kappa < high]
        return sorted({low, *inside, high})


@dataclass(frozen=True)
class Config:
    """All the settings of a parameter sweep, checked and with the defaults filled in."""

    search: SearchSettings
    certifier: CertifierSettings
    laws: LawSettings
    tracking_mode: TrackingMode
    lasso_instances: int
    lasso_tau: float
    families: tuple[Family, ...]

    def problems(self) -> list[Problem]:
        """Return one search problem for each combination that the configuration asks for.

        A combination is a family (an algorithm with ranges for its parameters), one value for each
        parameter that has a list of values, and a condition number.
        """
        kappas = self.search.kappas
        return [
            Problem(family, kappa, swept)
            for family in self.families
            for swept in family.swept_settings()
            for kappa in kappas
        ]

    def tables(self) -> dict[str, Any]:
        """Return the configuration as nested dictionaries, laid out as in its TOML file."""
        return {
            "search": asdict(self.search),
            "certifier": asdict(self.certifier),
            "laws": asdict(self.laws),
            "tracking": {"mode": self.tracking_mode},
            "lasso": {"instances": self.lasso_instances, "tau": self.lasso_tau},
            "families": {family.name: family_table(family) for family in self.families},
        }


def load_config(
    source: str = "default",
    *,
    search: Mapping[str, Any] | None = None,
    families: Sequence[str] = (),
    alpha: float | Sequence[float] | None = None,
    problem_class: str | None = None,
    tracking_mode: str | None = None,
) -> Config:
    """Return the checked configuration of a parameter sweep; raise InputError for a wrong setting.

    `source` is a TOML file, or the name of a shipped one. Each of its families is an algorithm
    with values or ranges for its parameters. The keywords override the file:

    - `search` replaces keys of its [search] table.
    - `families` keeps only the families with these names.
    - `alpha`, a value or a range of the relaxation, replaces the families with one, "custom".
    - `problem_class` replaces what every family assumes of the objective's functions.
    - `tracking_mode` replaces the mode in its [tracking] table.
    """
    tables = _merged_tables(source, search or {}, problem_class)
    search_settings = _read_search_settings(tables["search"])
    family_tables = _select_families(tables["families"], families, alpha)
    mode = tracking_mode or tables["tracking"]["mode"]
    if mode not in TRACKING_MODES:
        raise unknown_name("tracking.mode", mode, TRACKING_MODES)
    lasso = tables["lasso"]
    tau = finite_number("lasso.tau", lasso["tau"])
    if tau <= 0:
        raise InputError(f"lasso.tau must be positive, not {tau:g}")
    config = Config(
        search=search_settings,
        certifier=read_certifier_settings(tables["certifier"]),
        laws=LawSettings(**tables["laws"]),
        tracking_mode=cast(TrackingMode, mode),
        lasso_instances=whole_number(
            "lasso.instances", lasso["instances"], 0, _MAX_LASSO_INSTANCES
        ),
        lasso_tau=tau,
        families=tuple(
            read_family(
                name,
                table,
                folder=Path(source).parent,
                kappa_range=search_settings.kappa_range,
                problem_class=problem_class,
            )
            for name, table in family_tables.items()
        ),
    )
    _check_size(config)
    return config


def _merged_tables(
    source: str, search: Mapping[str, Any], problem_class: str | None
) -> dict[str, Any]:
    """Return the default tables, overridden by the file `source` and then by the keys `search`."""
    tables = read_shipped_tables("default")
    tables["laws"] = asdict(LawSettings())
    if problem_class == "split":
        tables["laws"]["target_from"] = _SPLIT_TARGET_FROM
    from_file = read_tables(source)
    if not from_file:
        raise InputError(f"{source} has no settings; leave out --config for the default job")
    for overrides in (from_file, {"search": search}):
        merge_tables(tables, overrides)
        stated = overrides.get("search", {})
        if "trials" in stated and "stop_early" not in stated:
            tables["search"]["stop_early"] = False  # a user who gives a number expects all to run
    return tables


def _read_search_settings(table: Mapping[str, Any]) -> SearchSettings:
    low, high = map(checked_kappa, read_interval("kappa_range", table["kappa_range"]))
    points = whole_number("points", table["points"], 1, MAX_STUDIES)
    if points == 1 and low < high:
        raise InputError("points = 1 cannot span a range; give kappa_range the same number twice")
    if table["sampler"] not in SAMPLERS:
        raise unknown_name("sampler", table["sampler"], SAMPLERS)
    for key in ("prune", "stop_early", "certify_exploring"):
        if not isinstance(table[key], bool):
            raise InputError(f"{key} must be true or false, not {table[key]!r}")
    timeout = finite_number("task_timeout", table["task_timeout"])
    if not 0 < timeout <= _MAX_TASK_TIMEOUT:
        raise InputError(f"task_timeout must be above 0 and at most 1e6 seconds, not {timeout:g}")
    return SearchSettings(
        kappa_range=(low, high),
        points=points if low < high else 1,
        trials=whole_number("trials", table["trials"], 1, MAX_TRIALS),
        stop_early=table["stop_early"],
        explore=whole_number("explore", table["explore"], 0, MAX_TRIALS),
        sampler=table["sampler"],
        seed=whole_number("seed", table["seed"], 0, _MAX_SEED),
        batch=whole_number("batch", table["batch"], 1, _MAX_BATCH),
        prune=table["prune"],
        task_timeout=timeout,
        certify_exploring=table["certify_exploring"],
    )


def _select_families(
    tables: Mapping[str, Any], names: Sequence[str], alpha: float | Sequence[float] | None
) -> Mapping[str, Any]:
    """Return the [families.NAME] tables to search, each an algorithm with parameter ranges.

    `names` comes from the flag --family, and `alpha` from --alpha or --alpha-range.
    """
    if alpha is not None:
        if set(names) - {_CUSTOM_FAMILY}:
            raise InputError("--alpha and --alpha-range replace the families; leave out --family")
        return {_CUSTOM_FAMILY: _first_family_with_alpha(tables, alpha)}
    if not names:
        return tables
    for name in names:
        if name not in tables:
            raise unknown_name("family", name, tables)
    return {name: table for name, table in tables.items() if name in names}


def _first_family_with_alpha(
    tables: Mapping[str, Any], alpha: float | Sequence[float]
) -> dict[str, Any]:
    """Return a copy of the first table with the key "alpha", set to the value or range `alpha`."""
    rule = list(alpha) if isinstance(alpha, Sequence) else alpha
    for table in tables.values():
        if isinstance(table, Mapping) and "alpha" in table:
            return {**table, "alpha": rule}
    raise InputError("--alpha needs a family with a parameter alpha, and this config has none")


def _check_size(config: Config) -> None:
    """Raise InputError if the sweep has more searches or more trials than the limits allow."""
    studies = 0
    for family in config.families:
        swept_settings = math.prod(len(sweep.values) for sweep in family.sweeps.values())
        studies += swept_settings * config.search.points
    if studies > MAX_STUDIES or studies * config.search.trials > MAX_TRIALS:
        raise InputError(
            f"{studies:,} searches of {config.search.trials:,} trials are beyond the limit of "
            f"{MAX_STUDIES:,} searches and {MAX_TRIALS:,} trials in all; split the sweep"
        )
