"""Finding a formula: an engine proposes forms, and their constants are fitted to the rate."""
