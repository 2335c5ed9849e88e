"""The compiled inner loops of the spectrum analyser. A 2-D array holds one signal in each row."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.jit import compiled
from ddc_tools._measurement.arctangent import NOT_SMALL, small_angle
from ddc_tools._measurement.arrays import Complex, Real

# A sum runs several terms at a time only if the compiler may choose their order.
_compiled_sums = partial(compiled, fastmath={"reassoc", "contract"})


@compiled
def split(y: Complex, real: Real, imaginary: Real) -> None:
    """Copy the two parts of `y` into `real` and `imaginary`, in one pass."""
    for k in range(len(y)):
        real[k] = y[k].real
        imaginary[k] = y[k].imag


@_compiled_sums
def decimate(x: Real, taps: Real, step: int, out: Real) -> None:
    """Fill `out[row, j]` with the sum over t of `taps[t]` times `x[row, j * step + t]`.

    With symmetric taps, that is an FIR filter and a decimator. The number of rows must be even:
    two rows and two outputs are worked on side by side, so that four sums share each tap.
    """
    last = out.shape[1] - 1
    for upper in range(0, len(x), 2):
        lower = upper + 1
        for j0 in range(0, last + 1, 2):
            j1 = min(j0 + 1, last)  # An odd output at the end is worked out twice.
            upper0 = x[upper, j0 * step :]
            lower0 = x[lower, j0 * step :]
            upper1 = x[upper, j1 * step :]
            lower1 = x[lower, j1 * step :]
            upper_sum0 = lower_sum0 = upper_sum1 = lower_sum1 = 0.0
            for t in range(len(taps)):
                upper_sum0 += taps[t] * upper0[t]
                lower_sum0 += taps[t] * lower0[t]
                upper_sum1 += taps[t] * upper1[t]
                lower_sum1 += taps[t] * lower1[t]
            out[upper, j0] = upper_sum0
            out[lower, j0] = lower_sum0
            out[upper, j1] = upper_sum1
            out[lower, j1] = lower_sum1


@_compiled_sums
def downconvert(x: Real, taps: Real, step: int, out: Real) -> None:
    """Filter and decimate real rows with complex taps, as `decimate` does with real ones.

    `taps` has a row of real parts and a row of imaginary parts. Row r of `x` gives I in row 2r of
    `out`, and Q in row 2r + 1. Three outputs are worked on side by side, to share each tap.
    """
    real_taps = taps[0]
    imaginary_taps = taps[1]
    last = out.shape[1] - 1
    for row in range(len(x)):
        i = out[2 * row]
        q = out[2 * row + 1]
        for j0 in range(0, last + 1, 3):
            j1 = min(j0 + 1, last)  # The last output may be worked out more than once.
            j2 = min(j0 + 2, last)
            x0 = x[row, j0 * step :]
            x1 = x[row, j1 * step :]
            x2 = x[row, j2 * step :]
            i0 = q0 = i1 = q1 = i2 = q2 = 0.0
            for t in range(len(real_taps)):
                i0 += real_taps[t] * x0[t]
                q0 += imaginary_taps[t] * x0[t]
                i1 += real_taps[t] * x1[t]
                q1 += imaginary_taps[t] * x1[t]
                i2 += real_taps[t] * x2[t]
                q2 += imaginary_taps[t] * x2[t]
            i[j0], q[j0] = i0, q0
            i[j1], q[j1] = i1, q1
            i[j2], q[j2] = i2, q2


@compiled
def polar(
    i: Real,
    q: Real,
    rotation: complex,
    previous: complex,
    previous_phase: float,
    amplitude: Real,
    phase: Real,
) -> None:
    """Fill `amplitude` and `phase` with those of the samples i + jq. The phase is unwrapped.

    Args:
        i: The real parts. There is at least one.
        q: The imaginary parts.
        rotation: A unit phasor whose angle is added to each step of the phase.
        previous: The sample before the first.
        previous_phase: Its unwrapped phase in radians.
        amplitude: Where to write the amplitudes.
        phase: Where to write the phases, in radians.
    """
    for k in range(len(i)):
        amplitude[k] = math.sqrt(i[k] * i[k] + q[k] * q[k])

    # First `phase` gets the step to each sample from the one before. This loop has no sums and no
    # library calls, and indexes every array alike, so that it runs several samples at a time.
    old_i, old_q = i[:-1], q[:-1]
    new_i, new_q = i[1:], q[1:]
    steps = phase[1:]
    for k in range(len(steps)):
        change = complex(new_i[k], new_q[k]) * complex(old_i[k], -old_q[k]) * rotation
        steps[k] = small_angle(change)
    phase[0] = NOT_SMALL

    # Then the missing steps are worked out, and all of them are summed.
    total = previous_phase
    for k in range(len(i)):
        step = phase[k]
        if step == NOT_SMALL:
            old = previous if k == 0 else complex(i[k - 1], q[k - 1])
            change = complex(i[k], q[k]) * old.conjugate() * rotation
            step = math.atan2(change.imag, change.real)
        total += step
        phase[k] = total


@_compiled_sums
def detrend_and_window(
    x: Real, window: Real, ramp: Real, mean_weights: Real, slope_weights: Real, hop: int, out: Real
) -> None:
    """Fill `out[segment, row]` with a segment of that row, less its straight line, times `window`.

    Args:
        x: The rows. Segment s starts at their sample s·`hop`, and is as long as the window.
        window: The window.
        ramp: Each sample's distance from the middle of a segment.
        mean_weights: The weights of the sum that gives a segment's mean.
        slope_weights: Those of the sum that gives its slope.
        hop: How many samples apart the segments start.
        out: Where to write them.
    """
    size = len(window)
    for segment in range(len(out)):
        for row in range(len(x)):
            samples = x[row, segment * hop :]
            result = out[segment, row]
            # An unwrapped phase may be huge, so the sums count from the middle sample.
            origin = samples[size // 2]
            mean = 0.0
            slope = 0.0
            for k in range(size):
                mean += mean_weights[k] * (samples[k] - origin)
                slope += slope_weights[k] * (samples[k] - origin)
            for k in range(size):
                result[k] = window[k] * (samples[k] - (origin + mean) - slope * ramp[k])


@compiled
def accumulate(spectra: Complex, sums: Complex) -> None:
    """Add to `sums[a, b]`, for b ≤ a, row a's spectrum times the conjugate of row b's.

    `spectra[segment, row]` is one spectrum, and every segment is added. Bins beyond those of `sums`
    are left out.
    """
    for segment in range(len(spectra)):
        for a in range(len(sums)):
            for b in range(a + 1):
                for k in range(sums.shape[2]):
                    sums[a, b, k] += spectra[segment, a, k] * spectra[segment, b, k].conjugate()


@compiled
def roughness(
    amplitude: Real,
    phase: Real,
    done: int,
    width: int,
    sums: Real,
    peaks: Real,
    places: NDArray[np.int64],
) -> None:
    """Add the squared second differences of an envelope to the blocks of a `RoughnessWatch`.

    Args:
        amplitude: The amplitudes. Their second differences go into row 0 of each result.
        phase: The phases. Theirs, times the amplitude, go into row 1.
        done: How many second differences came before these.
        width: How many a block has, but for the last, which takes all the rest.
        sums: The sum of the squares, as [row, block].
        peaks: The greatest square.
        places: The number of the second difference that gave it.
    """
    count = len(amplitude) - 2
    last_block = sums.shape[1] - 1
    start = 0
    while start < count:
        block = min((done + start) // width, last_block)
        stop = count if block == last_block else min((block + 1) * width - done, count)
        a = amplitude[start : stop + 2]
        p = phase[start : stop + 2]
        amplitude_sum = phase_sum = 0.0
        amplitude_peak, phase_peak = peaks[0, block], peaks[1, block]
        for k in range(stop - start):
            of_amplitude = (a[k] - 2 * a[k + 1] + a[k + 2]) ** 2
            of_phase = (a[k + 1] * (p[k] - 2 * p[k + 1] + p[k + 2])) ** 2
            amplitude_sum += of_amplitude
            phase_sum += of_phase
            if of_amplitude > amplitude_peak:
                amplitude_peak = of_amplitude
                places[0, block] = done + start + k
            if of_phase > phase_peak:
                phase_peak = of_phase
                places[1, block] = done + start + k
        sums[0, block] += amplitude_sum
        sums[1, block] += phase_sum
        peaks[0, block], peaks[1, block] = amplitude_peak, phase_peak
        start = stop
