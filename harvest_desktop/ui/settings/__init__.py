"""Setting up products."""
