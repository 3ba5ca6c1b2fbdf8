"""From files and from the arrays of other solvers to instances. Nothing is ever unpickled."""
