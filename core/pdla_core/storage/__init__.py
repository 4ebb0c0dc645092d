"""Checkpoints, their migrations, and files that are whole or untouched."""
