"""Present the results of a parameter sweep: as text, as figures and as an HTML page.

`findings` holds the results, and `series` groups them into curves. `summary` prints them, `plots`
draws them, `page` lays them out as HTML, and `writer` writes the files.

The names below load on first use, so that the findings and the text need no Matplotlib.
"""

from typing import TYPE_CHECKING

from certifier.support.lazy import lazy_names

if TYPE_CHECKING:
    from search.report.writer import compute_search_parts, write_report

__all__ = ["compute_search_parts", "write_report"]

__getattr__, __dir__ = lazy_names(__name__, {".writer": __all__})
