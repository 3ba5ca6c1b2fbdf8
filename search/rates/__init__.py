"""The worst-case rate as something to minimise: for the sweep, and for `search.optimum`."""
