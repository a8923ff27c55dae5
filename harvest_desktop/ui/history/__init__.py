"""The supervisor's look back: all batches, what they gave, and reports."""
