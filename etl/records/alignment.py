"""Laying a record out: which channel is which axis, and the span that they share."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sitelake.etl.records.recording import VERTICAL, Component, Recording, Stretch, response_of
from sitelake.etl.records.response import Response
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError

SHORTEST_SHARE = 0.5
"""A component this much shorter than the longest is dropped, rather than cut the others to it."""

_DIRECTION_BY_CODE = {"N": (0.0, 0.0), "E": (90.0, 0.0), "Z": (0.0, -90.0)}
_CODE_BY_NAME = {"NS": "N", "EW": "E", "UD": "Z", "UP": "Z", "V": "Z"}
_FIRST_HORIZONTAL = "N1RY"


def lay_out(
    stretches: Sequence[Stretch],
    rate_hz: float,
    cut: tuple[int, int],
    responses: Mapping[str, Response],
) -> Recording:
    """Stretches must come in order of time."""
    by_channel = defaultdict(list)
    for stretch in stretches:
        by_channel[stretch["channel"]].append(stretch)
    components = [_component(parts, responses) for parts in by_channel.values()]
    spans = {c.channel: _span(c.stretches, rate_hz, cut) for c in components}
    longest = max(end - start for start, end in spans.values())
    spans = {k: x for k, x in spans.items() if x[1] - x[0] >= SHORTEST_SHARE * longest}
    start, end = max(x[0] for x in spans.values()), min(x[1] for x in spans.values())
    n_samples = round((end - start) * rate_hz / SECOND)
    if n_samples < 16:
        raise InputError(f"its components have only {max(n_samples, 0)} samples in common")
    components = _with_axes([c for c in components if c.channel in spans])
    if not all(c.response for c in components):  # Counts and m/s² cannot be mixed.
        components = [replace(c, response=None) for c in components]
    return Recording(start, rate_hz, n_samples, components)


def _component(stretches: Sequence[Stretch], responses: Mapping[str, Response]) -> Component:
    """Stretches of another epoch than the first are left out, since one response must fit all."""
    first = stretches[0]
    alike = [x for x in stretches if all(x[k] == first[k] for k in ("response_id", "unit"))]
    azimuth, dip = _DIRECTION_BY_CODE.get(_code(first["channel"]), (None, None))
    # A vertical that is said to lie flat has had its dip left at a default.
    stated_dip = None if dip == -90 and first["dip_deg"] == 0 else first["dip_deg"]
    return Component(
        first["channel"],
        -1,
        azimuth if first["azimuth_deg"] is None else first["azimuth_deg"],
        dip if stated_dip is None else stated_dip,
        response_of(first, first["response_id"], responses),
        alike,
    )


def _code(channel: str) -> str:
    return _CODE_BY_NAME.get(channel.upper(), channel[-1:].upper())


def _span(stretches: Sequence[Stretch], rate_hz: float, cut: tuple[int, int]) -> tuple[int, int]:
    """From the first whole sample within the cut to the end of the last."""
    first, step = stretches[0]["start_time"], SECOND / rate_hz
    end = max(x["start_time"] + round(x["n_samples"] * step) for x in stretches)
    skipped = max(0, round((cut[0] - first) / step))
    return first + round(skipped * step), min(end, cut[1])


def _with_axes(components: list[Component]) -> list[Component]:
    codes = {_code(c.channel) for c in components}
    if {"N", "E"} <= codes:  # A file may hold rotated copies beside the originals.
        components = [c for c in components if _code(c.channel) in "NEZ3"]
    upright = [c for c in components if abs(c.dip_deg or 0) > 45]
    if not upright and len(components) == 3:  # 1/2/3, or three tilted axes
        last = max(components, key=lambda c: c.channel)
        upright = [last] if _code(last.channel) == "3" or last.dip_deg else []
    flat = [c for c in components if c.channel not in {x.channel for x in upright}]
    if len(upright) > 1 or len(flat) > 2:
        names = ", ".join(c.channel for c in components)
        raise InputError(f"cannot tell which of {names} is vertical; give StationXML")
    flat.sort(key=lambda c: (_code(c.channel) not in _FIRST_HORIZONTAL, c.channel))
    lone_second = len(flat) == 1 and _code(flat[0].channel) not in _FIRST_HORIZONTAL
    horizontals = [replace(c, axis=axis + lone_second) for axis, c in enumerate(flat)]
    return horizontals + [replace(c, axis=VERTICAL) for c in upright]
