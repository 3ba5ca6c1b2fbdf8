"""Symbolic regression engines, and the choice between them."""

from collections.abc import Sequence

from certifier.support.errors import WorkError
from search.laws.finding.engines.base import Engine, EngineError, Front, Regression
from search.laws.finding.engines.operon import Operon
from search.laws.finding.engines.pysr import PySR
from search.laws.fit_domain import MapTasks, Progress

_KEPT = "The search is kept: the same command goes on from the laws"


def run_engine(
    choice: str,
    regressions: Sequence[Regression],
    time_limit: float,
    map_tasks: MapTasks,
    progress: Progress,
) -> tuple[str, str, list[Front]]:
    """The engine that ran, why that one, and its front for each regression."""
    pysr = PySR(time_limit, may_install=choice == "pysr")
    engines: list[Engine] = [e for e in (pysr, Operon()) if choice in ("auto", e.name)]
    failures: list[str] = []
    for engine in engines:
        try:
            fronts = engine.fronts(regressions, map_tasks, progress)
        except EngineError as error:
            failures.append(str(error))
        else:
            reason = "Julia is present" if choice == "auto" else f"--engine {choice}"
            if engine is pysr and pysr.elsewhere:
                reason += f"; PySR {pysr.elsewhere}, in an environment of its own"
            return engine.name, failures[0] if failures else reason, fronts
    mends = {
        "pysr": "Or use --engine operon",
        "operon": "Run `pip install pyoperon` (Linux x86-64, macOS arm64), or use --engine pysr",
        "auto": "Run `pip install pyoperon` (Linux x86-64, macOS arm64), or `pip install pysr` "
        "and use --engine pysr, which installs Julia",
    }
    raise WorkError(f"no laws were fitted: {'; '.join(failures)}. {mends[choice]}. {_KEPT}")
