"""Names that a package loads at their first use, so that importing it stays quick."""

import importlib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from certifier.support.packages import import_ours


def lazy_names(
    package: str, modules: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package that takes these names from these modules.

    A module whose name starts with a dot is inside the package. Any other is in another of ours.
    """
    homes = {name: module for module, names in modules.items() for name in names}

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if not homes[name].startswith("."):
            import_ours(homes[name].partition(".")[0])
        module = importlib.import_module(homes[name], package)
        return getattr(module, name)

    def names() -> list[str]:
        return sorted({*vars(sys.modules[package]), *homes})

    return load, names
