"""A sweep's configuration: conf/default.toml, under a user's file, under the command's flags."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, cast

import numpy as np

from certifier import InputError, certify
from certifier.support.errors import unknown_name
from certifier.support.files import read_text
from certifier.support.limits import checked_kappa, finite_number, whole_number
from search.settings.certifier import CertifierSettings
from search.settings.families import family_table, read_family, read_interval
from search.settings.laws import LawSettings
from search.settings.machines import TRACKING_MODES, TrackingMode
from search.siblings import CONFIGS
from search.space import Family, Problem

FORMAT = 1
SAMPLERS = ("guided", "tpe", "cmaes", "random", "grid")
MAX_STUDIES = 20_000
MAX_TRIALS = 5_000_000  # in all; the driver keeps a few kilobytes for each
_MAX_BYTES = 1_000_000


@dataclass(frozen=True)
class SearchSettings:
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
        """Twelve digits, so that the grid is the same on every machine."""
        low, high = self.kappa_range
        inner = (float(f"{k:.12g}") for k in np.geomspace(low, high, self.points)[1:-1])
        return sorted({low, *(k for k in inner if low < k < high), high})


@dataclass(frozen=True)
class Config:
    search: SearchSettings
    certifier: CertifierSettings
    laws: LawSettings
    tracking_mode: TrackingMode
    lasso_instances: int
    lasso_tau: float
    families: tuple[Family, ...]

    def problems(self) -> list[Problem]:
        kappas = self.search.kappas
        return [
            Problem(family, kappa, swept)
            for family in self.families
            for swept in family.swept_settings()
            for kappa in kappas
        ]

    def tables(self) -> dict[str, Any]:
        """The resolved configuration, laid out as in TOML."""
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
    """`source` is a file, or the name of a shipped one. `search` overrides its [search] table.

    `families` picks some by name. `alpha`, a value or a range, replaces them with `custom`.
    `problem_class` replaces the class of every family.
    """
    tables, _ = _read_toml("default", shipped=True)
    tables["laws"] = asdict(LawSettings())
    if problem_class == "split":  # below this κ its best parameters follow another law
        tables["laws"]["target_from"] = 10
    given, folder = _read_toml(source, shipped=not Path(source).is_file())
    if not given:
        raise InputError(f"{source} has no settings; leave out --config for the default job")
    for layer in (given, {"search": search or {}}):
        _overlay(tables, layer)
        stated = layer.get("search", {})
        if "trials" in stated and "stop_early" not in stated:  # a number asked for is a number run
            tables["search"]["stop_early"] = False
    settings = _search_settings(tables["search"])

    chosen = tables["families"]
    if alpha is not None:
        chosen = {"custom": _with_alpha(chosen, families, alpha)}
    elif families:
        if unknown := [name for name in families if name not in chosen]:
            raise unknown_name("family", unknown[0], chosen)
        chosen = {name: table for name, table in chosen.items() if name in families}
    mode = tracking_mode or tables["tracking"]["mode"]
    if mode not in TRACKING_MODES:
        raise unknown_name("tracking.mode", mode, TRACKING_MODES)
    if (tau := finite_number("lasso.tau", tables["lasso"]["tau"])) <= 0:
        raise InputError(f"lasso.tau must be positive, not {tau:g}")
    config = Config(
        settings,
        _certifier_settings(tables["certifier"]),
        LawSettings(**tables["laws"]),
        cast(TrackingMode, mode),
        whole_number("lasso.instances", tables["lasso"]["instances"], 0, 10_000),
        tau,
        tuple(
            read_family(name, table, folder, settings.kappa_range, problem_class)
            for name, table in chosen.items()
        ),
    )
    _check_size(config)
    return config


def shipped_configs() -> list[str]:
    return sorted(file.stem for file in CONFIGS.glob("*.toml"))


def _read_toml(source: str, shipped: bool) -> tuple[dict[str, Any], Path]:
    if not shipped:
        text = read_text(Path(source), _MAX_BYTES)
    elif (name := source.removesuffix(".toml")) in shipped_configs():
        text = (CONFIGS / f"{name}.toml").read_text(encoding="utf-8")
    else:
        raise InputError(f"no such file, and {unknown_name('config', source, shipped_configs())}")
    try:
        return tomllib.loads(text), Path(source).parent
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}") from error


def _overlay(tables: dict[str, Any], given: Mapping[str, Any]) -> None:
    for name, table in given.items():
        if name == "format":
            if finite_number("format", table) != FORMAT:
                raise InputError(f"format = {table!r}: this version of admm-tune reads {FORMAT}")
        elif name not in tables:
            homes = [home for home, keys in tables.items() if home != "format" and name in keys]
            if homes:
                raise InputError(f"unknown config key {name!r} at the top; put it in [{homes[0]}]")
            raise unknown_name("config key", name, tables)
        elif not isinstance(table, Mapping) or (name == "families" and not table):
            header = "families.NAME" if name == "families" else name
            raise InputError(f"{name} must be a table, as in [{header}]")
        elif name == "families":
            tables[name] = dict(table)
        else:
            if unknown := [key for key in table if key not in tables[name]]:
                raise unknown_name(f"key in [{name}]", unknown[0], tables[name])
            tables[name].update(table)


def _search_settings(table: Mapping[str, Any]) -> SearchSettings:
    low, high = map(checked_kappa, read_interval("kappa_range", table["kappa_range"]))
    points = whole_number("points", table["points"], 1, MAX_STUDIES)
    if points == 1 and low < high:
        raise InputError("points = 1 cannot span a range; give kappa_range the same number twice")
    if table["sampler"] not in SAMPLERS:
        raise unknown_name("sampler", table["sampler"], SAMPLERS)
    for key in ("prune", "stop_early", "certify_exploring"):
        if not isinstance(table[key], bool):
            raise InputError(f"{key} must be true or false, not {table[key]!r}")
    if not 0 < (timeout := finite_number("task_timeout", table["task_timeout"])) <= 1e6:
        raise InputError(f"task_timeout must be above 0 and at most 1e6 seconds, not {timeout:g}")
    return SearchSettings(
        (low, high),
        points if low < high else 1,
        whole_number("trials", table["trials"], 1, MAX_TRIALS),
        table["stop_early"],
        whole_number("explore", table["explore"], 0, MAX_TRIALS),
        table["sampler"],
        whole_number("seed", table["seed"], 0, 2**32 - 1),
        whole_number("batch", table["batch"], 1, 10_000),
        table["prune"],
        timeout,
        table["certify_exploring"],
    )


def _certifier_settings(table: Mapping[str, Any]) -> CertifierSettings:
    for field in fields(CertifierSettings):
        if field.type is str and not isinstance(table[field.name], str):
            raise InputError(f"certifier.{field.name} must be a name in quotes")
    try:  # the certifier knows best what it takes
        certify(2, algorithm="gradient-descent", parameters={"step": 0.5}, **table)
    except InputError as error:
        raise InputError(f"in [certifier]: {error}") from error
    return CertifierSettings(**table)


def _with_alpha(
    tables: Mapping[str, Any], names: Sequence[str], alpha: float | Sequence[float]
) -> dict[str, Any]:
    if set(names) - {"custom"}:
        raise InputError("--alpha and --alpha-range replace the families; leave out --family")
    for table in tables.values():
        if isinstance(table, Mapping) and "alpha" in table:
            return {**table, "alpha": list(alpha) if isinstance(alpha, Sequence) else alpha}
    raise InputError("--alpha needs a family with a parameter alpha, and this config has none")


def _check_size(config: Config) -> None:
    settings = sum(math.prod(len(s.values) for s in f.sweeps.values()) for f in config.families)
    studies = settings * config.search.points
    if studies > MAX_STUDIES or studies * config.search.trials > MAX_TRIALS:
        raise InputError(
            f"{studies:,} searches of {config.search.trials:,} trials are beyond the limit of "
            f"{MAX_STUDIES:,} searches and {MAX_TRIALS:,} trials in all; split the sweep"
        )
