"""Keep the names working that the results of a tuning had in earlier releases."""

from collections.abc import Callable, Mapping
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

from search.tuning.acceptance import AcceptanceRule
from search.tuning.measurement import Measurement
from search.tuning.report.verdict import shortfall_text, unsolved_text, verdict_text

Class = TypeVar("Class", bound=type)

# Each table maps a former name to the present one.
RESULT_NAMES = {"contest": "rule"}
_RULE_NAMES = {
    "rival": "baseline",
    "called": "baseline_label",
    "contender": "candidate",
    "ours": "candidate_label",
    "guards_worst": "checks_worst_case",
    "least_gain": "min_gain",
    "rival_may_win": "baseline_may_win",
    "cost": "cost_label",
}


def with_former_names(present_names: Mapping[str, str]) -> Callable[[Class], Class]:
    """Let a class answer to former names too, as attributes and as its constructor's keywords."""

    def decorate(cls: Any) -> Any:
        for former, present in present_names.items():
            if not hasattr(cls, former):
                setattr(cls, former, property(attrgetter(present), doc=f"The same as `{present}`."))
        initialise = cls.__init__

        @wraps(initialise)
        def initialise_with_former_keywords(self: Any, *arguments: Any, **keywords: Any) -> None:
            for former in present_names.keys() & keywords.keys():
                keywords[present_names[former]] = keywords.pop(former)
            initialise(self, *arguments, **keywords)

        cls.__init__ = initialise_with_former_keywords
        return cls

    return decorate


@with_former_names(_RULE_NAMES)
class Contest(AcceptanceRule):
    """An acceptance rule with the fields and methods that `TuningResult.contest` always had."""

    @property
    def veto(self) -> str | None:
        return unsolved_text(self)

    def shortfall(self, measured: Mapping[str, Measurement]) -> str | None:
        return shortfall_text(self, measured)

    def verdict(self, measured: Mapping[str, Measurement]) -> str:
        return verdict_text(self, measured)
