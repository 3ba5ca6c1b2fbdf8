"""Solve quadratic programs accurately, and measure how far another answer is from the solution.

A quadratic program (QP) minimises ½xᵀPx + qᵀx subject to l ≤ Ax ≤ u. Its multipliers are y.
"""
