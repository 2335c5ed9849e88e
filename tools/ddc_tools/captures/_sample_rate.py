"""The sample rate of a record, from what the file states and what its time column shows."""

import numpy as np

from ddc_core.internal.arguments import argument
from ddc_core.internal.units import format_quantity
from ddc_tools.captures._problems import warn
from ddc_tools.captures._record import Clock, Rate, Record
from ddc_tools.captures._rounding import before_single_precision, roundest
from ddc_tools.captures._timing import BLOCK, resolution

# In Hz. From this rate up, times with no unit must be seconds: as ms they would mean 1 GS/s.
_SURELY_SECONDS = 1e6
_SETTING_TOLERANCE = 5e-3  # A stated rate may have only three digits.
_NEGLIGIBLE = 1e-9  # A relative error in the rate.
# A measured rate is moved to a round number, by up to half its uncertainty. These bound that
# relative move: it covers the arithmetic's own error, and coarse times do not license a large one.
_LEAST_SLACK = 1e-12
_MOST_SLACK = 1e-5


def sample_rate(record: Record, rows: range) -> Rate | None:
    """The better of the stated rate and the one that the times of `rows` show, or None.

    It warns where the two disagree, and where the rate rests on a guess at the unit of time.
    """
    stated = record.rate_at(rows.start)
    time_columns = [clock for clock in record.clocks if not clock.is_index]
    if not time_columns:
        return stated
    clock = time_columns[0]
    measured = _measured_rate(clock, rows)
    if measured is None:
        return stated
    if stated is None:
        if not clock.unit and measured.hertz < _SURELY_SECONDS:
            _warn_of_guessed_unit(clock, measured)
        return measured

    disagreement = abs(stated.hertz / measured.hertz - 1)
    if disagreement <= max(measured.uncertainty, _NEGLIGIBLE):
        return stated
    if disagreement <= max(2 * measured.uncertainty, _SETTING_TOLERANCE):
        return measured  # They are the same rate, and the times give more of its digits.
    if clock.unit:
        _warn_of_conflict(taken=measured, other=stated)
        return measured
    _warn_of_conflict(taken=stated, other=measured)
    return stated


def _measured_rate(clock: Clock, rows: range) -> Rate | None:
    """The rate at which a time column advances over `rows`, which must hold no jump."""
    seconds_per_unit = clock.unit or 1
    if np.isnan(seconds_per_unit) or len(rows) < 2:
        return None
    first_time = clock.read(rows.start, rows.start + 1)[0]
    last_time = clock.read(rows.stop - 1, rows.stop)[0]
    ends = np.array([first_time, last_time], dtype=float)
    duration = ends[1] - ends[0]
    if not 0 < duration < np.inf:
        return None

    rounding = resolution(clock, ends).max()
    if len(rows) <= BLOCK and rounding > _NEGLIGIBLE * duration:
        # A line through all the times averages their rounding away.
        elapsed = clock.read(rows.start, rows.stop) - ends[0]
        step = np.polyfit(np.arange(len(rows)), elapsed, 1)[0]
    else:
        step = duration / (len(rows) - 1)

    uncertainty = float(rounding / duration)
    slack = min(max(uncertainty / 2, _LEAST_SLACK), _MOST_SLACK)
    # The times may be multiples of an interval that was kept in single precision.
    hertz = before_single_precision(float(1 / (step * seconds_per_unit)), min(slack, _NEGLIGIBLE))
    hertz = roundest(hertz, slack)
    source = f"the time column {clock.name!r}"
    if not clock.unit:
        source += ", taken as seconds"
    return Rate(hertz, source, uncertainty)


def _warn_of_guessed_unit(clock: Clock, measured: Rate) -> None:
    if_seconds = _in_words(measured.hertz)
    if_milliseconds = _in_words(measured.hertz * 1e3)
    warn(
        f"{clock.name!r} names no unit, so seconds are a guess, and so is the sample rate of "
        f"{if_seconds} (it is {if_milliseconds} if they are ms): {argument('fs')} settles it"
    )


def _warn_of_conflict(*, taken: Rate, other: Rate) -> None:
    warn(
        f"the sample rate is {_in_words(taken.hertz)}, from {taken.source}, "
        f"but it is {_in_words(other.hertz)} by {other.source}: {argument('fs')} settles it"
    )


def _in_words(hertz: float) -> str:
    return format_quantity(hertz, "Hz", 6)
