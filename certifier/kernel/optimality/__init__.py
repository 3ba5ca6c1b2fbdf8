"""The exact check that no tuning of A-ADMM at one α has a rate below a formula in κ."""
