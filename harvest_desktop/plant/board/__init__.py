"""The running batches as a shift sees them: what is due, what is typed, and what is handed over."""
