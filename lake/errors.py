"""The errors that sitelake expects. Each message names the cause and, where there is one, the remedy."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class SitelakeError(Exception):
    """The root of every error that sitelake raises on purpose."""


class LakeError(SitelakeError):
    """The lake is missing, damaged, locked or of an unknown format."""


class InputError(SitelakeError):
    """A file or a setting cannot be used."""


class QueryError(SitelakeError):
    """DuckDB refused a statement."""


class AnalysisError(SitelakeError):
    """The selected data cannot answer the question."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cut short when there are many."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Write `1 record` or `1,193 records`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def without_credentials(message: str) -> str:
    """For a message that may quote an address."""
    return re.sub(r"://.*@", "://***@", message)


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """End a message about an unknown name with the nearest known one, or else with the choices."""
    by_lower = {name.lower(): name for name in sorted(known)}
    if near := get_close_matches(wrong.lower(), by_lower, n=1):
        return f"did you mean {by_lower[near[0]]}?"
    return f"choose from {listing(by_lower.values(), 12)}" if by_lower else "there are none"
