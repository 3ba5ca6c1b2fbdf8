"""Find the rows of a table that are totals, subtotals, means or other statistics of other rows.

A label proves nothing ("Average" may be a grade) and totals need none, so the arithmetic is
checked. Evidence is in bits: n bits means that a row of data agrees so well about once in 2ⁿ times.
"""
