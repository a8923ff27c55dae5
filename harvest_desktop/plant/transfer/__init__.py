"""Samples in and out: import, the inbox and export."""
