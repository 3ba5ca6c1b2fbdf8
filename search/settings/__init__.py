"""Flags, TOML files and families: what the user asked for, checked."""
