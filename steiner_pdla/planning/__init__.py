"""The plan of a network for the groups that are expected."""
