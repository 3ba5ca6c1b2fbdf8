"""Check the named arrays of a quadratic program, and convert them to OSQP's P, q, A, l and u.

`validator` calls the other modules. None of them imports `Qp`, which is built from their result.
"""
