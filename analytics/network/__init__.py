"""Checks of what the methods assume of an earthquake network, which they share."""
