"""ADC samples of any length, reduced to the few thousand sums that a sine fit needs.

Frequencies in this file are in cycles a sample.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ddc_core.sampling import Sampling
from ddc_tools._measurement.arrays import Complex, Real, ceil_divide
from ddc_tools._measurement.tones import ToneSpectrum, aliased_frequency, room_around
from ddc_tools.captures import Capture

MOST_MISTUNING = 0.02  # Of `room_around` the carrier. A tone further off is not the carrier.
OVER_LEAKAGE = 1e-3  # A line counts if it is above this part of the strongest.

_BINS = 4096
_TABLE = 1024  # Samples of the oscillator, few enough to stay in the fastest cache.
_MOST_TURN_IN_A_BIN = 0.1  # A tone that would turn by more is mixed with its own frequency.
_MAIN_LOBE = 7  # The half-width of a line in a `ToneSpectrum`, in its bins.


@dataclass(frozen=True, kw_only=True)
class ToneSums:
    """One channel's samples, summed in bins of equal width, with and without a mixer.

    The sample numbers k count from the start of `span`.

    Attributes:
        sampling: Where the carrier is said to be.
        span: The capture's samples that the sums are made for.
        shift: How far above that carrier the mixer's frequency lies.
        has_stronger_tone: Whether the strongest tone is too far off to be the carrier.
        width: How many samples a bin has. The last may have fewer.
        edges: Bin b holds the samples from k = `edges[b]` up to `edges[b + 1]`.
        mixed: Each bin's sum of x[k] e^(-2πifk), with the mixer's frequency `f`.
        plain: Each bin's sum of x[k].
        table: The real and the imaginary part of e^(-2πifk), for the first values of k.
    """

    sampling: Sampling
    span: range
    shift: float
    has_stronger_tone: bool
    width: int
    edges: NDArray[np.int64]
    mixed: Complex
    plain: Real
    table: Real

    @classmethod
    def empty(cls, capture: Capture, sampling: Sampling, span: range) -> Self:
        """Sums that are ready for the samples `span` of `capture`, and have had none yet."""
        width = ceil_divide(len(span), _BINS)
        edges = np.append(np.arange(0, len(span), width), len(span))
        spectrum = ToneSpectrum.around(sampling, capture, span.start, span.stop)
        shift, has_stronger_tone = _locate_tone(spectrum, sampling)
        if abs(shift) * width < _MOST_TURN_IN_A_BIN:
            shift = 0.0  # The fit can find so small a mistuning from the sums.
        k = np.arange(min(width, _TABLE))
        oscillator = np.exp(-2j * np.pi * (_cycles_a_sample(sampling) + shift) * k)
        return cls(
            sampling=sampling,
            span=span,
            shift=shift,
            has_stronger_tone=has_stronger_tone,
            width=width,
            edges=edges,
            mixed=np.zeros(len(edges) - 1, dtype=complex),
            plain=np.zeros(len(edges) - 1),
            table=np.array([oscillator.real, oscillator.imag]),
        )

    @property
    def f(self) -> float:
        """The mixer's frequency."""
        return _cycles_a_sample(self.sampling) + self.shift

    @property
    def covered(self) -> range:
        """The capture's samples that the bins hold."""
        return self.span[int(self.edges[0]) : int(self.edges[-1])]

    @property
    def counts(self) -> NDArray[np.int64]:
        """How many samples each bin has."""
        return np.diff(self.edges)

    @property
    def centres(self) -> Real:
        """The k at the middle of each bin."""
        return (self.edges[:-1] + self.edges[1:] - 1) / 2

    @property
    def middle(self) -> float:
        """The k at the middle of all the bins."""
        return float(self.edges[0] + self.edges[-1] - 1) / 2

    def add(self, x: NDArray[Any], first: int) -> None:
        """Take the capture's samples `x`, which start at its sample `first`."""
        from ddc_tools.demod._kernels import mix_into_bins  # Importing numba is slow.

        skipped = max(self.span.start - first, 0)
        wanted = x[skipped : max(self.span.stop - first, 0)]
        # The loop is compiled for two types, and only for arrays that cannot be written.
        loop_type = np.int16 if x.dtype == np.int16 else np.float64
        block = np.ascontiguousarray(wanted, loop_type)
        block.setflags(write=False)
        k = first + skipped - self.span.start
        mix_into_bins(block, k, self.width, self.f, self.table, self.mixed, self.plain)

    def within(self, start: int, stop: int) -> Self:
        """The bins that lie wholly among the capture's samples from `start` up to `stop`."""
        first = int(np.searchsorted(self.edges, start - self.span.start))
        first = min(first, len(self.edges) - 1)
        last = int(np.searchsorted(self.edges, stop - self.span.start, side="right")) - 1
        last = max(first, last)
        return replace(
            self,
            edges=self.edges[first : last + 1],
            mixed=self.mixed[first:last],
            plain=self.plain[first:last],
        )

    def of_phasor(self, f: float) -> Complex:
        """Each bin's sum of e^(2πifk), by the formula for a geometric series."""
        f -= round(f)
        magnitude = self.counts * np.sinc(f * self.counts) / np.sinc(f)
        return np.asarray(magnitude * np.exp(2j * np.pi * ((f * self.centres) % 1)))


def _cycles_a_sample(sampling: Sampling) -> float:
    """M/N without its whole cycles."""
    return (sampling.m % sampling.n) / sampling.n


def _locate_tone(spectrum: ToneSpectrum, sampling: Sampling) -> tuple[float, bool]:
    """How far the tone lies above the named carrier, and whether another tone is stronger.

    The distance is 0 if no tone stands out, or if the strongest is not the carrier.
    """
    strongest = spectrum.strongest()
    if strongest is None:
        return 0.0, False
    carrier = aliased_frequency(sampling, 1)
    distance = strongest - carrier
    if abs(distance) * spectrum.size > _MAIN_LOBE:
        leakage = OVER_LEAKAGE * spectrum.amplitude.max()
        has_own_line = spectrum.amplitude_at(carrier) > max(spectrum.noise_limit, leakage)
        if has_own_line or abs(distance) > MOST_MISTUNING * room_around(sampling):
            return 0.0, True
    is_mirrored = _cycles_a_sample(sampling) > 0.5
    return (-distance if is_mirrored else distance), False
