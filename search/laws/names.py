"""Turn the names in a user's configuration into safe identifiers and file names."""

import hashlib
import itertools
import keyword
import re
from collections.abc import Iterator, Sequence

CERTIFICATES = "certificates/laws"  # the folder for certificates at a single κ
# Glob patterns for every certificate that belongs to a law, relative to the output folder.
CERTIFICATE_PATTERNS = (
    f"{CERTIFICATES}/*-kappa-*.json*",
    "certificates/*-law.json",
    "certificates/*-optimality.json",
)

_MAX_STEM_LENGTH = 40
_DIGEST_LENGTH = 12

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
    """Return a parameter's name in a form that is a valid variable in formulas and in exports.

    The exports are in Python, C, MATLAB and Julia. A reserved word gets a trailing underscore.
    """
    safe = re.sub(r"\W", lambda match: f"u{ord(match[0]):x}", name, flags=re.ASCII)
    if not safe[:1].isalpha():
        safe = f"p{safe}"
    if safe.rstrip("_") in _RESERVED:
        return f"{safe}_"
    return safe


def input_identifier(name: str) -> str:
    """Return the variable in exported code for an input: m, L, kappa, or a parameter's name."""
    if name in ("m", "L", "kappa"):
        return name
    return identifier(name)


def file_stem(name: str) -> str:
    """Return a form of the name that every file system accepts. Two names may give the same."""
    stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
    return stem[:_MAX_STEM_LENGTH] or "family"


def numbered(stem: str) -> Iterator[str]:
    """Yield stem, stem-2, stem-3 and so on, for a caller that needs an unused name."""
    yield stem
    for number in itertools.count(2):
        yield f"{stem}-{number}"


def certificate_path(family: str, kappa: float, certificate: str) -> str:
    """Return the path for a certificate at one κ, given the certificate's JSON text.

    The path has a hash of the text, so that a refit never overwrites a proof that is still cited.
    """
    digest = hashlib.sha256(certificate.encode()).hexdigest()[:_DIGEST_LENGTH]
    return f"{CERTIFICATES}/{file_stem(family)}-kappa-{kappa:.4g}-{digest}.json"


def theorem_paths(families: Sequence[str]) -> dict[str, str]:
    """Return a path for the proof of each named tuning law's rate on a whole range of κ.

    Names that would give the same path get a number.
    """
    paths: dict[str, str] = {}
    for name in families:
        candidates = (f"certificates/{stem}-law.json" for stem in numbered(file_stem(name)))
        paths[name] = next(path for path in candidates if path not in paths.values())
    return paths


def optimality_path(theorem_path: str) -> str:
    """Return the path for the proof that a rate is near optimal, beside the proof of that rate."""
    return theorem_path.removesuffix("law.json") + "optimality.json"
