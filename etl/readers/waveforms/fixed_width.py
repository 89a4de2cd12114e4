"""NIED's lines of eight integers, each right-aligned in eight columns, parsed a field at a time.

A field is one 64-bit word, so a few whole-array operations check and convert them all: several
times as fast as `numpy.fromstring`, which is the plain form and takes anything irregular.
"""

import numpy as np

_LINE, _FIELD = 73, 9
_LAST_CHARACTER = 1 << 56  # A word's first character is its lowest byte.


def parse_lines(body: memoryview) -> tuple[np.ndarray, memoryview]:
    """The integers of the whole lines and the bytes after them; or none, and all, if any is irregular."""
    n, nothing = len(body) // _LINE, (np.zeros(0, np.int32), body)
    if not n:
        return nothing
    lines = np.frombuffer(body, np.uint8, n * _LINE)
    characters = np.ndarray((n, 8), "<u8", body, 0, (_LINE, _FIELD)).copy().view(np.uint8).ravel()
    values = characters - np.uint8(ord("0"))
    is_digit, is_minus = values < 10, characters == ord("-")
    digits, minuses = is_digit.view("<u8"), is_minus.view("<u8")
    n_spaces = np.count_nonzero(characters == ord(" "))
    regular = (
        np.count_nonzero(is_digit) + np.count_nonzero(is_minus) + n_spaces == len(characters)
        and (lines[_LINE - 1 :: _LINE] == ord("\n")).all()
        and np.count_nonzero(lines == ord(" ")) == n_spaces + 8 * n  # one after each field
        and digits.min() >= _LAST_CHARACTER
        and not (((digits | minuses) << 8) & ~digits).max()  # Only digits follow a digit or a sign.
    )
    if not regular:
        return nothing

    values *= is_digit.view(np.uint8)
    for bits, base in ((8, 10), (16, 100), (32, 10_000)):  # pairs of digits, fours, all eight
        values = values.view(f"<u{bits // 4}")
        values *= 1 + (base << bits)
        values >>= bits
    signs = 1 - 2 * (minuses != 0).view(np.int8)
    return values.astype(np.int32) * signs, body[n * _LINE :]
