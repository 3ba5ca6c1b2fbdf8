"""Lock a run's output folder, and check that what it already holds is from the same configuration.

The folder's run.json records the command, the configuration and the versions of the libraries.
"""

import json
import platform
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from certifier import InputError
from certifier.support.files import read_text, remove_drafts, write_atomically

FORMAT = 1
_RECORD_FILE = "run.json"
_MAX_RECORD_BYTES = 50_000_000
_OUTPUTS = (
    "best.csv",
    "laws.json",
    "lasso.csv",
    "report.html",
    "optuna.log",
    "mlflow.db",
    "certificates",
    "figures",
    "front.csv",
    "tune.json",
)
_LIBRARIES = (
    "admm-tune",
    "numpy",
    "scipy",
    "clarabel",
    "scs",
    "cvxpy",
    "optuna",
    "ray",
    "mlflow",
    "pysr",
    "pyoperon",
    "sympy",
    "scikit-learn",
    "osqp",
    "qdldl",
    "cmaes",
)


@dataclass
class OutputFolder:
    """A run's output folder. `record` is the content of its run.json.

    `resumed` says whether the folder already held an earlier run with the same configuration.
    """

    path: Path
    record: dict[str, Any]
    resumed: bool

    @property
    def sweep_id(self) -> str:
        return str(self.record["sweep_id"])

    def update(self, **fields: Any) -> None:
        """Set fields of the folder's run.json, and write that file."""
        self.record.update(fields)
        write_atomically(self.path / _RECORD_FILE, json.dumps(self.record, indent=2) + "\n")


@contextmanager
def claim_folder(
    path: Path, command: str, config: Mapping[str, Any], seed: int, may_change: Collection[str]
) -> Iterator[OutputFolder]:
    """Lock an output folder for the block, and record the run in its run.json.

    Raise InputError if the folder is in use, cannot be written, or holds the results of another
    command or configuration. `may_change` has the dotted keys of `config` in which a resumed run
    may differ from the earlier run.
    """
    with _locked(path):
        config = json.loads(json.dumps(config))  # as it will be read back
        record = _read_record(path)
        resumed = record is not None
        if record is None:
            record = {"format": FORMAT, "command": command, "sweep_id": uuid.uuid4().hex}
        else:
            _check_same_job(path, record, command, config)
            _check_same_config(path, record["config"], config, may_change)
        folder = OutputFolder(path, record, resumed)
        try:
            folder.update(seed=seed, config=config, versions=_installed_versions())
            remove_drafts(path)
        except OSError as error:
            raise _unwritable_error(path, error) from error
        yield folder


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Create the folder if it is missing, and keep other runs out of it during the block."""
    lock = FileLock(path / ".lock")
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(
            f"another run is using {path}; wait for it to end, or choose another --out"
        ) from error
    except OSError as error:
        raise _unwritable_error(path, error) from error
    try:
        yield
    finally:
        lock.release()


def _unwritable_error(path: Path, error: OSError) -> InputError:
    reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
    return InputError(f"cannot write to the folder {path}: {reason}; choose another --out")


def _read_record(path: Path) -> dict[str, Any] | None:
    """Return the content of a folder's run.json, or None if the folder holds no run.

    Raise InputError if that file is damaged or too new, or is missing beside other results.
    """
    file = path / _RECORD_FILE
    if not file.exists():
        for name in _OUTPUTS:
            if (path / name).exists():
                raise InputError(
                    f"{path} holds {name} but no run.json, and would be overwritten; "
                    "choose another --out"
                )
        return None
    with suppress(json.JSONDecodeError, KeyError, TypeError, RecursionError):
        record = json.loads(read_text(file, _MAX_RECORD_BYTES))
        if record["format"] > FORMAT:
            raise InputError(f"{file} has format {record['format']}; upgrade admm-tune to read it")
        if isinstance(record["config"], dict) and record["sweep_id"] and record["command"]:
            return dict(record)
    raise InputError(f"{file} is damaged or not ours; restore it, or choose another --out")


def _check_same_job(
    path: Path, record: Mapping[str, Any], command: str, config: Mapping[str, Any]
) -> None:
    """Raise InputError if an output folder holds results of another command or kind of problem.

    `record` is the content of the folder's run.json. The kind is the key "problem" of `config`.
    """
    if record["command"] != command:
        raise InputError(f"{path} holds results of {record['command']}; choose another --out")
    earlier_kind = _problem_kind(record["config"])
    if earlier_kind != _problem_kind(config):
        raise InputError(
            f"{path} holds a tuning of the kind {earlier_kind!r}; choose another --out"
        )


def _problem_kind(config: Mapping[str, Any]) -> str:
    return config.get("problem", "lasso")  # the configuration of a LASSO tuning names no kind


def _check_same_config(
    path: Path, earlier: Mapping[str, Any], config: Mapping[str, Any], may_change: Collection[str]
) -> None:
    """Raise InputError at the first difference between a folder's configuration and a new one."""
    difference = next(_differences(earlier, config, key="", ignored=may_change), None)
    if difference is None:
        return
    key, old, new = difference
    if key == "function":
        raise InputError(
            f"{path} holds a run of another function (function was {old}, and is now {new}): "
            "its code has changed, or a value that it uses, such as a cache that it filled; "
            "choose another out, and give a version= to resume across such changes"
        )
    raise InputError(
        f"{path} holds a run with a different configuration: {key or 'the set of keys'} was "
        f"{old}, and is now {new}; repeat the earlier command to resume it, or choose another --out"
    )


class _Difference(NamedTuple):
    """A setting in which two configurations differ.

    If the setting is a table whose keys differ, `old` and `new` list those keys.
    """

    key: str  # dotted, and empty for the whole configuration
    old: Any
    new: Any


def _differences(old: Any, new: Any, key: str, ignored: Collection[str]) -> Iterator[_Difference]:
    """Yield the differences between two nested configurations, which lie under the dotted `key`.

    The dotted keys in `ignored` may differ or be absent, since an older release may lack them.
    """
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if old != new:
            yield _Difference(key, old, new)
        return

    def dotted(name: str) -> str:
        return f"{key}.{name}".lstrip(".")

    old_names = [name for name in old if dotted(name) not in ignored]
    new_names = [name for name in new if dotted(name) not in ignored]
    if set(old_names) != set(new_names):
        yield _Difference(key, old_names, new_names)
    for name in old_names:
        if name in new_names:
            yield from _differences(old[name], new[name], dotted(name), ignored)


def _installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions
