"""The script that runs PySR: reads request.json in a folder, and writes answer.json there.

It imports nothing of the project: it may run in another environment, and Julia must load first.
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


def _julia_range() -> Any:
    """The versions of Julia that PySR, its bridge and this Python's OpenSSL all allow."""
    from juliapkg.deps import find_requirements

    return find_requirements()[0]


def _missing_julia() -> str:
    """Empty if it is there. Only looks: `juliapkg.resolve` would record an installation."""
    from juliapkg.find_julia import find_julia, julia_version
    from juliapkg.state import STATE

    try:
        find_julia(_julia_range(), prefix=STATE["install"])
    except Exception:  # juliapkg raises nothing more specific
        if os.environ.get("PYTHON_JULIACALL_EXE"):
            return ""
        missing = f"PySR needs Julia, which was not found in version {_julia_range()}"
        rejected = (found := shutil.which("julia")) and julia_version(found)
        return f"{missing} ({found} is {rejected})" if rejected else missing
    return ""


def _options(version: str, folder: Path, run_id: str) -> dict[str, Any]:
    """For one thread, and for files in our folder. PySR 1.0 renamed these."""
    if version.startswith("0."):
        file = str(folder / f"{run_id}.csv")
        return {"procs": 0, "multithreading": False, "equation_file": file, "update": False}
    names = {"output_directory": str(folder), "run_id": run_id}
    return {"parallelism": "serial", "input_stream": "devnull", **names}


def _front(job: dict[str, Any], options: dict[str, Any]) -> list[str]:
    from pysr import PySRRegressor  # isort: skip
    import numpy as np

    model = PySRRegressor(
        binary_operators=["+", "-", "*", "/"],
        niterations=math.ceil(40 * job["effort"]),
        maxsize=max(7, job["max_nodes"]),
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
    def announce(stage: str) -> None:
        with (folder / "stage.txt").open("a") as file:
            print(stage, file=file)

    request = json.loads((folder / "request.json").read_text())
    if importlib.util.find_spec("pysr") is None:
        return {"error": "PySR is not installed (`pip install pysr`)"}
    version, may_install = importlib.metadata.version("pysr"), request["may_install"]
    manages_julia = importlib.util.find_spec("juliapkg") is not None  # from PySR 0.17 on
    missing = _missing_julia() if manages_julia else ""
    if missing and not may_install:
        return {"error": f"{missing}; --engine pysr installs it, given the network"}
    installing = ", and installing what is missing" if may_install and manages_julia else ""
    announce(f"starting Julia{installing}")
    try:
        importlib.import_module("pysr")
    except Exception as error:
        if missing:
            mend = "install that Julia, unset PYTHON_JULIAPKG_OFFLINE, or set ADMM_TUNE_PYSR"
            return {"error": f"{missing}, and could not install it", "mend": mend}
        mend = "--engine pysr installs its Julia packages"
        if may_install:
            mend = "Julia is there, but its packages need the network; or set ADMM_TUNE_PYSR"
        return {"error": "PySR could not start", "cause": _whole(error), "mend": mend}
    fronts = []
    for number, job in enumerate(request["jobs"], 1):
        announce(f"regression {number} of {len(request['jobs'])}")
        fronts.append(_front(job, _options(version, folder, f"regression-{number}")))
    return {"fronts": fronts, "version": version}


def _whole(error: BaseException) -> str:
    """With its causes. Julia's messages name theirs only after the first line."""
    text = str(error).strip() or type(error).__name__
    return f"{text}: {_whole(error.__cause__)}" if error.__cause__ else text


def main(folder: Path) -> None:
    try:
        answer = _answer(folder)
    except Exception as error:
        answer = {"error": "PySR failed", "cause": _whole(error)}
    draft = folder / "answer.draft"
    draft.write_text(json.dumps(answer))
    draft.replace(folder / "answer.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
