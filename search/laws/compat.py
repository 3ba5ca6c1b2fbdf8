"""Read the facts that laws.json, the file of a sweep's tuning laws, stores only as sentences.

The wording below is frozen: it is a copy of what released versions wrote. If a sentence is reworded
where it is made, add the new wording here and keep the old, so that old files keep their meaning.
The fields that old files lack are filled in by `search.laws.writing.compat`.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

_UNKNOWN_CLASSES = "each function is in the class that the algorithm's system states at that kappa"
_CLASSES_AS_FORMULAS_PREFIX = "the constants of strong convexity and of smoothness are "
_CLASS_IN_M_AND_L = re.compile(
    r"(?:^|, (?:and )?)(?P<name>.+?) is (?:(?:m|\(\S+ m\))-strongly )?convex"
    r"(?: and (?P<smoothness>L|m|\(\S+ m\))-smooth)?"
)
_CLASS_AS_FORMULAS = re.compile(r"\(([^,]+), ([^,]+?)\) for .*?(?: and (?=\()|$)")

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


def read_smooth_in_m(sentence: str) -> tuple[str, ...]:
    """Return the functions whose smoothness a sentence in m and L gives as a multiple of m.

    An example is h in "f is m-strongly convex and L-smooth, and h is convex and (2 m)-smooth".
    """
    clauses = _CLASS_IN_M_AND_L.finditer(sentence)
    free_of_m = (None, "L", "(0 m)")
    return tuple(clause["name"] for clause in clauses if clause["smoothness"] not in free_of_m)


def read_slope_formulas(sentence: str) -> list[tuple[str, str]]:
    """Return each function's strong convexity and smoothness, from a sentence with formulas."""
    return _CLASS_AS_FORMULAS.findall(sentence.removeprefix(_CLASSES_AS_FORMULAS_PREFIX))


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
