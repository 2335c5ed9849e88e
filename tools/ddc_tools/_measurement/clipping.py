"""Whether the ADC clips, judged from its extreme samples, whatever their word width or unit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_tools._measurement.arrays import Real
from ddc_tools.captures._words import is_tone_in_other_coding

_LEAST_FULL_SCALE = 127  # Samples are not taken for words of under 8 bits.
_UPPER_PART = 0.45  # Of the samples' range: the levels above this are compared with the top one.
_LEVEL_DECIMALS = 5  # Values that agree this far, over the range, differ only by rounding error.
# A sinusoid lingers at its crest, but stays on its highest step at most 2.4 times as long as on
# the next.
_PILED_UP = 2.5


class Extremes:
    """The least and the greatest of all the samples seen, and how often each has come."""

    def __init__(self) -> None:
        self.low = math.inf
        self.high = -math.inf
        self.low_count = 0
        self.high_count = 0

    def add(self, x: NDArray[Any]) -> None:
        """Take the next samples into account."""
        least = x.min()
        if float(least) < self.low:
            self.low = float(least)
            self.low_count = 0
        if float(least) == self.low:
            self.low_count += int(np.count_nonzero(x == least))

        greatest = x.max()
        if float(greatest) > self.high:
            self.high = float(greatest)
            self.high_count = 0
        if float(greatest) == self.high:
            self.high_count += int(np.count_nonzero(x == greatest))


def clipping(extremes: Extremes, bits: int | None, segments: Sequence[Real]) -> str | None:
    """A warning if the samples clip.

    An end of their range clips if it is an end of the ADC's range, or if the samples pile up there.

    Args:
        extremes: Those of all the samples.
        bits: The width of the ADC's words, if it is known.
        segments: Some of the samples, in which to look for a pile.
    """
    low = extremes.low
    high = extremes.high
    if low == high:
        return None
    if is_tone_in_other_coding(segments[0], bits):
        return None  # The wrong coding puts them at both ends, and has its own warning.
    low_rail, high_rail = _rails(bits, high)
    fills_a_word = _fills_a_word(low, high)
    x = np.concatenate(segments)
    low_is_rail = fills_a_word or low == low_rail
    high_is_rail = fills_a_word or high == high_rail

    levels = []
    count = 0
    if low_is_rail or _piles_up(-x, top=-low):
        levels.append(low)
        count += extremes.low_count
    if high_is_rail or _piles_up(x, top=high):
        levels.append(high)
        count += extremes.high_count
    if not levels:
        return None

    noun = "samples" if count > 1 else "sample"
    where = " and ".join(f"{level:.8g}" for level in levels)
    finding = f"the ADC is clipping, with {count} {noun} at {where}"
    harm = "lowers the amplitude and makes harmonics, so reduce the level"
    if low_is_rail or high_is_rail:
        return f"{finding}: that {harm}"
    # No test tells the two apart: a sine that is driven hard enough becomes a square wave.
    return f"{finding}, unless the signal is flat there, as a square wave is: clipping {harm}"


def _rails(bits: int | None, high: float) -> tuple[int, int] | tuple[None, None]:
    """The least and the greatest word of `bits` bits, unsigned if the sample `high` needs that."""
    if not bits:
        return None, None
    half = 2 ** (bits - 1)
    if high >= half:
        return 0, 2 * half - 1
    return -half, half - 1


def _fills_a_word(low: float, high: float) -> bool:
    """Whether these are the two ends of some word, which may be narrower than the file's."""
    mantissa, _ = math.frexp(high + 1)  # Exactly 0.5 for a power of two. A logarithm may round.
    if high < _LEAST_FULL_SCALE or mantissa != 0.5:
        return False
    unsigned = low == 0
    signed = low == -high - 1
    return unsigned or signed


def _piles_up(x: Real, top: float) -> bool:
    """Whether `top` is far more common in `x` than any other value above about mid-range."""
    span = np.ptp(x)
    if span == 0 or np.round((top - x.max()) / span, _LEVEL_DECIMALS) != 0:
        return False  # There is nothing to compare, or `top` is not among these samples.
    upper = x[x >= x.min() + _UPPER_PART * span]
    depths_below_top = np.round((top - upper) / span, _LEVEL_DECIMALS)
    _, counts = np.unique(depths_below_top, return_counts=True)
    if len(counts) < 2:
        return False
    return bool(counts[0] > _PILED_UP * counts[1:].max())
