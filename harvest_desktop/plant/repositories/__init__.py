"""The records' parts: products, batches, samples, advice, outcomes, marks and settings."""
