"""Find the modules that a user wrote, which other nodes of a cluster cannot be expected to have."""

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

_OUR_PACKAGES = (
    "admm_tune",
    "admm_solver",
    "search",
    "certifier",
    "lasso_bench",
    "tracking",
    "conf",
)
_LIBRARY_FOLDER_NAMES = {"site-packages", "dist-packages"}


class OwnModules:
    """A collector of the user's own modules: those that are not Python's, a library's or ours.

    Call `note` or `note_imports` with candidates. `specs` then holds those that are the user's.
    """

    def __init__(self) -> None:
        self.specs: dict[str, ModuleSpec] = {}

    def note_imports(self, code: CodeType, package: str | None) -> None:
        """Collect the user's modules that the code imports, inside its functions too.

        Relative imports are resolved from `package`.
        """
        for inner in walk_code(code):
            for module, imported_names in _import_statements(inner):
                with suppress(ImportError):  # a relative import outside a package
                    absolute_name = resolve_name(module, package)
                    self.note(absolute_name)
                    for name in imported_names:  # each may be a submodule
                        self.note(f"{absolute_name}.{name}")

    def note(self, name: str) -> None:
        """Collect the named module and the packages that hold it, if they are the user's own."""
        parent, _, _ = name.rpartition(".")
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
        """Return whether the named module is the user's script or one of the user's own modules.

        In the second case, also add it to `specs`.
        """
        self.note(module)
        is_script = module == "__main__" or not getattr(sys.modules.get(module), "__spec__", None)
        return is_script or module in self.specs


def walk_code(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and those of all the functions and classes that are nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from walk_code(constant)


def _import_statements(code: CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the module, with any leading dots, and the imported names of each import statement."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for index, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            # The two instructions before it load its arguments.
            level = instructions[index - 2].argval
            imported_names = instructions[index - 1].argval
            yield "." * level + instruction.argval, imported_names or ()


def _is_installed(spec: ModuleSpec) -> bool:
    """Return whether a module is Python's, a library's or ours, and so is on every node."""
    if spec.has_location:
        location = spec.origin
    elif spec.submodule_search_locations:  # a package without __init__.py
        location = next(iter(spec.submodule_search_locations))
    else:  # built in
        return True
    path = Path(str(location)).resolve()
    if any(path.is_relative_to(folder) for folder in _library_folders()):
        return True
    return not _LIBRARY_FOLDER_NAMES.isdisjoint(path.parts)


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages()]
    folders += [str(ROOT / name) for name in _OUR_PACKAGES]
    return [Path(folder).resolve() for folder in folders]
