"""A filter to take the place of the design's, where that one could make spurs of its own.

Taking the amplitude and the phase of an envelope is not linear. If the ADC's offset, the image or a
harmonic is still in the envelope, its multiples appear, and fold into the band. If the filter has
tilted the sidebands of a deep modulation, multiples of those appear. Dividing out the response
afterwards undoes neither. The filter here is flat across the band and ends just beyond it. It is
many times longer than the design's, so it runs only where a line is in doubt, or where the
offset would swamp the envelope.
"""

import math
from collections.abc import Sequence

import numpy as np

from ddc_core import Sampling
from ddc_tools._measurement.arrays import Real
from ddc_tools.noise._analyser import RECORD_OVER_FILTER, Analyser
from ddc_tools.noise._decimators import FlatFilter, FrontEnd, kaiser_lowpass
from ddc_tools.noise._density import NoiseDensity

_SAFETY = 3  # On the estimate of the strongest false line, as a factor on its amplitude.
_SWAMPING_OFFSET = 0.1  # Of the carrier, in the envelope.
_OFF_CENTRE = 0.01  # Of the highest offset. A filter is centred on the tone to within this.

_TRANSITION_BY_LENGTH = 9.3  # A filter of L taps falls by 140 dB in so many times fs/L.
# Where the stop band begins, in multiples of the spectra's highest offset.
_NARROW_STOP = 1.25  # As a rule. The line of the ADC's DC offset never lies nearer.
_NARROWEST_STOP = 1.05  # At the least, to keep out a harmonic.
_WIDE_STOP = 6  # For a deep phase modulation, whose sidebands of higher order must pass.
_DEEP_PHASE_LINES = 2e-4  # From this power of the phase's lines on, the modulation is deep.
_TRANSITION = 0.2  # Of the offset at which the stop band begins.
_HARMONICS = range(10)  # Those that are kept out. Harmonic 0 is the ADC's offset.

# The rate leaves room for the multiples of a tone in the band, so that they do not fold back.
_RATE_OVER_TOP = 7.5
_RATE_OVER_STOP = 2.5


def offset_swamps(front_end: FrontEnd, segments: Sequence[Real]) -> bool:
    """Whether the offset in these `segments` of a channel would rival the carrier's envelope."""
    offset = abs(np.mean(segments))
    carrier = math.sqrt(2) * np.std(segments)
    gain = abs(front_end.response(np.array([front_end.design.sampling.dc_spur])))[0]
    return bool(2 * gain * offset > _SWAMPING_OFFSET * carrier)  # The mixer has a gain of 2.


def is_off_centre(analyser: Analyser, top: float) -> bool:
    """Whether the tone turned out to lie away from the centre of the analyser's flat filter."""
    flat = analyser.front_end.flat
    return flat is not None and abs(analyser.frequency_offset(0) - flat.centre) > _OFF_CENTRE * top


def may_have_false_lines(analyser: Analyser, phase: NoiseDensity, amplitude: NoiseDensity) -> bool:
    """Whether any line is so weak that it could be a product of what else is in the envelope."""
    lines = phase.lines + amplitude.lines
    if not lines:
        return False
    weakest = min(line.power for line in lines)
    return any(
        weakest < (_SAFETY * _strongest_product(analyser, channel, phase)) ** 2
        for channel in range(analyser.channels)
    )


def _strongest_product(analyser: Analyser, channel: int, phase: NoiseDensity) -> float:
    """An estimate from above of a false line's amplitude, relative to the carrier's.

    A product goes as the square of the envelope's deviation, and as the share of that deviation
    which changes from one sample to the next, since the filters are flat near zero frequency.
    """
    carrier = analyser.mean_amplitude(channel)
    envelope = 0 if analyser.has_reference else channel  # A reference has no watch of its own.
    watch = analyser.watches[envelope][0]
    roughness = math.sqrt(np.median(watch.powers.sum(axis=0))) / carrier
    of_amplitude = analyser.amplitude_deviation(channel) / carrier
    of_phase = math.sqrt(2 * sum(line.power for line in phase.lines))
    deviation = math.hypot(of_amplitude, of_phase, roughness)
    # The roughness is a second difference, and the first lies half-way to it on a log scale.
    first_difference = math.sqrt(deviation * roughness)
    return deviation * first_difference


def flat_filter(
    sampling: Sampling, samples: int, top: float, centre: float = 0, phase_lines: float = 0
) -> FlatFilter | None:
    """The filter for offsets up to `top` Hz, or None if so many `samples` are too few for one.

    Args:
        sampling: The design's.
        samples: How many ADC samples there are.
        top: The highest offset of the spectra, in Hz.
        centre: How far the tone lies above the design's carrier, in Hz.
        phase_lines: The power of all the lines in the phase, where that is known.
    """
    fs = sampling.fs
    tone = sampling.fc + centre
    is_deep = phase_lines > _DEEP_PHASE_LINES
    stop = top * (_WIDE_STOP if is_deep else _NARROW_STOP)
    for harmonic in _HARMONICS:
        for line in harmonic * tone, -harmonic * tone:
            distance = _folded(line - tone, fs)
            if distance > _NARROWEST_STOP * top:  # A nearer line is in the spectra, as a spur.
                stop = min(stop, distance)
    # The image has the tone's sidebands too, which a wide filter must keep out.
    image_sidebands = _folded(2 * tone, fs) - top
    stop = min(stop, max(image_sidebands, _NARROW_STOP * top))

    transition = min(_TRANSITION * stop, stop - top)
    order = min(math.ceil(_TRANSITION_BY_LENGTH * fs / transition), samples // RECORD_OVER_FILTER)
    # A short record limits the order, which widens the transition and may push the stop band out.
    transition = _TRANSITION_BY_LENGTH * fs / order
    cutoff = max(stop - transition / 2, top)
    stop = cutoff + transition / 2
    if stop > _folded(2 * tone, fs):  # It would let the image through.
        return None
    rate = max(_RATE_OVER_TOP * top, _RATE_OVER_STOP * stop)
    taps = kaiser_lowpass(order, 2 * cutoff / fs)
    return FlatFilter(taps=taps, factor=max(int(fs / rate), 1), centre=centre)


def _folded(f: float, fs: float) -> float:
    """How far `f` lies from the nearest multiple of `fs`."""
    return abs(math.remainder(f, fs))
