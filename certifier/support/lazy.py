"""Let a package import some of its names at their first use, so that it loads quickly."""

import importlib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from certifier.support.packages import import_ours


def lazy_names(
    package: str, modules: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a `__getattr__` and a `__dir__` with which a package imports names on demand.

    `modules` maps a module to the names that it provides. A module whose name starts with a dot is
    inside `package`. Any other is in another package of this project.
    """
    module_of = {name: module for module, names in modules.items() for name in names}

    def load(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module_name = module_of[name]
        if not module_name.startswith("."):
            top_package, _, _ = module_name.partition(".")
            import_ours(top_package)
        module = importlib.import_module(module_name, package)
        return getattr(module, name)

    def names() -> list[str]:
        return sorted({*vars(sys.modules[package]), *module_of})

    return load, names
