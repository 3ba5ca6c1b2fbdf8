"""Proving a law: on its whole range, at sample points, and as a lookup table."""
