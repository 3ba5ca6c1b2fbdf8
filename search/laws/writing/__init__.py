"""A law as code, LaTeX or JSON. Every export is ASCII, so that no code page can damage it."""

import sys
from pathlib import Path

from certifier.support.errors import unknown_name
from certifier.support.text import printable
from search.laws.collection import Laws
from search.laws.proving.audit import audit
from search.laws.writing.code import LANGUAGES
from search.laws.writing.json_export import to_json
from search.laws.writing.latex import to_document
from search.laws.writing.statement import plain, quoted
from search.settings.laws import FORMATS


def export(
    laws: Laws,
    format: str,
    family: str | None = None,
    *,
    table: bool = False,
    folder: Path | None = None,
) -> str:
    """One family's law; without a name, the recommended one as code, or all as LaTeX or JSON.

    A family without formulas gives its table. With the run's `folder`, all that is stated is first
    verified against the certificates there.
    """
    if format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    first = laws.recommended() if family is None else laws[family]
    others = [law for law in laws if law is not first] if family is None else []
    stated = [first] if format in LANGUAGES else [first, *others]
    for law in stated:
        if folder and (missing := audit(law, folder, table or not law.formulas)):
            note = f"note: {printable(missing[0])} is missing, so laws.json is taken on trust"
            print(note, file=sys.stderr)
    if format == "json":
        return to_json([first, *others], table)
    if format == "latex":
        return to_document([first, *others], table)
    names = ", ".join(quoted(law.family) for law in others)
    choice = f"{plain(laws.advice())}; --family selects {names}."
    return LANGUAGES[format].source(first, table or not first.formulas, [choice] if others else [])
