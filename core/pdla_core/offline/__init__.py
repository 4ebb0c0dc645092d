"""Offline optima through HiGHS, for comparison and as advice. No answer of its is taken on trust."""
