"""The image filter for a user who names none, and warnings about one that does not suit."""

import math
from collections.abc import Sequence

import numpy as np

from ddc_core.design import Design
from ddc_core.internal.windows import possible_windows, window_in_use
from ddc_tools._measurement.inputs import Span, checked_span
from ddc_tools._measurement.tones import read_segments
from ddc_tools.captures import Capture
from ddc_tools.demod._advice import LONGEST_USUAL_AVERAGE, Change, least_squares

_SMALL_SINE = 0.5 - 1e-12  # Below this |sin Δ|, two-sample reconstruction costs over 6 dB.
_MOST_OFFSET_RIPPLE = 0.01  # Of the signal's peak.
_MOST_CYCLES_AVERAGED = 64  # Of the carrier, in a moving average's shortest window.


def choose_method(
    design: Design, channels: Sequence[Capture], span: Span | None
) -> tuple[Design, str | None]:
    """The two-sample `design` if that suits the record, and else the same with least squares.

    Returns:
        The design to run and, if it is not the one given, a sentence that says why.
    """
    searched = checked_span(span, len(channels[0]))
    reason = _noise_penalty(design)
    for channel in channels:
        reason = reason or _passed_offset(design, channel, searched)
    if reason is None:
        return design, None
    change = _to_least_squares(design, len(channels[0]))
    if change is None:
        return design, None
    return change.design, f"least squares with the offset rejected, since {reason}"


def unsuited_method(design: Design, samples: int) -> str | None:
    """A warning if the design's image filter is a poor one for a record of so many `samples`."""
    fault = _noise_penalty(design) or _long_average(design, samples)
    if fault is None:
        return None
    change = _to_least_squares(design, samples)
    if change is None:
        return fault
    window = window_in_use(change.design) or 0
    # A filter that is not even twice as short is no remedy for a long average.
    if design.method == "moving-average" and 2 * window > design.periods * design.sampling.n:
        return fault
    return f"{fault}: {change} spans {window} samples, and removes the image and the offset"


def _noise_penalty(design: Design) -> str | None:
    """What is wrong with two-sample reconstruction at this ratio, if the design uses it."""
    sine = abs(math.sin(design.sampling.delta))
    has_two_taps = design.method == "two-sample" or (design.method == "notch" and design.r == 0)
    if not has_two_taps or sine >= _SMALL_SINE:
        return None
    penalty_db = -20 * math.log10(sine)
    return (
        f"two-sample reconstruction has a noise penalty of {penalty_db:.1f} dB at |sin Δ| = "
        f"{sine:.3g}"
    )


def _passed_offset(design: Design, channel: Capture, span: range) -> str | None:
    """What the channel's DC offset would do to the design's output, if that matters.

    The words follow a mention of the offset, and call it "it".
    """
    segments = np.array(read_segments(channel, span.start, span.stop))
    taper = np.hanning(segments.shape[1] + 2)[1:-1]  # It keeps the carrier out of the mean.
    offset = np.average(segments, axis=1, weights=taper).mean()
    peak = np.ptp(segments) / 2
    ripple = 2 * abs(offset * design.response(design.sampling.dc_spur))
    if peak == 0 or ripple <= _MOST_OFFSET_RIPPLE * peak:
        return None
    return f"two-sample reconstruction would pass it as a ripple of {100 * ripple / peak:.0f} %"


def _long_average(design: Design, samples: int) -> str | None:
    """What is wrong with the length of the design's moving average, if it has one."""
    if design.method != "moving-average":
        return None
    sampling = design.sampling
    window = design.periods * sampling.n
    spans = f"the moving average spans {window} samples"
    if 2 * window > samples:
        return f"{spans}, and the record has only {samples}"
    if sampling.n > LONGEST_USUAL_AVERAGE and sampling.m > _MOST_CYCLES_AVERAGED:
        return (
            f"{spans}, since it takes {sampling.m} cycles of this carrier to fill a whole number "
            "of samples"
        )
    return None


def _to_least_squares(design: Design, samples: int) -> Change | None:
    """The change to least squares with the offset rejected, in at most half of the `samples`."""
    longest = min(samples // 2, possible_windows(design.sampling, (0,))[-1])
    usual = least_squares(design, reject=(0,))
    if usual is not None and (window_in_use(usual.design) or 0) <= longest:
        return usual
    return least_squares(design, reject=(0,), window=longest)
