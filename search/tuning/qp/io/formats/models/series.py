"""Give the variables and the rows of several MPS or LP files one order, by their names.

An LP file numbers its variables as they first appear, so a coefficient that is zero in one step of
a series would otherwise permute that step's problem.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.validation.arrays import NamedArrays
from search.workspace.progress import say

LABELS = "_labels"  # the key of a file's `Labels` among its named arrays

# A name, and how often it came before: the rows of an LP file may share a name, or have none.
_Key = tuple[str, int]
ModelNames = Mapping[str, Sequence[str]]  # of the "variables" and of the "rows", in their order


class Labels(NamedTuple):
    """The names in an MPS or LP file, and the notes for the user on how it was read."""

    variables: Sequence[str]
    rows: Sequence[str]
    notes: Sequence[str]


class _Model(NamedTuple):
    path: Path
    arrays: NamedArrays | None  # None where only the names are known
    keys: dict[str, list[_Key]]  # of each "variable", and of each "row"


class ModelSeries:
    """The MPS and LP files read so far. The first of each size sets the order for that size.

    `tuned_on` has the `names` of the files of an earlier tuning, whose order then comes first.
    """

    def __init__(self, tuned_on: ModelNames | None = None) -> None:
        self._first_of_size: dict[tuple[int, int], _Model] = {}
        self._notes_said: set[str] = set()
        if tuned_on:
            variables, rows = tuned_on["variables"], tuned_on["rows"]
            keys = {"variable": _numbered(variables), "row": _numbered(rows)}
            self._first_of_size[len(variables), len(rows)] = _Model(Path("the tuning"), None, keys)

    @property
    def names(self) -> ModelNames | None:
        """The names in the first file, or None if no MPS or LP file was read."""
        first = next(iter(self._first_of_size.values()), None)
        if first is None:
            return None
        return {f"{kind}s": [name for name, _ in keys] for kind, keys in first.keys.items()}

    def aligned(self, arrays: NamedArrays, path: Path) -> NamedArrays:
        """Return a file's arrays in the order of the first file, or as they are if it has no names.

        Raise InputError if the two have one size, but only some of their names match.
        """
        arrays = dict(arrays)
        labels = arrays.pop(LABELS, None)
        if labels is None:
            return arrays
        for note in labels.notes:
            self._say_once(note, f"{path}: {note}")
        keys = {"variable": _numbered(labels.variables), "row": _numbered(labels.rows)}
        model = _Model(path, arrays, keys)
        size = (len(labels.variables), len(labels.rows))
        if size not in self._first_of_size:
            self._note_other_size(model)
        first = self._first_of_size.setdefault(size, model)
        if keys == first.keys:
            return arrays

        unmatched = [kind for kind in keys if set(keys[kind]) != set(first.keys[kind])]
        if "variable" not in unmatched:
            arrays = _with_variables(arrays, _positions(first.keys["variable"], keys["variable"]))
        if "row" not in unmatched and labels.rows:
            arrays = _with_rows(arrays, _positions(first.keys["row"], keys["row"]))
        for kind in unmatched:
            self._accept_by_position(kind, model._replace(arrays=arrays), first)
        return arrays

    def _accept_by_position(self, kind: str, model: _Model, first: _Model) -> None:
        """Raise InputError unless it is safe to match the variables, or the rows, by position.

        It is if no name says otherwise, or if the matrices are the same, as with a moving horizon.
        """
        shares_names = not set(model.keys[kind]).isdisjoint(first.keys[kind])
        matrices_differ = (
            model.arrays and first.arrays and not _have_equal_matrices(model.arrays, first.arrays)
        )
        if shares_names and matrices_differ:
            raise InputError(
                f"{model.path}: {_difference(kind, model, first)}; "
                f"give every file the same {kind}s, under the same names"
            )
        self._say_once(
            kind,
            f"{model.path}: its {kind}s are not named as in {first.path.name}, "
            "and are matched by position",
        )

    def _note_other_size(self, model: _Model) -> None:
        """Say which name makes a file larger or smaller than the first, if they share others."""
        first = next(iter(self._first_of_size.values()), None)
        if first is None or set(model.keys["variable"]).isdisjoint(first.keys["variable"]):
            return
        has_same_variables = set(model.keys["variable"]) == set(first.keys["variable"])
        kind = "row" if has_same_variables else "variable"
        self._say_once("size", f"{model.path}: {_difference(kind, model, first)}")

    def _say_once(self, subject: str, note: str) -> None:
        if subject not in self._notes_said:
            self._notes_said.add(subject)
            say(f"note: {note}")


def _numbered(names: Sequence[str]) -> list[_Key]:
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def _positions(wanted: Sequence[_Key], given: Sequence[_Key]) -> Any:
    """Return where in `given` each of the wanted keys is."""
    position_of = {key: position for position, key in enumerate(given)}
    return np.array([position_of[key] for key in wanted])


def _difference(kind: str, model: _Model, first: _Model) -> str:
    """Name a variable, or a row, that only one of two files has."""
    missing = set(first.keys[kind]) - set(model.keys[kind])
    name, _ = min(missing or set(model.keys[kind]) - set(first.keys[kind]))
    described = f"the {kind} {name}" if name else f"an unnamed {kind}"
    if missing:
        return f"lacks {described}, which {first.path.name} has"
    return f"has {described}, which {first.path.name} lacks"


def _with_variables(arrays: NamedArrays, order: Any) -> NamedArrays:
    reordered: NamedArrays = {
        name: arrays[name][order] for name in ("q", "lb", "ub") if name in arrays
    }
    if "A" in arrays:
        reordered["A"] = arrays["A"][:, order]
    if arrays["P"] is not None:
        upper = arrays["P"].tocoo()
        new_position = np.argsort(order)
        rows, columns = np.sort([new_position[upper.row], new_position[upper.col]], axis=0)
        reordered["P"] = sp.csr_matrix((upper.data, (rows, columns)), upper.shape)
    return arrays | reordered


def _with_rows(arrays: NamedArrays, order: Any) -> NamedArrays:
    return arrays | {name: arrays[name][order] for name in ("A", "l", "u")}


def _have_equal_matrices(first: NamedArrays, second: NamedArrays) -> bool:
    for name in ("P", "A"):
        one, other = first.get(name), second.get(name)
        if (one is None) != (other is None):
            return False
        if one is not None and (one != other).nnz:
            return False
    return True
