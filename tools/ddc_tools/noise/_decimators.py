"""Filters that lower the rate: from ADC samples to slow envelopes, and on from there."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ddc_core import Design
from ddc_tools._measurement.arrays import Complex, Real
from ddc_tools._measurement.settling import startup_samples
from ddc_tools.noise import _kernels
from ddc_tools.noise._queue import WindowQueue

# With these four, whatever folds into the clean part of a decimator's output is 140 dB down.
CLEAN_FRACTION = 0.27  # The highest offset that can be used, over the output rate.
TAPS_PER_FACTOR = 14  # The filter's length, over the factor of decimation.
_CUTOFF = 0.72  # Over half the output rate.
_KAISER_BETA = 14.5

_BLOCK = 2**15  # Samples at a time, so that their envelope stays in the processor's cache.

_GRID_OVER_TAPS = 8  # A flat filter's gain is interpolated on a grid so much finer than fs/taps.
_LEAST_FLAT_GAIN = 0.03  # Its stop band counts as having this gain, lest it be divided by zero.


def kaiser_lowpass(order: int, cutoff: float) -> Real:
    """The `order` + 1 taps of a low-pass whose gain is 1/2 at `cutoff` times half the rate."""
    from_middle = np.arange(order + 1) - order / 2
    taps = np.sinc(cutoff * from_middle) * np.kaiser(order + 1, _KAISER_BETA)
    return np.asarray(taps / taps.sum())


class FlatFilter(NamedTuple):
    """A low-pass that takes the place of both the design's filter and the decimator's.

    Attributes:
        taps: Its taps.
        factor: It gives one output for so many ADC samples.
        centre: How far above the design's carrier its pass band is centred, in Hz.
    """

    taps: Real
    factor: int
    centre: float


class FirDecimator:
    """A linear-phase low-pass and a decimator, whose first output already has a full filter.

    Write the input into `queue`, and then call `run`.

    Args:
        rows: How many real signals it works on, which is an even number.
        factor: It gives one output for so many inputs.
        input_rate: The inputs' sample rate in Hz.
        taps: Those of the low-pass, if it is not to be the usual one for that factor.
    """

    def __init__(self, rows: int, factor: int, input_rate: float, taps: Real | None = None) -> None:
        if taps is None:
            taps = kaiser_lowpass(TAPS_PER_FACTOR * factor, _CUTOFF / factor)
        self.taps = taps
        self.queue = WindowQueue(rows, size=len(taps), hop=factor)
        self._input_rate = input_rate

    def outputs_from(self, inputs: int) -> int:
        """How many outputs so many `inputs` give."""
        return self.queue.windows_in(inputs)

    def gain(self, f: Real) -> Real:
        """The magnitude of the response at `f` Hz."""
        z = np.exp(2j * np.pi * f / self._input_rate)
        return np.asarray(np.abs(np.polyval(self.taps, z)))

    def run(self, flush: bool) -> Real:
        """The next outputs of each row. Unless `flush` is true, they may wait for a later call."""
        count = self.queue.ready(flush)
        out = np.empty((len(self.queue.data), count))
        if count:
            _kernels.decimate(self.queue.data, self.taps, self.queue.hop, out)
            self.queue.drop(count)
        return out


class FrontEnd:
    """The design's downconverter and then a `FirDecimator`, for each of several channels.

    A design with poles runs as a stream. One without merges with the mixer and the decimator's
    filter into one set of complex taps on the real samples, which is far quicker than making every
    sample of the envelope.

    Args:
        design: The downconverter, which has no decimator of its own.
        channels: How many channels there are.
        factor: There is one output for so many ADC samples.
        flat: A filter to use in place of the design's and the decimator's.

    Attributes:
        design: As given.
        flat: As given.
        decimator: The decimator.
        lead_in: How many ADC samples go into settling the design's filters, and give no output.
        rotation: A unit phasor that is still to be applied, k times to output k. The merged taps
            start the mixer's oscillator anew for each output, and this is its advance from one
            output to the next. For a stream it is 1.
    """

    def __init__(
        self, design: Design, channels: int, factor: int, flat: FlatFilter | None = None
    ) -> None:
        fs = design.sampling.fs
        self.design = design
        self.flat = flat
        self.decimator = FirDecimator(2 * channels, factor, fs, flat.taps if flat else None)
        self._has_poles = flat is None and len(design.filter.a) > 1
        if self._has_poles:
            self.lead_in = startup_samples(design)
            self.rotation = 1 + 0j
            self._streams = [design.stream() for _ in range(channels)]
            self._still_to_settle = self.lead_in
        else:
            if flat is None:
                taps = np.convolve(self.decimator.taps, design.filter.b)
            else:
                taps = flat.taps * np.exp(2j * np.pi * np.arange(len(flat.taps)) * flat.centre / fs)
            self.lead_in = len(taps) - len(self.decimator.taps)
            self.rotation = complex(design.sampling.carrier(-factor))
            oldest_first = taps[::-1]
            oscillator = design.sampling.carrier(-np.arange(len(oldest_first)))
            merged = 2 * oldest_first * oscillator
            self._merged_taps = np.array([merged.real, merged.imag])
            self._samples = WindowQueue(channels, size=len(merged), hop=factor)

    @property
    def reach(self) -> int:
        """How far the middle of the first output lies from the first ADC sample."""
        # Merged taps are centred half-way through their lead-in. A stream's is simply dropped.
        delay_of_taps = 0 if self._has_poles else self.lead_in // 2
        return self.lead_in - delay_of_taps + len(self.decimator.taps) // 2

    def response(self, f: Real) -> Complex:
        """The gain at the signed frequencies `f` in Hz, without the decimator's delay."""
        if self.flat is None:
            return self.design.response(f) * self.decimator.gain(f)
        size = fft.next_fast_len(_GRID_OVER_TAPS * len(self.flat.taps), real=True)
        grid = fft.rfftfreq(size, 1 / self.design.sampling.fs)
        gain = np.interp(abs(f - self.flat.centre), grid, abs(fft.rfft(self.flat.taps, size)))
        return np.asarray(np.maximum(gain, _LEAST_FLAT_GAIN), dtype=complex)

    def process(self, chunks: Sequence[NDArray[Any]]) -> Real:
        """Take each channel's next ADC samples, and return a row of I and a row of Q for each."""
        outputs = []
        for start in range(0, len(chunks[0]), _BLOCK):
            blocks = [chunk[start : start + _BLOCK] for chunk in chunks]
            if self._has_poles:
                outputs.append(self._through_streams(blocks))
            else:
                outputs.append(self._through_merged_taps(blocks))
        return np.hstack(outputs)

    def _through_merged_taps(self, blocks: Sequence[NDArray[Any]]) -> Real:
        queue = self._samples
        room = queue.extend(len(blocks[0]))
        for channel, block in enumerate(blocks):
            room[channel] = block
        count = queue.ready(flush=True)
        out = np.empty((2 * len(blocks), count))
        _kernels.downconvert(queue.data, self._merged_taps, queue.hop, out)
        queue.drop(count)
        return out

    def _through_streams(self, blocks: Sequence[NDArray[Any]]) -> Real:
        unsettled = min(self._still_to_settle, len(blocks[0]))
        self._still_to_settle -= unsettled
        room = self.decimator.queue.extend(len(blocks[0]) - unsettled)
        for channel, block in enumerate(blocks):
            y = self._streams[channel].process(block)
            _kernels.split(y[unsettled:], room[2 * channel], room[2 * channel + 1])
        return self.decimator.run(flush=True)
