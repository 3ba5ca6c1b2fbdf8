"""Count the iterations that ADMM's tunings and their rivals need on LASSO problems."""
