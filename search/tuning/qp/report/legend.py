"""Explain the studies and the metrics that a QP tuning has in MLflow."""

from search.tuning.report.legend import Legend

LEGEND = Legend(
    remarks=(
        "**Each study scores on other instances, so compare trials only within one.** The best of "
        "each then meet in the real solver. A study named “… from scan.17.129” began at trial 129 "
        "of the one that began at trial 17 of “scan”."
    ),
    columns={
        "score": "what a study lowers: a product of powers of `mean` and `worst`, at equal error",
        "mean, worst": "estimated iterations on the study's instances; with a cap, errors",
        "error, tolerance": "the largest relative error, and the tolerance that would be needed",
    },
)
