"""Which families the constants of `solve` are tuned on, and which are kept for the report."""

from collections.abc import Callable, Iterator

from benchmarks.solve import matrices, programs, regression, signals
from benchmarks.solve.problem import Problem

Families = dict[str, Callable[[], Iterator[Problem]]]

TUNED_ON: Families = {
    "LASSO": regression.lasso,
    "non-negative least squares": regression.nonnegative_least_squares,
    "consensus logistic regression": regression.consensus_logistic,
    "total-variation denoising": signals.tv_denoising,
    "basis pursuit": signals.basis_pursuit,
    "SVM, dual": regression.svm_dual,
    "SVM, primal": regression.svm_primal,
    "trend filtering": signals.trend_filtering,
    "matrix completion": matrices.matrix_completion,
    "transport": programs.transport,
}

HELD_OUT: Families = {
    "elastic net": regression.elastic_net,
    "graphical lasso": matrices.graphical_lasso,
    "total-variation deblurring": signals.tv_deblurring,
    "least absolute deviations": regression.least_absolute_deviations,
    "robust PCA": matrices.robust_pca,
    "group lasso": regression.group_lasso,
    "Huber regression": regression.huber_regression,
    "complex LASSO": signals.spectral_lines,
    "nearest correlation matrix": matrices.nearest_correlation,
    "portfolio": programs.portfolio,
    "predictive control": programs.predictive_control,
}
