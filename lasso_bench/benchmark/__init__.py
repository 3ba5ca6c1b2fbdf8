"""Count the iterations that ADMM, with various parameters, and other methods need on LASSO."""
