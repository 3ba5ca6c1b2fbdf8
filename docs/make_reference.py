"""Print docs/reference.md, which griffe2md makes from the docstrings of `admm_tune`."""

import inspect
import re
import sys
import textwrap
from pathlib import Path
from typing import Any

import griffe
import griffe2md

import admm_tune

HEAD = """\
# Reference of `admm_tune`

`make reference` makes this page from the docstrings, so `help()` of a name says the same.
"""
CONFIG: griffe2md.ConfigDict = {
    "show_root_full_path": False,
    "show_root_members_full_path": False,
    "show_object_full_path": False,
    "show_if_no_docstring": False,
    "show_bases": False,
    "inherited_members": False,
    "merge_init_into_class": False,
    "members_order": "source",
    "summary": False,
    "line_length": 10_000,  # or it looks for a formatter, which would change the page
}


def _wrapped(signature: str) -> str:
    return textwrap.fill(signature, 100, subsequent_indent="    ", break_on_hyphens=False)


def _entry(documented: Any) -> str:
    """Render one name. A result also lists what it inherits from the class that holds its data."""
    inherited = []
    if documented.is_class:
        for base in documented.resolved_bases:
            if base.name.endswith("Findings"):
                inherited += [name for name, member in base.members.items() if member.docstring]
    config: Any = {**CONFIG, "inherited_members": inherited or False}
    return griffe2md.render_object_docs(documented, config, format_md=True)


def reference() -> str:
    loader = griffe.GriffeLoader(search_paths=[Path(__file__).parents[1]], docstring_parser="numpy")
    loader.docstring_options = {"warnings": False}
    module = loader.load("admm_tune")
    for package in ("admm_solver", "certifier", "search"):
        loader.load(package)
    loader.resolve_aliases(external=False, implicit=True)
    names = sorted(admm_tune.__all__, key=lambda name: (name[0].isupper(), name))
    for name in ("tune_lasso", "tune_qp", "tune_solver"):  # they get their shared options on import
        text = inspect.getdoc(getattr(admm_tune, name)) or ""
        options: Any = {"parser": "numpy", "parser_options": loader.docstring_options}
        module[name].docstring = griffe.Docstring(text, parent=module[name].final_target, **options)
    # A page's second heading with the same letters, as `Check` after `check`, has its own anchor.
    seconds = {name for name in names if name != name.lower() and name.lower() in names}
    anchors = {name: f"{name.lower()}-1" if name in seconds else name.lower() for name in names}
    contents = ", ".join(f"[`{name}`](#{anchors[name]})" for name in names)
    entries = [_entry(module[name]) for name in names]
    # Types link to pages of other libraries, which are not here.
    text = re.sub(r"\[([^\]\n]+)\]\(#[^)\n]+\)", r"\1", "\n".join(entries))
    text = re.sub(r"(?<=```python\n).*", lambda line: _wrapped(line[0]), text)
    return f"{HEAD}\n{contents}\n\n{text}"


if __name__ == "__main__":
    sys.stdout.write(reference())
