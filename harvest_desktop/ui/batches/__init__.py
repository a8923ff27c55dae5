"""The operator's page: running batches, sample entry, charts and the advice."""
