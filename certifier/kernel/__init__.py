"""All that a proof depends on: exact arithmetic, and no solver."""
