"""Finding the columns that the user named, and naming columns in advice."""

import difflib
import re
import shlex
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from certifier.support.errors import InputError
from lasso_bench.inputs import listing
from lasso_bench.readers.options import Options

_INDEX_NAME = re.compile(
    r"id|index|idx|row[ .]?(names?|id|number|no)?|obs|level \d|\.\.\.1|#|n[or]\.?|s[./]? ?no\.?"
)


@dataclass(frozen=True)
class Chosen:
    """The positions of the columns that --target, --drop, --keep and --categorical name."""

    targets: list[int]
    dropped: set[int] = field(default_factory=set)
    kept: set[int] = field(default_factory=set)
    categorical: set[int] = field(default_factory=set)

    def insists_on(self, column: int) -> bool:
        return column in self.targets or column in self.kept or column in self.categorical

    def without_dropped(
        self, rows: Iterable[tuple[int, list[str]]]
    ) -> Iterator[tuple[int, list[str]]]:
        for line, cells in rows:
            yield line, [cell for column, cell in enumerate(cells) if column not in self.dropped]


def tidy(name: str) -> str:
    """A name without invisible characters, and with plain single spaces."""
    visible = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def fold(name: str) -> str:
    """What is left of a name when case and spelling of spaces do not count."""
    return tidy(unicodedata.normalize("NFKC", name).replace("_", " ")).casefold()


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The exact matches or, without any, those in another case."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    folded = fold(wanted)
    return exact or [index for index, name in enumerate(names) if fold(name) == folded]


def find_column(wanted: str, names: Sequence[str], flag: str) -> int:
    found = matches(wanted, names)
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " and ".join(str(index + 1) for index in found[:5])
        raise InputError(
            f"{flag} {wanted!r} fits columns {numbers}; name one by its number, as in "
            f"{flag} 'column {found[-1] + 1}'"
        )
    if _is_position(number := wanted.removeprefix("column "), names):
        return int(number) - 1
    nearest = difflib.get_close_matches(wanted, names, n=1, cutoff=0.7)
    guess = f"; did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"{flag}: no column {wanted!r}{guess} (columns: {listing(names, 12)})")


def _is_position(wanted: str, names: Sequence[str]) -> bool:
    return wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names)


def choose_columns(header: Sequence[str], options: Options, notes: list[str]) -> Chosen:
    """Find the named columns. The notes so far go into a refusal, since they may explain it."""
    names = shown_names(header)
    given = {
        "--target": options.targets,
        "--drop": options.drop,
        "--keep": options.keep,
        "--categorical": options.categorical,
    }
    # Under numbered names, one number that can only be a position shows that all of them are.
    numbers = {name for wanted in given.values() for name in wanted if name.isdecimal()}
    named = {number for number in numbers if number in names}
    if named and named < numbers and all(_is_position(number, names) for number in numbers):
        notes.append(f"took {listing(sorted(numbers))} as positions of columns, not as names")
        given = {
            flag: tuple(f"column {name}" if name in numbers else name for name in wanted)
            for flag, wanted in given.items()
        }
    try:
        if not options.targets:
            raise InputError(
                f"name the right-hand side with --target (columns: {listing(names, 12)})"
            )
        targets, *others = (
            [find_column(name, names, flag) for name in wanted] for flag, wanted in given.items()
        )
    except InputError as error:
        raise InputError("; ".join([str(error), *notes])) from error
    chosen = Chosen(targets, *map(set, others))
    twice = [column for column in chosen.dropped if chosen.insists_on(column)]
    twice += [column for position, column in enumerate(targets) if column in targets[:position]]
    if twice:
        raise InputError(f"column {names[twice[0]]!r} is named twice among the options")
    return chosen


def shown_names(header: Sequence[str]) -> list[str]:
    return [name or f"column {index + 1}" for index, name in enumerate(header)]


def is_index_name(name: str) -> bool:
    return bool(_INDEX_NAME.fullmatch(fold(name)))


def as_argument(column: int, names: Sequence[str]) -> str:
    """What to type after a flag to mean this column and no other."""
    name = names[column]
    is_plain = name.isprintable() and len(name) <= 60 and not name.startswith("-")
    return shlex.quote(name if is_plain and names.count(name) == 1 else f"column {column + 1}")
