"""The output folder: one driver at a time, and one configuration for good."""

import json
import platform
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from certifier import InputError
from certifier.support.files import read_text, write_atomically

FORMAT = 1
_OUTPUTS = (
    *("best.csv", "laws.json", "lasso.csv", "report.html", "optuna.log", "mlflow.db"),
    *("certificates", "figures", "front.csv", "tune.json"),
)
_LIBRARIES = (
    *("admm-tune", "numpy", "scipy", "clarabel", "scs", "cvxpy", "optuna", "ray", "mlflow"),
    *("pysr", "pyoperon", "sympy", "scikit-learn", "osqp", "qdldl", "cmaes"),
)


@dataclass
class OutputFolder:
    """`record` is the content of run.json."""

    path: Path
    record: dict[str, Any]
    resumed: bool

    @property
    def sweep_id(self) -> str:
        return str(self.record["sweep_id"])

    def update(self, **fields: Any) -> None:
        self.record.update(fields)
        write_atomically(self.path / "run.json", json.dumps(self.record, indent=2) + "\n")


@contextmanager
def claim_folder(
    path: Path, command: str, config: Mapping[str, Any], seed: int, may_change: Collection[str]
) -> Iterator[OutputFolder]:
    """Lock the folder and record the run; refuse one that holds other results.

    `may_change` has the dotted keys of `config` in which a resumed run may differ.
    """
    lock = FileLock(path / ".lock")
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(
            f"another run is using {path}; wait for it to end, or choose another --out"
        ) from error
    except OSError as error:
        raise _unwritable(path, error) from error
    try:
        config = json.loads(json.dumps(config))
        earlier = _earlier_record(path)
        if earlier:
            _check_same(path, earlier, command, config, may_change)
        record = earlier or {"format": FORMAT, "command": command, "sweep_id": uuid.uuid4().hex}
        folder = OutputFolder(path, record, resumed=bool(earlier))
        try:
            folder.update(seed=seed, config=config, versions=_versions())
            for draft in path.rglob(".*.[0-9]*.tmp"):  # left by a killed write
                draft.unlink()
        except OSError as error:
            raise _unwritable(path, error) from error
        yield folder
    finally:
        lock.release()


def _unwritable(path: Path, error: OSError) -> InputError:
    reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
    return InputError(f"cannot write to the folder {path}: {reason}; choose another --out")


def _earlier_record(path: Path) -> dict[str, Any] | None:
    file = path / "run.json"
    if not file.exists():
        if found := [name for name in _OUTPUTS if (path / name).exists()]:
            raise InputError(
                f"{path} holds {found[0]} but no run.json, and would be overwritten; "
                "choose another --out"
            )
        return None
    try:
        record = json.loads(read_text(file, 50_000_000))
        if record["format"] > FORMAT:
            raise InputError(f"{file} has format {record['format']}; upgrade admm-tune to read it")
        if isinstance(record["config"], dict) and record["sweep_id"] and record["command"]:
            return dict(record)
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{file} is damaged or not ours; restore it, or choose another --out")


def _check_same(
    path: Path,
    earlier: Mapping[str, Any],
    command: str,
    config: Mapping[str, Any],
    may_change: Collection[str],
) -> None:
    if earlier["command"] != command:
        raise InputError(f"{path} holds results of {earlier['command']}; choose another --out")
    kinds = [each.get("problem", "lasso") for each in (earlier["config"], config)]
    if kinds[0] != kinds[1]:
        raise InputError(f"{path} holds a tuning of the kind {kinds[0]!r}; choose another --out")
    if difference := next(_differences(earlier["config"], config, "", may_change), None):
        key, then, now = difference
        if key == "function":
            raise InputError(
                f"{path} holds a run of another function (function was {then}, and is now {now}): "
                "its code has changed, or a value that it uses, such as a cache that it filled; "
                "choose another out, and give a version= to resume across such changes"
            )
        raise InputError(
            f"{path} holds a run with a different configuration: {key} was {then}, and is now "
            f"{now}; repeat the earlier command to resume it, or choose another --out"
        )


def _differences(
    then: Any, now: Any, key: str, ignored: Collection[str]
) -> Iterator[tuple[str, Any, Any]]:
    """An ignored key may also be absent, as it is from a release that did not have it."""
    if isinstance(then, dict) and isinstance(now, dict):
        inner = {name: f"{key}.{name}".lstrip(".") for name in then | now}
        old, new = ([n for n in table if inner[n] not in ignored] for table in (then, now))
        if set(old) != set(new):
            yield key or "the set of keys", old, new
        for name in (name for name in old if name in new):
            yield from _differences(then[name], now[name], inner[name], ignored)
    elif then != now:
        yield key, then, now


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions
