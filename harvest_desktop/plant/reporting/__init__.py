"""Looking back: the history of batches, and reports."""
