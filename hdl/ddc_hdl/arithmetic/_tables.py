"""The oscillator's table: a period of complex coefficients, rounded to integers."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ddc_hdl.arithmetic._poles import MOST_DIGITS, signed_digits
from ddc_hdl.arithmetic._words import Integers, Word

MULTIPLIER_BITS = 18
"""The width of each signed input of an FPGA's multiplier."""

MULTIPLIER_LIMIT = 1 << (MULTIPLIER_BITS - 1)
"""One multiplier takes the coefficients from minus this, up to one less than this."""

DIGIT_LIMIT = 3 * MULTIPLIER_LIMIT
"""The same limit for one multiplier with a further top digit of -1, 0 or 1, added in logic."""

_IQ_LENGTH = 4  # IQ sampling, at M/N = 1/4 or 3/4, has a table of four quarter turns.
_CONSTANT_LIMIT = 2**30  # MyHDL converts signed arithmetic with a constant this large wrongly.
_MOST_EXACT_BITS = 24  # A gain that needs more significant bits is not taken as exact.
_EXACT_TOLERANCE = 1e-10  # Relative. It allows for the errors of floating point.

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class OscillatorTable:
    """Complex coefficients that repeat periodically.

    Attributes:
        real: The real part of each entry, in steps of 2^-`frac_bits`.
        imag: The imaginary part of each entry, likewise.
        frac_bits: The fractional bits of the entries.
        limit: None for a fixed table. A tunable table may be rewritten with any entries from
            -`limit` to `limit` - 1.
    """

    real: tuple[int, ...]
    imag: tuple[int, ...]
    frac_bits: int
    limit: int | None = None

    @classmethod
    def nearest(cls, values: Complex, frac_bits: int) -> "OscillatorTable":
        """The table of `values`, with each part rounded to the nearest step."""
        real = np.ldexp(values.real, frac_bits).tolist()
        imag = np.ldexp(values.imag, frac_bits).tolist()
        return cls(tuple(map(round, real)), tuple(map(round, imag)), frac_bits)

    @property
    def tunable(self) -> bool:
        """Whether the entries can be rewritten while the core runs."""
        return self.limit is not None

    @property
    def has_digit(self) -> bool:
        """Whether an entry is multiplied as 18 bits and a top digit. See `DIGIT_LIMIT`."""
        return self.limit == DIGIT_LIMIT

    @property
    def parts(self) -> dict[str, tuple[int, ...]]:
        """The real and the imaginary parts, by the arm that each one feeds."""
        return {"i": self.real, "q": self.imag}

    @property
    def word(self) -> Word:
        """The range of an entry's real or imaginary part."""
        if self.limit is not None:
            return Word(-self.limit, self.limit - 1, self.frac_bits)
        entries = self.real + self.imag
        return Word(min(entries), max(entries), self.frac_bits)

    @property
    def bits(self) -> int:
        """The width of an entry's real or imaginary part."""
        return self.word.bits

    def array(self, dtype: DTypeLike) -> Integers:
        """The entries as two rows: the real parts, and the imaginary parts."""
        return np.array([self.real, self.imag], dtype)

    def with_entries(self, entries: Integers) -> "OscillatorTable":
        """A table of this one's format that holds `entries`, which are laid out as in `array`."""
        real, imag = entries.tolist()
        return replace(self, real=tuple(real), imag=tuple(imag))

    @property
    def magnitudes(self) -> list[int]:
        """The distinct magnitudes among the parts, apart from zero, in rising order."""
        return sorted({abs(entry) for entry in self.real + self.imag if entry != 0})

    @property
    def needs_multiplier(self) -> bool:
        """False for the quarter turns of IQ sampling, times a gain of a few powers of two."""
        if self.tunable or len(self.real) != _IQ_LENGTH:
            return True
        magnitudes = self.magnitudes
        if len(magnitudes) > 2 or max(magnitudes) >= _CONSTANT_LIMIT:
            return True
        return any(len(signed_digits(magnitude)) > MOST_DIGITS for magnitude in magnitudes)


def exact_table(values: Complex, least_frac_bits: int) -> OscillatorTable | None:
    """A table that holds `values` with no rounding error and needs no multiplier, if there is one.

    There is one at M/N = 1/4 or 3/4, if the gain is a sum of a few powers of two. It has the fewest
    fractional bits that make it exact, and at least `least_frac_bits`.
    """
    if len(values) != _IQ_LENGTH:
        return None
    _, exponent = math.frexp(np.abs(values).max())
    for frac_bits in range(-exponent, -exponent + _MOST_EXACT_BITS):
        steps = values * 2.0**frac_bits
        rounding_error = np.abs(steps - steps.round()).max()
        if rounding_error < _EXACT_TOLERANCE * np.abs(steps).max():
            table = OscillatorTable.nearest(values, max(frac_bits, least_frac_bits))
            return None if table.needs_multiplier else table
    return None


def rotated(entries: tuple[int, ...], lead: int) -> tuple[int, ...]:
    """The periodic `entries`, turned so that index k holds entry k + `lead`."""
    lead %= len(entries)
    return entries[lead:] + entries[:lead]


def periodic(table: Integers, start: int, count: int) -> Integers:
    """`count` entries from number `start` on, of a table that repeats along its last axis."""
    length = table.shape[-1]
    start %= length
    stop = start + count
    periods = stop // length + 1
    return np.tile(table, periods)[..., start:stop]
