"""Any covering problem, run by plain Python over a small contract."""
