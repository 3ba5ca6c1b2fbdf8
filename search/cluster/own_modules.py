"""Which modules are the user's own, and so cannot be expected on another node."""

import dis
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType

from search.siblings import ROOT

_OURS = ("admm_tune", "admm_solver", "search", "certifier", "lasso_bench", "tracking", "conf")


class OwnModules:
    """Gathers in `specs` those of the noted modules that are the user's."""

    def __init__(self) -> None:
        self.specs: dict[str, ModuleSpec] = {}

    def note_imports(self, code: CodeType, package: str | None) -> None:
        """Gather the modules that the code imports, inside its functions too."""
        for inner in with_inner(code):
            steps = [s for s in dis.get_instructions(inner) if s.opname != "EXTENDED_ARG"]
            for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
                if step.opname == "IMPORT_NAME":
                    with suppress(ImportError):  # a relative import outside a package
                        module = resolve_name("." * level.argval + step.argval, package)
                        for name in (module, *(f"{module}.{n}" for n in names.argval or ())):
                            self.note(name)

    def note(self, name: str) -> None:
        parent = name.rpartition(".")[0]
        if parent:
            self.note(parent)
        if name in self.specs or name == "__main__" or (parent and parent not in self.specs):
            return
        with suppress(ImportError, ValueError, KeyError):
            if name in sys.modules or not parent:
                spec = find_spec(name)
            else:  # without importing the parent
                folders = self.specs[parent].submodule_search_locations
                spec = PathFinder.find_spec(name, list(folders or ()))
            if spec and not _is_installed(spec):
                self.specs[name] = spec

    def is_own(self, module: str) -> bool:
        self.note(module)
        is_script = module == "__main__" or not getattr(sys.modules.get(module), "__spec__", None)
        return is_script or module in self.specs


def with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_inner(constant)


def _is_installed(spec: ModuleSpec) -> bool:
    """Whether the module is Python's, a library's or ours, and so is on every node."""
    places = [spec.origin] if spec.has_location else list(spec.submodule_search_locations or ())
    if not places:
        return True
    path = Path(str(places[0])).resolve()
    return any(path.is_relative_to(folder) for folder in _library_folders()) or bool(
        {"site-packages", "dist-packages"} & set(path.parts)
    )


@cache
def _library_folders() -> list[Path]:
    libraries = map(Path, [sysconfig.get_path("stdlib"), *site.getsitepackages()])
    return [folder.resolve() for folder in (*libraries, *(ROOT / name for name in _OURS))]
