"""Writing files: CSV, xlsx and PDF."""
