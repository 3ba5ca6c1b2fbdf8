"""Split a user's instances into those to tune on, and those held out for the final measurement."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from certifier import InputError
from certifier.support.text import counted


@dataclass(frozen=True)
class Split:
    """The positions, in the user's list of instances, of those `tuned_on` and those `held_out`."""

    tuned_on: Sequence[int] = ()
    held_out: Sequence[int] = ()

    @property
    def judged(self) -> Sequence[int]:
        """The instances on which the methods are compared: the held-out ones, if there are any."""
        return self.held_out or self.tuned_on

    def __str__(self) -> str:
        if self.held_out:
            held_out = counted(len(self.held_out), "held-out instance")
            return f"on {held_out} (tuned on {len(self.tuned_on):,})"
        return f"on the {counted(len(self.tuned_on), 'instance')} tuned on"


def random_split(
    positions: Sequence[int], count: int, seed: int | np.random.Generator
) -> tuple[list[int], list[int]]:
    """Return `count` of the positions, chosen at random, and the remaining ones."""
    order = np.random.default_rng(seed).permutation(positions).tolist()
    return order[:count], order[count:]


def listed(instances: Iterable[Any], name: str, most: int) -> list[Any]:
    """Return a user's iterable as a list. Raise InputError if it has more than `most` items.

    An endless generator is safe to pass. `name` is the argument's name, for the messages.
    """
    # Iterating over a text or a table would give its letters, keys or column names.
    is_text_or_table = isinstance(instances, str) or hasattr(instances, "keys")
    if is_text_or_table or not isinstance(instances, Iterable):
        raise InputError(f"{name} must be a list of instances, not a {type(instances).__name__}")
    items = list(itertools.islice(instances, most + 1))
    if len(items) > most:
        raise InputError(f"{name} is beyond the limit of {most:,} instances")
    return items
