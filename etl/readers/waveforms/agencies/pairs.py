"""Film records, digitised as pairs of time and value at unequal steps."""

import math

import numpy as np

from sitelake.etl.readers.waveforms.headers import even_rate
from sitelake.lake.errors import InputError

_LEAST_RATE_HZ = 200.0
"""It is doubled until it is nearest the file's mean rate. That rate itself would not do, since it
differs a little among a record's components, and they must come to one."""
_MOST_BACK_S, _MOST_STEP_S = 0.02, 2.0


def evenly_sampled(times_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The samples from the first time on, and their rate. Between points the trace is straight."""
    if rate_hz := even_rate(times_s):
        return values, rate_hz
    steps = np.diff(times_s)
    if steps.sum() <= 0:
        raise InputError("its samples span no time; download it again")
    if len(odd := np.flatnonzero((steps < -_MOST_BACK_S) | (steps > _MOST_STEP_S))):
        first, then = times_s[odd[0] : odd[0] + 2]
        raise InputError(f"its times jump from {first:g} to {then:g} s; download it again")
    rate_hz = _LEAST_RATE_HZ * 2 ** max(0, round(-math.log2(steps.mean() * _LEAST_RATE_HZ)))
    grid = times_s[0] + np.arange(int(steps.sum() * rate_hz + 1e-6) + 1) / rate_hz
    return np.interp(grid, np.maximum.accumulate(times_s), values), rate_hz
