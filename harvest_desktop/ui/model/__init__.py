"""The Model page: what has been learned of a product, and whether to trust it."""
