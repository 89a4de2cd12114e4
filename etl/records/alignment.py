"""Laying a record's pieces on one time axis, over the span that its components share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from sitelake.etl.records.recording import Component, Recording
from sitelake.etl.records.response import Response, response_of
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError
from sitelake.lake.files import SampleReader

SHORTEST_SHARE = 0.5
"""A component this much shorter than the longest is dropped, rather than cut the others to it."""
Piece = Mapping[str, Any]
"""A row of a plan's pieces."""


def lay_out(
    pieces: Sequence[Piece],
    rate_hz: float,
    cut: tuple[int, int],
    responses: Mapping[str, Response],
    reader: SampleReader,
) -> Recording:
    """Pieces must come in order of axis, then of time."""
    by_axis = {axis: list(parts) for axis, parts in groupby(pieces, lambda piece: piece["axis"])}
    by_axis = {axis: _agreeing(parts, rate_hz, reader) for axis, parts in by_axis.items()}
    spans = {axis: _span(parts, rate_hz, cut) for axis, parts in by_axis.items()}
    longest = max(end - start for start, end in spans.values())
    spans = {
        k: x for k, x in spans.items() if x[1] - x[0] >= min(SHORTEST_SHARE * longest, longest)
    }
    start, end = max(x[0] for x in spans.values()), min(x[1] for x in spans.values())
    n_samples = round((end - start) * rate_hz / SECOND)
    if n_samples < 16:
        raise InputError(f"its components have only {max(n_samples, 0)} samples in common")
    components = [_component(by_axis[axis], start, rate_hz, responses) for axis in spans]
    if not all(c.response for c in components):  # Counts and m/s² cannot be mixed.
        components = [replace(c, response=None) for c in components]
    return Recording(start, rate_hz, n_samples, components)


def _component(
    pieces: Sequence[Piece], start_time: int, rate_hz: float, responses: Mapping[str, Response]
) -> Component:
    first = pieces[0]
    return Component(
        first["channel"],
        first["axis"],
        first["azimuth_deg"],
        first["dip_deg"],
        response_of(first, first["response_id"], responses),
        _placed(pieces, start_time, rate_hz),
        gain=first["gain"],
    )


def _placed(pieces: Sequence[Piece], start_time: int, rate_hz: float) -> list[dict[str, Any]]:
    """Files that follow each other to within a sample are joined, so that a clock's drift is no gap."""
    placed: list[dict[str, Any]] = []
    next_exact = next_place = -np.inf
    for piece in pieces:
        exact = (piece["start_time"] - start_time) * rate_hz / SECOND
        follows = abs(exact - next_exact) < 0.9 and abs(exact - next_place) < 3
        place = int(next_place) if follows else round(exact)
        next_exact, next_place = exact + piece["n_samples"], place + piece["n_samples"]
        # A response is one for all the pieces, but a header's scale need not be.
        scaled = piece["sensitivity"] and not piece["response_id"]
        factor = pieces[0]["sensitivity"] / piece["sensitivity"] if scaled else 1.0
        placed.append({**piece, "place": place, "count": piece["n_samples"], "factor": factor})
    return placed


def _agreeing(pieces: list[Piece], rate_hz: float, reader: SampleReader) -> list[Piece]:
    """Without each file that covers the time of a preferred one with other samples."""

    def samples(parts: Sequence[Piece], n_samples: int) -> np.ndarray:
        unit = {"sensitivity": pieces[0]["sensitivity"], "n_samples": 0}
        placed = _placed([{**pieces[0], **unit}, *parts], pieces[0]["start_time"], rate_hz)[1:]
        component = Component("", 0, None, None, None, placed)
        return np.asarray(Recording(0, rate_hz, n_samples, [component]).counts(reader)[0])

    for preference in sorted({piece["preference"] for piece in pieces} - {0}, reverse=True)[1:]:
        start, end = _span(pieces, rate_hz, (pieces[0]["start_time"], 1 << 62))
        n_samples = round((end - start) * rate_hz / SECOND)
        ours = samples([x for x in pieces if x["preference"] == preference], n_samples)
        better = samples([x for x in pieces if x["preference"] > preference], n_samples)
        if (np.abs(ours - better) > 1e-6 * np.abs(better)).any():
            pieces = [x for x in pieces if x["preference"] != preference]
    return pieces


def _span(pieces: Sequence[Piece], rate_hz: float, cut: tuple[int, int]) -> tuple[int, int]:
    """From the first whole sample within the cut to the end of the last."""
    first, step = pieces[0]["start_time"], SECOND / rate_hz
    last = max(x["place"] + x["count"] for x in _placed(pieces, first, rate_hz))
    skipped = max(0, round((cut[0] - first) / step))
    return first + round(skipped * step), min(first + round(last * step), cut[1])
