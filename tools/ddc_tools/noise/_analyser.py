"""A spectrum analyser for envelopes of any length, whose resolution gets finer at low offsets.

The envelope is filtered and decimated, and turned into amplitude and phase. A chain of further
decimators follows, and Welch's method runs at each rate for the two octaves that it sees best::

    ADC ──> front end ──> amplitude, phase ──┬──> ↓4 ──┬──> ↓4 ── … ──┬─────────┐
                                             │         │              │         │
                                           Welch     Welch          Welch     Welch, in one segment
                                          (highest offsets)                   (lowest offsets)

Each channel is carried as two rows of real samples: I and Q, and then amplitude and phase. At each
rate, a `RoughnessWatch` also notes how steady they are.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_core import Design
from ddc_tools._measurement.arrays import Real
from ddc_tools.noise import _kernels
from ddc_tools.noise._decimators import (
    CLEAN_FRACTION,
    TAPS_PER_FACTOR,
    FirDecimator,
    FlatFilter,
    FrontEnd,
)
from ddc_tools.noise._watch import RoughnessWatch
from ddc_tools.noise._welch import WelchEstimator

_FACTOR = 4  # Of each decimator after the front end.
_SHORTEST_SEGMENT = 256  # Samples.
_LONGEST_SEGMENT = 4096
_SEGMENT_OVER_ROOT = 8  # Between those, a segment has about 8·√count of a rate's samples.
_WORTH_AVERAGING = 1.5  # Segments. A shorter record is taken only as a whole.
RECORD_OVER_FILTER = 8  # The front end's filter may use up no more than an eighth of the record.


def amplitude_row(channel: int) -> int:
    """The row that holds a channel's amplitude, and before that its I."""
    return 2 * channel


def phase_row(channel: int) -> int:
    """The row that holds a channel's phase, and before that its Q."""
    return 2 * channel + 1


class _RateStage(NamedTuple):
    """One rate's number of `samples`, its `estimators`, and any `decimator` to the next rate."""

    samples: int
    estimators: list[WelchEstimator]
    decimator: FirDecimator | None


class _PolarChannel:
    """Turns one channel's I and Q into amplitude and unwrapped phase, and keeps their totals.

    Attributes:
        phase: The latest sample's phase in radians, counted from the first sample's.
        amplitude_sum: The sum of the amplitudes so far.
        amplitude_squares: The sum of their squares.
    """

    def __init__(self, rotation: complex) -> None:
        self._rotation = rotation  # See `FrontEnd.rotation`.
        self._latest = 0j
        self.phase = 0.0
        self.amplitude_sum = 0.0
        self.amplitude_squares = 0.0

    def convert(self, i: Real, q: Real, amplitude: Real, phase: Real) -> None:
        """Fill `amplitude` and `phase` from the next samples, of which there is at least one."""
        if self._latest == 0 and self.phase == 0:
            # There is no sample before the first. This stand-in makes the first step zero.
            self._latest = complex(i[0], q[0]) * self._rotation
        _kernels.polar(i, q, self._rotation, self._latest, self.phase, amplitude, phase)
        self._latest = complex(i[-1], q[-1])
        self.phase = float(phase[-1])
        self.amplitude_sum += amplitude.sum()
        self.amplitude_squares += np.einsum("k,k", amplitude, amplitude)


class Analyser:
    """The spectra of the amplitude and the phase of several channels, and their cross-spectra.

    Args:
        design: The downconverter, which has no decimator of its own.
        channels: How many channels there are.
        samples: How many ADC samples of each will come, after `front_end.lead_in` of them.
        top: The highest offset that is wanted, in Hz.
        has_reference: Whether the second channel's phase is to be subtracted from the first's.
        flat: A filter for the front end to use in place of the design's.

    Attributes:
        channels: How many channels there are.
        has_reference: As given.
        front_end: What turns their samples into envelopes.
        least_amplitude: That of the first channel, so far.
        greatest_amplitude: Likewise.
        estimators: From the coarsest to the finest. Together they cover the offsets up to `top`.
        watches: The `RoughnessWatch` of each envelope at each rate, as [envelope][rate], from the
            highest rate down. Each channel is one envelope, but a signal and its reference make
            only one, which has the difference of their phases.
        slowest_rows: All the samples at the lowest rate, of which there are a thousand or so.
    """

    def __init__(
        self,
        design: Design,
        channels: int,
        samples: int,
        top: float,
        *,
        has_reference: bool = False,
        flat: FlatFilter | None = None,
    ) -> None:
        fs = design.sampling.fs
        most_for_top = int(CLEAN_FRACTION * fs / top)
        most_for_record = samples // (RECORD_OVER_FILTER * TAPS_PER_FACTOR)
        factor = flat.factor if flat else max(min(most_for_top, most_for_record), 1)

        self.channels = channels
        self.front_end = FrontEnd(design, channels, factor, flat)
        self.least_amplitude = np.inf
        self.greatest_amplitude = 0.0
        self._polar = [_PolarChannel(self.front_end.rotation) for _ in range(channels)]
        # The envelope's length and rate, as it leaves the front end.
        self._count = self.front_end.decimator.outputs_from(samples)
        self._rate = fs / factor

        self._stages = _plan_stages(2 * channels, self._count, self._rate, top)
        self.estimators: list[WelchEstimator] = []
        for stage in self._stages:
            self.estimators += stage.estimators
        # Each estimator is used down to the offset at which the next finer one takes over.
        for coarse, fine in pairwise(self.estimators):
            coarse.low = fine.high

        self.has_reference = has_reference
        envelopes = 1 if has_reference else channels
        self.watches = [self._plan_watches(factor) for _ in range(envelopes)]
        self.slowest_rows: Real = np.empty((2 * channels, 0))

    def _plan_watches(self, factor: int) -> list[RoughnessWatch]:
        """A watch for each rate, behind a front end that decimates by `factor`."""
        step = factor
        reach = self.front_end.reach
        watches = []
        for stage in self._stages:
            watches.append(RoughnessWatch(stage.samples, step, reach))
            if stage.decimator is not None:
                reach += step * (len(stage.decimator.taps) // 2)
                step *= _FACTOR
        return watches

    def add(self, chunks: Sequence[NDArray[Any]], last: bool) -> None:
        """Take each channel's next ADC samples. `last` says that no more will come."""
        rows = self._amplitudes_and_phases(self.front_end.process(chunks))
        for level, stage in enumerate(self._stages):
            if rows.size == 0 and not last:
                break
            for estimator in stage.estimators:
                estimator.add(rows, flush=last)
            for number, watches in enumerate(self.watches):
                watches[level].add(*self._envelope(rows, number))
            if stage.decimator is None:
                self.slowest_rows = np.hstack([self.slowest_rows, rows])
            else:
                stage.decimator.queue.extend(rows.shape[1])[:] = rows
                rows = stage.decimator.run(flush=last)

    def _envelope(self, rows: Real, number: int) -> tuple[Real, Real]:
        """The amplitude and the phase, in `rows`, of one of the envelopes that are watched."""
        phase = rows[phase_row(number)]
        if self.has_reference:
            phase = phase - rows[phase_row(1)]
        return rows[amplitude_row(number)], phase

    def trace(self, number: int) -> tuple[Real, Real]:
        """The amplitude and the phase of a watched envelope, at the lowest rate."""
        return self._envelope(self.slowest_rows, number)

    def _amplitudes_and_phases(self, iq: Real) -> Real:
        """The rows of amplitude and phase for these rows of I and Q."""
        rows = np.empty_like(iq)
        if rows.size == 0:
            return rows
        for channel, polar in enumerate(self._polar):
            first = amplitude_row(channel)
            second = phase_row(channel)
            polar.convert(i=iq[first], q=iq[second], amplitude=rows[first], phase=rows[second])
        amplitude = rows[amplitude_row(0)]
        self.least_amplitude = min(self.least_amplitude, amplitude.min())
        self.greatest_amplitude = max(self.greatest_amplitude, amplitude.max())
        return rows

    def mean_amplitude(self, channel: int) -> float:
        """A channel's mean amplitude, in the unit of its samples."""
        return float(self._polar[channel].amplitude_sum / self._count)

    def amplitude_deviation(self, channel: int) -> float:
        """The rms deviation of a channel's amplitude from its mean, in the same unit."""
        mean_square = self._polar[channel].amplitude_squares / self._count
        variance = max(mean_square - self.mean_amplitude(channel) ** 2, 0)
        return float(np.sqrt(variance))

    def frequency_offset(self, channel: int) -> float:
        """How far a channel's tone lies above the design's carrier, on average, in Hz."""
        turns = self._polar[channel].phase / (2 * np.pi)
        return float(turns * self._rate / (self._count - 1))


def _plan_stages(rows: int, count: int, rate: float, top: float) -> list[_RateStage]:
    """The chain of decimators and estimators, from the highest rate to the lowest.

    Args:
        rows: How many signals go through it.
        count: How many samples each has at its input.
        rate: Their rate there, in Hz.
        top: The highest offset that is wanted, in Hz.
    """
    stages = []
    passed: list[FirDecimator] = []
    while True:
        decimator = FirDecimator(rows, _FACTOR, rate)
        is_last = decimator.outputs_from(count) < _SHORTEST_SEGMENT
        estimators = []
        clean_up_to = CLEAN_FRACTION * rate
        for size in _segment_sizes(count, is_last):
            high = min(clean_up_to, top)
            estimators.append(
                WelchEstimator(
                    rows=rows, size=size, count=count, rate=rate, high=high, decimators=passed
                )
            )
            clean_up_to /= _FACTOR  # A second estimator stands in for the next rate's.
        if is_last:
            stages.append(_RateStage(count, estimators, decimator=None))
            return stages
        stages.append(_RateStage(count, estimators, decimator))
        passed.append(decimator)
        count = decimator.outputs_from(count)
        rate /= _FACTOR


def _segment_sizes(count: int, is_last: bool) -> list[int]:
    """The segment's length for each estimator at a rate that has `count` samples."""
    # With a length that goes as √count, each rate has half the bin width of the one before, and
    # half the averages.
    power_of_two = 2 ** round(np.log2(_SEGMENT_OVER_ROOT * count**0.5))
    size = int(np.clip(power_of_two, _SHORTEST_SEGMENT, _LONGEST_SEGMENT))
    if not is_last:
        return [size]
    # The lowest offsets come from one segment as long as the record.
    if count > _WORTH_AVERAGING * size:
        return [size, count]
    return [count]
