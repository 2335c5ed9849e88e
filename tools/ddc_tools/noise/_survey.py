"""The passes over a capture that feed the analyser.

Most records need one. A pulse needs another over its flat top, and a record with a line that the
design's filter could have made needs another through a flat filter.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ddc_core import Design
from ddc_core.internal.arguments import argument
from ddc_core.internal.quiet import quietly
from ddc_tools._measurement.clipping import Extremes
from ddc_tools._measurement.inputs import Span, checked_span, origin_of
from ddc_tools._measurement.settling import startup_samples
from ddc_tools._measurement.tones import read_segments
from ddc_tools.captures import Capture, CaptureWarning
from ddc_tools.demod import demodulate
from ddc_tools.noise._analyser import Analyser
from ddc_tools.noise._band import Band, ChosenOffsets, choose_offsets
from ddc_tools.noise._decimators import FlatFilter
from ddc_tools.noise._density import NoiseDensity
from ddc_tools.noise._flat_filter import (
    flat_filter,
    is_off_centre,
    may_have_false_lines,
    offset_swamps,
)
from ddc_tools.noise._modulation import carrier_vanishes, is_modulated, is_never_off
from ddc_tools.noise._spectra import SecondChannel, noise_density
from ddc_tools.noise._steadiness import SteadinessCheck, Unsteadiness
from ddc_tools.progress import progress_bar

_MAY_BE_PULSED = 0.6  # If the amplitude falls below this fraction of its peak.
# On a carrier that is never off, a flat top under this share of the record is a burst, not a pulse.
_BURST = 0.1
# If the record's mean amplitude exceeds this share of the flat top's, the carrier was only briefly
# interrupted, and is not pulsed.
_ALWAYS_ON = 0.98


class NoiseSurvey(NamedTuple):
    """What a pass over the channels gave.

    Attributes:
        span: The ADC samples that were analysed, as (start, stop).
        pulsed: Whether those were found as the flat top of a pulse.
        offsets: The band, and the range of the spectra.
        analyser: The analyser, which has had those samples.
        extremes: Those of each channel's samples.
        phase: The spectrum of the phase.
        amplitude: That of the amplitude.
        notes: The warnings that the passes gave.
        unsteadiness: Where those samples are not steady, if anywhere. The `notes` have it too.
    """

    span: tuple[int, int]
    pulsed: bool
    offsets: ChosenOffsets
    analyser: Analyser
    extremes: list[Extremes]
    phase: NoiseDensity
    amplitude: NoiseDensity
    notes: list[str]
    unsteadiness: Unsteadiness | None = None


def survey_channels(
    channels: Sequence[Capture],
    *,
    second: SecondChannel,
    design: Design,
    callers_design: Design,
    band: Band,
    span: Span | None,
    progress: bool,
) -> NoiseSurvey:
    """Analyse the caller's `span` or, with none, all of a steady signal or a pulse's flat top.

    Args:
        channels: The signal, and then the second channel if there is one.
        second: What that second channel is for.
        design: The downconverter to run: at the capture's rate, with no low-pass or decimator.
        callers_design: The downconverter as it was given, which serves to find a pulse.
        band: The offsets that the caller asks for.
        span: The samples that the caller asks for, if any.
        progress: Show progress on standard error if the work takes long.
    """
    surveyor = _Surveyor(channels, second, design, callers_design, band, progress)
    wanted = checked_span(span, len(channels[0]))
    record = origin_of(channels[0]) if span is None else argument("span")
    survey = surveyor.survey((wanted.start, wanted.stop), record)
    if any(survey.analyser.mean_amplitude(number) == 0 for number in range(len(channels))):
        return survey  # There is no carrier, for which `check_channels` refuses it.

    modulated = _swings(survey.analyser) and is_modulated(survey.analyser, 0, survey.amplitude)
    pulse = None
    if span is None and _swings(survey.analyser) and not modulated:
        pulse = surveyor.survey_flat_top(survey)
    if pulse is not None:
        survey = pulse
    ends = None if survey.pulsed else (wanted.start, wanted.stop)  # A flat top's ends are edges.

    check = surveyor.steadiness(survey)
    has_no_phase = modulated and carrier_vanishes(survey.analyser, survey.amplitude)
    unsteadiness = None
    if not has_no_phase:
        unsteadiness = check.disturbance(ends) or check.drift()
    if unsteadiness is not None:
        survey.notes.append(str(unsteadiness))

    survey = surveyor.without_false_lines(survey)
    if has_no_phase:
        survey.notes.append(
            "the modulation takes the amplitude to zero, where the carrier has no phase: "
            "only the amplitude's figures hold"
        )
        return survey._replace(phase=replace(survey.phase, lines=[]))
    return survey._replace(unsteadiness=unsteadiness)


@dataclass(frozen=True)
class _Surveyor:
    """The passes of one measurement. The fields are the arguments of `survey_channels`."""

    channels: Sequence[Capture]
    second: SecondChannel
    design: Design
    callers_design: Design
    band: Band
    progress: bool

    def survey(
        self, span: tuple[int, int], record: str, flat: FlatFilter | None = None
    ) -> NoiseSurvey:
        """Analyse the `span`, less the filters' start-up. A message calls it `record`."""
        start = max(span[0], startup_samples(self.design))
        stop = span[1]
        output_rate = self.design.sampling.fs / self.callers_design.decimate
        offsets = choose_offsets(self.band, self.design, output_rate, stop - start, record)
        analyser = self._analyser(stop - start, offsets.top, flat)
        segments = (read_segments(channel, start, stop) for channel in self.channels)
        if flat is None and any(offset_swamps(analyser.front_end, each) for each in segments):
            flat = flat_filter(self.design.sampling, stop - start, offsets.top)
            analyser = self._analyser(stop - start, offsets.top, flat)
        extremes = self._feed(analyser, start - analyser.front_end.lead_in, stop)
        return NoiseSurvey(
            span=(start, stop),
            pulsed=False,
            offsets=offsets,
            analyser=analyser,
            extremes=extremes,
            phase=noise_density("phase", analyser, self.second, offsets.spectra),
            amplitude=noise_density("amplitude", analyser, self.second, offsets.spectra),
            notes=[],
        )

    def _analyser(self, samples: int, top: float, flat: FlatFilter | None) -> Analyser:
        has_reference = self.second == "reference"
        return Analyser(
            self.design, len(self.channels), samples, top, has_reference=has_reference, flat=flat
        )

    def _feed(self, analyser: Analyser, start: int, stop: int) -> list[Extremes]:
        """Give the analyser the samples `start` to `stop`, and return each channel's extremes."""
        extremes = [Extremes() for _ in self.channels]
        chunk_size = len(next(self.channels[0].chunks()))  # The size that suits the file.
        with progress_bar("measuring", stop - start, "S", self.progress) as advance:
            for chunk_start in range(start, stop, chunk_size):
                chunk_stop = min(chunk_start + chunk_size, stop)
                chunks = [channel.read(chunk_start, chunk_stop) for channel in self.channels]
                for channel_extremes, chunk in zip(extremes, chunks, strict=True):
                    channel_extremes.add(chunk)
                analyser.add(chunks, last=chunk_stop == stop)
                advance(chunk_stop - chunk_start)
        return extremes

    def steadiness(self, survey: NoiseSurvey) -> SteadinessCheck:
        """The check of the samples that a `survey` has had."""
        band_top = survey.offsets.band[1]
        return SteadinessCheck(self.channels, survey.analyser, survey.span, self.band, band_top)

    def survey_flat_top(self, whole: NoiseSurvey) -> NoiseSurvey | None:
        """The survey of the flat top in the `whole` record, or None if that holds no pulse."""
        # Those of its warnings that bear on noise are made anew by `check_channels`.
        with quietly(), warnings.catch_warnings(action="ignore", category=CaptureWarning):
            summary = demodulate(self.channels[0], self.callers_design, progress=self.progress)
        start, stop = summary.span
        never_off = is_never_off(whole.analyser)
        is_burst = never_off and stop - start < _BURST * len(self.channels[0])
        if not summary.pulsed or is_burst:
            return None
        top = self.survey((start, stop), "the pulse's flat top")._replace(pulsed=True)

        # A step or a short gap also leaves a flat top, but the user expects no pulse there.
        share = whole.analyser.mean_amplitude(0) / top.analyser.mean_amplitude(0)
        if never_off or share > _ALWAYS_ON:
            unsteadiness = self.steadiness(whole).disturbance(ends=None)
            if unsteadiness is not None:
                remedy = f"Only the flat top is measured, as with {argument('span', top.span)}"
                top.notes.append(str(unsteadiness._replace(remedy=remedy)))
        return top

    def without_false_lines(self, survey: NoiseSurvey) -> NoiseSurvey:
        """The `survey` itself or, if one of its lines is in doubt, one through a flat filter."""
        top = survey.offsets.top
        in_doubt = may_have_false_lines(survey.analyser, survey.phase, survey.amplitude)
        if not (in_doubt or is_off_centre(survey.analyser, top)):
            return survey
        start, stop = survey.span
        centre = survey.analyser.frequency_offset(0)
        phase_lines = sum(line.power for line in survey.phase.lines)
        flat = flat_filter(self.design.sampling, stop - start, top, centre, phase_lines)
        if flat is None:
            if in_doubt:
                survey.notes.append(
                    "the weaker spurs may be products of the offset, a harmonic or a stronger "
                    "spur, and the record is too short to tell: take a longer one"
                )
            return survey
        again = self.survey(survey.span, "the record", flat)
        return again._replace(pulsed=survey.pulsed, notes=survey.notes)


def _swings(analyser: Analyser) -> bool:
    """Whether the signal's amplitude has varied so much that it may be pulsed."""
    return analyser.least_amplitude < _MAY_BE_PULSED * analyser.greatest_amplitude
