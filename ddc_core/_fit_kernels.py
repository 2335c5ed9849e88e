"""The sample loops of the least-squares filter, compiled as those of `_kernels` are.

The signals are x, the samples; u, after DC rejection; v, after the filter, which here runs ahead of
the mixer; and y, after the mixer and the low-pass. An array v has its real and imaginary parts in
two rows. Each loop keeps one fixed order of arithmetic, however the input was split.
"""

import numpy as np

from ddc_core._kernels import Complex, Real, Samples, _multiply_add, _plus
from ddc_core.internal.jit import compiled

TAPS_AT_A_TIME = 4
"""The direct sums take this many taps in a step, so zeros fill the taps to a multiple of it."""

_TILE = 512  # So many outputs stay in the processor's first cache while every tap is added.


@compiled
def reject_dc(x: Samples, u: Real, state: Real, highpass: float | None, fir: bool | None) -> None:
    """Fill `u` from the samples `x`, through the DC rejection if there is one.

    Args:
        x: The samples.
        u: Room for the result.
        state: x[k-1], x[k-2] and u[k-1], as the last call left them.
        highpass: The DC high-pass's pole, or None.
        fir: True for u[k] = x[k] - x[k-2], or None. Never False: numba leaves a branch out of the
            loop only for None.
    """
    x1, x2, u1 = state[0], state[1], state[2]
    for k in range(len(x)):
        sample = float(x[k])
        if highpass is not None:
            u1 = _multiply_add(highpass, u1, sample - x1)
        elif fir is not None:
            u1 = sample - x2
        else:
            u1 = sample
        u[k] = u1
        x2 = x1
        x1 = sample
    state[0], state[1], state[2] = x1, x2, u1


@compiled
def sum_every_window(u: Real, taps: Real, v: Real, count: int) -> None:
    """v[k] = Σ taps[n] u[k + n] for the first `count` windows, many windows side by side."""
    for start in range(0, count, _TILE):
        stop = min(start + _TILE, count)
        real = v[0, start:stop]
        imag = v[1, start:stop]
        real[:] = 0
        imag[:] = 0
        for n in range(0, taps.shape[1], TAPS_AT_A_TIME):
            a0, a1, a2, a3 = taps[0, n], taps[0, n + 1], taps[0, n + 2], taps[0, n + 3]
            b0, b1, b2, b3 = taps[1, n], taps[1, n + 1], taps[1, n + 2], taps[1, n + 3]
            later = u[start + n :]
            for k in range(stop - start):
                u0, u1, u2, u3 = later[k], later[k + 1], later[k + 2], later[k + 3]
                half_of_real = _multiply_add(a1, u1, _multiply_add(a0, u0, real[k]))
                half_of_imag = _multiply_add(b1, u1, _multiply_add(b0, u0, imag[k]))
                real[k] = _multiply_add(a3, u3, _multiply_add(a2, u2, half_of_real))
                imag[k] = _multiply_add(b3, u3, _multiply_add(b2, u2, half_of_imag))


@compiled
def sum_spaced_windows(u: Real, taps: Real, v: Real, count: int, step: int) -> None:
    """v[j] = Σ taps[n] u[j·step + n] for the first `count` windows.

    Four partial sums go side by side, so that no addition has to wait for the one before it.
    """
    real, imag = taps[0], taps[1]
    for j in range(count):
        window = u[j * step :]
        s0 = s1 = s2 = s3 = 0j
        for group in range(len(real) // TAPS_AT_A_TIME):
            n = group * TAPS_AT_A_TIME
            s0 = _plus(s0, window[n], complex(real[n], imag[n]))
            s1 = _plus(s1, window[n + 1], complex(real[n + 1], imag[n + 1]))
            s2 = _plus(s2, window[n + 2], complex(real[n + 2], imag[n + 2]))
            s3 = _plus(s3, window[n + 3], complex(real[n + 3], imag[n + 3]))
        total = (s0 + s1) + (s2 + s3)
        v[0, j] = total.real
        v[1, j] = total.imag


@compiled
def slide(u: Real, k0: int, window: int, tables: Real, shift: Real, sums: Real, v: Real) -> None:
    """v for each new sample, from one sliding sum for each function of the filter's basis.

    The taps are w·f(n), where f(n + 1) = J f(n), as in `_sinusoids`. Time is cut into frames as
    long as the tables. For the sample k = t + p, at the place p in a frame that began at t::

        S = Σ u[m] f(t - m), over the L samples m in the window
        v[k] = (w J^p)·S

    So each step adds u[k] f(-p) to the sums S, and takes u[k - L] f(L - p) from them.

    Args:
        u: The last `window` samples, and then the new ones.
        k0: The number of the first new sample.
        window: The filter's length, L.
        tables: Four numbers for each function and each place p: f(-p), -f(L - p), and the real and
            imaginary parts of w J^p.
        shift: The matrix that takes the sums from one frame to the next.
        sums: The sliding sums, and in a second row their fresh copies. A sliding sum would keep
            its rounding errors for ever, so its copy starts from zero and only adds, and takes
            over once it spans a window.
        v: Room for the result.
    """
    functions, frame, _ = tables.shape
    count = len(u) - window
    done = 0
    while done < count:
        place = (k0 + done) % frame
        until_restart = window - ((k0 + done) % window)
        size = min(count - done, frame - place, until_restart)

        leaving = u[done:]
        entering = u[done + window :]
        real = v[0, done : done + size]
        imag = v[1, done : done + size]
        real[:] = 0
        imag[:] = 0
        for function in range(functions):
            table = tables[function, place:]
            sliding = sums[0, function]
            fresh = sums[1, function]
            for k in range(size):
                gained = table[k, 0] * entering[k]
                fresh += gained
                sliding += _multiply_add(table[k, 1], leaving[k], gained)
                real[k] = _multiply_add(table[k, 2], sliding, real[k])
                imag[k] = _multiply_add(table[k, 3], sliding, imag[k])
            sums[0, function] = sliding
            sums[1, function] = fresh

        if size == until_restart:
            sums[0] = sums[1]
            sums[1] = 0
        if place + size == frame:
            _apply(shift, sums[0])
            _apply(shift, sums[1])
        done += size


@compiled
def _apply(matrix: Real, vector: Real) -> None:
    """Multiply `vector` by `matrix`, in place."""
    before = vector.copy()
    for row in range(len(vector)):
        total = 0.0
        for column in range(len(vector)):
            total = _multiply_add(matrix[row, column], before[column], total)
        vector[row] = total


@compiled
def mix_and_smooth(
    v: Real,
    first: int,
    spacing: int,
    oscillator: Complex,
    turn: complex,
    step: int,
    pole: float | None,
    state: Complex,
    first_kept: int,
    keep_every: int,
    out: Complex,
) -> None:
    """Mix v down, pass it through any low-pass, and keep some of the results.

    Args:
        v: The filter's output.
        first: The place in `v` of the first value to mix.
        spacing: How far apart those values lie in `v`: `step`, or 1 if `v` holds no others.
        oscillator: e^(-iΔk) for each sample from the first that is mixed, apart from `turn`.
        turn: The rest of the oscillator's phase.
        step: How many samples lie from one that is mixed to the next.
        pole: The low-pass's pole, or None. Its factor 1 - `pole` is already in the taps.
        state: The low-pass's last output.
        first_kept: How many results come before the first that is kept.
        keep_every: How many results lie from one that is kept to the next.
        out: Room for the results that are kept.
    """
    y = state[0]
    wait = first_kept
    made = np.uint64(0)  # Unsigned indices need no check for negative ones.
    at = np.uint64(first)
    for k in range(np.uint64(0), np.uint64(len(oscillator)), np.uint64(step)):
        mixed = complex(v[0, at], v[1, at]) * (oscillator[k] * turn)
        at += np.uint64(spacing)
        y = mixed if pole is None else _plus(mixed, pole, y)
        if wait == 0:
            out[made] = y
            made += np.uint64(1)
            wait = keep_every
        wait -= 1
    state[0] = y
