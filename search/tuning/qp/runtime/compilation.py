"""Find a C compiler, and build OSQP's generated code into a program that solves QPs on request."""

import os
import shlex
import shutil
import subprocess
import threading
from pathlib import Path

from certifier import WorkError

_SERVER_SOURCE = Path(__file__).parent / "templates" / "serve.c"
_INCLUDES = ("-I.", "-Iinc/public", "-Iinc/private")

# OSQP's own sources take seconds to compile, so their object files are kept for the process.
_objects_by_configuration: dict[str, dict[str, bytes]] = {}
_compiling = threading.Lock()


def compiler() -> list[str] | None:
    """Return the command in the variable CC, or else cc, gcc or clang; None if it is not found."""
    given = shlex.split(os.environ.get("CC", ""))
    commands = [given] if given else [["cc"], ["gcc"], ["clang"]]
    for command in commands:
        if shutil.which(command[0]):
            return command
    return None


def build_server(folder: Path) -> Path:
    """Compile the generated code in this folder with `serve.c`, and return the program's path."""
    objects = _osqp_objects(folder)
    for name, content in objects.items():
        (folder / name).write_bytes(content)
    _compile(folder, _SERVER_SOURCE, "workspace.c", *objects, "-lm", "-o", "serve")
    return folder / "serve"


def _osqp_objects(folder: Path) -> dict[str, bytes]:
    """Return the object files of OSQP's own sources, by name, for this folder's configuration."""
    # The header begins with a comment that holds the time of its generation.
    _, _, configuration = (folder / "osqp_configure.h").read_text().partition("*/")
    with _compiling:
        if configuration not in _objects_by_configuration:
            _compile(folder, "-O2", "-c", *sorted(folder.glob("src/*.c")))
            objects = {file.name: file.read_bytes() for file in folder.glob("*.o")}
            _objects_by_configuration[configuration] = objects
    return _objects_by_configuration[configuration]


def _compile(folder: Path, *arguments: str | Path) -> None:
    command = [*(compiler() or ["cc"]), *_INCLUDES, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        cause = next(iter(done.stderr.strip().splitlines()), "no message")
        raise WorkError(f"{command[0]} cannot compile OSQP's code ({cause}); set CC to another")
