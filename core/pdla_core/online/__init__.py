"""The request loop that every online solver runs on, and what a problem must supply to it."""
