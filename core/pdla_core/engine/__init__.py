"""The growth rule, the methods, trust and the ledger. It knows indices and floats, and nothing else."""
