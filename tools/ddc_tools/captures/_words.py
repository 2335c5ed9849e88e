"""From an ADC's words to signed counts."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures._record import Record

FIRST_SAMPLES = 2**16  # This many are looked at on opening. The rest are checked as they are read.
_WIDEST = 53  # A double holds no more bits.

# A wrong coding is looked for only in words this wide, and with this many samples.
_NARROWEST_JUDGED = 6
_FEWEST_JUDGED = 16
# The coding is in doubt if the other one leaves less than this share of the standard deviation.
_SPREAD_UNDER_THE_RIGHT_CODING = 0.3
# It is also in doubt if only the other one gives a clean tone. This many samples are transformed.
_FEWEST_TRANSFORMED = 256
_MOST_TRANSFORMED = 4096
_TONE_HALF_WIDTH = 4  # In bins of a Hann window.
# These are shares of the power that lie outside the strongest tone.
_CLEAN = 0.05  # A clean tone has less. That leaves room for a real signal's harmonics.
_DISTORTED = 0.02  # A tone that jumps by the whole range has more,
_TIMES_CLEANER = 10  # and this many times more than under the right coding.


@dataclass(frozen=True)
class Words:
    """How a channel's stored values stand for signed counts.

    Attributes:
        bits: The width of a word, or None if it is not known.
        coding: "twos" for two's complement, "offset" for offset binary, or None if the values are
            to be taken as they are.
    """

    bits: int | None
    coding: str | None

    @classmethod
    def of(cls, record: Record, bits: int | None, offset_binary: bool) -> Self:
        """What the file says about its words, overridden by the caller's arguments."""
        coding: str | None
        if offset_binary:
            coding = "offset"
        elif record.coding:
            coding = record.coding
        elif bits:
            coding = "twos"
        else:
            coding = None

        stored_width = width_of_type(record.read(0, 0).dtype)
        width = bits or record.bits or stored_width
        if coding:
            if width is None:
                raise ValueError(
                    f"the file does not say how wide its words are: give {argument('bits')}"
                )
            if width > _WIDEST:
                raise ValueError(f"words of {width} bits are too wide: the limit is {_WIDEST}")
        return cls(width, coding)

    def misfits(self, values: NDArray[Any]) -> NDArray[np.bool_] | None:
        """Which values are no word of this width, or None if the values are not coded.

        A word may be stored with its sign extended or not, so both ranges are allowed.
        """
        if not self.coding or not self.bits:
            return None
        lowest_signed = -(2 ** (self.bits - 1))
        above_unsigned = 2**self.bits
        misfits = (values < lowest_signed) | (values >= above_unsigned)
        if values.dtype.kind == "f":
            misfits = misfits | (values != np.rint(values))
        return np.asarray(misfits)

    def counts(self, values: NDArray[Any]) -> NDArray[Any]:
        """The signed counts that the stored `values` stand for."""
        if not self.coding or not self.bits:
            return values
        mid_scale = 2 ** (self.bits - 1)
        word_mask = 2**self.bits - 1
        words = values.astype(np.int64)
        if self.coding == "twos":
            words += mid_scale  # Modulo 2^bits, this turns two's complement into offset binary.
        signed = (words & word_mask) - mid_scale
        return np.asarray(signed, dtype=np.int16 if self.bits <= 16 else np.int64)

    def doubt(self, counts: NDArray[Any], *, in_memory: bool = False) -> str | None:
        """A warning if `counts` look as if they were read with the wrong coding, or else None.

        Under the wrong coding, a signal jumps by the whole range each time it crosses zero. Moving
        every word by half the range, modulo the range, joins it up again. That shrinks the spread
        of a small signal, and makes a clean tone of a large one.

        Args:
            counts: The first samples.
            in_memory: They are the caller's own array, which no option for reading can mend.
        """
        values = counts.astype(float)
        are_whole = np.array_equal(values, np.rint(values))
        looks_unsigned = not self.coding and values.min() >= 0 and are_whole
        bits = int(values.max()).bit_length() if looks_unsigned else self.bits
        if bits is None or not _NARROWEST_JUDGED <= bits <= _WIDEST or len(values) < _FEWEST_JUDGED:
            return None

        full_scale = 2**bits
        if looks_unsigned:
            recoded = (values + full_scale // 2) % full_scale
            nears_both_ends = values.min() < full_scale / 8
        else:
            # This moves the negative half above the positive half, so that the two ends meet.
            recoded = values % full_scale
            nears_both_ends = True
        shrinks = np.std(recoded) < _SPREAD_UNDER_THE_RIGHT_CODING * np.std(values)
        if not (nears_both_ends and shrinks) and not _only_recoded_is_clean(values, recoded):
            return None

        half = full_scale // 2
        if in_memory and looks_unsigned:
            remedy = (
                f"if they are two's complement, subtract {full_scale} from those from {half} up"
            )
        elif in_memory:
            remedy = f"if the ADC is offset-binary, take them modulo {full_scale}, less {half}"
        elif looks_unsigned:
            remedy = f"if they are two's complement, give {argument('bits', bits)}"
        elif self.coding == "offset":
            remedy = f"if they are two's complement, leave out {argument('offset_binary')}"
        else:
            remedy = f"if the ADC is offset-binary, give {argument('offset_binary', True)}"
        return f"the samples jump between the two ends of their {bits}-bit range: {remedy}"


def is_tone_in_other_coding(counts: NDArray[Any], bits: int | None) -> bool:
    """Whether signed `counts` of `bits` bits are a clean tone only with their top bit inverted."""
    if bits is None or not _NARROWEST_JUDGED <= bits <= _WIDEST:
        return False
    values = counts[:_MOST_TRANSFORMED].astype(float)
    return _only_recoded_is_clean(values, values % 2**bits)


def _only_recoded_is_clean(values: NDArray[Any], recoded: NDArray[Any]) -> bool:
    """Whether `values` are far from a single tone, and `recoded` are one."""
    if len(values) < _FEWEST_TRANSFORMED:
        return False
    share = _share_beside_tone(values)
    if share <= _DISTORTED:
        return False
    return _share_beside_tone(recoded) < min(_CLEAN, share / _TIMES_CLEANER)


def _share_beside_tone(values: NDArray[Any]) -> float:
    """The share of the first values' power, less their mean, that is not in the strongest tone."""
    x = values[:_MOST_TRANSFORMED]
    windowed = (x - x.mean()) * np.hanning(len(x))
    power = np.abs(np.fft.rfft(windowed)) ** 2
    if not power.any():
        return 1.0  # There is no tone.
    distance = np.abs(np.arange(len(power)) - power.argmax())
    return float(power[distance > _TONE_HALF_WIDTH].sum() / power.sum())


def width_of_type(dtype: np.dtype[Any]) -> int | None:
    """The word width that a type suggests. 64-bit integers are only NumPy's default."""
    if dtype.kind in "iu" and dtype.itemsize < 8:
        return 8 * dtype.itemsize
    return None
