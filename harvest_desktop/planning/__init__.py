"""Deciding between harvest and waiting."""
