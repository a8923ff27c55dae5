"""Harvest strategies compared on common simulated batches. docs/studies.md has the method."""
