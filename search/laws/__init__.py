"""Tuning laws: short formulas that are found from the best points, proven, and written out.

The names load on first use, so that a command's --help need not wait for SymPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from search.settings.laws import ENGINES, FORMATS, LawSettings

if TYPE_CHECKING:
    from search.laws.fit import fit_laws
    from search.laws.formula import Formula
    from search.laws.law import CheckedPoint, FittedPoint, Law, Laws, RunnerUp, TableRow, Theorem
    from search.laws.writing import export
    from search.laws.writing.store import load_laws

__all__ = [
    "ENGINES",
    "FORMATS",
    "CheckedPoint",
    "FittedPoint",
    "Formula",
    "Law",
    "LawSettings",
    "Laws",
    "RunnerUp",
    "TableRow",
    "Theorem",
    "export",
    "fit_laws",
    "load_laws",
]

_MODULES = {
    "export": "writing",
    "fit_laws": "fit",
    "Formula": "formula",
    "load_laws": "writing.store",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES.get(name, 'law')}"), name)
