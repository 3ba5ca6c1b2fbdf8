"""Find the rows of a table that are totals, subtotals, means or other statistics of other rows.

A label proves nothing ("Average" may be a grade) and a total may have no label, so the arithmetic
is checked. Evidence is in bits: n bits means that an ordinary row would agree so well with the
statistic by chance about once in 2ⁿ times.
"""
