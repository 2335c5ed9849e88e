"""The tones in the ADC's samples, from a few segments of a capture of any length.

Frequencies in this file are in cycles a sample, from 0 to 1/2.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ddc_core.sampling import Sampling
from ddc_core.signals import spectrum
from ddc_tools._measurement.arrays import Real, ceil_divide
from ddc_tools.captures import Capture

STANDS_OUT = 5  # A tone's amplitude is over this many times the spectrum's median.
LONGEST_SEGMENT = 2**14
_MOST_SEGMENTS = 8
_FEWEST_FOR_A_SPECTRUM = 512  # Samples.
_CYCLES_IN_A_SEGMENT = 16  # A carrier with fewer is slow, and its samples are averaged in groups.
_AT_A_TIME = 2**18  # Samples that are read for averaging.
_SAME_LINE = 3  # Bins.
_TINY = 1e-300  # Keeps a logarithm finite.


@dataclass(frozen=True)
class AveragedCapture:
    """A capture at a lower rate: the means of its samples, `step` at a time from `first` on."""

    capture: Capture
    first: int
    step: int

    def __len__(self) -> int:
        return (len(self.capture) - self.first) // self.step

    def read(self, start: int, stop: int) -> Real:
        """The means from number `start` up to `stop`."""
        means = []
        groups = max(1, _AT_A_TIME // self.step)
        for group in range(start, stop, groups):
            end = min(group + groups, stop)
            x = self.capture.read(self.first + group * self.step, self.first + end * self.step)
            means.append(x.reshape(-1, self.step).mean(axis=1, dtype=float))
        return np.concatenate(means)


Samples = Capture | AveragedCapture
"""Something that has a length, and can `read` its samples."""


def segment_ranges(start: int, stop: int) -> list[range]:
    """Up to eight segments of equal length, spread evenly over the samples `start` to `stop`."""
    size = min(stop - start, LONGEST_SEGMENT)
    count = min(ceil_divide(stop - start, size), _MOST_SEGMENTS)
    firsts = np.linspace(start, stop - size, count).astype(int).tolist()
    return [range(first, first + size) for first in firsts]


def read_segments(capture: Samples, start: int, stop: int, at_least: int = 0) -> list[Real]:
    """The samples in the `segment_ranges` from `start` to `stop`.

    A span of fewer than `at_least` samples is first widened on both sides, as far as the capture
    allows.
    """
    widening = max(at_least - (stop - start), 0) // 2
    start = max(start - widening, 0)
    stop = min(stop + widening, len(capture))
    parts = segment_ranges(start, stop)
    return [capture.read(part.start, part.stop).astype(float) for part in parts]


def slow_carrier_view(
    sampling: Sampling, capture: Capture, start: int, stop: int
) -> tuple[AveragedCapture, int] | None:
    """For a carrier too slow for a segment, a view in which it is not, and how much of it to read.

    Returns:
        The view, and how many of its means make up the middle of the samples from `start` to
        `stop`. None if the carrier is quick enough as it is.
    """
    wanted = math.ceil(_CYCLES_IN_A_SEGMENT / aliased_frequency(sampling, 1))
    samples = min(wanted, stop - start)
    step = ceil_divide(samples, LONGEST_SEGMENT)
    if step == 1:
        return None
    first = (start + stop - samples) // 2
    return AveragedCapture(capture, first, step), samples // step


def flat_window(size: int) -> Real:
    """A window that is flat but for a twentieth at each end, so a pulse shows wherever it lies."""
    twentieths_from_an_end = 10 - abs(np.linspace(-10, 10, size))
    return np.asarray(np.sin(np.pi / 2 * np.minimum(1, twentieths_from_an_end)) ** 2)


def room_around(sampling: Sampling) -> float:
    """How far the carrier lies from the nearer of zero and half the sample rate."""
    carrier = aliased_frequency(sampling, 1)
    return min(carrier, 0.5 - carrier)


def aliased_frequency(sampling: Sampling, harmonic: int) -> float:
    """Where a harmonic of the carrier shows in the ADC's samples. Harmonic 1 is the carrier."""
    steps = (harmonic * sampling.m) % sampling.n  # In units of 1/N cycle.
    return min(steps, sampling.n - steps) / sampling.n


@dataclass(frozen=True)
class ToneSpectrum:
    """The amplitude spectrum of the ADC's samples, less their offset.

    Attributes:
        f: The frequency of each bin.
        amplitude: The amplitude that a tone in that bin would have, in the unit of the samples.
        size: How many samples each transform had. The bins are 1/`size` apart.
    """

    f: Real
    amplitude: Real
    size: int

    @classmethod
    def of(cls, capture: Samples, start: int, stop: int) -> Self:
        """The mean spectrum of a few segments of the samples from `start` to `stop`."""
        segments = read_segments(capture, start, stop, at_least=_FEWEST_FOR_A_SPECTRUM)
        size = len(segments[0])
        powers = []
        for segment in segments:
            _, two_sided = spectrum(segment - segment.mean())
            powers.append(two_sided**2)
        power = np.mean(powers, axis=0)

        # Zero frequency is in the middle. The negative side is taken, as it holds the bin at 1/2.
        middle = size // 2
        one_sided = power[middle::-1]
        return cls(f=np.arange(middle + 1) / size, amplitude=2 * np.sqrt(one_sided), size=size)

    @classmethod
    def around(cls, sampling: Sampling, capture: Capture, start: int, stop: int) -> Self:
        """As `of`, but finer and narrower if that is what it takes to show a slow carrier."""
        usual = cls.of(capture, start, stop)
        slow = slow_carrier_view(sampling, capture, start, stop)
        if slow is None:
            return usual
        view, count = slow
        coarse = cls.of(view, 0, count)
        fine = replace(coarse, f=coarse.f / view.step, size=coarse.size * view.step)
        # Averaging weakens or hides what lies beyond the lower half of the fine spectrum. A
        # stronger tone there may be the real carrier.
        hidden = usual.amplitude[usual.f > fine.f[-1] / 2]
        return usual if hidden.max() > fine.amplitude.max() else fine

    @property
    def noise_limit(self) -> float:
        """The amplitude above which a tone stands out of the noise."""
        return STANDS_OUT * float(np.median(self.amplitude))

    def amplitude_at(self, f: float) -> float:
        """The amplitude at the frequency `f`, which may lie between two bins."""
        return float(np.interp(f, self.f, self.amplitude))

    def strongest_apart_from(self, frequencies: list[float]) -> float | None:
        """The frequency of the strongest tone at none of `frequencies`, if one stands out."""
        level = self.amplitude
        inner = level[1:-1]
        is_peak = (inner > level[:-2]) & (inner >= level[2:])
        peaks = 1 + np.flatnonzero(is_peak & (inner > self.noise_limit))
        distances = abs(self.f[peaks, None] - frequencies).min(axis=1)
        others = peaks[distances * self.size > _SAME_LINE]
        return float(self.f[others[level[others].argmax()]]) if len(others) else None

    def strongest(self) -> float | None:
        """The frequency of the strongest tone, or None if none stands out of the noise."""
        peak = int(self.amplitude.argmax())
        if self.amplitude[peak] <= self.noise_limit:
            return None
        if peak == 0 or peak == len(self.f) - 1:
            return float(self.f[peak])
        # The window's main lobe is close to a Gaussian, whose logarithm is a parabola.
        around_peak = np.maximum(self.amplitude[peak - 1 : peak + 2], _TINY)
        left, top, right = np.log(around_peak)
        vertex = (right - left) / (2 * (2 * top - left - right))  # In bins from the peak.
        return float(self.f[peak] + vertex / self.size)
