"""Plot fitted formulas against the condition number: their values, and their regret."""
