"""Schemas, commits and views: the only code that touches a lake's files."""
