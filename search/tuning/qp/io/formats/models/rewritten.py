"""An MPS or LP file as rewritten for HiGHS, and the escaping of names that HiGHS would misread."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from certifier import InputError

# To HiGHS, the characters of Unicode's private use area are letters like any other.
_PRIVATE_USE = 0xE000
_ESCAPES = {ord(character): _PRIVATE_USE + ord(character) for character in " []+-<>=:"}
_UNESCAPES = {escape: original for original, escape in _ESCAPES.items()} | {_PRIVATE_USE: None}
NAME_PREFIX = chr(_PRIVATE_USE)  # keeps a name from being taken for a keyword


@dataclass(frozen=True)
class RewrittenModel:
    """The text to give to HiGHS, and what that text cannot say."""

    text: Iterable[str]  # in pieces
    row_names: Sequence[str]  # of the constraints; "" for one that has no name
    # The lower and upper bound of each row that has both, by its index, if the text has only one.
    ranges: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    notes: Sequence[str] = ()


def escape(name: str) -> str:
    """Replace the spaces and operators in a name by characters that HiGHS takes for letters."""
    return name.translate(_ESCAPES)


def unescape(text: str) -> str:
    """Restore the user's spelling of the names in a text."""
    return text.translate(_UNESCAPES)


def error_on_line(line_number: int, cause: str) -> InputError:
    return InputError(f"line {line_number}: {unescape(cause)}")


def not_continuous(kind: str, example: str) -> str:
    return f"not convex: it has {kind} variables ({example})"
