"""Proofs as files: writing them, reading them, and saying what the kernel's check has shown."""
