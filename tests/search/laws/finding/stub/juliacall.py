"""Stands in for Julia, so that PySR's real Python layer runs without it.

In place of a search it makes least-squares fits: to the first feature, and to all of them. The
environment variable JULIA_STUB picks a fault to simulate.
"""

import ctypes
import os
import sys
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np

FAULT = os.environ.get("JULIA_STUB", "")
LOG = os.environ.get("JULIA_STUB_LOG")
if LOG:
    Path(LOG).write_text(f"{os.getpid()} {os.environ.get('PYTHON_JULIAPKG_OFFLINE')}")
if FAULT == "no-packages":
    print("ERROR: LoadError: no such package\nStacktrace:", file=sys.stderr, flush=True)
    raise Exception("Package SymbolicRegression not found in current path")
if FAULT == "abort":
    print("signal 11: Segmentation fault\njl_apply at julia.h", file=sys.stderr, flush=True)
    os._exit(139)
if FAULT == "fatal":
    cause = "InitError(mod=:OpenSSL_jll)\nlibssl.so: version OPENSSL_3.3.0 not found"
    print(f"fatal: error thrown and no handler.\n{cause}\nijl_errorf\nstart", flush=True)
    os._exit(134)
if FAULT == "hang":
    ctypes.PyDLL(None).sleep(600)  # as Julia does, it keeps Python's other threads from running


class JuliaError(Exception):
    pass


class AnyValue:
    pass


class VectorValue:
    pass


def convert(_type, value):
    return value


def _search(features, target, *, options, run_id, variable_names, **_):
    if FAULT == "search-fails":
        raise RuntimeError("TaskFailedException\nnested task error")
    assert options["deterministic"]
    lines = ["Complexity,Loss,Equation"]
    for count in (0, 1, len(variable_names)):
        basis = np.column_stack([np.ones_like(target), *features[:count]])
        weights = np.linalg.lstsq(basis, target)[0].tolist()
        terms = [f"({w!r} * {x})" for w, x in zip(weights[1:], variable_names, strict=False)]
        loss = np.mean((basis @ weights - target) ** 2)
        lines.append(f'{1 + 4 * count},{loss},"{" + ".join([repr(weights[0]), *terms])}"')
    folder = Path(options["output_directory"]) / run_id
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "hall_of_fame.csv").write_text("\n".join(lines) + "\n")


Main = MagicMock()
Main.VERSION.major, Main.VERSION.minor, Main.VERSION.patch = 1, 11, 0
Main.copy = Main.PythonCall.PyArray = np.array
Main.take_b.return_value = []
Main.SymbolicRegression.Options = dict
Main.SymbolicRegression.equation_search._jl_call_nogil = _search
