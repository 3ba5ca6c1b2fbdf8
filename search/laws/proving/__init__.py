"""Prove a tuning law's rate: on a whole range of κ, at single points, and as a lookup table."""
