"""`measure_noise`: from the caller's arguments to a report and its files."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from ddc_core import Design
from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_core.internal.quiet import quietly
from ddc_core.noise import rms_jitter
from ddc_tools._measurement.inputs import (
    CaptureLike,
    Span,
    are_one_channel,
    as_capture,
    check_design,
    design_at_rate,
    known_rate,
    matched_channels,
    origin_of,
)
from ddc_tools._measurement.outputs import FileName, checked_files, written_together
from ddc_tools._measurement.wording import sample_rate_option
from ddc_tools.captures import Capture, CaptureWarning
from ddc_tools.files import save_plot
from ddc_tools.noise._band import Band
from ddc_tools.noise._checks import check_channels
from ddc_tools.noise._figures import band_figures
from ddc_tools.noise._plot import plot_noise
from ddc_tools.noise._report import DEGREES_PER_RADIAN, PERCENT, NoiseReport
from ddc_tools.noise._spectra import SecondChannel
from ddc_tools.noise._survey import NoiseSurvey, survey_channels
from ddc_tools.noise._table import save_table


def measure_noise(
    capture: CaptureLike,
    design: Design,
    *,
    band: Band | None = (None, None),
    reference: CaptureLike | None = None,
    cross: CaptureLike | None = None,
    rf: float | None = None,
    output: FileName | None = None,
    plot: FileName | None = None,
    span: Span | None = None,
    progress: bool = False,
) -> NoiseReport:
    """Measure the phase and amplitude noise of a capture of any length, in constant memory.

    The spectra are those of the signal at the ADC: the design's response is divided out, and its
    low-pass and decimator are left out, so that nothing folds. A design's noise penalty therefore
    does not raise the figures. The files appear together and whole, or not at all.

    What looks wrong is raised as a `CaptureWarning`, and kept in the report. That includes a record
    that is not steady, with the `span` or `band` that avoids the fault.

    Args:
        capture: The ADC's samples: an array, the path of a file, or a `Capture`.
        design: The downconverter. It runs at the capture's sample rate, where that is known. An
            array has the design's.
        band: The lowest and highest offset in Hz. None stands for the lowest that the record
            allows, or for a highest that suits the design.
        reference: A channel of the same length, in any of those forms, whose phase is subtracted.
            The amplitude stays that of `capture`.
        cross: In place of that, a second channel on the same signal. Their cross-spectrum keeps
            what they share.
        rf: The frequency in Hz at which to turn the rms phase into jitter.
        output: Where to write the spectra, as .csv or .npy.
        plot: Where to write the figure of `plot_noise`, as .png, .svg or .pdf.
        span: The ADC samples to use, as (start, stop). By default they are all those after the
            start-up or, of a pulsed signal, the longest flat top.
        progress: Show progress on standard error if the work takes long.

    Example:
        >>> from ddc_core import Sampling, simulate_adc
        >>> sampling = Sampling(7, 33, 200e6)
        >>> samples = simulate_adc(sampling, 2**17, 20000, noise=2)
        >>> round(measure_noise(samples, Design(sampling)).phase_dbc_hz)
        -160
    """
    check_design(design)
    if band is None:
        band = (None, None)
    band = checks.pair(argument("band"), band, "(low, high) of offsets in Hz")
    channels, second = _open_channels(capture, reference, cross, progress)
    signal = channels[0]
    if known_rate(design, signal) is None:
        raise ValueError(
            f"dBc/Hz needs the sample rate, and {origin_of(signal)} has none: "
            f"give {sample_rate_option()}"
        )
    if rf is not None:
        checks.positive(argument("rf"), rf)
    with quietly():  # A filter's noise gain is divided out with its response.
        wideband = replace(design, lowpass=None, decimate=1)
        wideband, rate_note = design_at_rate(wideband, signal)
    files = checked_files(channels, output, plot)

    with written_together(files) as scratch:
        survey = survey_channels(
            channels,
            second=second,
            design=wideband,
            callers_design=design,
            band=band,
            span=span,
            progress=progress,
        )
        notes = [] if rate_note is None else [rate_note]
        notes += check_channels(channels, wideband, survey)
        report = _report(channels, second, wideband, survey, rf, notes)
        if scratch.output is not None:
            save_table(report, scratch.output)
        if scratch.plot is not None:
            save_plot(plot_noise(report), scratch.plot)
    for note in report.warnings:
        warnings.warn(note, CaptureWarning, stacklevel=2)
    return report


def _open_channels(
    capture: CaptureLike, reference: CaptureLike | None, cross: CaptureLike | None, progress: bool
) -> tuple[list[Capture], SecondChannel]:
    """The signal and any second channel, and what that second channel is for."""
    if reference is not None and cross is not None:
        raise ValueError(
            f"{argument('reference')} and {argument('cross')} both name the second channel: "
            "give only one"
        )
    signal = as_capture(capture, "capture", progress)
    second: SecondChannel
    if reference is not None:
        second = "reference"
        given = reference
    elif cross is not None:
        second = "cross"
        given = cross
    else:
        return [signal], None

    other = as_capture(given, second, progress)
    if given is capture or are_one_channel(signal, other):
        raise ValueError(
            f"{argument(second)} names the channel itself, {signal.channel!r}: choose another"
        )
    role = "the reference" if second == "reference" else "the cross channel"
    return matched_channels(signal, other, role), second


def _report(
    channels: Sequence[Capture],
    second: SecondChannel,
    design: Design,
    survey: NoiseSurvey,
    rf: float | None,
    earlier_warnings: Sequence[str],
) -> NoiseReport:
    """The report on a finished `survey` of the channels, with its jitter at `rf` Hz."""
    analyser = survey.analyser
    band = survey.offsets.band
    phase_density = survey.phase
    amplitude_density = survey.amplitude
    phase = band_figures("phase", phase_density, band)
    amplitude = band_figures("amplitude", amplitude_density, band)
    spurs = sorted(phase.spurs + amplitude.spurs, key=lambda spur: -spur.dbc)
    phase_rms_deg = DEGREES_PER_RADIAN * phase.rms

    notes = list(earlier_warnings)
    for kind, density in ("phase", phase_density), ("amplitude", amplitude_density):
        if density.is_opposed(*band):
            notes.append(
                f"the two channels' {kind} noise is opposed, not shared: "
                "the level given is its size"
            )

    signal = channels[0]
    return NoiseReport(
        path=signal.path,
        channel=signal.channel,
        reference=channels[1].channel if second == "reference" else None,
        cross=channels[1].channel if second == "cross" else None,
        samples=len(signal),
        fs=design.sampling.fs,
        fs_source=signal.fs_source or "the design",
        design=design,
        span=survey.span,
        pulsed=survey.pulsed,
        amplitude=analyser.mean_amplitude(0),
        frequency_offset_hz=analyser.frequency_offset(0),
        band_hz=band,
        phase_dbc_hz=phase.mean_dbc_hz,
        amplitude_dbc_hz=amplitude.mean_dbc_hz,
        phase_floor_dbc_hz=phase.floor_dbc_hz,
        amplitude_floor_dbc_hz=amplitude.floor_dbc_hz,
        phase_rms_deg=phase_rms_deg,
        amplitude_rms_percent=PERCENT * amplitude.rms,
        phase_noise_rms_deg=DEGREES_PER_RADIAN * phase.noise_rms,
        amplitude_noise_rms_percent=PERCENT * amplitude.noise_rms,
        rf_hz=rf,
        jitter_s=None if rf is None else rms_jitter(math.radians(phase_rms_deg), rf),
        spurs=tuple(spurs),
        warnings=tuple(notes),
        _phase=phase_density,
        _amplitude=amplitude_density,
    )
