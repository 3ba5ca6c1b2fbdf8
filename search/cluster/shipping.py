"""Send a user's modules to Ray's workers, as a zip file that goes on each worker's import path.

The file travels in Ray's object store. Ray's `py_modules` cannot do this: for a Ray that is
already running it takes no local files, and it moves a module away from the data files beside it.
"""

import hashlib
import io
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from certifier.support.files import write_atomically
from search.cluster.pickling import Bytes

_ARCHIVE_PREFIX = "admm-tune-code-"
_DIGEST_LENGTH = 16


@dataclass(frozen=True)
class ModuleSource:
    """The source code of one of a user's modules, and where it lies on the user's machine."""

    file: str | None  # None for a folder without __init__.py
    text: bytes
    folders: list[str] | None  # a package's `__path__`; None for a plain module


@dataclass(frozen=True, eq=False)
class ModuleArchive:
    """A user's modules in a zip file, with their names and the user's import path."""

    names: list[str]
    archive: Bytes
    search_path: list[str]

    @classmethod
    def of(cls, sources: Mapping[str, ModuleSource]) -> "ModuleArchive":
        """Pack the sources of modules, which are given by the modules' dotted names."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, source in sources.items():
                ending = ".py" if source.folders is None else "/__init__.py"
                entry = zipfile.ZipInfo(name.replace(".", "/") + ending)  # with no date
                archive.writestr(entry, _code_with_original_path(source))
        return cls(
            names=list(sources),
            archive=np.frombuffer(file.getbuffer(), np.uint8),
            search_path=[str(Path(folder).resolve()) for folder in sys.path],
        )

    def unpack(self) -> None:
        """Make the packed modules importable, in place of any others with their names.

        This changes the process's import path and modules for good, so call it only on a worker.
        """
        # For compiled modules and imports by a computed name, where the files are in reach.
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        sys.path[:] = [entry for entry in sys.path if not _is_unpacked_archive(entry)]
        if self.names:
            digest = hashlib.sha256(self.archive.data).hexdigest()[:_DIGEST_LENGTH]
            file = _scratch_folder() / f"{_ARCHIVE_PREFIX}{digest}.zip"
            write_atomically(file, self.archive.tobytes())
            sys.path.insert(0, str(file))
        for name in self.names:
            sys.modules.pop(name, None)  # an earlier tuning may have left another version


def _is_unpacked_archive(path_entry: str) -> bool:
    return Path(path_entry).name.startswith(_ARCHIVE_PREFIX)


def _code_with_original_path(source: ModuleSource) -> str:
    """Return code that runs a module under its original path, so that it finds files beside it."""
    lines = [f"__file__ = {source.file!r}"]
    if source.folders is not None:
        lines.append(f"__path__ += {source.folders!r}")
    if source.file:
        lines.append(f"exec(compile({source.text!r}, __file__, 'exec'))")
    return "\n".join(lines)


def _scratch_folder() -> Path:
    """Return the temporary folder of this node's Ray session, or without Ray a new one.

    Ray's folder is removed with the session. That matters because workers are killed, and so cannot
    remove their own files.
    """
    ray = sys.modules.get("ray")
    if ray and ray.is_initialized():
        context = ray.get_runtime_context()
        return Path(context.get_temp_dir(), context.get_session_name())
    return Path(tempfile.mkdtemp())
