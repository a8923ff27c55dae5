"""The What if page: studies on simulated batches."""
