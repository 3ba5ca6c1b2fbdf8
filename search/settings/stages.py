"""Name the stages after which a parameter sweep can be told to stop."""

from enum import StrEnum


class Stage(StrEnum):
    """A stage of a parameter sweep that `--stop-after` can make the last one."""

    SEARCH = "search"  # find the best parameters at each condition number
    LAWS = "laws"  # fit formulas to those parameters


STAGE_NAMES = tuple(stage.value for stage in Stage)
