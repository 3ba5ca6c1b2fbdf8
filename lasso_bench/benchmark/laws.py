"""Build or load a tuning law: a function that computes ADMM's parameters for a problem.

It maps the strong convexity m and the smoothness L to the step, the momentum and the relaxation.
"""

import re
import sys
import types
from collections.abc import Callable
from functools import partial
from pathlib import Path

from certifier.support.errors import InputError
from certifier.support.files import read_text
from certifier.support.text import printable
from certifier.support.threads import prints_sent_to
from lasso_bench.solver.parameters import ADMM, ParametersLike

LawFunction = Callable[[float, float], ParametersLike]

_MAX_FILE_BYTES = 1_000_000

# An exported law names its algorithm in its header, and its parameters in its docstring. These two
# lines belong to the file format, since a user's file holds nothing else that tells.
_EXPORT_HEADER = re.compile(r'^# For this iteration \("(?P<algorithm>.*)"\):\s*$', re.MULTILINE)
_EXPORT_DOCSTRING = re.compile(r"Return (?P<parameters>\(.*\))\.")
_ADMM_PARAMETERS = "(nu1, nu2, alpha)"


def relaxed_admm(alpha: float) -> LawFunction:
    """Return the function (m, L) ↦ (1/√(mL), 0, alpha): ADMM's step, momentum and relaxation.

    m is a problem's strong convexity, and L its smoothness.
    """
    return partial(_relaxed, alpha)


def _relaxed(alpha: float, m: float, L: float) -> tuple[float, float, float]:
    return (m * L) ** -0.5, 0.0, alpha


def load_law(path: Path) -> LawFunction:
    """Run a Python file, such as `admm-tune export` writes, and return its function tune(m, L).

    That function computes ADMM's parameters from the strong convexity m and the smoothness L.
    """
    # Not by import: PowerShell's `>` saves UTF-16, which Python cannot import.
    source = read_text(path, max_bytes=_MAX_FILE_BYTES)
    module = _execute(source, path)
    if not callable(getattr(module, "tune", None)):
        raise InputError(
            f"{path} defines no tune(m, L); write it with `python -m search.export --format python`"
        )
    other = _other_algorithm(source, module.tune)
    if other:
        raise InputError(f"{path} is a law for {other}, but the benchmark runs only a-admm")
    return module.tune


def _execute(source: str, path: Path) -> types.ModuleType:
    module = types.ModuleType(f"law at {path}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    try:
        with prints_sent_to(sys.stderr):
            exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the law {path}: {type(error).__name__}: {error}") from error
    return module


def _other_algorithm(source: str, tune: LawFunction) -> str | None:
    """Describe the algorithm that an exported `tune` function is for; None if it may be ADMM.

    `source` is the text of the file that defines the function.
    """
    header = _EXPORT_HEADER.search(source)
    if header:
        algorithm, _, _problem_class = header["algorithm"].partition("@")
        if algorithm != ADMM:
            return printable(header["algorithm"])
    docstring = _EXPORT_DOCSTRING.fullmatch(tune.__doc__ or "")
    if docstring and docstring["parameters"] != _ADMM_PARAMETERS:
        return f"the parameters {printable(docstring['parameters'])}"
    return None
