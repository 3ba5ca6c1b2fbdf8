"""Finding the columns that the user named, and splitting a table into F and B."""

import difflib
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from certifier.errors import InputError
from lasso_bench.inputs import Array, listing
from lasso_bench.problems import Data
from lasso_bench.readers.options import Options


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
        raise InputError(f"{flag} {wanted!r} fits columns {numbers}; give its number instead")
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    nearest = difflib.get_close_matches(wanted, names, n=1, cutoff=0.7)
    guess = f"; did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"{flag}: no column {wanted!r}{guess} (columns: {listing(names, 12)})")


def choose_columns(names: Sequence[str], options: Options) -> tuple[list[int], set[int]]:
    """The positions of the targets, and of the columns to drop."""
    if not options.targets:
        raise InputError(f"name the right-hand side with --target (columns: {listing(names, 12)})")
    targets = [find_column(name, names, "--target") for name in options.targets]
    dropped = {find_column(name, names, "--drop") for name in options.drop}
    for position, target in enumerate(targets):
        if target in dropped or target in targets[:position]:
            raise InputError(f"column {names[target]!r} is named twice in --target and --drop")
    return targets, dropped


def split_table(
    values: Array,
    names: Sequence[str],
    targets: Sequence[int],
    dropped: Collection[int],
    notes: Sequence[str] = (),
) -> Data:
    """F is every column that is neither a target nor dropped. Only used cells need be finite."""
    others = {*targets, *dropped}
    features = [index for index in range(len(names)) if index not in others]
    if not features:
        raise InputError("no column is left for the matrix, beside the targets")
    if not len(values):
        raise InputError("there are no rows of data")
    missing = ~np.isfinite(values)
    missing[:, list(dropped)] = False
    if missing.any():
        row, column = np.unravel_index(missing.argmax(), missing.shape)
        raise InputError(
            f"row {row + 1}, column {names[int(column)]!r}: missing or infinite value "
            f"({values[row, column]}); fill it in or remove the row"
        )
    notes = list(notes)
    counting = np.flatnonzero(values[-1] - values[0] == len(values) - 1)
    for index in sorted(set(counting.tolist()) - others):
        if len(values) > 5 and np.all(np.diff(values[:, index]) == 1):
            notes.append(f"column {names[index]!r} counts the rows; --drop it if it is no feature")
    return Data(
        F=values.take(features, axis=1),
        B=values.take(targets, axis=1),
        feature_names=tuple(names[index] for index in features),
        target_names=tuple(names[index] for index in targets),
        notes=tuple(notes),
    )
