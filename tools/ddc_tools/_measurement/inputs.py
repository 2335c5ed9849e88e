"""From the caller's arrays, paths or captures to channels and a design that agree."""

import math
import os
from dataclasses import replace

from numpy.typing import ArrayLike

from ddc_core.design import Design
from ddc_core.internal import checks
from ddc_core.internal.arguments import argument, spelled_by
from ddc_core.internal.units import format_quantity
from ddc_tools._measurement.wording import in_open_capture, reading_option
from ddc_tools.captures import Capture, open_capture
from ddc_tools.captures._alignment import warn_of_delay
from ddc_tools.captures._in_memory import ArrayCapture
from ddc_tools.captures._problems import warn

CaptureLike = ArrayLike | str | os.PathLike[str] | Capture
"""One channel of ADC samples: an array, the path of a file that holds just one, or a `Capture`."""

Span = tuple[int | None, int | None] | slice | range
"""Some of a capture's samples, as (start, stop). None leaves an end open."""

_RATE_TOLERANCE = 1e-3  # Two sample rates this close are one rate, rounded differently.


def as_capture(given: CaptureLike, name: str, progress: bool = False) -> Capture:
    """The caller's argument `name` as a `Capture`.

    Args:
        given: The argument's value.
        name: "capture", "reference" or "cross".
        progress: Show progress on standard error if opening a file takes long.
    """
    if isinstance(given, Capture):
        return given
    if isinstance(given, str | os.PathLike):
        # The caller has none of the options that a difficult file needs: `open_capture` has.
        try:
            with spelled_by(in_open_capture):
                return open_capture(given, progress=progress)
        except FileNotFoundError as error:
            if name == "capture":
                raise
            cause = (
                f"{argument(name)} is a path, not a channel's name (for a channel, give "
                f"{in_open_capture('channel', str(given))}), and there is no such file"
            )
            raise FileNotFoundError(error.errno, cause, error.filename) from None

    channel = "signal" if name == "capture" else name
    capture = ArrayCapture(given, given_as=name, channel=channel)
    doubt = capture.coding_doubt()
    if doubt is not None:
        warn(doubt)
        capture._coding_doubt = doubt
    return capture


def check_design(design: Design) -> None:
    """Refuse a `design` that is some other kind of object, such as the `Sampling` for one."""
    checks.instance(argument("design"), design, Design, or_has=("sampling", "stream"))


def checked_span(span: Span | None, samples: int) -> range:
    """The samples that the caller's `span` covers, in a capture of so many `samples`.

    A span is a pair (start, stop), a slice or a range. None leaves an end open. No span, or an
    empty tuple or list, covers all the samples.
    """
    if span is None or (isinstance(span, tuple | list) and len(span) == 0):
        return range(samples)
    name = argument("span")
    if isinstance(span, slice | range) and span.step in (None, 1):
        start, stop = span.start, span.stop
    else:
        start, stop = checks.pair(name, span, "(start, stop) of sample numbers")
    start = 0 if start is None else checks.whole(f"the start of {name}", start, least=0)
    stop = samples if stop is None else checks.whole(f"the end of {name}", stop)
    if not start < stop <= samples:
        raise ValueError(f"{name} must lie within the {samples} samples, and hold some of them")
    return range(start, stop)


def origin_of(capture: Capture) -> str:
    """What a message calls the capture: its file, or the argument that held its array."""
    if isinstance(capture, ArrayCapture):
        return argument(capture.given_as)
    return str(capture.path)


def channel_name(capture: Capture, role: str | None = None) -> str:
    """What a message calls one of two channels.

    A file's channel goes by its name, after its `role` if one is given, such as "the reference".
    An array goes by the argument that held it.
    """
    if isinstance(capture, ArrayCapture):
        return argument(capture.given_as)
    if role is None:
        return repr(capture.channel)
    return f"{role} {capture.channel!r}"


def are_one_channel(first: Capture, second: Capture) -> bool:
    """Whether both are the same channel of one file, or the same samples in memory."""
    if isinstance(first, ArrayCapture) and isinstance(second, ArrayCapture):
        return first.is_view_of(second)
    return first.path == second.path and first.channel == second.channel


def matched_channels(capture: Capture, second: Capture | None, role: str) -> list[Capture]:
    """The one or two channels to process. Messages call the second by its `role`.

    Raises:
        ValueError: If there are two, and they differ in length or in sample rate.
    """
    if second is None:
        return [capture]
    first_name = channel_name(capture)
    second_name = channel_name(second, role=role)
    if len(second) != len(capture):
        remedy = "cut both to one length"
        if not isinstance(capture, ArrayCapture) and not isinstance(second, ArrayCapture):
            remedy += f" with {reading_option('stop')}"
        raise ValueError(
            f"{second_name} has {len(second)} samples, and {first_name} has {len(capture)}: "
            f"{remedy}"
        )
    if capture.fs and second.fs and not _same_rate(capture.fs, second.fs):
        raise ValueError(
            f"{second_name} was sampled at {second.fs:g} Hz, and {first_name} at "
            f"{capture.fs:g} Hz: if they share a clock, give {reading_option('fs')}"
        )
    warn_of_delay(capture, second)
    return [capture, second]


def design_at_rate(design: Design, capture: Capture) -> tuple[Design, str | None]:
    """The design at the capture's sample rate, and a warning if it was made for another rate.

    A design whose rate is 1 was made for no rate in particular.
    """
    if capture.fs is None or capture.fs == design.sampling.fs:
        return design, None
    sampling = replace(design.sampling, fs=capture.fs)
    if design.sampling.fs != 1:
        conflict = rate_conflict(capture.fs, capture.fs_source, design.sampling.fs, "the design")
        return replace(design, sampling=sampling), conflict
    if design.lowpass:  # It was a fraction of the sample rate, and stays that fraction.
        return replace(design, sampling=sampling, lowpass=design.lowpass * capture.fs), None
    return replace(design, sampling=sampling), None


def known_rate(design: Design, capture: Capture) -> float | None:
    """The sample rate in Hz, or None if neither the capture nor the design has one."""
    if capture.fs is not None:
        return capture.fs
    if design.sampling.fs != 1:
        return design.sampling.fs
    return None


def rate_conflict(fs: float, source: str | None, other: float, owner: str) -> str | None:
    """A warning if the capture's sample rate is not the one that a design was made for.

    Args:
        fs: The capture's rate in Hz.
        source: Where that comes from, in words.
        other: The design's rate in Hz.
        owner: What to call the design, such as "the preset ess".
    """
    if _same_rate(fs, other):
        return None
    return (
        f"the sample rate is {format_quantity(fs, 'Hz', 6)}, from {source}, but {owner} has "
        f"{format_quantity(other, 'Hz', 6)}: the first is used"
    )


def _same_rate(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_RATE_TOLERANCE)
