"""Online covering linear programs, and their duals."""
