"""The stream of the least-squares filter.

The filter runs ahead of the mixer, as complex taps on the real samples. A short window is summed
directly, and only where an output is needed. A long one slides, at a cost that does not depend on
its length.
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_core._least_squares import WindowFit, oscillator_table
from ddc_core._lti import Complex, Real
from ddc_core.internal.gain import Parts

_BLOCK = 2**13  # Samples handled at a time. Their work stays in the processor's cache.
_FRAME = 256  # Samples in the tables of the sliding sums.

# What the loops cost, in units of one tap of `sum_every_window`.
_COST_OF_A_SPACED_TAP = 4
_COST_OF_A_SLIDING_SUM = 24


class FitEngine:
    """Runs a design whose image filter is `fit` through the loops of `_fit_kernels`.

    Attributes:
        count: How many samples it has taken.
    """

    def __init__(self, parts: Parts, fit: WindowFit) -> None:
        self.count = 0
        self._sampling = parts.sampling
        self._decimate = parts.decimate
        gain = 2 + 0j  # The mixer's.

        self._dc_state = np.zeros(3)
        self._highpass_pole = parts.highpass_pole
        self._fir = None  # True or None, as `reject_dc` needs it.
        if parts.dc is not None:
            gain *= parts.dc.b[0]
            self._fir = True if parts.highpass_pole is None else None

        self._lowpass_state = np.zeros(1, dtype=complex)
        self._lowpass_pole = None
        self._step = parts.decimate  # The filter's output is needed once in so many samples.
        if parts.lowpass is not None:
            (lowpass,) = parts.lowpass._sections  # Written out, F(z^D) would have D terms.
            gain *= lowpass.b[0]
            self._lowpass_pole = float(-lowpass.a[1].real)
            self._step = lowpass.step

        self._sums = _cheapest_sums(fit, gain, self._step)
        self._oscillator = oscillator_table(parts.sampling, _BLOCK)
        self._filtered = np.zeros((2, _BLOCK))
        # The samples go one behind another, and the newest move back when the room runs out.
        self._samples = np.zeros(2 * self._sums.memory + _BLOCK)
        self._end = self._sums.memory

    def process(self, x: NDArray[Any]) -> Complex:
        """The outputs that the next samples `x` complete."""
        waiting = self.count % self._decimate
        out = np.empty((waiting + len(x)) // self._decimate, dtype=complex)

        # The first loop is compiled for two types. Any other is converted, a block at a time.
        loop_type = np.int16 if x.dtype == np.int16 else np.float64
        is_ready = x.dtype == loop_type and x.flags.c_contiguous and x.flags.aligned
        taken = 0
        while taken < len(x):
            block = x[taken : taken + _BLOCK - (self.count % _BLOCK)]
            if not is_ready:
                block = np.array(block, dtype=loop_type)
            # numba would compile the loop twice, for arrays that can be written and for others.
            block.flags.writeable = False
            made = (waiting + taken) // self._decimate
            self._run(block, out[made:])
            taken += len(block)
        return out

    def _run(self, x: NDArray[Any], out: Complex) -> None:
        """Take the samples `x`, which lie in one block, and put their outputs in `out`."""
        from ddc_core._fit_kernels import mix_and_smooth

        step = self._step
        skipped = (step - 1) - (self.count % step)  # New samples ahead of the first that is needed.
        first, spacing = self._sums.run(self._remember(x), self.count, skipped, self._filtered)

        place = self.count % _BLOCK
        until_kept = (self._decimate - 1) - (self.count % self._decimate)
        if skipped < len(x):
            # Keywords would make the call slower, which shows where the chunks are short.
            mix_and_smooth(
                self._filtered,
                first,
                spacing,
                self._oscillator[place + skipped : place + len(x)],
                self._oscillator_at(self.count - place),
                step,
                self._lowpass_pole,
                self._lowpass_state,
                until_kept // step,
                self._decimate // step,
                out,
            )
        self.count += len(x)

    def _remember(self, x: NDArray[Any]) -> Real:
        """The samples `x` after DC rejection, behind the earlier ones that the sums need."""
        from ddc_core._fit_kernels import reject_dc

        memory = self._sums.memory
        if self._end + len(x) > len(self._samples):
            self._samples[:memory] = self._samples[self._end - memory : self._end]
            self._end = memory
        start = self._end
        self._end += len(x)
        room = self._samples[start : self._end]
        reject_dc(x, room, self._dc_state, self._highpass_pole, self._fir)
        return self._samples[start - memory : self._end]

    def _oscillator_at(self, k: int) -> complex:
        """e^(-iΔk). For one sample, this is many times quicker than `Sampling.carrier`."""
        residue = (k * self._sampling.m) % self._sampling.n
        return cmath.exp(-2j * math.pi * (residue / self._sampling.n))


class _DirectSums:
    """Sums the whole window for one sample in every `step`, with the taps times `gain`.

    Attributes:
        memory: How many earlier samples `run` needs.
    """

    def __init__(self, fit: WindowFit, gain: complex, step: int) -> None:
        from ddc_core._fit_kernels import TAPS_AT_A_TIME

        filling = np.zeros(-fit.window % TAPS_AT_A_TIME)
        oldest_first = np.concatenate([filling, gain * fit.passband_taps[::-1]])
        self._taps = np.array([oldest_first.real, oldest_first.imag])
        self._step = step
        self.memory = len(oldest_first) - 1

    def run(self, u: Real, k0: int, skipped: int, v: Real) -> tuple[int, int]:
        """Filter the new samples of `u` into `v`.

        Args:
            u: The last `memory` samples, and then the new ones.
            k0: The number of the first new sample. Only `_SlidingSums` needs it.
            skipped: How many of those come before the first whose output is needed.
            v: Room for the real and the imaginary parts of the outputs.

        Returns:
            The place in `v` of the first output that is needed, and the spacing of the others.
        """
        from ddc_core._fit_kernels import sum_every_window, sum_spaced_windows

        new = len(u) - self.memory
        if self._step < _COST_OF_A_SPACED_TAP:  # Summing all `step` windows is cheaper than one.
            sum_every_window(u, self._taps, v, new)
            return skipped, self._step
        needed = len(range(skipped, new, self._step))
        sum_spaced_windows(u[skipped:], self._taps, v, needed, self._step)
        return 0, 1


class _SlidingSums:
    """Does the work of `_DirectSums` with one sliding sum for each sinusoid in the taps."""

    def __init__(self, fit: WindowFit, gain: complex, step: int) -> None:
        self._step = step
        self.memory = fit.window

        # The tables are those that `_fit_kernels.slide` describes, with p the place in a frame.
        basis = fit.lines.basis(fit.window)
        frame = min(_FRAME, fit.window)
        self._shift = basis.shift(frame)
        rising = basis.values(frame + 1)[1:]  # f(1) to f(frame)
        falling = rising[::-1].T  # f(frame - p), in column p
        entering = basis.shift(-frame) @ falling  # f(-p)
        leaving = basis.shift(fit.window - frame) @ falling  # f(L - p)
        weights = basis.advanced(gain * fit.weights, frame).T  # w J^p
        tables = np.stack([entering, -leaving, weights.real, weights.imag], axis=-1)
        self._tables = np.ascontiguousarray(tables)
        self._sums = np.zeros((2, len(fit.weights)))

    def run(self, u: Real, k0: int, skipped: int, v: Real) -> tuple[int, int]:
        """As `_DirectSums.run`."""
        from ddc_core._fit_kernels import slide

        slide(u, k0, self.memory, self._tables, self._shift, self._sums, v)
        return skipped, self._step


def _cheapest_sums(fit: WindowFit, gain: complex, step: int) -> _DirectSums | _SlidingSums:
    """The quicker way to filter, where one output in every `step` is needed."""
    direct = fit.window * min(1, _COST_OF_A_SPACED_TAP / step)
    sliding = len(fit.weights) * _COST_OF_A_SLIDING_SUM
    kind = _DirectSums if direct <= sliding else _SlidingSums
    return kind(fit, gain, step)
