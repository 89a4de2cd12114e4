"""NIED's lines of eight integers, each right-aligned in eight columns, parsed a field at a time.

A field is one 64-bit word, so a few whole-array operations check and convert them all: about
three times as fast as `numpy.fromstring`, which is the plain form and takes anything irregular.
"""

import numpy as np

_LINE, _FIELD = 73, 9


def _each_byte(value: int) -> np.uint64:
    return np.uint64(value * 0x0101010101010101)


_BIT_4, _LOW_NIBBLE, _SPACES, _ZEROS, _SIXES = map(_each_byte, (0x10, 0x0F, 0x20, 0x30, 0x06))


def parse_lines(body: bytes) -> tuple[np.ndarray, bytes]:
    """The integers of the whole lines and the bytes after them; or none, and all, if any is irregular."""
    n, nothing = len(body) // _LINE, (np.zeros(0, np.int32), body)
    end = n * _LINE
    if not n or body[_LINE - 1 : end : _LINE].count(b"\n") != n:
        return nothing
    if any(body[first:end:_LINE].count(b" ") != n for first in range(_FIELD - 1, _LINE, _FIELD)):
        return nothing
    words = np.ndarray((n, 8), "<u8", body, 0, (_LINE, _FIELD)).copy().ravel()

    # Digits have bit 4 set; a space and a minus do not. The first character is the lowest byte.
    digits = ((words & _BIT_4) >> 4) * 255
    blanks, values = ~digits, words & digits & _LOW_NIBBLE
    after = blanks + 1
    sign = words ^ ((_SPACES & blanks) | (_ZEROS & digits) | values)
    negative = sign != 0
    wrong = (
        (blanks & after) | ((values + _SIXES) & _BIT_4) | (sign ^ (after >> 8) * negative * 0x0D)
    )
    if wrong.any() or not after.all():
        return nothing

    values = (
        values * 2561
    ) >> 8 & 0x00FF00FF00FF00FF  # pairs of digits, then fours, then all eight
    values = (values * 6553601) >> 16 & 0x0000FFFF0000FFFF
    numbers = ((values * 42949672960001) >> 32).astype(np.int32)
    return np.where(negative, -numbers, numbers), body[end:]
