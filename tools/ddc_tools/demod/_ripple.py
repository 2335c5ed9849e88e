"""The ripple that the ADC's offset and harmonics leave on the envelope, and what removes it."""

import math
from dataclasses import replace

import numpy as np

from ddc_core.design import Design
from ddc_core.internal.arguments import argument
from ddc_core.internal.windows import window_in_use
from ddc_tools.demod._harmonics import CARRIER, OFFSET, HarmonicFit

_VISIBLE_DEGREES = 0.1  # This is also 0.17 % of the amplitude.
_MOST_NAMED = 3  # A warning names this many causes at most,
_NAMED_FROM_ONE_IN = 10  # and only those that make a tenth of the ripple.
_LONGEST_SUGGESTED_AVERAGE = 1024  # Samples.


def ripple_by_tone(fit: HarmonicFit, design: Design) -> dict[int, float]:
    """The most phase error, in degrees, that the offset and each harmonic leave in the output.

    A real tone of amplitude c leaves the mixer as two lines of amplitude c, and the filter passes
    each with its gain there. The keys are those of `fit.amplitudes`.
    """
    carrier = fit.amplitudes[CARRIER]
    ripples = {}
    for tone, amplitude in fit.amplitudes.items():
        if tone != CARRIER and abs(amplitude) > fit.floor and carrier > 0:
            lines = [design.sampling.landing(tone), design.sampling.landing(-tone)]
            gain = np.abs(design.response(lines)).sum()
            ripples[tone] = math.degrees(abs(amplitude) * gain / carrier)
    return ripples


def visible_ripple(ripples: dict[int, float], design: Design) -> str | None:
    """A warning if the `ripples` of `ripple_by_tone` add up to something that shows."""
    total = sum(ripples.values())
    if total < _VISIBLE_DEGREES:
        return None
    worst_first = sorted(ripples, key=lambda tone: -ripples[tone])
    notable = [tone for tone in worst_first if ripples[tone] >= total / _NAMED_FROM_ONE_IN]
    causes = notable[:_MOST_NAMED]

    names = " and ".join(_name_of(tone) for tone in causes)
    warning = (
        f"{names} will ripple the output by up to {min(total, 180):.2f}° in phase and "
        f"{100 * math.radians(total):.2f} % in amplitude"
    )
    if any(_folds_to_zero(tone, design) for tone in causes):
        warning += ", which the decimation turns into a steady error"
    return f"{warning}: {'; '.join(_remedies(causes, design))}"


def _name_of(tone: int) -> str:
    return "the DC offset" if tone == OFFSET else f"harmonic {tone}"


def _folds_to_zero(tone: int, design: Design) -> bool:
    """Whether either of the tone's lines lands on zero frequency after the decimator."""
    upper = design.sampling.landing(tone, design.decimate)
    lower = design.sampling.landing(-tone, design.decimate)
    return upper == 0 or lower == 0


def _remedies(causes: list[int], design: Design) -> list[str]:
    """The changes to the design that would lessen the ripple of these tones."""
    more_zeros = _more_zeros(causes, design)
    if more_zeros is not None:
        return [more_zeros]
    remedies = []
    if OFFSET in causes:
        remedies.append(f"{argument('dc', 'highpass')} removes the offset")
    if any(tone != OFFSET for tone in causes):
        article = "a narrower" if design.lowpass else "a"
        remedy = f"{article} {argument('lowpass')} reduces them"
        if design.sampling.n <= _LONGEST_SUGGESTED_AVERAGE:
            remedy = f"{argument('method', 'moving-average')} removes harmonics, and {remedy}"
        remedies.append(remedy)
    return remedies


def _more_zeros(causes: list[int], design: Design) -> str | None:
    """The settings with which a least-squares filter removes these tones, or None if it cannot."""
    if design.method != "least-squares":
        return None
    try:
        wider = replace(design, window=None, reject=(*design.reject, *causes))
    except ValueError:  # One of them lies on the carrier, or too near to it.
        return None
    settings = argument("reject", wider.reject)
    enough = window_in_use(wider)
    if design.window is not None and enough is not None and design.window < enough:
        settings += f" with {argument('window', enough)}"
    return f"{settings} removes {'it' if len(causes) == 1 else 'them'}"
