"""Bring an MLflow store up to date with a job's trials: write what it lacks, and retry."""
