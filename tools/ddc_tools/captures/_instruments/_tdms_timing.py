"""From the properties of a TDMS waveform to its unbroken stretches, each with its rate and start.

The first sample of a write is at `wf_start_time` plus `wf_start_offset`, and the next ones follow
`wf_increment` apart. The offset and the increment are in the unit of `wf_xunit_string`.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from ddc_tools.captures._instruments._tdms_writes import Restatement
from ddc_tools.captures._record import Rate, Timing

_SAME_RATE = 1e-9  # A relative difference.
_MICROSECOND = 1e-6  # Many programs round their time stamps to this.
_WHOLE_WITHIN = 1e-4  # A count of microseconds this near to a whole number is taken for one.


def timings(
    changes: Sequence[Restatement], *, length: int, unit: float, inherited: dict[str, Any]
) -> list[Timing]:
    """The timing of each stretch of a channel. A gap, or a change of rate, starts a new one.

    Args:
        changes: What the file's writes say about the channel.
        length: Its number of samples.
        unit: The unit of its axis, in seconds.
        inherited: The properties of its group and its file.
    """
    stretches: list[Timing] = []
    anchor = None  # A gap is measured from here: the stretch's latest stamp, or else its beginning.
    for sample, properties, is_stamped in _statements(changes, length, unit, inherited):
        timing = Timing(sample, _rate(properties["wf_increment"], unit), _start(properties, unit))
        if anchor is None:  # The channel's first sample.
            stretches.append(timing)
        elif not _same_rate(stretches[-1].rate, timing.rate):
            # Without a new stamp, the start that still stands is that of an earlier write.
            stretches.append(timing if is_stamped else timing._replace(start=None))
        elif is_stamped and not _follows_on(anchor, timing):
            stretches.append(timing)

        if is_stamped:
            anchor = timing
        elif stretches[-1].sample == sample:
            anchor = stretches[-1]
    return stretches


def _statements(
    changes: Sequence[Restatement], length: int, unit: float, inherited: dict[str, Any]
) -> Iterator[tuple[int, dict[str, Any], bool]]:
    """The channel's timing at sample 0, and at each later sample where the file changes it.

    Yields:
        The sample's number, all the properties that hold from there on, and whether it is
        *stamped*, which means that a start time or an offset was stated for that very sample.
    """
    by_sample: dict[int, dict[str, Any]] = {0: {}}
    for sample, stated in changes:
        for name, value in stated.items():
            if name == "wf_increment" and value == 1 and unit == 1:
                continue  # LabVIEW writes an increment of 1 s when it has no timing.
            if name not in by_sample[0]:
                by_sample[0][name] = value  # However late it is first stated, it holds for all.
            elif sample >= length:
                by_sample[max(by_sample)][name] = value  # With no samples after it, it corrects.
            else:
                by_sample.setdefault(sample, {})[name] = value

    properties = {"wf_increment": inherited.get("wf_increment")}
    for sample, stated in by_sample.items():
        properties = properties | stated
        is_stamped = "wf_start_time" in stated or "wf_start_offset" in stated
        yield sample, properties, is_stamped


@lru_cache(maxsize=16)  # A file may have millions of writes, and has few increments.
def _rate(increment: Any, unit: float) -> Rate | None:
    if not isinstance(increment, int | float):
        return None
    return Rate.of_interval(increment * unit, "'wf_increment' in the file")


def _start(properties: dict[str, Any], unit: float) -> Fraction | None:
    """The time of the first sample in seconds, or None if it is not stated."""
    if "wf_start_time" not in properties and "wf_start_offset" not in properties:
        return None
    stamp = properties.get("wf_start_time", 0)
    offset = properties.get("wf_start_offset", 0) * unit
    if isinstance(stamp, Fraction) and offset == 0:
        return stamp  # The usual case, which is spared the slow arithmetic of fractions.
    if not math.isfinite(stamp + offset):
        return None
    return Fraction(stamp) + Fraction(offset)


def _same_rate(first: Rate | None, second: Rate | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first.hertz, second.hertz, rel_tol=_SAME_RATE)


def _follows_on(earlier: Timing, later: Timing) -> bool:
    """Whether `later` starts when the samples since `earlier` end, as far as the stamps tell."""
    if earlier.start is None or later.start is None or earlier.rate is None:
        return True
    interval = 1 / earlier.rate.hertz
    elapsed = float(later.start - earlier.start)
    gap = abs(elapsed - ((later.sample - earlier.sample) * interval))
    microseconds = elapsed / _MICROSECOND
    may_be_rounded = abs(microseconds - round(microseconds)) < _WHOLE_WITHIN
    # Rounding moves the stamps by less than a whole microsecond against each other.
    return gap <= interval / 2 or (may_be_rounded and gap < 0.999 * _MICROSECOND)
