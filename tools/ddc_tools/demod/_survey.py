"""From a finished pass over a capture to its summary and warnings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ddc_core.design import Design
from ddc_core.sampling import Sampling
from ddc_tools._measurement.carrier_check import wrong_carrier
from ddc_tools._measurement.clipping import Extremes, clipping
from ddc_tools._measurement.inputs import channel_name, known_rate
from ddc_tools._measurement.settling import startup_samples
from ddc_tools._measurement.tones import ToneSpectrum, read_segments, slow_carrier_view
from ddc_tools.captures import Capture
from ddc_tools.demod._binned import BinnedEnvelope
from ddc_tools.demod._ends import stray_ends
from ddc_tools.demod._figures import Figures
from ddc_tools.demod._harmonics import CARRIER, OFFSET, HarmonicFit, fit_harmonics
from ddc_tools.demod._ripple import ripple_by_tone, visible_beat, visible_ripple
from ddc_tools.demod._summary import Harmonic, Summary
from ddc_tools.demod._unsteady import slow_beat, unsteady

_WIDE_RIPPLE_DEGREES = 20  # A ripple of this much can account for an unsteady envelope.


class _ChannelSurvey(NamedTuple):
    """What one channel's ADC samples show.

    Attributes:
        spectrum: Their spectrum.
        fit: Their offset, carrier and harmonics.
        ripple_deg: The most ripple that those tones leave in the output.
        has_beat: Whether some other tone has been warned of.
        has_carrier: Whether nothing speaks against the carrier being where the design says.
        warnings: What looks wrong.
    """

    spectrum: ToneSpectrum
    fit: HarmonicFit
    ripple_deg: float
    has_beat: bool
    has_carrier: bool
    warnings: list[str]


def summarise(
    channels: Sequence[Capture],
    extremes: Sequence[Extremes],
    design: Design,
    envelope: BinnedEnvelope,
    figures: Figures,
    *,
    warnings: Sequence[str],
) -> Summary:
    """Summarise part of an envelope, and check the ADC's samples behind it.

    Args:
        channels: The signal, and then the reference if there is one.
        extremes: Those of each channel's samples.
        design: The downconverter that made the envelope.
        envelope: The whole envelope.
        figures: What was measured of it.
        warnings: Those that have come up so far. They go first in the summary's.
    """
    span = envelope.adc_samples(figures.bins, design.decimate)
    mean_amplitude, amplitude_rms = envelope.amplitude_over(figures.bins)
    _, phase_rms = envelope.phase_over(figures.bins)

    capture = channels[0]
    signal = _survey_channel(capture, extremes[0], design, figures)
    surveys = [signal]
    notes = [*warnings, *signal.warnings]
    reference_name = None
    if len(channels) > 1:
        reference = _survey_channel(channels[1], extremes[1], design, figures)
        where = channel_name(channels[1], role="the reference")
        notes += [f"in {where}, {note}" for note in reference.warnings]
        surveys.append(reference)
        reference_name = channels[1].channel
    # A wrong carrier makes the envelope unsteady, and has had its own warning.
    if all(survey.has_carrier for survey in surveys):
        has_ripple = any(one.has_beat or one.ripple_deg > _WIDE_RIPPLE_DEGREES for one in surveys)
        note = unsteady(
            envelope, figures, design, has_reference=len(channels) > 1, has_ripple=has_ripple
        )
        if note is None and not any(survey.has_beat for survey in surveys):
            note = slow_beat(envelope, figures)
        notes += [] if note is None else [note]

    fs = known_rate(design, capture)
    fs_source = capture.fs_source
    if fs is not None and fs_source is None:
        fs_source = "the design"
    return Summary(
        path=capture.path,
        channel=capture.channel,
        reference=reference_name,
        samples=len(capture),
        fs=fs,
        fs_source=fs_source,
        design=design,
        startup=startup_samples(design),
        span=(span.start, span.stop),
        pulsed=figures.pulsed,
        amplitude=figures.amplitude,
        amplitude_rms=amplitude_rms / mean_amplitude if mean_amplitude else 0.0,
        phase_deg=math.degrees(figures.phase),
        phase_rms_deg=math.degrees(phase_rms),
        offset=signal.fit.amplitudes[OFFSET],
        harmonics=_harmonics_above_noise(signal.fit, design.sampling),
        on_carrier=tuple(signal.fit.aliases[CARRIER]),
        ripple_deg=signal.ripple_deg,
        warnings=tuple(notes),
        estimate=figures.estimate,
        estimate_span=(figures.samples.start, figures.samples.stop),
        steady=figures.steady,
        mistuning=None if figures.mistuning is None else figures.mistuning * design.sampling.fs,
        _envelope=envelope,
        _spectrum=signal.spectrum,
    )


def _survey_channel(
    channel: Capture, extremes: Extremes, design: Design, figures: Figures
) -> _ChannelSurvey:
    """Look at those of one channel's ADC samples that the `figures` come from."""
    sampling = design.sampling
    start = figures.samples.start
    stop = figures.samples.stop
    segments = read_segments(channel, start, stop)
    spectrum = ToneSpectrum.around(sampling, channel, start, stop)
    slow = slow_carrier_view(sampling, channel, start, stop)
    if slow is None:
        fit = fit_harmonics(segments, sampling)
    else:
        view, count = slow
        fit = fit_harmonics([view.read(0, count)], Sampling(sampling.m * view.step, sampling.n))

    carrier_note = wrong_carrier(
        spectrum,
        sampling,
        has_own_rate=channel.fs is not None,
        averages=design.method == "moving-average",
    )
    if figures.steady and spectrum.strongest() is None:
        carrier_note = None  # The sine fit has had more samples than the spectrum.
    # Wrongly coded words have had their own warning, and their tones are not the signal's.
    is_miscoded = channel._coding_doubt is not None
    has_carrier = carrier_note is None and not is_miscoded
    lasts = len(figures.samples) if figures.pulsed else len(channel)
    # Against a carrier that is not there, ripple means nothing.
    ripple_note = visible_ripple(fit, design, lasts) if has_carrier else None
    # The sidebands of a pulse or of modulation are no other tones.
    is_plain_tone = has_carrier and figures.steady and not figures.pulsed
    beat_note = visible_beat(spectrum, design, lasts) if is_plain_tone else None

    clipping_note = clipping(extremes, channel.bits, segments)
    notes = stray_ends(channel, sampling)
    if not is_miscoded:
        notes += [note for note in (clipping_note, carrier_note, ripple_note, beat_note) if note]
    return _ChannelSurvey(
        spectrum=spectrum,
        fit=fit,
        ripple_deg=sum(ripple_by_tone(fit, design).values()),
        has_beat=beat_note is not None,
        has_carrier=has_carrier,
        warnings=notes,
    )


def _harmonics_above_noise(fit: HarmonicFit, sampling: Sampling) -> tuple[Harmonic, ...]:
    """The harmonics that stand out of the noise, if the carrier does, the strongest first."""
    carrier = fit.amplitudes[CARRIER]
    harmonics = [
        Harmonic(
            number=number,
            dbc=20 * math.log10(amplitude / carrier),
            lands_at=(sampling.landing(number), sampling.landing(-number)),
            shared_with=tuple(fit.aliases[number]),
        )
        for number, amplitude in fit.amplitudes.items()
        if number > CARRIER and amplitude > fit.floor and carrier > fit.floor
    ]
    return tuple(sorted(harmonics, key=lambda harmonic: -harmonic.dbc))
