"""The `harvest` commands."""
