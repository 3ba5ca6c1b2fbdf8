"""Certificates of tuning laws: their files, their check and the theorem that they state.

A tuning law gives each parameter of an algorithm as a formula in the condition number κ.
"""
