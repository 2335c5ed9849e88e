"""Welch's method on samples that arrive in chunks, for every pair of several signals."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ddc_tools._measurement.arrays import Complex, Real
from ddc_tools.noise import _kernels
from ddc_tools.noise._decimators import FirDecimator
from ddc_tools.noise._queue import WindowQueue

_KAISER_BETA = 16
# With that window, a line fills this many bins on each side, and is then 122 dB down.
MAIN_LOBE = 5

# The bins are kept up to this fraction of the rate. That is past the part that is used, so that a
# line near its end still has noise on both sides.
_KEPT_FRACTION = 0.35
_LONG_RECORD = 2**20  # Samples.
_MOST_OVERLAPPING = 3  # A segment shares samples with at most this many later ones.


def segment_window(size: int) -> Real:
    """The window for a segment of `size` samples."""
    return np.kaiser(size, _KAISER_BETA)


class WelchEstimator:
    """The averaged cross-spectra of several rows of samples, at one resolution.

    Each segment loses its straight line, so a steady frequency offset leaves no trace in the
    spectrum of the phase.

    Args:
        rows: How many signals there are.
        size: How many samples a segment has.
        count: How many samples of each signal will come in all.
        rate: Their sample rate in Hz.
        high: The offset in Hz up to which this estimator is used.
        decimators: Those that the signals have passed, whose droop is divided out.

    Attributes:
        f: The bins' offsets in Hz, from 0 to somewhat past `high`.
        low: The offset in Hz from which this estimator is used. Below it, a finer one is.
        high: As given.
        noise_bandwidth: That of the window, in bins.
    """

    def __init__(
        self,
        *,
        rows: int,
        size: int,
        count: int,
        rate: float,
        high: float,
        decimators: Sequence[FirDecimator],
    ) -> None:
        self.low = 0.0
        self.high = high
        bins = int(_KEPT_FRACTION * size) + 1
        self.f: Real = fft.rfftfreq(size, 1 / rate)[:bins]
        self._rate = rate
        self._decimators = tuple(decimators)

        window = segment_window(size)
        self._window = window
        self.noise_bandwidth = size * np.sum(window**2) / np.sum(window) ** 2
        # The straight line's fit is weighted by the window, or a strong spur would tilt it.
        self._ramp: Real = np.arange(size, dtype=np.float64) - (size - 1) / 2
        self._mean_weights = window / window.sum()
        self._slope_weights = window * self._ramp / (window @ self._ramp**2)

        # More overlap wastes less of the record. A long one can afford the waste, and saves time.
        hop = size // 2 if count > _LONG_RECORD else size // 4
        self._queue = WindowQueue(rows, size, hop)
        self._sums = np.zeros((rows, rows, bins), dtype=complex)
        self._segments = 0

    @property
    def bin_width(self) -> float:
        """How far apart the bins lie, in Hz."""
        return float(self.f[1])

    def add(self, x: Real, flush: bool) -> None:
        """Take the next samples of each row. `flush` must be true for the last ones."""
        queue = self._queue
        queue.extend(x.shape[1])[:] = x
        count = queue.ready(flush)
        if count == 0:
            return
        segments = np.empty((count, len(x), queue.size))
        _kernels.detrend_and_window(
            queue.data,
            self._window,
            self._ramp,
            self._mean_weights,
            self._slope_weights,
            queue.hop,
            segments,
        )
        _kernels.accumulate(fft.rfft(segments), self._sums)
        queue.drop(count)
        self._segments += count

    def prewhitened_densities(self, rows: Real) -> Complex:
        """`densities` for `rows` of one segment's length, with less bias if they fall steeply.

        The window mixes each bin with its neighbours. Of 1/f² or 1/f³ noise, a low bin gains more
        from below than it loses upwards. The differences from sample to sample have a spectrum that
        is flatter by f², so theirs is estimated, and the gain of the differencing is divided out.
        """
        size = len(self._window)
        twin = WelchEstimator(
            rows=len(rows),
            size=size,
            count=size,
            rate=self._rate,
            high=self.high,
            decimators=self._decimators,
        )
        twin.add(np.pad(np.diff(rows), [(0, 0), (1, 0)], mode="edge"), flush=True)
        gain = 2 * np.sin(np.pi * np.maximum(self.f, self.bin_width) / self._rate)
        return np.asarray(twin.densities() / gain**2)

    @property
    def averages(self) -> float:
        """How many independent segments the overlapping ones are worth.

        Of K segments it is K / (1 + 2·Σ (1 - j/K)·c(j)²), where c(j) is the correlation of the
        window with itself, j hops later.
        """
        window = self._window
        redundancy = 0.0
        for hops in range(1, min(self._segments, _MOST_OVERLAPPING + 1)):
            shift = hops * self._queue.hop
            if shift < len(window):
                correlation = float((window[shift:] @ window[:-shift]) / (window @ window))
                redundancy += (1 - hops / self._segments) * correlation**2
        return self._segments / (1 + 2 * redundancy)

    def densities(self) -> Complex:
        """The two-sided cross-density of each pair of rows, per hertz, as [row, row, bin]."""
        # Only the sums with b ≤ a were kept. The others are their conjugates.
        sums = self._sums.copy()
        for a in range(len(sums)):
            for b in range(a):
                sums[b, a] = sums[a, b].conj()
        droop = np.prod([decimator.gain(self.f) for decimator in self._decimators], axis=0)
        window_energy = np.sum(self._window**2)
        return np.asarray(sums / (self._segments * self._rate * window_energy * droop**2))
