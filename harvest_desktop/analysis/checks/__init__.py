"""Whether a product's batches behave as the model assumes. docs/model-checks.md has the method."""
