"""Bytes to text, and text to tables: what the readers of all formats share."""
