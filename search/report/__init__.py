"""The report of a run: one self-contained page, and its figures as PNG and PDF.

The names load on first use, so that `search.plotting.style` needs none of the search's machinery.
"""

from typing import TYPE_CHECKING

from certifier.support.lazy import lazy_names

if TYPE_CHECKING:
    from search.report.assembly import early_parts, write_report

__all__ = ["early_parts", "write_report"]

__getattr__, __dir__ = lazy_names(__name__, {".assembly": __all__})
