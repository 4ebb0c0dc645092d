"""Tables in three steps: `sniffing` guesses, `parsing` does not, and `pdla_graphs.columns` gives roles."""
