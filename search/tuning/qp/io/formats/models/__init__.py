"""Read QPS, MPS and LP files.

HiGHS parses them (`highs`). It skips or misreads some of what other programs write, so `mps` and
`lp` first rewrite a file in the dialect that HiGHS reads rightly, and refuse what has no place in a
quadratic program. `series` matches the variables and rows of several files by name.
"""
