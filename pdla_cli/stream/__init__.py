"""`pdla stream`: a solver that answers lines of JSON, and survives a crash."""
