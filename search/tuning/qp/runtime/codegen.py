"""A finished tuning as a Python module for OSQP, or as JSON."""

import base64
import io
import json
import textwrap
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

import jinja2
import numpy as np

from certifier import InputError
from certifier.support.errors import unknown_name
from search.tuning.measurement import TUNED
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.residuals import ProblemScales
from search.tuning.qp.settings import DEFAULTS, SolverConfig, stored_goal
from search.tuning.storage import RESULT, read_record

INSTANCE = "instance.npz"


@dataclass(frozen=True)
class Exporter:
    """All that a module has of the family. `arrays` are the first instance's, on the pattern."""

    arrays: Mapping[str, Any]
    blocks: Mapping[str, int]
    sizes: ProblemScales
    goal: QpOptions

    @classmethod
    def stored(cls, record: Mapping[str, Any], arrays: Mapping[str, Any]) -> "Exporter":
        sizes = ProblemScales(**record.get("sizes", {}))
        return cls(arrays, dict(record["blocks"]), sizes, stored_goal(record))

    def module(
        self, delivery: SolverConfig, remark: str = "", float_confirmed: bool = False
    ) -> str:
        """The text is ASCII."""
        scale = ", ".join(map(repr, delivery.setting.row_scale.tolist()))
        data = base64.b64encode(packed(self.arrays)).decode()
        return _template().render(
            remark=textwrap.wrap(ascii(remark.replace("ρ", "rho"))[1:-1], 96),
            settings=delivery.setting.settings,
            stop=delivery.stop,
            is_tuned=delivery.is_tuned,
            row_scale=textwrap.wrap(scale, 92, break_on_hyphens=False),
            is_warm=self.goal.is_warm,
            float_confirmed=bool(float_confirmed),
            sizes=self.sizes,
            blocks=dict(self.blocks),
            data=[data[start : start + 96] for start in range(0, len(data), 96)],
        )


def module_text(
    record: Mapping[str, Any], arrays: Mapping[str, Any], settings: str | None = None
) -> str:
    """`record` is a tuning's JSON. `settings` is tuned or defaults; None is the recommended one."""
    name, remark = chosen(record, settings), record["verdict"]
    if name != record["recommended"]:
        remark = f"These are the {name} settings, against the verdict, which was: {remark}"
    confirmed = record.get(name, {}).get("float_confirmed", False)
    return Exporter.stored(record, arrays).module(
        SolverConfig.stored(record, name), remark, confirmed
    )


def chosen(record: Mapping[str, Any], settings: str | None) -> str:
    if settings not in (None, TUNED, DEFAULTS):
        raise unknown_name("settings", settings, (TUNED, DEFAULTS))
    return str(settings or record["recommended"])


def is_qp_folder(out: Path) -> bool:
    return (out / INSTANCE).exists()


@contextmanager
def opened(out: Path) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """A folder's JSON and first instance. What is missing in them is reported as damage."""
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


def export_qp(out: Path, kind: str, settings: str | None = None) -> str:
    """`kind` is osqp or python for the module, or json."""
    with opened(out) as (record, arrays):
        if kind in ("osqp", "python"):
            return module_text(record, arrays, settings)
        if kind != "json":
            raise InputError(f"a tuning of QPs is exported as osqp or json, not as {kind}")
        # The paths are those that --json gives, wherever the folder was when it was written.
        names = (PureWindowsPath(path).name for path in record[TUNED]["certificates"])
        paths = {"certificates": [(out / "certificates" / name).as_posix() for name in names]}
        record |= {**paths, TUNED: record[TUNED] | paths, "out": out.as_posix()}
        if settings:
            record["osqp"] = SolverConfig.stored(record, chosen(record, settings)).to_dict()["osqp"]
        return json.dumps(record, indent=2, default=np.ndarray.tolist) + "\n"


def packed(arrays: Mapping[str, Any]) -> bytes:
    """The content of an .npz file."""
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    templates.filters["literal"] = ascii
    return templates.get_template("module.py.j2")
