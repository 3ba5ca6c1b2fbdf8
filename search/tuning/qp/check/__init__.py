"""Check a finished QP tuning on new instances: the function and the command `check`."""
