"""Which parameters are best? The sweep, the tuning laws and the report."""
