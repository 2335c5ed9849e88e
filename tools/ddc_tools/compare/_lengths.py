"""Which lengths of the moving average and of the least-squares filter are worth a try."""

import bisect
from collections.abc import Callable
from dataclasses import replace

from ddc_core import Design
from ddc_core.internal.windows import first_zero, possible_windows
from ddc_hdl.internal.cores import LARGEST_TABLE, LONGEST_SLIDING_WINDOW
from ddc_tools.compare._targets import Target

_MOST_PERIODS = 64  # Of a moving average. Beyond this, one period and a low-pass do as well.


def has_lag(design: Design, at: float | None) -> bool:
    """Whether `at` is short of the first zero of the design's window.

    Across the zero the phase jumps by half a turn, so that the slowest filter would seem quick.
    """
    return at is None or abs(at) < first_zero(design)


def averages(average: Design, target: Target, at: float | None) -> list[Design]:
    """The moving average `average`, with each number of periods that can be the best.

    Sharing the smoothing between a window and a low-pass costs more lag than leaving it to either.
    So the best is one period, or the shortest window that needs no low-pass, or the one just before
    that; or the window that equals the decimation, whose core saves a clock.
    """
    sampling = average.sampling
    counts = range(1, _MOST_PERIODS + 1)
    # This is `has_lag`, but with no design: the longest averages may be too long to make.
    with_lag = [k for k in counts if at is None or abs(at) < sampling.fs / (k * sampling.n)]
    allowed = range(1, max(with_lag, default=0) + 1)

    def with_periods(count: int) -> Design:
        return replace(average, periods=count)

    unaided = _shortest_unaided(with_periods, allowed, target)
    of_decimation = average.decimate // sampling.n
    best = {count for count in (unaided - 1, unaided, of_decimation) if count in allowed}
    best.add(1)  # Even if it has no lag to report, the moving average gets an entry.
    return [with_periods(count) for count in sorted(best)]


def fit_chains(design: Design, reject: tuple[int, ...] | None, target: Target) -> list[Design]:
    """The least-squares chains to try in place of `design`, with each window that can be the best.

    Args:
        design: Gives the rest of the chain, and may fix the window.
        reject: What the filter rejects, or None to go by `design`.
        target: The noise that the chains will be brought to.

    Raises:
        ValueError: If no such filter exists.
    """
    if reject is None:
        reject = design.reject or _offset_if_it_fits(design)
    # Two-sample stands in until the window is known, since it puts no limit on these settings.
    settings = replace(design, method="two-sample", reject=reject)
    if design.window is not None:
        return target.chains(settings, "least-squares")

    shortest = possible_windows(design.sampling, reject).start
    # A window that is too long to slide has a core only if it fits in the decimation.
    longest = min(max(LONGEST_SLIDING_WINDOW, design.decimate, shortest), LARGEST_TABLE)
    windows = range(shortest, longest + 1)
    # A short window may be too near to singular to exist. If the longest is, they all are.
    chains = target.chains(replace(settings, window=longest), "least-squares")
    return [shorter for chain in chains for shorter in _with_windows(chain, windows, target)]


def _offset_if_it_fits(design: Design) -> tuple[int, ...]:
    """A `reject` of the offset alone, or an empty one if the design's window has no room for it."""
    with_offset = possible_windows(design.sampling, (0,))
    has_room = design.window is None or design.window in with_offset
    return (0,) if has_room else ()


def _with_windows(chain: Design, windows: range, target: Target) -> list[Design]:
    """The least-squares `chain`, with each of `windows` that can be the best.

    One that is longer than it needs to be with no low-pass only adds delay. Below that, the noise
    gain falls in uneven steps, so every window that can slide is tried. Beyond those, each window
    that is tried is a quarter longer than the last.
    """

    def with_window(window: int) -> Design:
        return replace(chain, window=window)

    def exists(window: int) -> bool:
        try:
            with_window(window)
        except ValueError:  # It is too short to tell the lines apart in double precision.
            return False
        return True

    first_existing = bisect.bisect_left(windows, True, key=exists)
    existing = windows[first_existing:]
    unaided = _shortest_unaided(with_window, existing, target)
    tried = {unaided - 1, unaided}
    window = existing.start
    while window < unaided:
        tried.add(window)
        window += 1 if window < LONGEST_SLIDING_WINDOW else window // 4
    return [with_window(w) for w in sorted(tried) if w in existing and exists(w)]


def _shortest_unaided(with_length: Callable[[int], Design], lengths: range, target: Target) -> int:
    """The first of `lengths` with which a low-pass is of no use, or else `lengths.stop`."""

    def is_long_enough(length: int) -> bool:
        try:
            return not target.is_too_noisy(with_length(length))
        except ValueError:  # Too long to build.
            return True

    # Doubling first keeps the search away from long windows, which are slow to analyse.
    too_short, enough = lengths.start - 1, lengths.start
    while enough < lengths.stop and not is_long_enough(enough):
        too_short, enough = enough, min(2 * enough, lengths.stop)
    untried = range(too_short + 1, enough)
    return untried.start + bisect.bisect_left(untried, True, key=is_long_enough)
