"""One pass over a capture, which feeds the envelope file and the summary."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_core.design import Design
from ddc_core.internal.arguments import argument
from ddc_core.internal.quiet import quietly
from ddc_core.sampling import Sampling
from ddc_tools._measurement.arrays import Complex
from ddc_tools._measurement.carrier_check import wrong_carrier
from ddc_tools._measurement.clipping import Extremes
from ddc_tools._measurement.inputs import (
    CaptureLike,
    Span,
    as_capture,
    channel_name,
    check_design,
    checked_span,
    design_at_rate,
    known_rate,
    matched_channels,
    origin_of,
)
from ddc_tools._measurement.outputs import FileName, checked_files, written_together
from ddc_tools._measurement.settling import startup_samples
from ddc_tools._measurement.tones import ToneSpectrum
from ddc_tools.captures import Capture, CaptureWarning
from ddc_tools.captures._capture import CHUNK
from ddc_tools.demod._binned import BinnedEnvelope
from ddc_tools.demod._carrier import Carrier, find_carrier
from ddc_tools.demod._ends import stray_ends
from ddc_tools.demod._figures import measure
from ddc_tools.demod._method import choose_method, unsuited_method
from ddc_tools.demod._plot import plot_summary
from ddc_tools.demod._summary import Summary
from ddc_tools.demod._sums import ToneSums
from ddc_tools.demod._survey import summarise
from ddc_tools.demod._writer import check_room, envelope_file
from ddc_tools.files import save_plot
from ddc_tools.progress import progress_bar

_BLOCK = 2**15  # Samples at a time, so that their envelope stays in the processor's cache.
_MOST_BLOCKS = 8  # A decimator shrinks the envelope, so up to this many blocks then go at once.


def envelope(
    capture: CaptureLike, design: Design, *, reference: CaptureLike | None = None
) -> NDArray[np.complex128]:
    """The whole complex envelope in memory, start-up included: what `demodulate` writes.

    Args:
        capture: The ADC's samples: an array, the path of a file, or a `Capture`.
        design: The downconverter. It runs at the capture's sample rate, where that is known.
        reference: A channel of the same length, in any of those forms, whose phase is subtracted
            sample by sample. If it lacks the carrier, there is a `CaptureWarning`.
    """
    check_design(design)
    channels = _open_channels(capture, reference, progress=False)
    design, rate_note = design_at_rate(design, channels[0])
    notes = [] if rate_note is None else [rate_note]
    notes += stray_ends(channels[0], design.sampling)
    if reference is not None:
        notes += _reference_warnings(channels[1], design)
    for note in notes:
        warnings.warn(note, CaptureWarning, stacklevel=2)
    downconverter = _Downconverter(design, has_reference=reference is not None)
    blocks: list[Complex] = []
    for chunks in _chunks_of_each(channels):
        blocks.extend(downconverter.envelope_blocks(chunks))
    return np.concatenate(blocks)


def demodulate(
    capture: CaptureLike,
    design: Design | None = None,
    *,
    sampling: Sampling | None = None,
    reference: CaptureLike | None = None,
    output: FileName | None = None,
    plot: FileName | None = None,
    span: Span | None = None,
    progress: bool = False,
) -> Summary:
    """Downconvert a capture of any length in constant memory, and summarise it.

    The files appear together and whole, or not at all. What looks wrong with the signal is raised
    as a `CaptureWarning`, and kept in the summary's `warnings`.

    Args:
        capture: The ADC's samples: an array, the path of a file, or a `Capture`.
        design: The downconverter. It runs at the capture's sample rate, where that is known. An
            array has the design's. With None, it is two-sample reconstruction or, where that does
            not suit the record, least squares with the offset rejected.
        sampling: Where the carrier is, if `design` is None. By default it is found.
        reference: A channel of the same length, in any of those forms, whose phase is subtracted
            sample by sample.
        output: Where to write the envelope, as .npy or .csv.
        plot: Where to write the figure of `plot_summary`, as .png, .svg or .pdf.
        span: The ADC samples to summarise, as (start, stop). By default they are all those after
            the start-up or, of a pulsed signal, the longest flat top.
        progress: Show progress on standard error if the work takes long.

    Example:
        >>> from ddc_core import Sampling, simulate_adc
        >>> sampling = Sampling(7, 33, 100e6)
        >>> summary = demodulate(simulate_adc(sampling, 4096, 1000j, noise=1), Design(sampling))
        >>> round(summary.amplitude), round(summary.phase_deg)
        (1000, 90)
    """
    if design is not None:
        check_design(design)
        if sampling is not None:
            raise ValueError("`design` and `sampling` both say where the carrier is: give only one")
    channels = _open_channels(capture, reference, progress)
    carrier = method_chosen = None
    if design is None:
        design, carrier, method_chosen = _default_design(channels, sampling, span)
    with quietly():  # `unsuited_method` says the same, with advice that fits the record.
        design, rate_note = design_at_rate(design, channels[0])
    samples = len(channels[0])
    count = _count_outputs(channels[0], design)
    first, last = _outputs_to_summarise(design, samples, span)
    doubts = (rate_note, unsuited_method(design, samples), _unsettled(design, first))
    notes = [note for note in doubts if note is not None]
    files = checked_files(channels, output, plot)

    with written_together(files) as scratch:
        if files.output is not None:
            check_room(files.output, count)
        binned = BinnedEnvelope(count, cuts=(first, last))
        fitted = checked_span(span, samples)
        sums = [ToneSums.empty(channel, design.sampling, fitted) for channel in channels]
        extremes = _downconvert_all(channels, design, binned, sums, scratch.output, progress)
        bins = binned.bins(first, last)
        figures = measure(channels, sums, design, binned, bins, find_pulse=span is None)
        summary = summarise(channels, extremes, design, binned, figures, warnings=notes)
        summary = replace(summary, carrier_found=carrier, method_chosen=method_chosen)
        if scratch.plot is not None:
            save_plot(plot_summary(summary), scratch.plot)
    for note in summary.warnings:
        warnings.warn(note, CaptureWarning, stacklevel=2)
    return summary


def _open_channels(
    capture: CaptureLike, reference: CaptureLike | None, progress: bool
) -> list[Capture]:
    """The signal, and then the reference if there is one."""
    signal = as_capture(capture, "capture", progress)
    if reference is None:
        return [signal]
    second = as_capture(reference, "reference", progress)
    return matched_channels(signal, second, role="the reference")


def _default_design(
    channels: Sequence[Capture], sampling: Sampling | None, span: Span | None
) -> tuple[Design, Carrier | None, str | None]:
    """The design for a caller who gave none, its carrier if that was found, and its reason."""
    carrier = None
    if sampling is None:
        # A reference is steady where the signal may be pulsed or detuned.
        carrier = find_carrier(channels[-1], span=span, fs=channels[0].fs)
        sampling = carrier.sampling
    with quietly():
        design, reason = choose_method(Design(sampling), channels, span)
    return design, carrier, reason


def _reference_warnings(reference: Capture, design: Design) -> list[str]:
    """A warning if the reference lacks the design's carrier, so that its phase means nothing."""
    spectrum = ToneSpectrum.around(design.sampling, reference, 0, len(reference))
    note = wrong_carrier(spectrum, design.sampling, has_own_rate=reference.fs is not None)
    if note is None or reference._coding_doubt is not None:
        return []
    return [f"in {channel_name(reference, role='the reference')}, {note}"]


def _count_outputs(capture: Capture, design: Design) -> int:
    """How many samples the envelope has, which must be at least one."""
    count = len(capture) // design.decimate
    if count == 0:
        raise ValueError(
            f"{origin_of(capture)} has {len(capture)} samples, which is too few for one output "
            f"after decimation by {design.decimate}: lower {argument('decimate')}"
        )
    return count


def _outputs_to_summarise(design: Design, samples: int, span: Span | None) -> tuple[int, int]:
    """The first output to summarise, and the one past the last, in so many ADC `samples`."""
    count = samples // design.decimate
    if span is None:
        first = startup_samples(design) // design.decimate
        if first >= count:  # The filters never settle, and the last tenth comes nearest.
            first = (count * 9) // 10
        return first, count

    wanted = checked_span(span, samples)
    first = wanted.start // design.decimate
    last = wanted.stop // design.decimate
    if first == last:
        raise ValueError(
            f"{argument('span')} must hold at least one output, and there is one for every "
            f"{design.decimate} samples"
        )
    return first, last


def _unsettled(design: Design, first_output: int) -> str | None:
    """A warning if a summary from `first_output` on includes some of the filters' start-up."""
    startup = startup_samples(design)
    if first_output >= startup // design.decimate:
        return None
    return (
        f"the filters take {startup} samples to settle, and the span starts at "
        f"{first_output * design.decimate}, so the envelope there is still in its start-up"
    )


def _downconvert_all(
    channels: Sequence[Capture],
    design: Design,
    binned: BinnedEnvelope,
    sums: Sequence[ToneSums],
    output: Path | None,
    progress: bool,
) -> list[Extremes]:
    """Read the channels once, and feed everything that needs all their samples.

    The envelope goes to `binned`, and to the file `output` if there is one. Each channel's ADC
    samples go to its own one of `sums`.

    Returns:
        The extremes of each channel's ADC samples.
    """
    samples = len(channels[0])
    fs = known_rate(design, channels[0])
    extremes = [Extremes() for _ in channels]
    downconverter = _Downconverter(design, has_reference=len(channels) > 1)
    with (
        envelope_file(output, samples // design.decimate, design.decimate, fs) as write,
        progress_bar("downconverting", samples, "S", progress) as advance,
    ):
        done = 0
        for chunks in _chunks_of_each(channels):
            for chunk, channel_extremes, channel_sums in zip(chunks, extremes, sums, strict=True):
                channel_extremes.add(chunk)
                channel_sums.add(chunk, first=done)
            for y in downconverter.envelope_blocks(chunks):
                write(y)
                binned.add(y)
            done += len(chunks[0])
            advance(len(chunks[0]))
    return extremes


def _chunks_of_each(channels: Sequence[Capture]) -> Iterator[list[NDArray[Any]]]:
    """Yield up to `CHUNK` samples of each channel at a time, read in sizes that suit the file."""
    done = 0
    for signal in channels[0].chunks():
        others = [other.read(done, done + len(signal)) for other in channels[1:]]
        done += len(signal)
        for start in range(0, len(signal), CHUNK):
            yield [samples[start : start + CHUNK] for samples in (signal, *others)]


class _Downconverter:
    """The streams of a signal and of its reference, if it has one, which make one envelope."""

    def __init__(self, design: Design, *, has_reference: bool) -> None:
        self._signal = design.stream()
        self._reference = design.stream() if has_reference else None
        self._block_size = _BLOCK * min(design.decimate, _MOST_BLOCKS)

    def envelope_blocks(self, chunks: Sequence[NDArray[Any]]) -> Iterator[Complex]:
        """Take the next chunk of each channel, and yield their envelope a block at a time."""
        for start in range(0, len(chunks[0]), self._block_size):
            block = slice(start, start + self._block_size)
            y = self._signal.process(chunks[0][block])
            if self._reference is not None:
                _subtract_phase(y, reference=self._reference.process(chunks[1][block]))
            yield y


def _subtract_phase(y: Complex, reference: Complex) -> None:
    """Turn `y` back, in place, by the phase of `reference`. The phase of a zero counts as zero."""
    magnitude = np.abs(reference)
    turn_back = np.ones_like(reference)
    np.divide(reference.conj(), magnitude, out=turn_back, where=magnitude > 0)
    y *= turn_back
