import os
from dataclasses import replace
from pathlib import Path

import pytest
from filelock import FileLock

from search.laws import LawSettings, fit_laws
from search.laws.tasks import serial_map
from search.optimum import find_optimum
from search.space import Family, Fixed, Problem, Range, Sweep


@pytest.fixture(autouse=True)
def never_download_julia(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("PYTHON_JULIAPKG_OFFLINE", "yes")
    # An offline import still writes to its Julia project.
    monkeypatch.setenv("PYTHON_JULIAPKG_PROJECT", str(tmp_path_factory.mktemp("julia-env")))


@pytest.fixture
def no_julia(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "nowhere"))
    monkeypatch.setenv("PYTHON_JULIAPKG_PROJECT", str(tmp_path / "julia-env"))
    for name in ("PYTHON_JULIAPKG_EXE", "PYTHON_JULIACALL_EXE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def stub_julia(monkeypatch, tmp_path):
    """Fake Julia: a program that only states its version, and a `juliacall` that fakes a search."""
    julia = tmp_path / "julia"
    julia.write_text("#!/bin/sh\necho julia version 1.11.0\n")
    julia.chmod(0o755)
    monkeypatch.setenv("PYTHON_JULIAPKG_EXE", str(julia))
    monkeypatch.setenv(
        "PYTHONPATH", str(Path(__file__).parent / "finding/stub"), prepend=os.pathsep
    )


@pytest.fixture(scope="session")
def admm_family():
    def family(name, alpha):
        rules = {"nu1": Range(1 / 30, 30, log=True, kappa_power=-0.5), "nu2": Range(0, 0.999)}
        return Family(name, "a-admm", rules | {"alpha": alpha})

    return family


@pytest.fixture(scope="session")
def best_points():
    known = {}

    def optimum(problem):
        key = repr(replace(problem, family=replace(problem.family, name="")))
        known[key] = known.get(key) or find_optimum(problem)
        return replace(known[key], problem=problem)

    def points(family, kappas):
        problems = [
            Problem(family, float(kappa), swept)
            for swept in family.swept_settings()
            for kappa in kappas
        ]
        return [optimum(problem) for problem in problems]

    return points


@pytest.fixture(scope="session")
def fit():
    pytest.importorskip("pyoperon")

    def fitted(points, folder, *, seed=0, map_tasks=serial_map, **settings):
        chosen = LawSettings(**{"effort": 0.3, "between_checks": 1} | settings)
        return fit_laws(
            points, folder, engine="operon", seed=seed, settings=chosen, map_tasks=map_tasks
        )

    return fitted


@pytest.fixture(scope="session")
def fitted_once(tmp_path_factory):
    """Give a function that fits laws into a named folder, once for all of pytest's processes.

    The folder is renamed after the fit, so that nothing can depend on its first path.
    """
    home = tmp_path_factory.getbasetemp()
    home = home.parent if "PYTEST_XDIST_WORKER" in os.environ else home

    def folder(name, fit_into):
        with FileLock(home / f"{name}.lock"):
            if not (home / name).exists():
                fit_into(home / f"{name} before")
                (home / f"{name} before").rename(home / name)
        return home / name

    return folder


@pytest.fixture(scope="session")
def default_folder(fitted_once, admm_family, best_points, fit):
    """A folder with laws for ADMM at α = 1, at α = 1.45 and with α searched, fitted at a few κ."""
    alphas = {"a-admm": Fixed(1), "or-a-admm": Fixed(1.45), "free": Range(0.01, 4)}
    families = [admm_family(name, alpha) for name, alpha in alphas.items()]

    def fit_into(folder):
        kappas = [1, 3, 10, 30, 100, 1000]
        fit([point for family in families for point in best_points(family, kappas)], folder)

    return fitted_once("default", fit_into)


@pytest.fixture(scope="session")
def swept_folder(fitted_once, admm_family, best_points, fit):
    family = admm_family("any-alpha", Sweep((1, 1.25, 1.5, 1.75, 2)))

    def fit_into(folder):
        points = best_points(family, [5, 20, 100, 1000])
        fit(points, folder, regret_target=0.03, max_nodes=25, effort=0.6, between_checks=4)

    return fitted_once("swept", fit_into)
