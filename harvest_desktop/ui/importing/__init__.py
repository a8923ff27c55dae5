"""Bringing files in and giving data back: the import dialog, the inbox and the export dialog."""
