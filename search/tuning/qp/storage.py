"""Read a finished QP tuning back from its folder, and export it as a Python module or as JSON."""

import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from certifier import InputError
from certifier.support.errors import unknown_name
from search.tuning.measurement import TUNED
from search.tuning.qp import compat
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.runtime.codegen import ModuleWriter
from search.tuning.qp.settings import DEFAULTS, FIXED_PLAIN, PLAIN, SolverConfig
from search.tuning.storage import RESULT, read_record
from search.workspace.progress import say

INSTANCE = "instance.npz"
METHODS = (TUNED, PLAIN, FIXED_PLAIN, DEFAULTS)  # that can be exported and checked


@dataclass(frozen=True)
class SavedTuning:
    """What `export` and `check` need of a finished QP tuning.

    `configs` and `float_confirmed` have an entry for "tuned" and "defaults", and from format 4
    for "plain" and "fixed_plain".
    `fingerprints` and `optimal_values` are those of the instances that the tuning was given. An
    older folder has no fingerprints, and a long log lacks some of the values.
    """

    writer: ModuleWriter
    configs: Mapping[str, SolverConfig]
    float_confirmed: Mapping[str, bool]
    recommended: str
    verdict: str
    shape: tuple[int, int]  # of A
    fingerprints: frozenset[str] | None
    optimal_values: Sequence[float]
    names: Mapping[str, Sequence[str]] | None  # of the variables and rows, from MPS or LP files

    @classmethod
    def from_record(cls, record: Mapping[str, Any], arrays: Mapping[str, Any]) -> "SavedTuning":
        """Build it from the content of tune.json, in any released format, and of instance.npz."""
        record = compat.upgraded_record(record)
        names = [field.name for field in fields(QpOptions)]
        options = QpOptions(**{name: record[name] for name in names if name in record})
        scales = ProblemScales(**record["sizes"])
        methods = [name for name in METHODS if name in record]
        instances = record["instances"]
        fingerprints = frozenset(each["fingerprint"] for each in instances if "fingerprint" in each)
        return cls(
            writer=ModuleWriter(arrays, dict(record["blocks"]), scales, options),
            configs={name: SolverConfig.from_dict(record[name]) for name in methods},
            float_confirmed={name: record[name]["float_confirmed"] for name in methods},
            recommended=record["recommended"],
            verdict=record["verdict"],
            shape=(record["rows"], record["variables"]),
            fingerprints=fingerprints or None,
            optimal_values=[each["value"] for each in instances if each["value"] is not None],
            names=record.get("names"),
        )

    def method(self, settings: str | None) -> str:
        """Return the method that a user's `settings` names; without it, the recommended one."""
        if settings is None:
            return self.recommended
        if settings not in METHODS:
            raise unknown_name("settings", settings, METHODS)
        if settings not in self.configs:
            raise InputError(
                "this tuning has no plain settings yet; repeat its command with more --trials"
            )
        return settings

    def module(self, settings: str | None = None) -> str:
        """Return the source of the solver module, with the settings that `settings` names."""
        name = self.method(settings)
        remark = self.verdict
        if name in (PLAIN, FIXED_PLAIN):
            remark = f"These are settings without a row scale. The verdict was: {remark}"
        elif name != self.recommended:
            remark = f"These are the {name} settings, against the verdict, which was: {remark}"
        return self.writer.module(self.configs[name], remark, self.float_confirmed[name])


def is_qp_folder(out: Path) -> bool:
    return (out / INSTANCE).exists()


def load_tuning(out: Path) -> SavedTuning:
    with _reading(out) as (record, arrays):
        return SavedTuning.from_record(record, arrays)


def export_qp(out: Path, kind: str, settings: str | None = None) -> str:
    """Return a folder's tuning as a module if `kind` is "osqp" or "python", or else as "json"."""
    with _reading(out) as (record, arrays):
        if not settings and not record.get("has_answer", True):
            say("warning: this tuning recommends nothing; OSQP's defaults, given here, fail too")
        if kind in ("osqp", "python"):
            return SavedTuning.from_record(record, arrays).module(settings)
        if kind != "json":
            raise InputError(f"a tuning of QPs is exported as osqp or json, not as {kind}")
        record = _with_paths_in(out, record)
        if settings:
            saved = SavedTuning.from_record(record, arrays)
            record["osqp"] = saved.configs[saved.method(settings)].to_dict()["osqp"]
        return json.dumps(record, indent=2, default=np.ndarray.tolist) + "\n"


def _with_paths_in(out: Path, record: dict[str, Any]) -> dict[str, Any]:
    """Return the record with its paths under `out`, wherever the folder was when it was written."""
    names = [PureWindowsPath(path).name for path in record[TUNED]["certificates"]]
    paths = [(out / "certificates" / name).as_posix() for name in names]
    tuned = record[TUNED] | {"certificates": paths}
    return record | {"certificates": paths, TUNED: tuned, "out": out.as_posix()}


@contextmanager
def _reading(out: Path) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield the content of tune.json and of instance.npz, and report a missing field as damage."""
    if not (is_qp_folder(out) and (out / RESULT).exists()):
        raise InputError(f"{out} holds no finished tuning of QPs; run admm-tune tune --problem qp")
    try:
        with np.load(out / INSTANCE, allow_pickle=False) as arrays:
            yield read_record(out), dict(arrays)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{RESULT} or {INSTANCE} in {out} is damaged; repeat the tuning's command"
        ) from error
