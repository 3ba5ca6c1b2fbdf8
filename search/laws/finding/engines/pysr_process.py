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


def _julia_range() -> Any:
    """The versions of Julia that PySR, its bridge and this Python's OpenSSL all allow."""
    from juliapkg.deps import find_requirements

    return find_requirements()[0]


def _julia_is_present() -> bool:
    """Only looks. `juliapkg.resolve` would record an installation that never took place."""
    from juliapkg.find_julia import find_julia
    from juliapkg.state import STATE

    try:
        find_julia(_julia_range(), prefix=STATE["install"])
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
        missing = f"PySR needs Julia, which was not found in version {_julia_range()}"
        return {"error": f"{missing}; --engine pysr installs it"}
    installing = ", and installing what is missing" if request["may_install"] else ""
    announce(f"starting Julia{installing}")
    try:
        importlib.import_module("pysr")
    except Exception as error:
        mend = "--engine pysr installs its Julia packages"
        if request["may_install"]:
            mend = (
                f"Install Julia {_julia_range()}, or let PySR download it and its packages (this "
                "needs the network, and PYTHON_JULIAPKG_OFFLINE unset)"
            )
        return {"error": "PySR could not start", "cause": _whole(error), "mend": mend}
    fronts = []
    for number, job in enumerate(request["jobs"], 1):
        announce(f"regression {number} of {len(request['jobs'])}")
        fronts.append(_front(job, folder, f"regression-{number}"))
    return {"fronts": fronts}


def _whole(error: BaseException) -> str:
    """With its causes. Julia's messages name theirs only after the first line."""
    text = str(error).strip() or type(error).__name__
    return f"{text}: {_whole(error.__cause__)}" if error.__cause__ else text


def main(folder: Path) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        answer = _answer(folder)
    except Exception as error:
        answer = {"error": "PySR failed", "cause": _whole(error)}
    draft = folder / "answer.draft"
    draft.write_text(json.dumps(answer))
    draft.replace(folder / "answer.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
