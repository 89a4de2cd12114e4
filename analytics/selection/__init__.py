"""Filters, and what every method starts from."""
