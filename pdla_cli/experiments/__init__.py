"""`pdla reproduce`: the paper's experiments."""
