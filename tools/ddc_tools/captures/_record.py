"""What every reader is given, and what it gives back.

A reader takes a path and the `ReadOptions`, and returns a `Channel` for each signal in the file.
Only the channel that the caller chooses is loaded, which gives a `Record`.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_tools.captures._rounding import EXACT, before_single_precision, roundest

Read = Callable[[int, int], NDArray[Any]]
"""A function that returns the values from a start index up to, but not including, a stop index."""

ANY_PLACES = 300  # As a number of decimal places, this sets no limit on a double.


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The arguments of `open_capture` that the readers need. It documents each of them."""

    dtype: str | None
    channels: int | None
    header_bytes: int | None
    axis: int | None
    encoding: str | None
    decimal: str | None
    radix: str | None
    data_line: int | None
    bits: int | None
    skip: int
    progress: bool


class Rate(NamedTuple):
    """A sample rate.

    Attributes:
        hertz: The rate in Hz.
        source: Where it comes from, in words that can follow "from", such as "the WAV header".
        uncertainty: Its relative uncertainty, if it was measured from rounded times.
    """

    hertz: float
    source: str
    uncertainty: float = 0.0

    @staticmethod
    def of_interval(seconds: float, source: str) -> "Rate | None":
        """The rate for the sample interval in a header, or None if that is no plausible time.

        Many instruments round the interval, or the rate, to single precision. That rounding is
        undone, so that 4 ns gives 250 MHz and not 250.000007 MHz.
        """
        if not 1e-30 < seconds < 1e30:
            return None
        hertz = 1 / seconds
        round_rate = before_single_precision(hertz)
        if round_rate != hertz:
            return Rate(round_rate, source)
        was_single = _is_single_precision(seconds) or _is_single_precision(hertz)
        slack = 2**-24 if was_single else EXACT
        return Rate(roundest(hertz, slack), source)


def _is_single_precision(value: float) -> bool:
    return math.isclose(np.float32(value), value, rel_tol=1e-15)


class Timing(NamedTuple):
    """When the samples of one unbroken stretch of a record were taken, as the file states it.

    Attributes:
        sample: The number of its first sample.
        rate: Its sample rate, or None.
        start: The time of its first sample in seconds, from a zero that the file's channels share,
            or None. It is a fraction, since a date in a double is too coarse to tell samples apart.
    """

    sample: int
    rate: Rate | None
    start: Fraction | None


@dataclass(frozen=True, kw_only=True)
class Clock:
    """A time or index column, which has a value for each sample of a channel.

    Attributes:
        name: The column's name.
        read: Reads its values.
        unit: Its unit in seconds. None if the file names no unit, and NaN for an unknown one.
        is_index: Whether it counts samples. Then it shows lost samples, but gives no rate.
        digits: The significant digits to which its values were rounded.
        places: The decimal places to which they were rounded. The coarser of the two applies.
    """

    name: str
    read: Read
    unit: float | None
    is_index: bool
    digits: int
    places: int


def _by_sample_number(sample: int) -> str:
    return f"sample {sample}"


@dataclass(frozen=True)
class Record:
    """One channel as the file holds it.

    Attributes:
        count: The number of samples.
        read: Reads the stored values. A sample that cannot be read is NaN.
        rate: The sample rate that the file states, if any.
        clocks: The time and index columns that belong to this channel.
        breaks: The samples at which the file says that a new segment starts.
        timings: The timing of each segment in turn, if the file states that. A segment's own rate
            overrides `rate`.
        bits: The width of the ADC's words, if the file says.
        coding: Where the values are bare bit patterns, "twos" for two's complement or "offset" for
            offset binary. None where they are to be taken as they are.
        where: From a sample's number to its place in the file, such as "line 12", for messages.
        fault: From the number of a sample that is NaN to what is wrong with it. Only text has this.
            A record that has it is taken to be in memory, and is checked whole on opening.
        files: The files that are read besides the one that was named.
        block: Reading is cheapest in multiples of this many samples.
    """

    count: int
    read: Read
    rate: Rate | None = None
    clocks: Sequence[Clock] = ()
    breaks: Sequence[int] = ()
    timings: Sequence[Timing] = ()
    bits: int | None = None
    coding: str | None = None
    where: Callable[[int], str] = _by_sample_number
    fault: Callable[[int], str] | None = None
    files: Sequence[Path] = ()
    block: int = 1

    def timing_at(self, sample: int) -> Timing | None:
        """The timing of the segment that holds `sample`, or None if the file states none."""
        started = bisect.bisect_right(self.timings, sample, key=lambda timing: timing.sample)
        return self.timings[started - 1] if started else None

    def rate_at(self, sample: int) -> Rate | None:
        """The sample rate that the file states for the segment that holds `sample`, if any."""
        timing = self.timing_at(sample)
        return timing.rate if timing and timing.rate else self.rate


def reader_of(values: NDArray[Any]) -> Read:
    """A `Read` for values that are in memory."""
    return lambda start, stop: values[start:stop]


def joined(segments: Sequence[NDArray[Any]], rate: Rate | None) -> Record:
    """One record for separate acquisitions that are in memory, with a break between each two."""
    samples = segments[0] if len(segments) == 1 else np.concatenate(segments)
    lengths = [len(segment) for segment in segments]
    breaks = list(itertools.accumulate(lengths[:-1]))
    return Record(len(samples), reader_of(samples), rate=rate, breaks=breaks)


class Channel(NamedTuple):
    """A channel that a file offers.

    Attributes:
        name: Its full name.
        load: Reads as much of the file as it takes to make the channel's `Record`.
        alias: A second name by which it can be chosen.
        listed: Whether it has an index and appears in messages. One that is not listed, such as a
            single bit of a bus, can still be chosen by its full name.
    """

    name: str
    load: Callable[[], Record]
    alias: str = ""
    listed: bool = True


def loaded_channel(name: str, record: Record) -> Channel:
    """A channel whose record is at hand already."""
    return Channel(name, lambda: record)
