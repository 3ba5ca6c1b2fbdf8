"""A user's modules as a zip file, which travels in Ray's object store and goes on a worker's path.

Ray's `py_modules` cannot do it: for a Ray that is already running it takes no local files, and
it moves a module away from the data files beside it.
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

_PREFIX = "admm-tune-code-"


@dataclass(frozen=True)
class Source:
    file: str | None  # None for a folder without __init__.py
    text: bytes
    folders: list[str] | None  # of a package


@dataclass(frozen=True, eq=False)
class Shipment:
    names: list[str]
    archive: Bytes
    search_path: list[str]

    @classmethod
    def of(cls, sources: Mapping[str, Source]) -> "Shipment":
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, source in sources.items():
                ending = ".py" if source.folders is None else "/__init__.py"
                entry = zipfile.ZipInfo(name.replace(".", "/") + ending)  # with no date
                archive.writestr(entry, _at_home(source))
        search_path = [str(Path(folder).resolve()) for folder in sys.path]
        return cls(list(sources), np.frombuffer(file.getbuffer(), np.uint8), search_path)

    def unpack(self) -> None:
        """Make the modules importable, in place of any of their names. Call it on a worker only."""
        # For compiled modules and imports by a computed name, where the files are in reach.
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        sys.path[:] = [entry for entry in sys.path if not Path(entry).name.startswith(_PREFIX)]
        if self.names:
            digest = hashlib.sha256(self.archive.data).hexdigest()[:16]
            file = _scratch_folder() / f"{_PREFIX}{digest}.zip"
            write_atomically(file, self.archive.tobytes())
            sys.path.insert(0, str(file))
        for name in self.names:
            sys.modules.pop(name, None)  # an earlier tuning may have left another version


def _at_home(source: Source) -> str:
    """The module's code, run under its own path so that it finds the files that lie beside it."""
    lines = [f"__file__ = {source.file!r}"]
    if source.folders is not None:
        lines.append(f"__path__ += {source.folders!r}")
    if source.file:
        lines.append(f"exec(compile({source.text!r}, __file__, 'exec'))")
    return "\n".join(lines)


def _scratch_folder() -> Path:
    """That of the node's Ray, which ends with it: a worker is killed, and cannot clean up."""
    if (ray := sys.modules.get("ray")) and ray.is_initialized():
        context = ray.get_runtime_context()
        return Path(context.get_temp_dir(), context.get_session_name())
    return Path(tempfile.mkdtemp())
