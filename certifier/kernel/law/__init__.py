"""One proof for a tuning law on a whole range of κ: the exact check."""
