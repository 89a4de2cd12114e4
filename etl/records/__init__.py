"""Planned records → aligned, inspected, picked and measured ones."""
