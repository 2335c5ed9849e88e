"""Warnings that the carrier is not where the design says, with the setting that would fit it."""

import math
from fractions import Fraction

from ddc_core.design import Design
from ddc_core.internal.arguments import argument, in_a_command
from ddc_core.sampling import Sampling
from ddc_tools._measurement.tones import ToneSpectrum, aliased_frequency, room_around
from ddc_tools._measurement.wording import hertz_text, python_number
from ddc_tools._quantities import frequency_text

_FEWEST_SAMPLES = 64  # A shorter spectrum is too coarse to judge by.
_PULLED_WITHIN = 4  # In bins from 0 or 1/2: there a tone and its mirror image pull each other.
_LARGEST_SUGGESTED_N = 128
_FEWEST_PERIODS = 8  # Of N samples each, in a segment, for a ratio M/N to be suggested.
_FITS_WITHIN = 0.1  # Of a bin.

# A carrier given in Hz is all but locked if a ratio with a small N lies within both distances.
_LARGEST_LOCKED_N = 64
_NEAR_ONE_PART_IN = 1e4  # Of the carrier's frequency.
_NEAR_CYCLES_A_SAMPLE = 3e-5


def near_ratio(sampling: Sampling, mistuning: float | None = None) -> str | None:
    """A hint if a carrier that was given in Hz is all but locked to the sample clock.

    `mistuning` is how far above that carrier the tone was measured, in Hz. If that puts the tone
    nearer to the carrier than to the simple ratio, it is not locked, and there is no hint.
    """
    exact = Fraction(sampling.m, sampling.n)
    simple = exact.limit_denominator(_LARGEST_LOCKED_N)
    distance = abs(simple - exact)
    near = min(float(exact) / _NEAR_ONE_PART_IN, _NEAR_CYCLES_A_SAMPLE)
    if simple.denominator <= 2 or distance == 0 or distance > near:
        return None
    if mistuning is not None:
        from_ratio = mistuning - float(simple - exact) * sampling.fs
        if abs(mistuning) < abs(from_ratio):
            return None
    offset = hertz_text(float(distance) * sampling.fs)
    return (
        f"{argument('fc')} is taken exactly, and lies {offset} from "
        f"{simple} of the sample rate: if the carrier is locked to the clock, give "
        f"{_ratio_option(simple, sampling.fs)}, or the phase will turn at that rate"
    )


def wrong_carrier(
    spectrum: ToneSpectrum, sampling: Sampling, *, has_own_rate: bool, averages: bool = False
) -> str | None:
    """A warning if the strongest tone in `spectrum` is not the carrier of `sampling`.

    Unless the channel `has_own_rate`, the frequencies in Hz rest on the design's sample rate.
    A design that `averages` over N samples needs another method for an unlocked carrier.
    """
    if spectrum.size < _FEWEST_SAMPLES:
        return None
    tone = spectrum.strongest()
    if tone is None:
        return (
            "no tone stands out of the noise, at the carrier or elsewhere: check that it is the "
            "right channel"
        )

    carrier = aliased_frequency(sampling, 1)
    near_an_edge = room_around(sampling) < _PULLED_WITHIN / spectrum.size
    tolerance_bins = _PULLED_WITHIN if near_an_edge else 0.5
    if abs(tone - carrier) <= tolerance_bins / spectrum.size:
        return None

    ratio = _in_the_carriers_zone(tone, sampling)
    found = frequency_text(ratio * sampling.fs, sampling.fs, 6)
    stated = frequency_text(sampling.fc, sampling.fs, 6)
    remedy = _remedy(ratio, sampling.fs, spectrum.size, averages)
    if not has_own_rate and sampling.fs != 1 and not in_a_command():
        remedy += " (these samples state no rate, so check the design's `fs` too)"
    return f"the strongest tone is at {found}, and not at the carrier, {stated}: {remedy}"


def _in_the_carriers_zone(tone: float, sampling: Sampling) -> float:
    """The frequency over fs, in the stated carrier's Nyquist zone, that aliases to `tone`.

    Samples cannot tell one zone from another, so the user's choice of zone stands.
    """
    whole_cycles, remainder = divmod(sampling.m, sampling.n)
    if 2 * remainder < sampling.n:
        return whole_cycles + tone
    return whole_cycles + (1 - tone)


def naming_a_carrier(ratio: float, design: Design, tolerance: float) -> str:
    """How to give `design` a carrier at `ratio` times its sample rate, to within `tolerance`."""
    fs = design.sampling.fs
    simple = Fraction(ratio).limit_denominator(_LARGEST_SUGGESTED_N)
    if simple.denominator > 2 and abs(simple - ratio) <= tolerance:
        return f"{_ratio_option(simple, fs)} fits it"
    digits = 1 + math.ceil(math.log10(ratio / tolerance))
    return _unlocked_option(ratio, fs, digits, averages=design.method == "moving-average")


def _remedy(ratio: float, fs: float, size: int, averages: bool) -> str:
    """How to name a carrier that a spectrum of `size` samples showed at `ratio` times `fs`."""
    simple = _simple_ratio_near(ratio, size)
    if simple is not None:
        return f"{_ratio_option(simple, fs)} fits it"
    return f"no small ratio fits it, so {_unlocked_option(ratio, fs, 7, averages)}"


def _unlocked_option(ratio: float, fs: float, digits: int, averages: bool) -> str:
    """The advice to name a carrier at `ratio` times `fs`, to so many `digits`."""
    fc = f"{ratio * fs:.{digits}g}"
    if in_a_command() and fs == 1:
        advice = f"try {argument('fc', fc)} with {argument('fs', 1)}, or both times the true rate"
    elif in_a_command():
        advice = f"try {argument('fc', fc)}"
    else:
        advice = f"try `Sampling.from_carrier({fc}, {python_number(fs)})`"
    if averages:  # The ratio's N would make a moving average far too long.
        advice += f", and {argument('method', 'least-squares')}"
    return advice


def _simple_ratio_near(ratio: float, size: int) -> Fraction | None:
    """The M/N with the least N that a spectrum of `size` samples cannot tell from `ratio`."""
    for n in range(3, min(_LARGEST_SUGGESTED_N + 1, size // _FEWEST_PERIODS)):
        m = round(ratio * n)
        fits = abs(m / n - ratio) <= _FITS_WITHIN / size
        on_its_own_image = (2 * m) % n == 0
        if fits and not on_its_own_image:
            return Fraction(m, n)
    return None


def _ratio_option(ratio: Fraction, fs: float) -> str:
    """How the user asks for the ratio M/N."""
    sampling = Sampling(ratio.numerator, ratio.denominator, fs)
    if in_a_command():
        return argument("sampling", sampling)
    return f"`sampling=Sampling(m={sampling.m}, n={sampling.n}, fs={python_number(fs)})`"
