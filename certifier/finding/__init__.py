"""Search for proofs of rates, in floating point and with semidefinite programs.

Whatever is found must pass the exact check of `certifier.kernel`. So a mistake in this package can
lose a proof, but cannot make a false one.
"""
