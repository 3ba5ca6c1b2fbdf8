"""Write and read certificate files, check their proofs, and state in words what they prove."""
