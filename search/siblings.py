"""Our packages `tracking` and `conf`, even where a user's own files have those common names."""

from pathlib import Path
from typing import TYPE_CHECKING

from certifier.support.packages import our_package

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = ROOT / "conf"

if TYPE_CHECKING:
    import tracking as tracking
else:
    tracking = our_package("tracking", "uris.py")
