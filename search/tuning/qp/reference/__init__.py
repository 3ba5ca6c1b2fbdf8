"""Solve quadratic programs accurately, and measure how far another answer is from the solution."""
