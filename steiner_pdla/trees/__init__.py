"""Serving groups on a tree of indices."""
