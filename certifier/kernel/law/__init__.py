"""The exact check of a rate ρ(κ) on a whole range of κ, for parameters that are formulas in κ."""
