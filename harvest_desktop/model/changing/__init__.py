"""Growth that changes with the culture's age and level. docs/method.md has the model in full."""
