"""The proof of a tuning law as a file, and the theorem that it states."""
