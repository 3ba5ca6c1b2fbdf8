"""Build OSQP's generated code into a program that solves QPs on request."""

import threading
from pathlib import Path

from search.tuning.qp.runtime.compiler import C_SOURCES, Compiler, chosen_compiler

# OSQP's own sources take seconds to compile, so their object files are kept for the process. The
# key is the compiler and the text of osqp_configure.h.
_known_objects: dict[tuple[Compiler, str], dict[str, bytes]] = {}
_compiling = threading.Lock()


def build_server(folder: Path) -> Path:
    """Compile the generated code in this folder with `serve.c`, and return the program's path."""
    compiler = chosen_compiler()
    inputs = [C_SOURCES / "serve.c", folder / "workspace.c"]
    for name, content in _osqp_objects(compiler, folder).items():
        (folder / name).write_bytes(content)
        inputs.append(folder / name)
    server = compiler.make_program(inputs, folder, _include_flags(folder))
    compiler.try_program(server)
    return server


def _osqp_objects(compiler: Compiler, folder: Path) -> dict[str, bytes]:
    """Return the object files of OSQP's own sources, by name, for this folder's configuration."""
    # The header begins with a comment that holds the time of its generation.
    _, _, configuration = (folder / "osqp_configure.h").read_text().partition("*/")
    with _compiling:
        if (compiler, configuration) not in _known_objects:
            objects = {}
            for source in sorted((folder / "src").glob("*.c")):
                target = source.with_suffix(".o")
                compiler.make_object(source, target, _include_flags(folder))
                objects[target.name] = target.read_bytes()
            _known_objects[compiler, configuration] = objects
    return _known_objects[compiler, configuration]


def _include_flags(folder: Path) -> list[str]:
    return [f"-I{folder / part}" for part in (".", "inc/public", "inc/private")]
