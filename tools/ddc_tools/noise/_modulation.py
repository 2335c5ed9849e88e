"""Telling a carrier whose amplitude is modulated from one that is pulsed."""

import numpy as np

from ddc_tools._measurement.arrays import Real
from ddc_tools.noise._analyser import Analyser, amplitude_row
from ddc_tools.noise._density import NoiseDensity

_OFF = 0.1  # Below this fraction of its peak, the carrier may have been switched off.
_PERIODIC = 0.9  # Lines hold this share of the variance of an amplitude that is modulated.
_SINUSOIDAL = 0.95  # One sinusoid holds this share. Of a square wave, it holds 0.81.
# The periods in the record of a modulation that may be too slow to show as a line.
_SLOW_PERIODS = np.arange(1.25, 8, 0.05)

# The carrier has no phase in a trough that lies below either of these limits.
_VANISHED = 0.005  # Of the peak.
_VANISHED_OVER_NOISE = 3  # Times the amplitude's rms noise.


def is_never_off(analyser: Analyser) -> bool:
    """Whether the signal's carrier is there all through the record."""
    return analyser.least_amplitude > _OFF * analyser.greatest_amplitude


def is_modulated(analyser: Analyser, channel: int, amplitude: NoiseDensity) -> bool:
    """Whether a channel's amplitude, which has that spectrum, varies as a modulation does.

    A train of pulses has lines too. So if the carrier is ever all but off, only a sinusoid counts.
    """
    deviation = analyser.amplitude_deviation(channel)
    variance = (deviation / analyser.mean_amplitude(channel)) ** 2
    # The deviation is that behind the front end, whose droop the lines have had divided out.
    offsets = np.array([line.offset for line in amplitude.lines])
    gains = _modulation_gains(analyser, channel, offsets)
    both_sidebands = 2 * np.array([line.power for line in amplitude.lines]) * gains**2

    if is_never_off(analyser) and both_sidebands.sum() > _PERIODIC * variance:
        return True
    if both_sidebands.max(initial=0) > _SINUSOIDAL * variance:
        return True
    trace = analyser.slowest_rows[amplitude_row(channel)]
    # The trace has lost whatever is fast, so it must also hold much of the whole deviation.
    to_explain = max(float(trace.var()), deviation**2 / 2)
    return _variance_of_slow_sinusoid(trace) > _SINUSOIDAL * to_explain


def _modulation_gains(analyser: Analyser, channel: int, offsets: Real) -> Real:
    """The front end's gain for amplitude modulation of a channel's tone, at `offsets` in Hz."""
    tone = analyser.frequency_offset(channel)
    gains = analyser.front_end.response(tone + np.concatenate([[0], offsets, -offsets]))
    # The two sidebands pass with different gains, and the amplitude has their mean.
    upper, lower = np.split(gains[1:] / gains[0], 2)
    return np.asarray(abs(upper + np.conj(lower)) / 2)


def _variance_of_slow_sinusoid(trace: Real) -> float:
    """How much of a `trace`'s variance the best fit of one slow sinusoid explains."""
    turns = np.linspace(0, 1, len(trace))
    explained = []
    for periods in _SLOW_PERIODS:
        angle = 2 * np.pi * periods * turns
        basis = np.column_stack([np.ones(len(trace)), np.cos(angle), np.sin(angle)])
        weights = np.linalg.lstsq(basis, trace, rcond=None)[0]
        explained.append(np.var(basis @ weights))
    return float(max(explained))


def carrier_vanishes(analyser: Analyser, amplitude: NoiseDensity) -> bool:
    """Whether the troughs of the signal's modulation are too deep for it to have a phase there."""
    noise_power = abs(amplitude.density @ np.diff(amplitude.edges))
    has_lines = bool(amplitude.lines)  # If not, the modulation is slow, and passes for noise.
    noise = np.sqrt(2 * noise_power) * analyser.mean_amplitude(0) if has_lines else 0
    limit = max(_VANISHED * analyser.greatest_amplitude, _VANISHED_OVER_NOISE * noise)
    is_off = analyser.least_amplitude < _OFF * analyser.greatest_amplitude
    return bool(is_off and analyser.least_amplitude < limit)
