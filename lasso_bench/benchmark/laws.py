"""Tuning laws, and loading one from a Python file."""

import contextlib
import re
import sys
import types
from collections.abc import Callable
from functools import partial
from pathlib import Path

from certifier.support.errors import InputError
from certifier.support.files import read_text
from certifier.support.text import printable
from lasso_bench.solver.iterations import ParametersLike

LawFunction = Callable[[float, float], ParametersLike]


def relaxed_admm(alpha: float) -> LawFunction:
    """The step 1/√(mL), with no momentum."""
    return partial(_relaxed, alpha)


def _relaxed(alpha: float, m: float, L: float) -> tuple[float, float, float]:
    return (m * L) ** -0.5, 0.0, alpha


def load_law(path: Path) -> LawFunction:
    """The function tune(m, L) of a file such as `search.export` writes. This runs the file."""
    # Not by import: PowerShell's `>` saves UTF-16, which Python cannot import.
    source = read_text(path, max_bytes=1_000_000)
    module = types.ModuleType(f"law at {path}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    try:
        with contextlib.redirect_stdout(sys.stderr):
            exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the law {path}: {type(error).__name__}: {error}") from error
    if not callable(getattr(module, "tune", None)):
        raise InputError(
            f"{path} defines no tune(m, L); write it with `python -m search.export --format python`"
        )
    if other := _other_algorithm(source, module.tune):
        raise InputError(f"{path} is a law for {other}, but the benchmark runs only a-admm")
    return module.tune


def _other_algorithm(source: str, tune: LawFunction) -> str | None:
    """An export names its algorithm in its header, and its parameters in its docstring."""
    header = re.search(r'^# For this iteration \("(.*)"\):\s*$', source, re.MULTILINE)
    if header and header[1].partition("@")[0] != "a-admm":
        return printable(header[1])
    returned = re.fullmatch(r"Return (\(.*\))\.", tune.__doc__ or "")
    if returned and returned[1] != "(nu1, nu2, alpha)":
        return f"the parameters {printable(returned[1])}"
    return None
