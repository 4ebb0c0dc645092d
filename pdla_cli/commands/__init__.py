"""The work of each command, which `main` imports when that command runs."""
