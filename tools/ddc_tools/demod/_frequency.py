"""Measuring the frequency of a capture's strongest tone, and how well the record fixes it.

A spectrum gives a first estimate. The slope of the phase then corrects that, over ever more of the
record. Frequencies in this file are in cycles a sample, and phases in turns.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_tools._measurement.arrays import Complex, Real, ceil_divide
from ddc_tools._measurement.tones import (
    LONGEST_SEGMENT,
    AveragedCapture,
    Samples,
    read_segments,
    segment_ranges,
)
from ddc_tools.captures import Capture
from ddc_tools.demod._lines import Line, NoToneError, carrier_line, line_beside_drift

LEAST_TURN = 1 / 360  # A phase that turns by less over the whole record may be mere drift.

_SLOWER_BY = 256  # Each search for a slower tone averages this many times as many samples.
_SLOW_TONE_WINS = 10  # A slow tone is taken in place of a quick one if it is this much stronger.
_HARMONICS_AT_MOST = 3  # Rival lines may be a slow tone's harmonics, so many times as strong.
_PROBES = 16  # Short blocks, whose means show whether there may be such a tone.
_PROBE_SIZE = 256
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # Its multiples keep step with no period.

_MOST_BLOCKS = 32  # The phase is measured in up to this many blocks of samples.
_FEWEST_BLOCKS = 3  # Two fix a straight line, and a third shows the scatter about it.
_SHORTEST_BLOCK = 8
_LONGEST_BLOCK = 2**12
_ROUNDS = 2  # The phase is followed so many times within the first segment.
_REPEAT_ROUNDS = 6  # Blocks of whole repeats get better as the frequency does.
_TONE_PRESENT = 0.3  # A block has the tone if its amplitude is over this part of the greatest.
_WIDENING = 4  # Each round reaches this many times as far as the one before.
_STANDARD_ERRORS = 5  # In the tolerance that noise leaves.


class ToneEstimate(NamedTuple):
    """A tone's frequency, and two measures of the doubt in it.

    Attributes:
        f: The frequency.
        noise: The tolerance on `f` that white noise leaves.
        wander: The phase's slow rms scatter about a straight line, as a frequency: divided by the
            length of `span`.
        span: The samples that showed the tone.
    """

    f: float
    noise: float
    wander: float
    span: range


class _Blocks(NamedTuple):
    """Where each block of samples `starts`, and the `taper` whose length they all have."""

    starts: NDArray[np.int_]
    taper: Real


def measure_tone(capture: Capture, span: range, fs: float) -> ToneEstimate:
    """The frequency of the strongest tone in the samples `span`. `fs` is only for messages.

    Raises:
        NoToneError: If no single tone stands out for long enough.
    """
    try:
        line, segment = _loudest_line(capture, span, fs)
    except NoToneError as error:
        slow = _slow_tone(capture, span, fs, least_amplitude=error.rivals / _HARMONICS_AT_MOST)
        tone = slow or _tone_beside_drift(capture, span)
        if tone is None:
            raise
        return tone

    overwhelming = _SLOW_TONE_WINS * line.amplitude
    if len(span) > LONGEST_SEGMENT and _slow_swing(capture, span) > overwhelming:
        slow = _slow_tone(capture, span, fs, least_amplitude=overwhelming)
        if slow is not None:
            return slow
    return _refined(capture, span, line, segment)


def _loudest_line(capture: Samples, span: range, fs: float) -> tuple[Line, range]:
    """The carrier's line in the loudest of a few segments of `span`, and that segment."""
    segments = read_segments(capture, span.start, span.stop)
    loudest = int(np.argmax(np.std(segments, axis=1)))
    line = carrier_line(segments[loudest], fs, is_whole_record=len(segments) == 1)
    return line, segment_ranges(span.start, span.stop)[loudest]


def _tone_beside_drift(capture: Capture, span: range) -> ToneEstimate | None:
    """A tone that is weaker than a drift, or than hum of too few cycles to measure; or None."""
    for segment in segment_ranges(span.start, span.stop):
        samples = capture.read(segment.start, segment.stop).astype(float)
        try:
            return _refined(capture, span, line_beside_drift(samples), segment)
        except NoToneError:
            continue
    return None


def _slow_swing(capture: Capture, span: range) -> float:
    """The range of the samples' local mean, as a few short blocks show it."""
    places = (np.arange(_PROBES) * _GOLDEN_RATIO) % 1
    starts = span.start + (places * (len(span) - _PROBE_SIZE)).astype(int)
    means = [
        capture.read(start, start + _PROBE_SIZE).mean(dtype=float) for start in starts.tolist()
    ]
    return float(np.ptp(means))


def _slow_tone(
    capture: Capture, span: range, fs: float, least_amplitude: float
) -> ToneEstimate | None:
    """A tone too slow for one segment, sought in the means of ever more samples; or None."""
    widest_step = ceil_divide(len(span), LONGEST_SEGMENT)  # One segment then covers the span.
    step = 1
    while step < widest_step:
        step = min(step * _SLOWER_BY, widest_step)
        view = AveragedCapture(capture, span.start, step)
        means = range(len(span) // step)
        try:
            line, segment = _loudest_line(view, means, fs / step)
            # A quicker tone than this would have shown before, and may be an alias now.
            is_slow = line.f / step < _SLOWER_BY / LONGEST_SEGMENT
            if line.amplitude < least_amplitude or not is_slow:
                continue
            # With a spacing, the phase is followed over whole periods, of which two will do.
            line = line._replace(spacing=line.spacing or line.f)
            tone = _refined(view, means, line, segment)
        except NoToneError:
            continue
        shown = span[tone.span.start * step : tone.span.stop * step]
        return ToneEstimate(tone.f / step, tone.noise / step, tone.wander / step, shown)
    return None


def _refined(capture: Samples, span: range, line: Line, segment: range) -> ToneEstimate:
    """The frequency of the `line` that `segment` showed, from its phase over all of `span`."""
    first = segment.start
    size = len(segment)
    estimate = ToneEstimate(line.f, noise=0, wander=0, span=segment)
    spacing = line.spacing
    if spacing is None and size < _FEWEST_BLOCKS * _shortest_block(line.f):
        # Separate blocks do not fit, so the offset or the image counts as a neighbouring line.
        spacing = min(line.f, 0.5 - line.f)

    def follow(samples: range) -> ToneEstimate | None:
        if spacing is None:
            return _follow_phase(capture, estimate.f, _separate_blocks(estimate.f, samples))
        # The waveform repeats every 1/spacing samples, and the spacing scales with the frequency.
        repeat = line.f / (spacing * estimate.f)
        return _follow_phase(capture, estimate.f, _whole_repeats(repeat, samples))

    rounds = _ROUNDS if spacing is None else _REPEAT_ROUNDS
    for _ in range(rounds):  # Later rounds close in on a pulse.
        estimate = follow(estimate.span) or estimate

    # Each step is so small that the last estimate is out by well under a turn between blocks.
    reach = size
    while reach < len(span):
        reach *= _WIDENING
        wider = range(max(first - reach, span.start), min(first + size + reach, span.stop))
        better = follow(wider)
        if better is not None and len(better.span) > len(estimate.span):
            estimate = better

    if estimate.noise == 0:  # It is still the first one: the phase was never followed.
        raise NoToneError("its strongest tone is too short to measure")
    return estimate


def _shortest_block(f: float) -> int:
    """How many samples it takes to tell a tone at `f` from its image and from the offset."""
    return max(_SHORTEST_BLOCK, math.ceil(1 / min(f, 0.5 - f)))


def _separate_blocks(f: float, span: range) -> _Blocks:
    """Tapered blocks that are spread over `span`, and do not overlap."""
    size = max(_shortest_block(f), min(len(span) // _MOST_BLOCKS, _LONGEST_BLOCK))
    count = min(len(span) // size, _MOST_BLOCKS)
    starts = np.linspace(span.start, span.stop - size, count).astype(int)
    return _Blocks(starts, taper=np.hanning(size + 2)[1:-1] ** 0.5)


def _whole_repeats(repeat: float, span: range) -> _Blocks:
    """Blocks that each hold a whole number of a waveform's periods, of `repeat` samples.

    Its harmonics or sidebands then leave the carrier's phase alone. The blocks may overlap, so that
    two periods are enough.
    """
    wanted = max(_SHORTEST_BLOCK, min(len(span) // _MOST_BLOCKS, _LONGEST_BLOCK))
    size = round(math.ceil(wanted / repeat) * repeat)
    count = min(_MOST_BLOCKS, max(len(span) - size, 0))
    starts = np.linspace(span.start, span.stop - size, count).astype(int)
    return _Blocks(starts, taper=np.ones(size))


def _follow_phase(capture: Samples, f: float, blocks: _Blocks) -> ToneEstimate | None:
    """Correct `f` by the slope of the phase over `blocks`. None if too few have the tone."""
    starts = blocks.starts
    size = len(blocks.taper)
    if len(starts) < _FEWEST_BLOCKS:
        return None
    phasors = _block_phasors(capture, f, blocks)
    has_tone = abs(phasors) > _TONE_PRESENT * abs(phasors).max()
    if has_tone.sum() < _FEWEST_BLOCKS:
        return None

    starts = starts[has_tone]
    phasors = phasors[has_tone]
    elapsed = starts - starts[0]
    phase = np.unwrap(np.angle(phasors)) / (2 * np.pi)
    slope, intercept = np.polyfit(elapsed, phase, 1, w=abs(phasors))
    if not 0 < f + slope < 0.5:
        return None

    residual = phase - slope * elapsed - intercept
    has_a_pause = bool(np.any(np.diff(np.flatnonzero(has_tone)) > 1))
    noise, wander = _noise_and_wander(residual, abs(phasors), has_a_pause)
    # A line through n points of scatter σ rises from end to end with a standard error of σ√(12/n).
    length = int(elapsed[-1])
    doubt = max(_STANDARD_ERRORS * noise * math.sqrt(12 / len(starts)), LEAST_TURN)
    if length < size * (len(starts) - 1):  # Blocks that overlap share their noise.
        doubt = max(doubt, _STANDARD_ERRORS * float(np.std(residual)) * math.sqrt(12))
    return ToneEstimate(
        f=float(f + slope),
        noise=doubt / length,
        wander=wander / length,
        span=range(starts[0], starts[-1] + size),
    )


def _block_phasors(capture: Samples, f: float, blocks: _Blocks) -> Complex:
    """The complex amplitude of a tone at `f` in each block, with its phase at sample 0."""
    starts = blocks.starts
    size = len(blocks.taper)
    angle = 2 * np.pi * f * np.arange(size)
    taper = blocks.taper[:, None]
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones(size)]) * taper
    rows = [capture.read(start, start + size) for start in starts.tolist()]
    samples = np.transpose(rows).astype(float) * taper
    i, q, _offset = np.linalg.lstsq(basis, samples)[0]
    turns_at_start = (f * starts) % 1
    return np.asarray((i + 1j * q) * np.exp(-2j * np.pi * turns_at_start))


def _noise_and_wander(residual: Real, weights: Real, has_a_pause: bool) -> tuple[float, float]:
    """Split the phase's scatter about its line into white noise and slow wander, both rms.

    Noise shows in the steps from block to block, and averages out. The rest is wander.
    """
    count = len(residual)
    mean_square = np.average(residual**2, weights=weights**2)
    scatter = math.sqrt(mean_square * count / (count - 2))  # The line took two degrees of freedom.
    noise = min(scatter, float(np.std(np.diff(residual))) / math.sqrt(2))
    if has_a_pause:  # Across a pause, the phase may have done anything.
        return noise, scatter
    # Half as much again is allowed for the noise, since both figures are rough.
    return noise, math.sqrt(max(scatter**2 - 1.5 * noise**2, 0))
