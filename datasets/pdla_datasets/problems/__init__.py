"""All that differs between the problems: one record for each."""
