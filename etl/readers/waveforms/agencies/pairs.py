"""Film records, digitised as pairs of time and value at unequal steps."""

import numpy as np

from sitelake.etl.readers.waveforms.headers import even_rate
from sitelake.lake.errors import InputError

_STEP_S, _FINE_STEP_S, _FINE_BELOW_S = 0.005, 0.0014, 0.003
"""The steps are fixed, since a record's components must come to one rate. The fine one is that of
scanned film, which would alias at the other."""
_MOST_BACK_S, _MOST_STEP_S = 0.02, 2.0


def evenly_sampled(times_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The samples from the first time on, and their rate. Between points the trace is straight."""
    if rate_hz := even_rate(times_s):
        return values, rate_hz
    steps = np.diff(times_s)
    if not steps.any():
        raise InputError("its samples span no time; download it again")
    if len(odd := np.flatnonzero((steps < -_MOST_BACK_S) | (steps > _MOST_STEP_S))):
        first, then = times_s[odd[0] : odd[0] + 2]
        raise InputError(f"its times jump from {first:g} to {then:g} s; download it again")
    step_s = _FINE_STEP_S if steps.mean() < _FINE_BELOW_S else _STEP_S
    grid = times_s[0] + step_s * np.arange(int(steps.sum() / step_s + 1e-6) + 1)
    return np.interp(grid, np.maximum.accumulate(times_s), values), 1 / step_s
