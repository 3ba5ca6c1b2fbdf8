"""Readers that turn a file into the named arrays of quadratic programs, one module per format.

To add a format, write a module with its reader, and list the reader in `registry`.
"""
