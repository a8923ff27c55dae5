"""Frozen values and mathematics."""
