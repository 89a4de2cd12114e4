"""NIED's samples: lines of eight integers, each right-aligned in eight columns and then a space."""

import numpy as np

from sitelake.etl.kernels import compiled_as
from sitelake.lake.errors import InputError

_LINE, _FIELD, _DIGITS = 73, 9, 8
_ONE = np.uint64(1)
_NEWLINE, _SPACE, _MINUS, _PLUS, _ZERO = b"\n -+0"


def _parse_loops(text: np.ndarray) -> np.ndarray | None:
    """Only for text that is laid out exactly so. The last line may be short."""
    n_lines, rest = divmod(len(text), _LINE)
    if rest and (rest % _FIELD != 1 or text[-1] != _NEWLINE):
        return None
    numbers = np.empty(8 * n_lines + rest // _FIELD, np.int32)
    for i in range(n_lines):
        if text[i * _LINE + _LINE - 1] != _NEWLINE:
            return None
    for i in range(len(numbers)):
        # Unsigned places spare numba a check of each.
        first, value, sign = np.uint64(i * _FIELD + i // 8), 0, 1
        k, last = first, first + np.uint64(_DIGITS - 1)
        while k < last and text[k] == _SPACE:
            k += _ONE
        if k < last and text[k] == _MINUS:
            sign, k = -1, k + _ONE
        while k <= last:
            digit = text[k] - _ZERO
            if not 0 <= digit <= 9:
                return None
            value, k = 10 * value + digit, k + _ONE
        if text[k] != _SPACE:
            return None
        numbers[i] = sign * value
    return numbers


@compiled_as(_parse_loops, "Array(u1, 1, 'C', readonly=True)")
def parse_counts(text: np.ndarray) -> np.ndarray:
    """The integers in these bytes, however blanks part them."""
    words = text.tobytes().rstrip(b" \t\r\n\x1a")
    # NumPy takes a sign with no digit after it for 0, or for the next number's.
    signs = np.flatnonzero((text == _MINUS) | (text == _PLUS))
    try:
        if (text.take(signs + 1, mode="clip") - _ZERO > 9).any():
            raise ValueError
        numbers = np.fromstring(words, np.int64, sep=" ")
    except ValueError:
        raise InputError("the samples are not all whole numbers; download it again") from None
    counts = numbers.astype(np.int32)
    if not np.array_equal(counts, numbers):
        raise InputError("a sample does not fit in 32 bits; download it again")
    return counts
