"""Run symbolic regression with PySR or Operon, whichever is asked for or available."""

from collections.abc import Sequence
from dataclasses import dataclass

from certifier.support.errors import WorkError
from search.laws.finding.engines.base import Engine, EngineError, ParetoFront, Regression
from search.laws.finding.engines.operon import Operon
from search.laws.finding.engines.pysr import PySR
from search.laws.tasks import MapTasks, Progress

_REMEDIES = {
    "pysr": "Or use --engine operon",
    "operon": "Run `pip install pyoperon` (Linux x86-64, macOS arm64), or use --engine pysr",
    "auto": "Run `pip install pyoperon` (Linux x86-64, macOS arm64), or `pip install pysr` "
    "and use --engine pysr, which installs Julia",
}


@dataclass(frozen=True)
class EngineResult:
    """The formulas that symbolic regression found, and which engine found them."""

    engine: str
    reason: str  # why that engine was used
    fronts: list[ParetoFront]  # one for each regression


def run_engine(
    choice: str,
    regressions: Sequence[Regression],
    time_limit: float,
    map_tasks: MapTasks,
    progress: Progress,
) -> EngineResult:
    """Solve the regressions with the chosen engine. Raise WorkError if no engine can run.

    The choice is "pysr", "operon", or "auto", which tries PySR and falls back on Operon.
    """
    pysr = PySR(time_limit, may_install=choice == "pysr")
    engines: list[Engine] = [pysr, Operon()]
    if choice != "auto":
        engines = [engine for engine in engines if engine.name == choice]
    failures: list[str] = []
    for engine in engines:
        try:
            fronts = engine.fronts(regressions, map_tasks, progress)
        except EngineError as error:
            failures.append(str(error))
            continue
        if failures:
            reason = failures[0]
        elif choice == "auto":
            reason = "Julia is present"
        else:
            reason = f"--engine {choice}"
        if engine is pysr and pysr.external_version:
            reason += f"; PySR {pysr.external_version}, in an environment of its own"
        return EngineResult(engine.name, reason, fronts)
    raise WorkError(
        f"no laws were fitted: {'; '.join(failures)}. {_REMEDIES[choice]}. "
        "The search is kept: the same command goes on from the laws"
    )
