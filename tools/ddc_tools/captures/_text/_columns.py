"""What each of a table's columns holds: a channel, a bit of a bus, time, an index or a trigger."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures import _names, _timing
from ddc_tools.captures._problems import not_against_time, warn
from ddc_tools.captures._text._body import Body
from ddc_tools.captures._text._cells import Dialect, is_number
from ddc_tools.captures._text._header import Header
from ddc_tools.captures._text._radix import bus_width

_BIT_NUMBER = re.compile(r"\[\d+\]")  # What follows a bus's name in that of one of its bits.
_UNIT_IN_BRACKETS = re.compile(r"[(\[]\D+[)\]]")
_PARTS_OF_A_NUMBER = re.compile(
    r"[-+]?(?P<whole>\d*)[.,]?(?P<fraction>\d*)(?:[eE](?P<exponent>[-+]?\d{1,3}))?"
)
_FEWEST_PLACES = -300  # About where the range of a double ends.


@dataclass(frozen=True, kw_only=True)
class Column:
    """A column of a table.

    Attributes:
        index: Its place in a row, from 0.
        name: Its heading, or "column 1" and so on if it has none.
        kind: "channel", "bit" (of a bus), "time", "index" or "bookkeeping".
        cells: Its first cells.
        unit: Its unit of time in seconds. None if it names none, and NaN for an unknown one.
        is_guessed_clock: Whether only its values say that it is time or an index. The caller can
            then still choose it as a channel, by name.
    """

    index: int
    name: str
    kind: str
    cells: Sequence[str]
    unit: float | None
    is_guessed_clock: bool


def find_columns(body: Body, header: Header, dialect: Dialect) -> list[Column]:
    """The columns that hold any numbers, from left to right."""
    sample_columns = set(body.columns)
    columns: list[Column] = []
    last_bus = ""
    has_frequency_axis = False
    for index in sorted(sample_columns | set(header.names)):
        cells = body.cells_in(index)
        name = header.names.get(index, "")
        role = _names.role(name)
        if index not in sample_columns and not any(is_number(cell) for cell in cells):
            if role == "time" and any(cells):
                warn(f"the times in {name!r} are not plain numbers, so gaps in them are not found")
            continue

        unit = _names.time_unit(header.units.get(index, "")) or _names.time_unit(name)
        values = np.array([dialect.number(cell) for cell in cells])
        # Time comes first in a table, or first in each of several that stand side by side.
        is_leading = index - 1 not in sample_columns
        placed_as_clock = role is None and (is_leading or unit is not None) and not bus_width(name)

        is_guessed_clock = False
        if _is_bit_of(name, last_bus):
            kind = "bit"
        elif sample_columns == {index} and role != "time":
            kind = "channel"
        elif role == "maybe" or placed_as_clock:
            is_guessed_clock = _runs_like_a_clock(values, name, has_hint=bool(role or unit))
            kind = "time" if is_guessed_clock else "channel"
        else:
            kind = role or "channel"

        in_hertz = _names.is_frequency(name) or _names.is_frequency(header.units.get(index, ""))
        if kind == "time" and in_hertz:
            # Frequencies that rise like a clock are a spectrum's axis, which is refused below. But
            # if the table has times too, they are a signal: a sweep, recorded against time.
            has_frequency_axis = True
            kind = "channel"

        column = Column(
            index=index,
            name=name or f"column {index + 1}",
            kind=kind,
            cells=cells,
            unit=unit,
            is_guessed_clock=is_guessed_clock,
        )
        if kind == "time":
            column = _settle_time_column(column, values, header)
        columns.append(column)
        if bus_width(name):
            last_bus = name.rpartition("[")[0]
    if has_frequency_axis and not any(column.kind == "time" for column in columns):
        raise ValueError(not_against_time("Hz"))
    return columns


def _is_bit_of(name: str, bus: str) -> bool:
    """Whether `name` is such as "data[3]", for the `bus` "data". SignalTap lists these too."""
    if not bus or not name.startswith(bus):
        return False
    return _BIT_NUMBER.fullmatch(name.removeprefix(bus)) is not None


def _are_whole(values: NDArray[np.float64]) -> bool:
    """Whether all the readable values are whole numbers."""
    readable = values[np.isfinite(values)]
    return bool(np.all(readable == np.rint(readable)))


def _runs_like_a_clock(values: NDArray[np.float64], name: str, *, has_hint: bool) -> bool:
    """Whether a column's first `values` are those of time or an index.

    The less else points that way, the more values it takes. `has_hint` says that the column's name
    or unit does.
    """
    if name in ("t", "T") and len(values) <= 1:
        return True  # One value cannot rise, so the name must decide.
    if has_hint:
        return _timing.rises_evenly(values, fewest=2)

    readable = values[np.isfinite(values)]
    are_whole = _are_whole(values)
    starts_as_an_index = len(readable) > 0 and readable[0] in (0, 1)
    is_likely_a_clock = not name and (starts_as_an_index or not are_whole)
    if not _timing.rises_evenly(values, fewest=3 if is_likely_a_clock else 8):
        return False
    if are_whole:
        # An index rises at nearly every step, whereas a slow signal repeats its counts.
        return bool(np.mean(np.diff(readable) > 0) > 0.75)
    return True


def _settle_time_column(column: Column, values: NDArray[np.float64], header: Header) -> Column:
    """The time column with its unit, or as an index if it holds whole numbers and has no unit."""
    unit = column.unit or _names.stated_unit(header.settings)
    # Where the first two are equal, whole numbers are coarsely rounded times.
    could_count = _are_whole(values) and len(set(column.cells[:2])) == 2
    if could_count and (unit is None or column.index in header.index_columns):
        return replace(column, kind="index", unit=unit)

    if unit is None:
        heading = f"{header.names.get(column.index, '')} {header.units.get(column.index, '')}"
        unknown = _UNIT_IN_BRACKETS.search(heading)
        if unknown:
            warn(
                f"the unit of time {unknown[0]!r} is not known, so {argument('fs')} must give "
                "the rate"
            )
            unit = math.nan
    return replace(column, unit=unit)


def rounding(cells: Sequence[str]) -> tuple[int, int]:
    """The most significant digits, and the most decimal places, with which any cell is written.

    The places allow for the exponent: "1.25e-6" has 3 digits and 8 places.
    """
    most_digits = 1
    most_places = _FEWEST_PLACES
    for cell in cells:
        parts = _PARTS_OF_A_NUMBER.fullmatch(cell)
        if not parts:
            continue
        significant = (parts["whole"] + parts["fraction"]).lstrip("0")
        if not significant:
            continue  # A zero is often written shorter than the other values.
        places = len(parts["fraction"]) - int(parts["exponent"] or 0)
        most_digits = max(most_digits, len(significant))
        most_places = max(most_places, places)
    if most_places == _FEWEST_PLACES:  # No cell told anything.
        most_places = 0
    return most_digits, most_places
