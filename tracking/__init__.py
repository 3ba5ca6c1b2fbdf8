"""Sweeps and their trials in MLflow. Importing this package does not import MLflow.

Its imports are relative, so that it can be loaded under another name where a user's own
`tracking.py` hides it. They are also late, so that `python -m tracking` imports nothing before it
has taken the working folder off the path.
"""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .records import Study, Trial
    from .schema import check_store
    from .tracker import Tracker
    from .uris import check_uri, redact

__all__ = ["Study", "Tracker", "Trial", "check_store", "check_uri", "redact"]
_HOMES = {
    "Study": "records",
    "Trial": "records",
    "Tracker": "tracker",
    "check_store": "schema",
    "check_uri": "uris",
    "redact": "uris",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]
