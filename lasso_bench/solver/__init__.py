"""Solve LASSO problems by ADMM."""
