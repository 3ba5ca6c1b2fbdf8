"""The script that runs PySR: reads request.json in a folder, and writes answer.json there.

It imports nothing of the project, because Julia must load before NumPy does.
"""

import contextlib
import importlib.util
import json
import math
import os
import sys
import threading
from pathlib import Path
from typing import Any


def _exit_with_parent() -> None:
    import psutil

    os.read(0, 1)  # returns when the parent's end of the pipe closes
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(1)


def _julia_is_present() -> bool:
    """Only looks. `juliapkg.resolve` would record an installation that never took place."""
    from juliapkg.find_julia import find_julia
    from juliapkg.state import STATE

    try:
        find_julia(prefix=STATE["install"])
    except Exception:  # juliapkg raises nothing more specific
        return bool(os.environ.get("PYTHON_JULIACALL_EXE"))
    return True


def _front(job: dict[str, Any], folder: Path, run_id: str) -> list[str]:
    from pysr import PySRRegressor  # isort: skip
    import numpy as np

    model = PySRRegressor(
        binary_operators=["+", "-", "*", "/"],
        niterations=math.ceil(40 * job["effort"]),
        maxsize=max(7, job["max_nodes"]),
        deterministic=True,
        parallelism="serial",
        random_state=job["seed"],
        precision=64,
        progress=False,
        verbosity=0,
        input_stream="devnull",
        output_directory=str(folder),
        run_id=run_id,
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
    if not request["may_install"] and not _julia_is_present():
        return {"error": "PySR needs Julia, which was not found; --engine pysr installs it"}
    announce("starting Julia" + ", and installing what is missing" * request["may_install"])
    try:
        importlib.import_module("pysr")
    except Exception as error:
        mend = "" if request["may_install"] else "; --engine pysr installs its Julia packages"
        return {"error": f"PySR could not start ({_first_line(error)}){mend}"}
    fronts = []
    for number, job in enumerate(request["jobs"], 1):
        announce(f"regression {number} of {len(request['jobs'])}")
        fronts.append(_front(job, folder, f"regression-{number}"))
    return {"fronts": fronts}


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200]


def main(folder: Path) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        answer = _answer(folder)
    except Exception as error:
        answer = {"error": f"PySR failed ({_first_line(error)})"}
    draft = folder / "answer.draft"
    draft.write_text(json.dumps(answer))
    draft.replace(folder / "answer.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
