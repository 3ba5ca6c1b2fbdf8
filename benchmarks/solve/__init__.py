"""`solve` against the law and the usual heuristics, on families of problems."""
