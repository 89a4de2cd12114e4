"""Recordings: a module for each format."""
