"""What one cell says: numbers, times, units and titles."""
