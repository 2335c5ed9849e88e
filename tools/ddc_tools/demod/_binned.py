"""An envelope of any length, reduced to the statistics of a few thousand bins in time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_tools._measurement.arrays import Complex, Real, ceil_divide

_BINS = 4096
_AMPLITUDE = 0  # The two rows of each bin's sums.
_PHASE = 1


class BinStatistics(NamedTuple):
    """For each bin, the mean, the variance, the least and the greatest of one quantity."""

    mean: Real
    variance: Real
    low: Real
    high: Real


def wrapped(angle: Real) -> Real:
    """The same angles, between -π and π."""
    return np.asarray(np.angle(np.exp(1j * angle)))


class BinnedEnvelope:
    """The statistics of an envelope's amplitude and phase, in bins of consecutive samples.

    Args:
        count: How many samples the envelope will have.
        cuts: The numbers of samples at which a bin must start, such as the ends of a span.

    Attributes:
        width: How many samples a bin has, unless a cut or the end shortens it.
        edges: Bin b holds the samples from number `edges[b]` up to `edges[b + 1]`.
        counts: How many samples each bin has.
    """

    def __init__(self, count: int, cuts: Iterable[int]) -> None:
        self.width = ceil_divide(count, _BINS)
        regular_edges = np.arange(0, count, self.width)
        self.edges = np.union1d(regular_edges, [*cuts, count]).astype(np.int64)
        self.counts = np.diff(self.edges)
        # `_kernels.gather` says what these two hold.
        self._origins = np.zeros(len(self.counts), dtype=complex)
        self._sums = np.zeros((len(self.counts), 2, 4))
        self._taken = 0

    def add(self, y: Complex) -> None:
        """Take the envelope's next samples."""
        from ddc_tools.demod._kernels import gather  # Importing numba is slow.

        gather(y, self._taken, self.edges, self._origins, self._sums)
        self._taken += len(y)

    def bins(self, start: int, stop: int) -> slice:
        """The bins that hold the samples from one cut, `start`, up to another, `stop`."""
        first, last = np.searchsorted(self.edges, [start, stop]).tolist()
        return slice(first, last)

    def adc_samples(self, bins: slice, decimate: int) -> range:
        """The ADC's samples behind these bins, if the envelope keeps one in `decimate`."""
        return range(int(self.edges[bins.start]) * decimate, int(self.edges[bins.stop]) * decimate)

    @property
    def amplitude(self) -> BinStatistics:
        """The amplitude in each bin, in the unit of the samples."""
        return self._statistics(_AMPLITUDE, origin=np.abs(self._origins))

    @property
    def phase(self) -> BinStatistics:
        """The phase in each bin, in radians."""
        return self._statistics(_PHASE, origin=np.angle(self._origins))

    def amplitude_over(self, bins: slice) -> tuple[float, float]:
        """The mean amplitude in these bins, and its rms deviation."""
        amplitude = self.amplitude
        return _pooled(amplitude.mean[bins], amplitude.variance[bins], self.counts[bins])

    def phase_over(self, bins: slice) -> tuple[float, float]:
        """The mean phase in these bins, and its rms deviation, in radians.

        Each bin's phase is taken within ±π of their circular mean, so ±180° does no harm.
        """
        phase = self.phase
        counts = self.counts[bins]
        centre = np.angle(np.sum(counts * np.exp(1j * phase.mean[bins])))
        from_centre = wrapped(phase.mean[bins] - centre)
        mean_from_centre, rms = _pooled(from_centre, phase.variance[bins], counts)
        return float(wrapped(centre + mean_from_centre)), rms

    def _statistics(self, row: int, origin: Real) -> BinStatistics:
        """The statistics in one `row` of the sums, which count from each bin's `origin`."""
        total, squares, low, high = self._sums[:, row].T
        mean = total / self.counts
        variance = np.maximum(squares / self.counts - mean**2, 0)
        return BinStatistics(
            mean=origin + mean, variance=variance, low=origin + low, high=origin + high
        )


def _pooled(means: Real, variances: Real, counts: NDArray[np.int64]) -> tuple[float, float]:
    """The mean and the rms deviation of all the samples in several bins."""
    mean = np.average(means, weights=counts)
    # The scatter within the bins and the scatter between them add as powers.
    variance = np.average(variances + (means - mean) ** 2, weights=counts)
    return float(mean), float(np.sqrt(variance))
