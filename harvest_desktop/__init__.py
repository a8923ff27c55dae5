"""Harvest Desktop: when to harvest a bioreactor batch, learned from a few earlier ones."""

__version__ = "1.0.0"
