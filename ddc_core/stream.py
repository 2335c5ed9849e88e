"""The floating-point downconverter: it holds the state, and feeds the compiled loops."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ddc_core._fit_stream import FitEngine
from ddc_core._lti import Complex
from ddc_core.internal import checks
from ddc_core.internal.gain import HasParts, Parts, constant_gain
from ddc_core.sampling import Sampling

__all__ = ["Stream"]

_BLOCK = 2**16  # Samples handled at a time, where they need converting or a table of their own.
_SHORTEST_TABLE = 256  # A shorter table would restart the compiled inner loop too often.
_COMPILED = ("two-sample", "moving-average", "notch")  # The methods that `_kernels` has loops for.


class Stream:
    """A running downconverter, made by `Design.stream`.

    However the input is split into chunks, the output is the same to the last bit. A stream can be
    pickled at any point, and the copy goes on from there.
    """

    def __init__(self, design: HasParts) -> None:
        parts = design._parts
        self._engine: _CompiledEngine | FitEngine | _ScipyEngine
        if parts.fit is not None:
            self._engine = FitEngine(parts, parts.fit)
        elif parts.method in _COMPILED:
            self._engine = _CompiledEngine(parts, constant_gain(design))
        else:
            self._engine = _ScipyEngine(parts)

    def process(self, chunk: ArrayLike) -> NDArray[np.complex128]:
        """Take the next real samples, and return the output samples that they complete.

        Raises:
            ValueError: If a sample is complex or not finite. The stream is then unchanged.
        """
        x = checks.samples(chunk, self._engine.count)
        return self._engine.process(x)


class _ScipyEngine:
    """Runs any filters in a row through SciPy, so that a new method works before it has a loop.

    Attributes:
        count: How many samples it has taken.
    """

    def __init__(self, parts: Parts) -> None:
        self.count = 0
        self._sampling = parts.sampling
        self._decimate = parts.decimate
        # The extra zero makes SciPy use its recursion, whose rounding does not depend on chunks.
        self._stages = [(stage.b, np.append(stage.a, 0)) for stage in parts.filters]
        self._states = [np.zeros(max(len(b), len(a)) - 1, dtype=complex) for b, a in self._stages]

    def process(self, x: NDArray[Any]) -> Complex:
        """The outputs that the next samples `x` complete."""
        from scipy.signal import lfilter

        if len(x) == 0:
            return np.zeros(0, dtype=complex)
        k = np.arange(self.count, self.count + len(x))
        y = 2 * self._sampling.carrier(-k) * x
        for (b, a), state in zip(self._stages, self._states, strict=True):
            y, state[:] = lfilter(b, a, y, zi=state)
        first_kept = self._decimate - 1 - (self.count % self._decimate)
        self.count += len(x)
        return np.asarray(y[first_kept :: self._decimate])


class _CompiledEngine:
    """Runs a design through the loops of `_kernels`, whose docstrings explain each setting.

    Args:
        parts: The design.
        gain: Its `constant_gain`.

    Attributes:
        count: How many samples it has taken.
    """

    def __init__(self, parts: Parts, gain: complex) -> None:
        from ddc_core._kernels import STATE_SIZE

        self.count = 0
        self._sampling = parts.sampling
        self._decimate = parts.decimate
        self._state = np.zeros(STATE_SIZE, dtype=complex)

        # Each stage that the design lacks is None, so that its loop is compiled without it.
        self._highpass_pole = parts.highpass_pole
        has_fir = parts.dc is not None and parts.highpass_pole is None
        self._fir = True if has_fir else None
        self._decimator = parts.decimate if parts.decimate > 1 else None

        self._window = None
        if parts.method == "moving-average":
            self._window = np.zeros(len(parts.image.b))

        self._notch_pole = None
        if parts.method == "notch":
            notch_pole = complex(-parts.image.a[-1])
            if notch_pole != 0:  # With r = 0 the notch is two-sample reconstruction.
                self._notch_pole = notch_pole

        # The low-pass is early if it runs ahead of the decimator, and late if behind it.
        self._early_pole = None
        self._late_pole = 0.0
        if parts.lowpass is not None:
            (lowpass,) = parts.lowpass._sections  # Written out, F(z^D) would have D terms.
            gain = gain * lowpass.b[0]
            pole = float(-lowpass.a[1].real)
            if lowpass.step == 1:
                self._early_pole = pole
            else:
                self._late_pole = pole

        rows = _table_rows(parts.sampling) if self._window is None else len(self._window)
        self._table = gain * _oscillator_table(parts.sampling, rows)
        self._table_repeats = rows >= parts.sampling.n

        # Accumulate and dump: each output is the sum of one window, and nothing else.
        window_is_period = self._window is not None and len(self._window) == parts.decimate
        self._dumps = window_is_period and parts.dc is None and self._early_pole is None

    def process(self, x: NDArray[Any]) -> Complex:
        """The outputs that the next samples `x` complete."""
        waiting = self.count % self._decimate
        out = np.empty((waiting + len(x)) // self._decimate, dtype=complex)

        # The loops are compiled for two types. Any other is converted, a block at a time.
        loop_type = np.int16 if x.dtype == np.int16 else np.float64
        in_one_go = x.dtype == loop_type and x.flags.c_contiguous and self._table_repeats
        run = self._run_by_windows if self._dumps else self._run_by_samples
        taken = 0
        made = 0
        while taken < len(x):
            size = len(x) if in_one_go else _BLOCK - (self.count % _BLOCK)
            block = np.require(x[taken : taken + size], loop_type, ("CONTIGUOUS", "ALIGNED"))
            # numba would compile each loop twice, for arrays that can be written and for others.
            read_only = block.view()
            read_only.flags.writeable = False
            made += run(read_only, out[made:])
            taken += len(block)
        return out

    def _run_by_samples(self, x: NDArray[Any], out: Complex) -> int:
        """Take the samples `x`, put their outputs at the start of `out`, and return how many."""
        from ddc_core._kernels import every_sample

        table = self._table
        if not self._table_repeats:
            # The table covers one block. Turn it to the exact phase at which this block began.
            block_start = self.count - (self.count % _BLOCK)
            table = table * self._sampling.carrier(-block_start)
        # Keywords would make the call slower, which shows where the chunks are short.
        made = every_sample(
            x,
            out,
            table,
            self.count,
            self._state,
            self._highpass_pole,
            self._fir,
            self._window,
            self._notch_pole,
            self._early_pole,
            self._decimator,
            self._late_pole,
        )
        self.count += len(x)
        return made

    def _run_by_windows(self, x: NDArray[Any], out: Complex) -> int:
        """Like `_run_by_samples`, but with a short cut for the windows that lie wholly in `x`."""
        from ddc_core._kernels import whole_windows

        length = self._decimate
        start = (-self.count) % length  # The samples that finish a window begun earlier.
        windows = max(len(x) - start, 0) // length
        stop = start + windows * length

        made = 0
        if start > 0:
            made += self._run_by_samples(x[:start], out)
        if windows > 0:
            rows = x[start:stop].reshape(windows, length)
            whole_windows(rows, out[made:], self._table, self._late_pole, self._state)
            self.count += rows.size
            made += windows
        if stop < len(x):
            made += self._run_by_samples(x[stop:], out[made:])
        return made


def _table_rows(sampling: Sampling) -> int:
    """How long to make the oscillator's table: whole periods, or one block if that is shorter."""
    periods = 1 + _SHORTEST_TABLE // sampling.n
    return min(periods * sampling.n, _BLOCK)


def _oscillator_table(sampling: Sampling, rows: int) -> Complex:
    """For each of the first `rows` samples, the factors of u[k] and of u[k-1].

    With the mixer's c[k] = e^(-iΔk) and the zero z0 on the image, two-sample reconstruction is
    c[k] u[k] - z0 c[k-1] u[k-1]. The moving average uses the first column alone.
    """
    k = np.arange(rows)
    image_zero = complex(sampling.carrier(-2))
    of_this_sample = sampling.carrier(-k)
    of_last_sample = -image_zero * sampling.carrier(1 - k)
    return np.column_stack([of_this_sample, of_last_sample])
