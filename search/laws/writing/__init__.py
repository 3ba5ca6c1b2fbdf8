"""Export a tuning law as code, LaTeX or JSON, in ASCII so that no code page can damage it."""

import sys
from pathlib import Path

from certifier.support.errors import unknown_name
from certifier.support.text import printable
from search.laws.collection import Laws
from search.laws.law import Law
from search.laws.proving.audit import audit
from search.laws.writing import statement
from search.laws.writing.ascii_text import quoted, to_ascii
from search.laws.writing.code import to_source
from search.laws.writing.json_export import to_json
from search.laws.writing.languages import LANGUAGES
from search.laws.writing.latex import to_document
from search.settings.laws import FORMATS


def export(
    laws: Laws,
    format: str,
    family: str | None = None,
    *,
    table: bool = False,
    folder: Path | None = None,
) -> str:
    """Return a tuning law (formulas for the parameters) as source code, as LaTeX or as JSON.

    `family` is the law's name. Without it, code is for the recommended law, while LaTeX and JSON
    hold all the laws. With `table`, or if a law has no formulas, its lookup table is exported. With
    the run's `folder`, all that is stated is first verified against the certificates there.
    """
    if format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    if family is None:
        first = laws.recommended()
        others = [law for law in laws if law is not first]
    else:
        first = laws[family]
        others = []
    exported = [first] if format in LANGUAGES else [first, *others]
    missing = []
    if folder:
        for law in exported:
            missing += _audit_and_warn(law, folder, table=table or not law.formulas)

    if format == "json":
        return to_json(exported, table, missing)
    remarks = [statement.missing_files(missing)] if missing else []
    if format == "latex":
        return to_document(exported, table, remarks)
    if others:
        names = ", ".join(quoted(law.family) for law in others)
        remarks.append(f"{to_ascii(laws.advice())}; --family selects {names}.")
    return to_source(first, LANGUAGES[format], table=table or not first.formulas, remarks=remarks)


def _audit_and_warn(law: Law, folder: Path, table: bool) -> list[str]:
    """Verify a tuning law against its certificates. Note and return those that are missing."""
    missing = audit(law, folder, table)
    if missing:
        note = f"note: {printable(missing[0])} is missing, so laws.json is taken on trust"
        print(note, file=sys.stderr)
    return missing
