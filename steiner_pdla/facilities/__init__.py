"""Facility location: its clients, its own rules, and its offline search."""
