"""Reading columns from all of a table's rows: by NumPy where they are clean, else cell by cell.

The text is read in blocks of lines, so one damaged row slows down only its own block.
"""

import bisect
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures._problems import quoted
from ddc_tools.captures._text._cells import Dialect, has_cells, is_blank, is_number
from ddc_tools.progress import progress_bar

_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_BLOCK_CHARACTERS = 2**16
_COMMENT_CHARACTERS = "#%/!"  # A block with none of these is taken to hold no comment.

Values = dict[int, NDArray[np.float64]]
"""The values of some columns, by each column's place in a row."""


class _BlockStart(NamedTuple):
    """Where a block begins: its first row from 0, its line from 1, and its offset in the text."""

    row: int
    line: int
    offset: int


@dataclass(kw_only=True)
class Rows:
    """All the rows of samples in a table. Blank lines and comments among them are not rows.

    Attributes:
        text: The whole file.
        start: The offset in `text` at which the rows begin.
        end: The offset at which they end.
        first_line: The number of their first line, from 1.
        dialect: The table's dialect.
        fewest_cells: A row with fewer cells than this is damaged.
        most_cells: A row with more is damaged too, unless the table has a separator and the first
            further cell is no number. That is taken as a remark.
        blank_line: After `read`, the number of the first blank line among the rows. It is None if
            there is none, or if there are as many as would space all the rows evenly.
        _block_starts: After `read`, where each block begins.
    """

    text: str
    start: int
    end: int
    first_line: int
    dialect: Dialect
    fewest_cells: int
    most_cells: int
    blank_line: int | None = None
    _block_starts: list[_BlockStart] = field(default_factory=list)

    def cells(self, column: int) -> Iterator[str]:
        """Every cell of a column, as text."""
        for _, block in self._blocks():
            for line in _rows_among(block.split("\n")):
                cells = self.dialect.split(line)
                if column < len(cells):
                    yield cells[column]

    def read(self, bases: Mapping[int, int], progress: bool) -> Values:
        """Read some columns to their end. A cell that is missing or unreadable gives NaN.

        Args:
            bases: The columns to read, each with the base in which it is written, such as 16.
            progress: Whether to show progress if it takes long.
        """
        blocks: list[Values] = []
        self._block_starts = []
        row_count = 0
        blank_count = 0
        line = self.first_line
        with progress_bar("reading", self.end - self.start, "B", progress) as advance:
            for offset, block in self._blocks():
                self._block_starts.append(_BlockStart(row=row_count, line=line, offset=offset))
                lines = block.split("\n")
                values = self._read_with_numpy(block, lines, bases)
                if values is None:
                    values = self._read_cell_by_cell(lines, bases)
                blocks.append(values)

                rows_read = len(values[min(bases)])
                if rows_read < len(lines):
                    blanks = [line + index for index, text in enumerate(lines) if is_blank(text)]
                    blank_count += len(blanks)
                    if blanks and self.blank_line is None:
                        self.blank_line = blanks[0]
                row_count += rows_read
                line += len(lines)
                advance(len(block) + 1)

        gaps_between_rows = max(row_count - 1, 1)
        each_gap_has_as_many = blank_count % gaps_between_rows == 0  # Going by the total alone.
        if each_gap_has_as_many:
            self.blank_line = None  # The file is double-spaced, so a blank line is no lost sample.
        return {column: np.concatenate([values[column] for values in blocks]) for column in bases}

    def find(self, row: int) -> tuple[int, str]:
        """After `read`: the number and the text of the line that holds a row, counted from 0."""
        block_number = bisect.bisect_right(self._block_starts, row, key=lambda start: start.row) - 1
        block_start = self._block_starts[block_number]
        lines = self._block_at(block_start.offset).split("\n")
        indexes_of_rows = [index for index, line in enumerate(lines) if has_cells(line)]
        index = indexes_of_rows[row - block_start.row]
        return block_start.line + index, lines[index]

    def fault(self, column: int, row: int) -> str:
        """After `read`: what is wrong with a cell that gave NaN, in words."""
        _, line = self.find(row)
        cells = self._cells_of_whole_row(line)
        if not cells:
            return f"{quoted(line)} does not have the {self.fewest_cells} cells of the other rows"
        if column >= len(cells) or not cells[column]:
            return "the sample is missing"
        fault = f"{cells[column][:40]!r} is not a sample"
        if self.dialect.decimal == "." and _WITH_DECIMAL_COMMA.fullmatch(cells[column]):
            fault += f" unless the decimal mark is a comma ({argument('decimal', 'comma')})"
        return fault

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """The offset and the text of each block."""
        offset = self.start
        while offset < self.end:
            block = self._block_at(offset)
            yield offset, block
            offset += len(block) + 1

    def _block_at(self, offset: int) -> str:
        """The block of whole lines that starts at `offset`, without its last line end."""
        line_end = self.text.find("\n", offset + _BLOCK_CHARACTERS, self.end)
        stop = self.end if line_end < 0 else line_end
        return self.text[offset:stop]

    def _read_with_numpy(
        self, block: str, lines: list[str], bases: Mapping[int, int]
    ) -> Values | None:
        """Read a block quickly, or return None if it holds anything that NumPy might misread.

        `lines` are the block's lines, and `bases` is as for `read`.
        """
        may_have_comments = any(character in block for character in _COMMENT_CHARACTERS)
        if may_have_comments and len(_rows_among(lines)) < len(lines):
            return None
        if block.count('"') % 2 == 1:
            return None  # NumPy would let the open quote run on into the next line.
        if self.dialect.decimal == ",":
            if "." in block or self.dialect.separator == ",":
                return None
            lines = block.replace(",", ".").split("\n")

        # NumPy checks that all rows are as wide as the first, so only that one is checked here.
        first_row = self.dialect.split(lines[0])
        width = len(first_row)
        if width < self.fewest_cells or width <= max(bases) or any(first_row[self.most_cells :]):
            return None
        table = _load_table(lines, self.dialect.separator, width, bases)
        if table is None:
            return None
        if len(table) < len(lines) and len(table) != len(_rows_among(lines)):
            return None  # NumPy passed over a line that is not blank.

        values = {column: table[str(column)] for column in bases}
        for column, base in bases.items():
            if base != 10 and (values[column] < 0).any():
                return None  # Python's `int` takes a minus sign, which a word in hex cannot have.
        return values

    def _read_cell_by_cell(self, lines: list[str], bases: Mapping[int, int]) -> Values:
        rows = [self._cells_of_whole_row(line) for line in _rows_among(lines)]
        number = self.dialect.number
        values = {}
        for column, base in bases.items():
            numbers = [number(row[column], base) if column < len(row) else math.nan for row in rows]
            values[column] = np.array(numbers, dtype=float)
        return values

    def _cells_of_whole_row(self, line: str) -> list[str]:
        """The line's cells, or none if there are too few or too many to tell which is which."""
        cells = self.dialect.split(line)
        if len(cells) < self.fewest_cells:
            return []
        if len(cells) > self.most_cells:
            # After a true separator, a further cell may be a remark. Between spaces, it may be
            # the rest of a number.
            is_spaced = self.dialect.separator is None
            if is_spaced or is_number(cells[self.most_cells]):
                return []
        return cells


def _rows_among(lines: Sequence[str]) -> list[str]:
    return [line for line in lines if has_cells(line)]


def _load_table(
    lines: list[str], separator: str | None, width: int, bases: Mapping[int, int]
) -> NDArray[Any] | None:
    """Rows of `width` cells, with the fields "0", "1" and so on, or None if NumPy refuses them.

    The columns in `bases` become doubles. Of each other cell, one character is kept: with a field
    for every cell, NumPy refuses a row of another width.
    """
    dtype = [(str(column), "f8" if column in bases else "U1") for column in range(width)]
    converters: Any = {
        column: partial(int, base=base) for column, base in bases.items() if base != 10
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(
                lines,
                dtype=dtype,
                comments=None,
                delimiter=separator,
                converters=converters or None,
                ndmin=1,
                quotechar='"',
            )
    except ValueError:
        return None
