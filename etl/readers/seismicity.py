"""Words for phases and for withdrawn events, which tables and QuakeML share."""

import re

_DIRECT_PHASE = re.compile(r"[ie]?([PS])[gnb*1]?", re.IGNORECASE)
_WITHDRAWN = re.compile(r"not[ _-]?existing|deleted|rejected", re.IGNORECASE)


def direct_phase(name: str | None) -> str | None:
    """P or S for a direct or head wave; None for a depth phase, a reflection or an amplitude."""
    match = _DIRECT_PHASE.fullmatch(name or "")
    return match[1].upper() if match else None


def not_direct(name: str | None) -> str:
    return f"{name} is not a direct P or S wave" if name else "it names no phase"


def is_withdrawn(status: str | None) -> bool:
    """Whether a type or a status says that its author has taken the entry back."""
    return bool(_WITHDRAWN.fullmatch(status or ""))
