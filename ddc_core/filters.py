"""The baseband filters H(z). Each follows the mixer and has a gain of 1 at zero frequency."""

import math
from collections.abc import Iterable
from functools import reduce

import numpy as np

from ddc_core._least_squares import checked_reject, checked_window, fit_of
from ddc_core._lti import Filter
from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_core.sampling import Sampling

__all__ = [
    "cic",
    "dc_fir",
    "dc_highpass",
    "iq",
    "least_squares",
    "lowpass",
    "moving_average",
    "notch",
    "telecom",
    "two_sample",
]

_NEAREST_POLE = 1e-13  # A double holds a smaller distance from z = 1 to fewer than three digits.


def iq() -> Filter:
    """(1 + z⁻¹)/2, the filter of IQ sampling: two-sample reconstruction at M/N = 1/4."""
    return Filter([1, 1]).normalized()


def moving_average(length: int) -> Filter:
    """The mean of the last `length` samples, with zeros at every multiple of fs/`length`."""
    taps = np.ones(checks.whole("length", length))
    return Filter(taps).normalized()


def two_sample(sampling: Sampling) -> Filter:
    """Two taps with a zero on the mixer's image, at z₀ = e^(-2iΔ)."""
    image = _carrier_at(sampling, -2)
    return Filter([1, -image]).normalized()


def notch(sampling: Sampling, r: float = 15 / 16) -> Filter:
    """(1 - z₀z⁻¹)/(1 - r z₀z⁻¹): the two-sample zero, narrowed by a pole of radius `r`."""
    image = _carrier_at(sampling, -2)
    pole = checks.pole("r", r) * image
    return Filter([1, -image], [1, -pole]).normalized()


def least_squares(
    sampling: Sampling, window: int | None = None, reject: Iterable[int] = ()
) -> Filter:
    """Of all filters of `window` taps with a zero on the image, the one with the least noise gain.

    It reads the carrier from a least-squares fit to the last L = `window` samples, and delays by
    (L - 1)/2 of them. L = 2 is two-sample reconstruction, and L = N is the moving average.

    Args:
        sampling: The ratio M/N.
        window: L, up to 2^20. By default, the shortest whose noise gain is within 1 dB of 1/L.
        reject: Harmonics that get a zero on both of their lines. 0 is the ADC's offset.

    Raises:
        ValueError: If a harmonic lands on the carrier, or the window is too short for its zeros.

    Example:
        >>> fit = least_squares(Sampling(7, 33), window=8, reject=(0, 2, 3))
        >>> print(f"{10 * math.log10(fit.noise_gain()):.3f} dB")
        -8.273 dB
    """
    checks.instance(argument("sampling"), sampling, Sampling)
    return fit_of(sampling, checked_window(window), checked_reject(reject)).filter


def dc_fir(sampling: Sampling) -> Filter:
    """(1 - z⁻²)/2 ahead of the mixer, moved to baseband: a zero on the DC spur."""
    spur_squared = _carrier_at(sampling, -2)
    return Filter([1, 0, -spur_squared]).normalized()


def dc_highpass(sampling: Sampling, p: float = 15 / 16) -> Filter:
    """(z - 1)/(z - `p`) ahead of the mixer, moved to baseband: a notch on the DC spur."""
    spur = _carrier_at(sampling, -1)
    pole = checks.pole("p", p) * spur
    return Filter([1, -spur], [1, -pole]).normalized()


def lowpass(bandwidth: float, fs: float = 1.0) -> Filter:
    """(1 - a)/(1 - a z⁻¹) with a = exp(-2π·`bandwidth`/`fs`), both in Hz."""
    _below_nyquist("the low-pass bandwidth", bandwidth, fs)
    a = math.exp(-2 * math.pi * bandwidth / fs)
    if 1 - a < _NEAREST_POLE:
        raise ValueError(
            f"the low-pass bandwidth of {bandwidth:g} Hz is too narrow for double precision at a "
            f"rate of {fs:g} Hz: decimate first"
        )
    return Filter([1 - a], [1, -a])


def telecom(passband: float, stopband: float, fs: float = 1.0, taps: int = 85) -> Filter:
    """An equiripple, linear-phase channel filter, which delays by (`taps` - 1)/2 samples.

    It is flat up to `passband` Hz and rejects from `stopband` Hz on, with a ripple there of one
    tenth of that in the passband.
    """
    from scipy.signal import remez

    _below_nyquist("the stopband edge", stopband, fs)
    if checks.positive("the passband edge", passband) >= stopband:
        raise ValueError(f"the passband edge ({passband:g} Hz) must lie below the stopband edge")
    taps = checks.whole("taps", taps, least=3)
    edges = [0, passband, stopband, fs / 2]
    b = remez(taps, edges, desired=[1, 0], weight=[1, 10], fs=fs)
    return Filter(b).normalized()


def cic(length: int, stages: int = 1) -> Filter:
    """A cascaded integrator-comb filter: `stages` moving averages of `length` samples."""
    average = moving_average(length)
    stages = checks.whole("stages", stages)
    return reduce(Filter.__mul__, [average] * stages)


def _carrier_at(sampling: Sampling, k: int) -> complex:
    """e^(iΔk), for the caller's `sampling`."""
    checks.instance(argument("sampling"), sampling, Sampling, or_has=("carrier",))
    return complex(sampling.carrier(k))


def _below_nyquist(name: str, frequency: float, fs: float) -> None:
    """Refuse a `frequency`, called `name`, that is not between 0 and half the sample rate."""
    frequency = checks.positive(name, frequency)
    fs = checks.positive("the sample rate fs", fs)
    if frequency >= fs / 2:
        raise ValueError(
            f"{name} of {frequency:g} Hz is at or past Nyquist: the filter runs at a sample rate "
            f"of {fs:g} Hz, so stay below {fs / 2:g} Hz"
        )
