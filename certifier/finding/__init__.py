"""Looking for proofs and witnesses. A mistake here loses a proof, and cannot make a false one."""
