"""What belongs to the program, not to a plant: the demo, self-test, log and data folder."""
