"""Utilities that all packages share: errors, limits, files, text, figures and command lines."""
