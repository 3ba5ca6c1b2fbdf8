"""Read the facts that laws.json, the file of a sweep's tuning laws, stores only as sentences.

The wording below is frozen: it is a copy of what released versions wrote. If a sentence is reworded
where it is made, add the new wording here and keep the old, so that old files keep their meaning.
The fields that old files lack are filled in by `search.laws.writing.compat`.
"""

from dataclasses import dataclass
from enum import Enum, auto

_UNKNOWN_CLASSES = "each function is in the class that the algorithm's system states at that kappa"
_CLASSES_AS_FORMULAS_PREFIX = "the constants of strong convexity and of smoothness are "

# Stands for the starting points of a theorem whose file does not state them.
UNSTATED_START = "any start at which earlier iterates equal the first"
_ANY_START = "any start"
_CONDITIONS_PREFIX = "any start with "
_CONDITIONS_SEPARATOR = " and "


class ClassForm(Enum):
    """How the strong convexity and smoothness of an algorithm's functions are stated."""

    IN_M_AND_L = auto()  # as in "f is m-strongly convex and L-smooth"
    AS_FORMULAS = auto()  # as formulas in κ, which hold for m = 1
    UNKNOWN = auto()


def read_class_form(sentence: str) -> ClassForm:
    """Return the form of a stored sentence on the strong convexity and smoothness of functions."""
    if sentence == _UNKNOWN_CLASSES:
        return ClassForm.UNKNOWN
    if sentence.startswith(_CLASSES_AS_FORMULAS_PREFIX):
        return ClassForm.AS_FORMULAS
    return ClassForm.IN_M_AND_L


@dataclass(frozen=True)
class Start:
    """The starting points of an iteration from which a proven rate holds."""

    is_stated: bool  # false if the theorem's file left them out
    conditions: tuple[str, ...] = ()  # equations such as "x_prev = x"; with none, any start will do


def read_start(phrase: str) -> Start | None:
    """Parse a theorem's starting points, such as "any start with x_prev = x".

    Return None for a wording that no release has written.
    """
    if phrase == UNSTATED_START:
        return Start(is_stated=False)
    if phrase == _ANY_START:
        return Start(is_stated=True)
    if phrase.startswith(_CONDITIONS_PREFIX):
        conditions = phrase.removeprefix(_CONDITIONS_PREFIX).split(_CONDITIONS_SEPARATOR)
        return Start(is_stated=True, conditions=tuple(conditions))
    return None
