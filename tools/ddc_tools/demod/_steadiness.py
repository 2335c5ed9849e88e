"""Whether the carrier is a steady tone, judged by what a sine fit leaves of the ADC's samples.

Noise and other tones add to the carrier from every direction, so half of their power moves its
amplitude and half its phase. Modulation, drift and pulses move mainly one of the two. Frequencies
in this file are in cycles a sample.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ddc_tools._measurement.arrays import Complex
from ddc_tools._measurement.tones import LONGEST_SEGMENT, flat_window, room_around, segment_ranges
from ddc_tools.captures import Capture
from ddc_tools.demod._sine_fit import SineFit

_BAND = 0.75  # Of `room_around` the carrier, which leaves out the offset and the second harmonic.
_FEWEST_CYCLES = 2  # Of the band's highest offset. A shorter record cannot show modulation.
_OVER_NOISE = 4  # A sideband counts if it is this many times the spectrum's median.
_LEAST_POWER = 0.004  # Of the carrier's. Weaker sidebands move a sine fit by under 0.2 %.
_PHASE_MOVES_BELOW = 0.25  # The share of the sidebands' power that is in the amplitude.
_AMPLITUDE_MOVES_ABOVE = 0.75

_LINE_POINTS = 5  # One tone fills this many points of the spectrum,
_ONE_LINE_ABOVE = 0.8  # which then hold this share of the sidebands' power.
_BURST_OVER_NOISE = 7  # Times the residual's median magnitude.

# A tone is too close to the carrier to show as a line if it lies within both of these distances.
_CLOSE_BINS = 8  # Of a segment's spectrum.
_CLOSE_BAND = 0.25  # Of `room_around` the carrier.
VISIBLE_BEAT_RMS = math.radians(1) / math.sqrt(2)  # That of a beat with a peak of 1°.
_ALIKE_WITHIN = 3  # A beat's rms in amplitude and in phase differ by less than this factor.


@dataclass(frozen=True, kw_only=True)
class Motion:
    """How the carrier's own envelope moves, with the noise and the distant tones left out.

    Attributes:
        track: That envelope, at the fitted frequency. It has a row for each segment.
        phase_moves: Whether the phase drifts or is modulated.
        amplitude_moves: Whether the amplitude does.
        dips: Whether the amplitude falls below half its peak, and not by the beat with one tone.
    """

    track: Complex
    phase_moves: bool = False
    amplitude_moves: bool = False
    dips: bool = False

    @property
    def is_steady(self) -> bool:
        """Whether neither the amplitude nor the phase moves."""
        return not (self.phase_moves or self.amplitude_moves)


def slow_motion(fit: SineFit) -> Motion:
    """What the fit's bins show. They cover all its samples, but average out quick changes."""
    band = _BAND * room_around(fit.sums.sampling) * fit.sums.width
    return _motion(fit.phasor, fit.residual_envelope()[None, :], band)


def quick_motion(fit: SineFit, capture: Capture) -> Motion:
    """What a few segments of the fit's samples show, one sample at a time."""
    covered = fit.sums.covered
    parts = segment_ranges(covered.start, covered.stop)
    segments = np.array([capture.read(part.start, part.stop) for part in parts], dtype=float)
    residual = fit.residual_envelope_of(segments, firsts=[part.start for part in parts])
    return _motion(fit.phasor, residual, _BAND * room_around(fit.sums.sampling))


def has_burst(fit: SineFit) -> bool:
    """Whether a few bins lie far off the sine, as those of a very short pulse or gap do."""
    distance = abs(fit.residual_envelope())
    limit = max(_BURST_OVER_NOISE * float(np.median(distance)), abs(fit.phasor) / 2)
    return bool(distance.max() > limit)


def has_slow_beat(fit: SineFit) -> bool:
    """Whether amplitude and phase both swing slowly, as they do beside a very close tone."""
    sums = fit.sums
    residual = fit.residual_envelope()
    size = len(residual)
    segment = min(len(sums.covered), LONGEST_SEGMENT)
    band = min(_CLOSE_BINS / segment, _CLOSE_BAND * room_around(sums.sampling)) * sums.width
    if band * size < _FEWEST_CYCLES:
        return False
    window = np.hanning(size)  # It keeps strong harmonics out of the band.
    spectrum = np.fft.fft(residual * window)[None, :]
    swing = np.fft.ifft(spectrum * _sidebands(spectrum, band)) / fit.phasor
    window_rms = math.sqrt(np.mean(window**2))
    in_amplitude = float(swing.real.std()) / window_rms
    in_phase = float(swing.imag.std()) / window_rms
    are_alike = max(in_amplitude, in_phase) < _ALIKE_WITHIN * min(in_amplitude, in_phase)
    return are_alike and in_phase > VISIBLE_BEAT_RMS


def _motion(phasor: complex, residual: Complex, band: float) -> Motion:
    """How the envelope `phasor` + `residual` moves.

    Args:
        phasor: The steady part of the envelope.
        residual: The rest. Each row is a stretch of time, in even steps.
        band: The quickest motion that counts, in cycles a step.
    """
    size = residual.shape[1]
    if band * size < _FEWEST_CYCLES:
        return Motion(track=np.full(residual.shape, phasor))
    window = flat_window(size)
    spectrum = np.fft.fft(residual * window)
    kept = _sidebands(spectrum, band)
    if not kept.any():
        return Motion(track=np.full(residual.shape, phasor))
    track = phasor + np.fft.ifft(np.fft.fft(residual) * kept)

    # The window keeps distant tones from leaking in, so the verdict rests on where it is flat.
    judged = phasor + np.fft.ifft(spectrum * kept)[:, window == 1]
    magnitude = abs(judged)
    carrier_power = np.mean(abs(judged.mean(axis=1)) ** 2)
    sideband_power = np.mean(judged.var(axis=1))
    if sideband_power <= _LEAST_POWER * carrier_power or _is_another_tone(spectrum * kept):
        return Motion(track=track)

    amplitude_power = np.mean(magnitude.var(axis=1))
    # Beside a stronger tone, it is the carrier that moves the amplitude.
    weaker_power = min(sideband_power, carrier_power)
    return Motion(
        track=track,
        phase_moves=bool(amplitude_power < _PHASE_MOVES_BELOW * weaker_power),
        amplitude_moves=bool(amplitude_power > _AMPLITUDE_MOVES_ABOVE * weaker_power),
        dips=bool(magnitude.min() < magnitude.max() / 2),
    )


def _sidebands(spectrum: Complex, band: float) -> NDArray[np.bool_]:
    """Which points of `spectrum` lie within `band`, and stand out on either side of the carrier."""
    level = abs(spectrum)
    size = level.shape[1]
    stands_out = level > _OVER_NOISE * np.median(level, axis=1, keepdims=True)
    opposite_frequency = -np.arange(size)
    mirrored = stands_out[:, opposite_frequency]
    in_band = abs(np.fft.fftfreq(size)) <= band
    return np.asarray((stands_out | mirrored) & in_band)


def _is_another_tone(spectrum: Complex) -> bool:
    """Whether nearly all the power of the rows of `spectrum` lies in one line, off the carrier."""
    power = np.sum(abs(spectrum) ** 2, axis=0)
    # Both ends of an FFT lie next to the carrier, and hold its own slow drift.
    apart = power[_LINE_POINTS // 2 : -1]
    in_a_line = np.convolve(apart, np.ones(_LINE_POINTS))
    return bool(in_a_line.max() > _ONE_LINE_ABOVE * power.sum())
