"""A law as code, LaTeX or JSON. Every export is ASCII, so that no code page can damage it."""

from certifier.support.errors import unknown_name
from search.laws.law import Laws
from search.laws.writing.code import LANGUAGES
from search.laws.writing.json_export import to_json
from search.laws.writing.latex import to_document
from search.laws.writing.statement import quoted
from search.settings.laws import FORMATS


def export(laws: Laws, format: str, family: str | None = None, *, table: bool = False) -> str:
    """One family's law; without a name, the best family as code, or all as LaTeX or JSON.

    A family without formulas gives its table.
    """
    if format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    first = laws.best() if family is None else laws[family]
    others = [law for law in laws if law is not first] if family is None else []
    if format == "json":
        return to_json([first, *others], table)
    if format == "latex":
        return to_document([first, *others], table)
    names = ", ".join(quoted(law.family) for law in others)
    choice = f"This family has the best certified rate of the run; --family selects {names}."
    return LANGUAGES[format].source(first, table or not first.formulas, [choice] if others else [])
