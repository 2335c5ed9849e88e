"""The channels of a text table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures import _names
from ddc_tools.captures._problems import MOST_CHANNELS, quoted, warn
from ddc_tools.captures._record import Channel, Clock, Rate, ReadOptions, Record, reader_of
from ddc_tools.captures._text._body import Body, find_body
from ddc_tools.captures._text._cells import HEX, Dialect, trimmed
from ddc_tools.captures._text._columns import Column, find_columns, rounding
from ddc_tools.captures._text._dialect import decimal_mark
from ddc_tools.captures._text._first_value import question_first_line
from ddc_tools.captures._text._footer import end_of_samples
from ddc_tools.captures._text._habits import HABITS
from ddc_tools.captures._text._header import Header, find_header
from ddc_tools.captures._text._radix import BASES, bus_width, radix_shown, word_width
from ddc_tools.captures._text._rows import Rows
from ddc_tools.captures._text._source import Source

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_FEWEST_DISTINCT_WORDS = 16  # A bus with fewer in its first rows may be idle there.


@dataclass(frozen=True, kw_only=True)
class TextTable:
    """A table whose layout is known. No column has been read to its end yet.

    Attributes:
        rows: Its rows of samples.
        columns: Its columns.
        header: What stands above them.
        rate: The sample rate that the header states, if any.
        is_memory_dump: Whether the file seems to come from `$writememh`.
        options: The caller's options.
        lines_of_columns: Where the file has each channel along a line, and was turned to make this
            table, the number of each column's line.
    """

    rows: Rows
    columns: list[Column]
    header: Header
    rate: Rate | None
    is_memory_dump: bool
    options: ReadOptions
    lines_of_columns: Sequence[int] = ()

    def channels(self) -> list[Channel]:
        """The columns that the caller can choose."""
        channels = []
        for column in self.columns:
            if column.kind not in ("channel", "bit") and not column.is_guessed_clock:
                continue
            channel = Channel(
                name=column.name,
                load=partial(self._load, column),
                alias=self.header.units.get(column.index, ""),
                listed=column.kind == "channel",
            )
            channels.append(channel)
        if not channels:
            line, _, _ = self.rows.text[self.rows.start :].partition("\n")
            raise ValueError(
                "it holds no channel of samples: beside time, index and trigger, no column has "
                f"plain numbers, and line {self.rows.first_line} is {quoted(line)}"
            )
        return channels

    def _load(self, column: Column) -> Record:
        """Read one column to its end, and with it the time and index columns that belong to it."""
        radix = self._radix(column)
        clock_columns = self._clock_columns(column)
        bases = {column.index: BASES[radix]}
        for clock_column in clock_columns:
            stated_radix = self.header.radixes.get(clock_column.index, "dec")
            bases[clock_column.index] = BASES.get(stated_radix, 10)
        values = self.rows.read(bases, self.options.progress)
        samples = values[column.index]

        other_meaning = self._other_meaning_of_first_row(len(samples))
        if other_meaning:
            question_first_line(self.rows.first_line, other_meaning, samples)
        if self.rows.blank_line and not clock_columns:  # A clock would show any loss.
            warn(
                f"line {self.rows.blank_line} is blank, and is passed over: if a sample was lost "
                "there, every later phase is rotated"
            )

        bits = bus_width(column.name)
        if radix != "dec" and not bits and not self.options.bits:
            bits = word_width(column.name, column.cells, samples, radix)
        return Record(
            count=len(samples),
            read=reader_of(samples),
            rate=self.rate,
            clocks=[self._clock(times, values[times.index]) for times in clock_columns],
            bits=bits,
            coding=None if radix == "dec" else "twos",
            where=partial(self._where, column.index),
            fault=partial(self.rows.fault, column.index),
        )

    def _radix(self, column: Column) -> str:
        """The column's radix: the caller's, else the header's, else the one its numbers prove."""
        stated = self.options.radix or self.header.radixes.get(column.index)
        if stated:
            if stated not in BASES:
                raise ValueError(f"{column.name!r} is saved as {stated}: save it as numbers")
            return stated

        width = bus_width(column.name)
        radix = radix_shown(column.cells, width, self.is_memory_dump)
        starts_idle = width is not None and len(set(column.cells)) < _FEWEST_DISTINCT_WORDS
        if radix is None or starts_idle:
            radix = radix_shown(self.rows.cells(column.index), width, self.is_memory_dump)
        if radix is None:
            words = [cell for cell in column.cells if HEX.fullmatch(cell)]
            example = max(words, key=len, default="")
            raise ValueError(
                f"the numbers in {column.name!r}, such as {example!r}, could be hex or decimal: "
                f"give {argument('radix', 'hex')} or {argument('radix', 'dec')}"
            )
        return radix

    def _clock_columns(self, column: Column) -> list[Column]:
        """The time column that belongs to `column`, if any, and then every index column."""
        others = [other for other in self.columns if other is not column]
        times = [other for other in others if other.kind == "time"]
        indexes = [other for other in others if other.kind == "index"]
        if not times:
            return indexes
        # Where each channel has its own time column, that stands to its left.
        to_the_left = [time for time in times if time.index < column.index]
        own_time = to_the_left[-1] if to_the_left else times[0]
        return [own_time, *indexes]

    def _clock(self, column: Column, times: NDArray[np.float64]) -> Clock:
        """A time or index column, whose values are `times`, as a `Clock`."""
        # The last time is as a rule the largest, and may have more digits than the first ones.
        cells = list(column.cells)
        _, last_line = self.rows.find(len(times) - 1)
        last_row = self.rows.dialect.split(last_line)
        if column.index < len(last_row):
            cells.append(last_row[column.index])
        digits, places = rounding(cells)
        return Clock(
            name=column.name,
            read=reader_of(times),
            unit=column.unit,
            is_index=column.kind == "index",
            digits=digits,
            places=places,
        )

    def _other_meaning_of_first_row(self, row_count: int) -> str | None:
        """Why a first row of numbers may be a heading, or None if there is no such doubt.

        The result is words for a message that can follow "may", such as "only count the samples".
        """
        if self.options.data_line or self.options.skip or self.columns[0].kind != "channel":
            return None
        first_row = [column.cells[0] for column in self.columns if column.cells]
        column_numbers = [str(number) for number in range(len(first_row))]
        # In a table of a few rows, either could well happen by chance.
        if row_count > 9 and not self.header.names and first_row == column_numbers:
            return "only number the columns, as pandas does"
        if row_count > 16 and first_row == [str(row_count - 1)]:
            return "only count the samples"
        return None

    def _where(self, column: int, row: int) -> str:
        """The place of a cell in the file, for a message."""
        if self.lines_of_columns:
            return f"line {self.lines_of_columns[column]}, value {row + 1}"
        line, _ = self.rows.find(row)
        return f"line {line}"


def find_table(source: Source, separator: str | None) -> TextTable:
    """Find a table's layout in the first lines of `source`, given what parts its cells."""
    options = source.options
    body = find_body(source.lines, Dialect(separator), options.data_line)
    if len(body.columns) > MOST_CHANNELS:
        raise ValueError(f"it has {len(body.columns)} columns, and the limit is {MOST_CHANNELS}")
    if options.decimal:
        decimal = _DECIMAL_MARKS[options.decimal]
    else:
        decimal = decimal_mark(_cells_of_samples(body), separator)
    dialect = Dialect(separator, decimal)

    header = find_header(source.lines, dialect, body, start_is_given=options.data_line is not None)
    for habit in HABITS:
        habit(header, body, dialect)
    _names.refuse_other_than_samples(header.settings)
    columns = find_columns(body, header, dialect)
    return TextTable(
        rows=_find_rows(source, dialect, body, columns),
        columns=columns,
        header=header,
        rate=_names.stated_rate(header.settings, decimal),
        is_memory_dump=source.is_memory_dump,
        options=options,
    )


def _cells_of_samples(body: Body) -> list[tuple[int, str]]:
    """Each cell in the body's columns of numbers, after the number of its line."""
    cells = []
    for row in body.rows:
        cells += [(row.line, row.cells[index]) for index in body.columns if index < len(row.cells)]
    return cells


def _find_rows(source: Source, dialect: Dialect, body: Body, columns: Sequence[Column]) -> Rows:
    """Where in the text the rows of samples lie, and how many cells each should have."""
    lines_above = source.lines[: body.first_line - 1]
    start = sum(len(line) + len("\n") for line in lines_above)

    widths = sorted(len(trimmed(row.cells)) for row in body.rows)
    median_width = widths[len(widths) // 2]
    up_to_last_column = columns[-1].index + 1
    return Rows(
        text=source.text,
        start=start,
        end=end_of_samples(source.text, start, dialect, body),
        first_line=body.first_line,
        dialect=dialect,
        fewest_cells=body.columns[-1] + 1,
        most_cells=max(median_width, up_to_last_column),
    )
