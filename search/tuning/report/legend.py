"""Explain, in Markdown, the studies and the columns that a tuning has in MLflow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from search.tuning.stage import Stage

_COMMON_COLUMNS = {
    "held_out_mean, held_out_worst": "a method's cost on instances that were not tuned on",
    "held_out_failed": "how many of those it left unsolved; its costs are then blank",
    "stage, trial": "a study's place in the search, and the number of its best trial",
    "best_…, param_…": "the parameters of a method or a study's best trial; those of a trial",
    "recommended": (
        "`true` marks the answer, and `source` the trial that it came from, if its parameters "
        "were changed afterwards"
    ),
}


@dataclass(frozen=True)
class Legend:
    """What one kind of tuning must explain: how its trials compare, and its own columns."""

    remarks: str
    columns: Mapping[str, str]  # the meaning of each metric of a trial

    def of_tuning(self, stages: Sequence[Stage]) -> str:
        """Return the explanation for the page of the whole tuning."""
        studies = {stage.name: stage.purpose() for stage in stages}
        return "\n\n".join(
            [
                "### The tables",
                f"A *study* is one stage of the search, and a *trial* one of its attempts. "
                f"{self.remarks}",
                _table("Column", {**self.columns, **_COMMON_COLUMNS}),
                _table("Study", studies),
            ]
        )

    def of_stage(self, stage: Stage) -> str:
        """Return the explanation for the page of one study."""
        opening = f"This study {stage.purpose()}. The metrics below are those of its best trial."
        return "\n\n".join([f"{opening} {self.remarks}", _table("Metric", self.columns)])


def _table(heading: str, meanings: Mapping[str, str]) -> str:
    lines = [f"| {heading} | |", "| --- | --- |"]
    lines += [f"| `{name}` | {meaning} |" for name, meaning in meanings.items()]
    return "\n".join(lines)
