"""Locate this project's top-level packages `tracking` and `conf`.

Both names are common, so a plain import could find a file of the user's instead.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from certifier.support.packages import our_package

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = ROOT / "conf"

if TYPE_CHECKING:
    import tracking as tracking
else:
    tracking = our_package("tracking", "uris.py")
