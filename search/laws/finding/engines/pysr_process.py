"""Run PySR as a script: read request.json in the given folder, and write answer.json there.

The answer has "fronts" and "version", or else "error" with perhaps a "cause" and a "remedy".
The script imports nothing of the project: it may run in another environment, and Julia must load
before other libraries do.
"""

import importlib.metadata
import importlib.util
import json
import math
import os
import shutil
import sys
from pathlib import Path
from typing import Any

_ITERATIONS = 40  # for an effort of 1
_SMALLEST_MAXSIZE = 7


def _allowed_julia_versions() -> Any:
    """Return the versions of Julia that PySR, juliacall and this Python's OpenSSL all allow."""
    from juliapkg.deps import find_requirements

    return find_requirements()[0]


def _missing_julia_message() -> str:
    """Return a message if no suitable Julia is installed, or "" if there is one.

    This only looks for Julia, whereas `juliapkg.resolve` would record an installation.
    """
    from juliapkg.find_julia import find_julia, julia_version
    from juliapkg.state import STATE

    try:
        find_julia(_allowed_julia_versions(), prefix=STATE["install"])
    except Exception:  # juliapkg raises nothing more specific
        if os.environ.get("PYTHON_JULIACALL_EXE"):
            return ""
        message = f"PySR needs Julia, which was not found in version {_allowed_julia_versions()}"
        on_path = shutil.which("julia")
        rejected_version = julia_version(on_path) if on_path else None
        if rejected_version:
            message += f" ({on_path} is {rejected_version})"
        return message
    return ""


def _announce(folder: Path, stage: str) -> None:
    """Tell the parent process which stage has begun."""
    with (folder / "stage.txt").open("a") as file:
        print(stage, file=file)


def _start_julia(folder: Path, may_install: bool) -> dict[str, str] | None:
    """Import PySR, which starts Julia. If that fails, return the error for answer.json."""
    manages_julia = importlib.util.find_spec("juliapkg") is not None  # from PySR 0.17 on
    missing = _missing_julia_message() if manages_julia else ""
    if missing and not may_install:
        return {"error": f"{missing}; --engine pysr installs it, given the network"}
    installing = ", and installing what is missing" if may_install and manages_julia else ""
    _announce(folder, f"starting Julia{installing}")
    try:
        importlib.import_module("pysr")
    except Exception as error:
        if missing:
            remedy = "install that Julia, unset PYTHON_JULIAPKG_OFFLINE, or set ADMM_TUNE_PYSR"
            return {"error": f"{missing}, and could not install it", "remedy": remedy}
        if may_install:
            remedy = "Julia is there, but its packages need the network; or set ADMM_TUNE_PYSR"
        else:
            remedy = "--engine pysr installs its Julia packages"
        return {"error": "PySR could not start", "cause": _with_causes(error), "remedy": remedy}
    return None


def _runtime_options(version: str, folder: Path, run_id: str) -> dict[str, Any]:
    """Return PySR's options for one thread and for files in the folder. PySR 1.0 renamed these."""
    if version.startswith("0."):
        file = str(folder / f"{run_id}.csv")
        return {"procs": 0, "multithreading": False, "equation_file": file, "update": False}
    return {
        "parallelism": "serial",
        "input_stream": "devnull",
        "output_directory": str(folder),
        "run_id": run_id,
    }


def _pareto_front(job: dict[str, Any], options: dict[str, Any]) -> list[str]:
    """Run one symbolic regression, and return the best formula of each size."""
    from pysr import PySRRegressor  # isort: skip
    import numpy as np

    model = PySRRegressor(
        binary_operators=["+", "-", "*", "/"],
        niterations=math.ceil(_ITERATIONS * job["effort"]),
        maxsize=max(_SMALLEST_MAXSIZE, job["max_nodes"]),
        deterministic=True,
        random_state=job["seed"],
        precision=64,
        progress=False,
        verbosity=0,
        **options,
    )
    model.fit(np.array(job["features"]), np.array(job["target"]))
    return [str(model.sympy(index)) for index in range(len(model.equations_))]


def _answer(folder: Path) -> dict[str, Any]:
    request = json.loads((folder / "request.json").read_text())
    if importlib.util.find_spec("pysr") is None:
        return {"error": "PySR is not installed (`pip install pysr`)"}
    version = importlib.metadata.version("pysr")
    failure = _start_julia(folder, request["may_install"])
    if failure:
        return failure
    fronts = []
    for number, job in enumerate(request["jobs"], 1):
        _announce(folder, f"regression {number} of {len(request['jobs'])}")
        options = _runtime_options(version, folder, run_id=f"regression-{number}")
        fronts.append(_pareto_front(job, options))
    return {"fronts": fronts, "version": version}


def _with_causes(error: BaseException) -> str:
    """Return an error's whole message, followed by those of the errors that caused it.

    Julia's messages name their cause only after the first line.
    """
    text = str(error).strip() or type(error).__name__
    if error.__cause__:
        return f"{text}: {_with_causes(error.__cause__)}"
    return text


def main(folder: Path) -> None:
    try:
        answer = _answer(folder)
    except Exception as error:
        answer = {"error": "PySR failed", "cause": _with_causes(error)}
    draft = folder / "answer.draft"  # so that the parent never reads half an answer
    draft.write_text(json.dumps(answer))
    draft.replace(folder / "answer.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
