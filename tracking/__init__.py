"""Log the trials of parameter searches to MLflow. Importing this package does not import MLflow.

A sweep is one job, which consists of studies; a study is one search, which consists of trials.
`Tracker` queues them, `writing` works out in a thread what MLflow lacks, and `stores` writes that.
`database` creates and checks MLflow's database, and `ui` has what people see in MLflow's pages.

The package's imports are relative, so that it can be loaded under another name where a user's own
`tracking.py` hides it. They are also late, so that `python -m tracking` imports nothing before it
has taken the working folder off the path.
"""

from importlib import import_module

TYPE_CHECKING = False  # not from typing, which a file in the working folder could hide
if TYPE_CHECKING:
    from .database.schema import check_store
    from .environment import THREAD_NAME as THREAD_NAME
    from .records import Study, Trial
    from .redaction import redact
    from .tracker import Tracker
    from .uris import check_uri

__all__ = ["Study", "Tracker", "Trial", "check_store", "check_uri", "redact"]
_MODULE_OF = {
    "THREAD_NAME": "environment",
    "Study": "records",
    "Trial": "records",
    "Tracker": "tracker",
    "check_store": "database.schema",
    "check_uri": "uris",
    "redact": "redaction",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f".{_MODULE_OF[name]}", __name__)
    globals()[name] = getattr(module, name)
    return globals()[name]
