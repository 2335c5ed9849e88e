"""Whether two channels of one file were sampled at the same instants."""

import math
from fractions import Fraction

from ddc_core.internal.units import format_quantity
from ddc_tools.captures._capture import Capture
from ddc_tools.captures._in_memory import ArrayCapture
from ddc_tools.captures._problems import warn

_NEGLIGIBLE_SAMPLES = 1e-3  # Such a delay turns a carrier below fs/2 by less than 0.2°.


def warn_of_delay(first: Capture, second: Capture) -> None:
    """Warn if their file says that two channels start at different times."""
    if isinstance(first, ArrayCapture) or first.path != second.path or not first.fs:
        return
    first_start = _start(first)
    second_start = _start(second)
    if first_start is None or second_start is None:
        return
    delay = float(first_start - second_start)
    samples = abs(delay) * first.fs
    if samples > _NEGLIGIBLE_SAMPLES:
        warn(
            f"{first.channel!r} starts {format_quantity(abs(delay), 's', 6)} "
            f"{'after' if delay > 0 else 'before'} {second.channel!r} "
            f"(in samples, {samples:.6g}), so the phase between them reads too "
            f"{'high' if delay > 0 else 'low'} by what the carrier turns in that time"
        )


def _start(capture: Capture) -> Fraction | None:
    """The time of the capture's first sample in seconds, or None if the file does not say."""
    record = capture._record
    sample = capture._rows.start
    for clock in record.clocks:
        if not clock.is_index:
            seconds = float(clock.read(sample, sample + 1)[0]) * (clock.unit or 1)
            return Fraction(seconds) if math.isfinite(seconds) else None
    timing = record.timing_at(sample)
    if timing is None or timing.start is None or not capture.fs:
        return None
    return timing.start + Fraction((sample - timing.sample) / capture.fs)
