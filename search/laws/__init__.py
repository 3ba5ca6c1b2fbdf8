"""Find, prove and export tuning laws.

A tuning law gives each parameter of an algorithm as a short formula in the condition number
κ = L/m. `fit_laws` fits the formulas to the best parameters that a search found at several κ
(`finding`), and proves their rate (`proving`). `export` writes a law as code or text (`writing`).

The names load on first use, so that a command's --help need not wait for SymPy.
"""

from typing import TYPE_CHECKING

from certifier.support.lazy import lazy_names
from search.settings.laws import ENGINES, FORMATS, LawSettings

if TYPE_CHECKING:
    from search.laws.collection import Laws
    from search.laws.evidence import CheckedPoint, FittedPoint, RunnerUp, TableRow, Theorem
    from search.laws.fit import fit_laws
    from search.laws.formula import Formula
    from search.laws.law import Law
    from search.laws.writing import export
    from search.laws.writing.storage import load_laws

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

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".fit": ["fit_laws"],
        ".formula": ["Formula"],
        ".evidence": ["CheckedPoint", "FittedPoint", "RunnerUp", "TableRow", "Theorem"],
        ".law": ["Law"],
        ".collection": ["Laws"],
        ".writing": ["export"],
        ".writing.storage": ["load_laws"],
    },
)
