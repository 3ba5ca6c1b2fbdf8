"""Split an MPS or QPS file into its sections, and their lines into fields."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from certifier import InputError
from search.tuning.qp.io.formats.models.rewritten import error_on_line

QUADRATIC_SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION")
_DATA_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC_SECTIONS)
_ONE_VALUE_SECTIONS = ("OBJSENSE", "OBJNAME")  # the value is on the same line, or on the next
_KEYWORDS = ("NAME", "ENDATA", *_ONE_VALUE_SECTIONS, *_DATA_SECTIONS)
_OTHER_SPELLINGS = {"OBJSENS": "OBJSENSE", "QUADS": "QUADOBJ"}
_UNSUPPORTED_SECTIONS = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "LAZYCONS": "lazy constraints",
    "DELAYEDROWS": "lazy constraints",
    "USERCUTS": "user cuts",
    "MODELCUTS": "user cuts",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear costs",
    "SCENARIOS": "several scenarios",
}
_SENSE_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*(?P<sense>(MAX|MIN)\w*)", re.IGNORECASE)  # PuLP's
# The six fields of the fixed format. The last number on a line may be longer than its field.
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (?:(.{12})   (.{8})  )? *(\S*) *")
_FIXED_WIDTH = 61
_CUT_SHORT = "not a readable MPS file: it does not end with ENDATA; is it cut short?"


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Section:
    """A section of an MPS file: the line with its keyword, and the lines below that."""

    keyword: str
    argument: str  # what follows the keyword
    line_number: int
    lines: list[Line] = field(default_factory=list)


def split_into_sections(lines: Iterable[str]) -> dict[str, Section]:
    """Return the sections of an MPS file by keyword. PuLP's comment on the sense is "*SENSE".

    Raise InputError on a section that is unknown, unsupported or repeated, on text outside the
    sections, and if the file does not end with ENDATA.
    """
    texts = [text.rstrip() for text in lines]
    if not any(text.lstrip().upper() == "ENDATA" for text in reversed(texts)):
        raise InputError(_CUT_SHORT)  # before a broken last line is taken for the cause
    sections: dict[str, Section] = {}
    current = Section("NAME", "", line_number=0)
    for number, text in enumerate(texts, start=1):
        line = Line(number, text)
        if not text or text.startswith("*") or text.lstrip().startswith("* "):
            comment = _SENSE_COMMENT.fullmatch(text.lstrip())
            if comment:
                _add_section(sections, Section("*SENSE", comment["sense"], number))
            continue
        section = _section_begun_by(line, current)
        if section is None:
            _add_line(current, line)
            continue
        # CPLEX's old format has the quadratic part after ENDATA, under a second NAME.
        if "ENDATA" in sections and section.keyword not in ("NAME", "ENDATA", *QUADRATIC_SECTIONS):
            raise error_on_line(
                number, f"{section.keyword} follows ENDATA; give one problem a file"
            )
        _add_section(sections, section)
        current = section
    if current.keyword != "ENDATA":
        raise InputError(_CUT_SHORT)
    return sections


def has_names_with_spaces(sections: Iterable[Section]) -> bool:
    """Return whether all data are in the columns of the fixed format, with a space in a name."""
    has_space = False
    for section in sections:
        for line in section.lines:
            fields = fixed_fields(line.text)
            if not fields:
                return False
            has_space = has_space or any(" " in each for each in fields)
    return has_space


def fixed_fields(text: str) -> list[str]:
    """Return the filled fields of a line in the fixed format, or none if it is in another."""
    match = _FIXED_FIELDS.fullmatch(text.ljust(_FIXED_WIDTH))
    if match is None:
        return []
    return [each.strip() for each in match.groups("") if each.strip()]


def _section_begun_by(line: Line, current: Section) -> Section | None:
    """Return the section that a line begins, or None if the line belongs to the current one.

    The free format need not indent its data, and a variable may be named like a section.
    """
    words = line.text.split()
    keyword = _OTHER_SPELLINGS.get(words[0].upper(), words[0].upper())
    if not _is_keyword_line(keyword, words, line.text[0].isspace(), current):
        return None
    if keyword not in _KEYWORDS and keyword not in _UNSUPPORTED_SECTIONS:
        if current.keyword == "ENDATA":
            return None
        raise error_on_line(line.number, f"the section {words[0]:.40} is not understood")
    argument = line.text.strip().removeprefix(words[0]).strip()
    return Section(keyword, argument, line.number)


def _is_keyword_line(
    keyword: str, words: Sequence[str], is_indented: bool, current: Section
) -> bool:
    if current.keyword in _ONE_VALUE_SECTIONS and not current.argument:
        return not is_indented and keyword in _KEYWORDS
    if len(words) == 1:
        return not (is_indented and current.keyword in _UNSUPPORTED_SECTIONS)
    if keyword == "NAME":
        return current.keyword not in _DATA_SECTIONS
    if keyword in (*_ONE_VALUE_SECTIONS, "QSECTION", "QCMATRIX") and len(words) == 2:
        return True
    return not is_indented and keyword in ("QSECTION", "QCMATRIX", "CSECTION")


def _add_section(sections: dict[str, Section], section: Section) -> None:
    keyword = section.keyword
    if keyword in sections and keyword not in ("NAME", "ENDATA", "QSECTION"):
        raise error_on_line(section.line_number, f"a second {keyword} section; keep one")
    if keyword == "QSECTION" and keyword in sections:
        raise error_on_line(
            section.line_number, "a second QSECTION; quadratic constraints are not supported"
        )
    sections[keyword] = section


def _add_line(section: Section, line: Line) -> None:
    if section.keyword in _DATA_SECTIONS:
        section.lines.append(line)
    elif section.keyword in _ONE_VALUE_SECTIONS and not section.argument:
        section.argument = line.text.strip()
    elif section.keyword in _UNSUPPORTED_SECTIONS:  # some programs write them empty
        contents = _UNSUPPORTED_SECTIONS[section.keyword]
        raise error_on_line(
            section.line_number, f"{contents} ({section.keyword}) are not supported"
        )
    else:
        place = "follows ENDATA" if section.keyword == "ENDATA" else "is in no section"
        raise error_on_line(
            line.number, f"{line.text.strip()[:40]!r} {place}; begin a comment with *"
        )
