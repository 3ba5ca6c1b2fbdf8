"""Lay out what a command prints: what to do, one table, the warnings, and the next command."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from certifier.support.text import aligned, printable

WIDTH = 100  # characters of a line in the terminal
_LABEL_WIDTH = 11
_WARNING = "Warning:"
_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]<>|&#~$!@:]")


class Paragraph(NamedTuple):
    """A label such as "Answer:", and the text beside it."""

    label: str
    text: str


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A result for people to read, with its parts in the order in which they are shown.

    Attributes
    ----------
    advice : str
        What to do, and the main reason.
    answer : list of Paragraph
        The parameters or formulas that the advice speaks of.
    caption, table : str, and rows of cells
        The evidence. The table's first row is its header.
    warnings : list of str
        What the reader must know before following the advice.
    details : list of Paragraph or str
        Everything else, which is shown only on request. A plain string is shown as it is.
    commands : list of Paragraph
        What to run or open next. These are never wrapped, so that they can be pasted.
    """

    advice: str
    answer: Sequence[Paragraph] = ()
    caption: str = ""
    table: Sequence[Sequence[str]] = ()
    warnings: Sequence[str] = ()
    details: Sequence[Paragraph | str] = ()
    commands: Sequence[Paragraph] = ()

    def to_text(self, verbose: bool = False) -> str:
        """Return the summary for a terminal, with the details only if `verbose`."""
        blocks = [[wrapped(self.advice)], [labelled(*paragraph) for paragraph in self.answer]]
        if self.table:
            cells = [[printable(cell) for cell in row] for row in self.table]
            caption = [wrapped(f"{self.caption}:")] if self.caption else []
            blocks.append([*caption, *map(str.rstrip, aligned(cells).splitlines())])
        blocks.append([labelled(_WARNING, warning) for warning in self.warnings])
        if verbose:
            blocks.append([labelled(*each) for each in self.details if isinstance(each, Paragraph)])
            blocks += [[each] for each in self.details if isinstance(each, str)]
        blocks.append([_padded(label) + printable(text) for label, text in self.commands])
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def to_markdown(self) -> str:
        """Return the summary without its details as Markdown, in which a user's text stays text."""
        blocks = [_escaped(self.advice)]
        for label, text in self.answer:
            blocks.append(f"**{_escaped(label)}** {_escaped(text)}" if label else _escaped(text))
        if self.table:
            header, *rows = ([_escaped(cell) or " " for cell in row] for row in self.table)
            lines = [f"|{'|'.join(row)}|" for row in (header, ["--"] * len(header), *rows)]
            if self.caption:
                blocks.append(f"{_escaped(self.caption)}:")
            blocks.append("\n".join(lines))
        blocks += [f"**{_WARNING}** {_escaped(warning)}" for warning in self.warnings]
        if self.commands:  # indented and not fenced, so that no name can break out of the block
            lines = [f"    {_padded(label)}{printable(text)}" for label, text in self.commands]
            blocks.append("\n".join(lines))
        return "\n\n".join(blocks)


def wrapped(text: str, indent: str = "") -> str:
    """Return the text in lines that fit a terminal. The first begins with `indent`."""
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_long_words=False,  # a number or a path must stay whole
        break_on_hyphens=False,
    )


def labelled(label: str, text: str) -> str:
    """Return the text in lines that fit a terminal, beside its label."""
    return wrapped(text, _padded(label))


def _padded(label: str) -> str:
    return f"{printable(label)} ".ljust(_LABEL_WIDTH)


def _escaped(text: str) -> str:
    """Return Markdown that shows the text as it is."""

    def reference(sign: re.Match[str]) -> str:
        before = sign.string[: sign.start()][-1:]
        after = sign.string[sign.end() :][:1]
        is_inside_a_word = sign[0] == "_" and before.isalnum() and after.isalnum()
        if is_inside_a_word or (sign[0] == ":" and after in ("", " ")):
            return sign[0]  # harmless, and so common that escaping it would waste MLflow's room
        return f"&#{ord(sign[0])};"

    return _MARKDOWN_SIGNS.sub(reference, printable(text))
