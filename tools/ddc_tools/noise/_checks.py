"""The checks on what a survey saw: is there a carrier, is it the right one, and is it clipped?"""

from collections.abc import Sequence

from ddc_core import Design
from ddc_core.internal.arguments import argument
from ddc_tools._measurement.carrier_check import wrong_carrier
from ddc_tools._measurement.clipping import clipping
from ddc_tools._measurement.tones import ToneSpectrum, aliased_frequency, read_segments
from ddc_tools._measurement.wording import hertz_text
from ddc_tools.captures import Capture
from ddc_tools.noise._modulation import is_modulated
from ddc_tools.noise._spectra import noise_density
from ddc_tools.noise._steadiness import channel_prefix
from ddc_tools.noise._survey import NoiseSurvey

_UNSTEADY_AMPLITUDE = 0.3  # With this rms deviation, over the mean, there is no steady carrier.
_FARTHEST_TONE = 1 / 4  # Of the highest offset: the tone may lie this far from the carrier.


def check_channels(channels: Sequence[Capture], design: Design, survey: NoiseSurvey) -> list[str]:
    """The warnings about each channel's samples.

    Raises:
        ValueError: If a channel has no steady carrier.
    """
    notes = []
    for number, channel in enumerate(channels):
        notes += _check_channel(channel, number, design, survey)
    return notes + survey.notes


def _check_channel(channel: Capture, number: int, design: Design, survey: NoiseSurvey) -> list[str]:
    """`check_channels` for one `channel`, which has that `number` in the survey."""
    sampling = design.sampling
    analyser = survey.analyser
    start, stop = survey.span
    prefix = channel_prefix(channel, number)
    spectrum = ToneSpectrum.of(channel, start, stop)
    carrier_note = wrong_carrier(spectrum, sampling, has_own_rate=channel.fs is not None)
    # Wrongly coded words have tones and extremes that are not the signal's.
    is_miscoded = channel._coding_doubt is not None
    farthest = _FARTHEST_TONE * survey.offsets.top

    if _has_no_level(survey, number) or abs(analyser.frequency_offset(number)) > farthest:
        remedy = carrier_note or _remedy_for_no_carrier(survey)
        if is_miscoded:
            remedy = "check the words' coding"
        raise ValueError(
            f"{prefix}there is no steady carrier at {hertz_text(sampling.fc)} to measure the "
            f"noise against: {remedy}"
        )

    if is_miscoded:
        return []  # It was warned of when the channel was opened.
    segments = read_segments(channel, start, stop)
    notes = [clipping(survey.extremes[number], channel.bits, segments)]
    # A small frequency offset does no harm, but a stronger tone elsewhere may be the real signal.
    strongest = spectrum.strongest() or 0
    distance = abs(strongest - aliased_frequency(sampling, 1)) * sampling.fs
    if distance > farthest:
        notes.append(carrier_note)
    return [prefix + note for note in notes if note is not None]


def _remedy_for_no_carrier(survey: NoiseSurvey) -> str:
    """What to do about a record that is refused, with the place of its fault if that is known."""
    unsteadiness = survey.unsteadiness
    if unsteadiness is None:
        return f"choose a steady part with {argument('span')}"
    if unsteadiness.is_drift:  # Its usual remedy, a higher band, would be refused as well.
        remedy = f"Choose a shorter part with {argument('span')}"
        return str(unsteadiness._replace(remedy=remedy))
    return str(unsteadiness)


def _has_no_level(survey: NoiseSurvey, number: int) -> bool:
    """Whether one channel's amplitude varies too much for a carrier, and is not just modulated."""
    analyser = survey.analyser
    mean = analyser.mean_amplitude(number)
    if analyser.amplitude_deviation(number) < _UNSTEADY_AMPLITUDE * mean:
        return False
    if mean == 0:
        return True
    spectrum = noise_density("amplitude", analyser, None, survey.offsets.spectra, number)
    return not is_modulated(analyser, number, spectrum)
