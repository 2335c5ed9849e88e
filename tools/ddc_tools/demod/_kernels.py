"""The compiled loops that gather an envelope's statistics, and the sums for a sine fit."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.jit import compiled
from ddc_tools._measurement.arctangent import NOT_SMALL, small_angle
from ddc_tools._measurement.arrays import Complex, Real

_BATCH = 512  # Samples at a time, so that their amplitudes and phases stay in the fastest cache.
# A sum whose terms may be added in any order runs several at a time.
_in_any_order = partial(compiled, fastmath={"reassoc", "contract"})


@compiled
def gather(y: Complex, first: int, edges: NDArray[np.int64], origins: Complex, sums: Real) -> None:
    """Add the next samples of an envelope to the sums of the bins that they fall in.

    Amplitude and phase are counted from each bin's first sample, its origin. That keeps the sums
    small, and the phase away from ±180°.

    Args:
        y: The samples.
        first: The number of `y[0]` in the whole envelope.
        edges: Bin b holds the samples from number `edges[b]` up to `edges[b + 1]`.
        origins: Each bin's origin, which is filled in here.
        sums: `sums[b, 0]` holds the amplitude's sum, sum of squares, least and greatest in bin b,
            and `sums[b, 1]` the same for the phase in radians. All start at 0, which suits the
            least and the greatest too, since the origin is one of the bin's samples.
    """
    amplitudes = np.empty(_BATCH)
    phases = np.empty(_BATCH)
    b = np.searchsorted(edges, first, side="right") - 1
    done = 0
    while done < len(y):
        if first + done == edges[b]:
            origins[b] = y[done]
        end_of_bin = edges[b + 1] - first
        batch = y[done : min(end_of_bin, done + _BATCH)]
        _polar_from(origins[b], batch, amplitudes, phases)
        _add_to_sums(amplitudes, phases, len(batch), sums[b])
        done += len(batch)
        if done == end_of_bin:
            b += 1


@compiled
def _polar_from(origin: complex, y: Complex, amplitudes: Real, phases: Real) -> None:
    """Start `amplitudes` and `phases` with those of `y`, less those of `origin`."""
    magnitude = abs(origin)
    turn_back = origin.conjugate() / magnitude if magnitude else 1.0 + 0j
    for k in range(len(y)):  # No sums and no library calls, so that it runs several at a time.
        z = y[k] * turn_back
        amplitudes[k] = math.sqrt(z.real * z.real + z.imag * z.imag) - magnitude
        phases[k] = small_angle(z)
    for k in range(len(y)):
        if phases[k] == NOT_SMALL:
            phases[k] = np.angle(y[k] * turn_back)


@compiled
def _add_to_sums(amplitudes: Real, phases: Real, count: int, sums: Real) -> None:
    """Add the first `count` amplitudes and phases to the two rows of one bin's `sums`."""
    amplitude_sum, amplitude_squares, amplitude_low, amplitude_high = sums[0]
    phase_sum, phase_squares, phase_low, phase_high = sums[1]
    for k in range(count):
        amplitude = amplitudes[k]
        amplitude_sum += amplitude
        amplitude_squares += amplitude * amplitude
        phase = phases[k]
        phase_sum += phase
        phase_squares += phase * phase
        # A new extreme is rare, so one test that nearly always passes is the quickest way.
        if not (amplitude_low <= amplitude <= amplitude_high and phase_low <= phase <= phase_high):
            amplitude_low = min(amplitude_low, amplitude)
            amplitude_high = max(amplitude_high, amplitude)
            phase_low = min(phase_low, phase)
            phase_high = max(phase_high, phase)
    sums[0] = amplitude_sum, amplitude_squares, amplitude_low, amplitude_high
    sums[1] = phase_sum, phase_squares, phase_low, phase_high


@_in_any_order
def mix_into_bins(
    x: NDArray[Any], first: int, width: int, f: float, table: Real, mixed: Complex, plain: Real
) -> None:
    """Add the next ADC samples to the sums of the bins that they fall in.

    Args:
        x: The samples.
        first: The number k of `x[0]`, counted from the start of the first bin.
        width: How many samples a bin has.
        f: The mixer's frequency, in cycles a sample.
        table: The real and the imaginary part of e^(-2πifk), for the first values of k.
        mixed: Each bin's sum of x[k] e^(-2πifk).
        plain: Each bin's sum of x[k].
    """
    table_real = table[0]
    table_imaginary = table[1]
    done = 0
    while done < len(x):
        k = first + done
        b = k // width
        batch = x[done : done + min((b + 1) * width - k, len(table_real))]
        real = imaginary = total = 0.0
        for j in range(len(batch)):
            sample = float(batch[j])
            real += sample * table_real[j]
            imaginary += sample * table_imaginary[j]
            total += sample
        angle = -2 * math.pi * ((f * k) % 1)
        mixed[b] += complex(real, imaginary) * complex(math.cos(angle), math.sin(angle))
        plain[b] += total
        done += len(batch)
