"""Multicast: several rooted trees, and clients that may join any of them."""
