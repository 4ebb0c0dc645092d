"""Decide whether a request is worth serving, by the demand that is still to come."""
