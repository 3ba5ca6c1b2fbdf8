"""A finished tuning as a Python module for OSQP, or as JSON."""

import base64
import io
import json
import textwrap
import zipfile
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import jinja2
import numpy as np

from certifier import InputError
from search.tuning.stored import RESULT, read_record

INSTANCE = "instance.npz"


def is_qp_folder(out: Path) -> bool:
    return (out / INSTANCE).exists()


def export_qp(out: Path, kind: str) -> str:
    """`kind` is osqp or python for the module, or json."""
    if not (is_qp_folder(out) and (out / RESULT).exists()):
        raise InputError(f"{out} holds no finished tuning of QPs; run admm-tune tune --problem qp")
    if kind not in ("osqp", "python", "json"):
        raise InputError(f"a tuning of QPs is exported as osqp or json, not as {kind}")
    try:
        record = read_record(out)
        if kind == "json":
            return json.dumps(_seen_from_here(record, out), indent=2) + "\n"
        with np.load(out / INSTANCE, allow_pickle=False) as arrays:
            return module_text(record, dict(arrays))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{RESULT} or {INSTANCE} in {out} is damaged; repeat the tuning's command"
        ) from error


def _seen_from_here(record: Mapping[str, Any], out: Path) -> dict[str, Any]:
    """With the paths that `--json` gives, wherever the folder was when it was written."""
    names = (PureWindowsPath(path).name for path in record["tuned"]["certificates"])
    paths = {"certificates": [(out / "certificates" / name).as_posix() for name in names]}
    return {**record, **paths, "tuned": record["tuned"] | paths, "out": out.as_posix()}


def packed(arrays: Mapping[str, Any]) -> bytes:
    """The content of an .npz file."""
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def module_text(record: Mapping[str, Any], arrays: Mapping[str, Any]) -> str:
    """`record` is a tuning's JSON, and `arrays` are the first instance's. The text is ASCII."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    templates.filters["literal"] = ascii
    scale = ", ".join(repr(float(value)) for value in record["osqp"]["row_scale"])
    data = base64.b64encode(packed(arrays)).decode()
    return templates.get_template("module.py.j2").render(
        verdict=textwrap.wrap(ascii(record["verdict"])[1:-1], 96),
        settings=dict(record["osqp"]["settings"]),
        row_scale=textwrap.wrap(scale, 92, break_on_hyphens=False),
        tolerance=float(record["tolerance"]),
        is_warm=record["start"] == "warm",
        blocks=dict(record["blocks"]),
        data=[data[start : start + 96] for start in range(0, len(data), 96)],
    )
