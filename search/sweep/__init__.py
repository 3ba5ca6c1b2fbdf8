"""Run a parameter sweep: find the best proven rates on a grid of κ, and fit formulas to them.

`api` checks the input, and `stages` calls the stages in turn: `searching`, `best_points`,
`baselines`, `law_fitting` and `lasso_check`. `result` is what the caller gets.
"""
