"""Users' names, made safe as identifiers and as file names."""

import hashlib
import itertools
import keyword
import re
from collections.abc import Iterator, Sequence

CERTIFICATES = "certificates/laws"

# Words that an exported function cannot give to a variable, in any of its languages.
_RESERVED = {
    *keyword.kwlist,
    "auto", "case", "char", "const", "default", "do", "double", "enum", "extern", "float", "goto",
    "inline", "int", "long", "register", "restrict", "short", "signed", "sizeof", "static",
    "struct", "switch", "typedef", "union", "unsigned", "void", "volatile", "bool", "true", "false",
    "begin", "catch", "classdef", "elseif", "end", "endif", "function", "otherwise", "parfor",
    "persistent", "spmd", "until", "baremodule", "export", "let", "local", "macro", "module",
    "quote", "using", "m", "L", "kappa", "sqrt", "log", "pow", "cbrt", "math", "warnings", "row",
    "rows", "table", "tune", "error", "warning", "isfinite", "find", "isempty", "size", "throw",
}  # fmt: skip


def identifier(name: str) -> str:
    """A parameter's name as a variable of a formula, or of Python, C, MATLAB and Julia."""
    safe = re.sub(r"\W", lambda match: f"u{ord(match[0]):x}", name, flags=re.ASCII)
    if not safe[:1].isalpha():
        safe = f"p{safe}"
    return f"{safe}_" if safe.rstrip("_") in _RESERVED else safe


def variable(name: str) -> str:
    """The same for what a law is given: m, L, kappa, or a swept parameter."""
    return name if name in ("m", "L", "kappa") else identifier(name)


def file_stem(name: str) -> str:
    """Part of a file name that every system accepts. Different names may share one."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "family"


def numbered(stem: str) -> Iterator[str]:
    """The names to try until one is free: stem, stem-2, stem-3 and so on."""
    yield stem
    for number in itertools.count(2):
        yield f"{stem}-{number}"


def certificate_path(family: str, kappa: float, certificate: str) -> str:
    """Named after its content, so that a refit never overwrites a proof that is still cited."""
    digest = hashlib.sha256(certificate.encode()).hexdigest()[:12]
    return f"{CERTIFICATES}/{file_stem(family)}-kappa-{kappa:.4g}-{digest}.json"


def theorem_paths(families: Sequence[str]) -> dict[str, str]:
    """Where each family's proof on its whole range lies. Names that clash are numbered."""
    paths: dict[str, str] = {}
    for name in families:
        free = (f"certificates/{stem}-law.json" for stem in numbered(file_stem(name)))
        paths[name] = next(path for path in free if path not in paths.values())
    return paths
