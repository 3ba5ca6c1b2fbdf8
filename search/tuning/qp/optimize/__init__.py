"""Search for the fastest OSQP settings, and choose among the best that were found."""
