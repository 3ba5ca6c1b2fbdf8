"""Record all that a library might change in its caller's process, and compare two records."""

import faulthandler
import gc
import logging
import multiprocessing
import os
import random
import resource
import signal
import sys
import threading
import warnings
from pathlib import Path

import numpy as np

_OWN_FINDERS = ("six", "importlib_metadata")  # part of these libraries, whoever imports them


def _loggers():
    known = logging.root.manager.loggerDict.values()
    return [logging.root, *(logger for logger in known if isinstance(logger, logging.Logger))]


def snapshot():
    state = {
        "random": hash(random.getstate()),
        "numpy's random": hash(np.random.get_state()[1].tobytes()) + np.random.get_state()[2],
        "numpy's errors": np.geterr(),
        "hooks": (sys.excepthook, sys.breakpointhook, sys.unraisablehook, threading.excepthook),
        "streams": (sys.stdout, sys.stderr, os.fstat(1).st_ino),
        "path": sys.path[:],
        "meta_path": [finder for finder in sys.meta_path if finder.__module__ not in _OWN_FINDERS],
        "faulthandler": faulthandler.is_enabled(),
        "warnings": warnings.filters[:],
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "threads": sorted(thread.name for thread in threading.enumerate()),
        "folder": Path.cwd(),
        "open files": resource.getrlimit(resource.RLIMIT_NOFILE),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "recursion": sys.getrecursionlimit(),
    }
    state |= {f"${name}": value for name, value in os.environ.items()}
    state |= {f"signal {number}": signal.getsignal(number) for number in signal.valid_signals()}
    for logger in _loggers():
        working = (h for h in logger.handlers if not isinstance(h, logging.NullHandler))
        handlers = [(h, h.level, h.formatter, h.filters[:]) for h in working]
        state[f"logger {logger.name}"] = logger.level, logger.propagate, logger.disabled, handlers
    matplotlib = sys.modules.get("matplotlib")
    if matplotlib:
        state["matplotlib"] = dict.copy(matplotlib.rcParams)
    return state


def changes(before):
    """Return the old and the new value of all that has changed since a snapshot.

    The loggers and settings of a library that was first imported since do not count.
    """
    after = snapshot()
    names = before.keys() | {name for name in after if name.startswith("$")}
    return {n: (before.get(n), after.get(n)) for n in names if before.get(n) != after.get(n)}
