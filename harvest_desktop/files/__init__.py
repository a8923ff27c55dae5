"""Tables, analyzer exports, product files and exports."""
