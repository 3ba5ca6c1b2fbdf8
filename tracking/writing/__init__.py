"""Bring an MLflow store up to date with a sweep: find what it lacks, write that, and retry."""
