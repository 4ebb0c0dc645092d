"""Serving groups on a graph with cycles."""
