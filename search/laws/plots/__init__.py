"""Plot tuning laws: their parameters and their regret along κ."""
