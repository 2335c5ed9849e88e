"""One channel of a capture, checked and ready to read."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_tools.captures._record import Rate, Record
from ddc_tools.captures._words import Words

CHUNK = 2**18  # Samples. Files and arrays share it, so both give the same sums to the last bit.
WHY_NO_GAPS = "leaving a sample out would rotate every later phase"
_OVER_RANGE = 9.8e37  # SCPI instruments write 9.9e37 for infinity, and 9.91e37 for no value.


class Capture:
    """One channel of a capture file, made by `open_capture`. `len` gives its number of samples.

    Attributes:
        path: The file.
        channel: The channel's name.
        fs: The sample rate in Hz, or None if it is not known.
        fs_source: Where the rate comes from, in words, or None.
        bits: The width of the ADC's words, or None if it is not known.
    """

    def __init__(
        self,
        path: Path,
        channel: str,
        record: Record,
        rows: range,
        words: Words,
        rate: Rate | None,
        coding_doubt: str | None = None,
    ) -> None:
        self.path = path
        self.channel = channel
        self.fs = rate.hertz if rate else None
        self.fs_source = rate.source if rate else None
        self.bits = words.bits
        self._record = record
        self._rows = rows  # The samples that were kept, by their numbers in the file.
        self._words = words
        self._coding_doubt = coding_doubt  # The warning that the words look wrongly coded, if any.
        # No output may overwrite one of these.
        self._files = [file.absolute() for file in (path, *record.files)]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Capture {self.channel!r} of {str(self.path)!r}: {len(self)} samples>"

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """The samples from `start` up to `stop`, counted as in a slice; by default all.

        Raises:
            ValueError: If one of them is missing or unreadable.
        """
        rows = self._rows[start:stop]
        try:
            samples = read_checked(self._record, rows, self._words)
        except ValueError as error:
            raise ValueError(f"{self.path}: {error}") from error
        # A view of the record is copied, so that the caller cannot change the capture through it.
        return np.require(samples, requirements=["OWNDATA"])

    def chunks(self, size: int | None = None) -> Iterator[NDArray[Any]]:
        """All the samples, `size` at a time, so that a long capture need not fit in memory."""
        if size is None:
            block = self._record.block
            size = math.ceil(CHUNK / block) * block
        step = checks.whole("size", size)
        return (self.read(start, start + step) for start in range(0, len(self), step))


def read_checked(record: Record, rows: range, words: Words) -> NDArray[Any]:
    """The samples of `record` whose numbers are in `rows`, signed and in native byte order.

    Raises:
        ValueError: If one is missing, over range, or no word of the width that `words` has.
    """
    stop = max(rows.start, rows.stop)  # An empty range may stop before it starts.
    values = record.read(rows.start, stop)
    # Naming the byte order of values that have it would make a view, which `read` then copies.
    native = None if values.dtype.isnative else values.dtype.newbyteorder("=")
    values = np.ascontiguousarray(values, dtype=native)
    if values.dtype.kind == "f":
        _refuse_missing_samples(record, values, rows.start)
    _refuse_misfits(record, values, rows.start, words)
    return words.counts(values)


def are_usable(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of these floats are samples, and not NaN, infinity or an instrument's mark for them."""
    return np.asarray(np.abs(values) < np.float64(_OVER_RANGE))


def _refuse_missing_samples(record: Record, values: NDArray[Any], first: int) -> None:
    """Refuse NaN and over-range among `values`, which start at the record's sample `first`."""
    usable = are_usable(values)
    if usable.all():
        return
    position = int(usable.argmin())
    bad_sample = first + position
    fault = record.fault(bad_sample) if record.fault else f"{values[position]:g} is not a sample"

    # The True at the end stands for the sample after `values`, in case the bad ones run up to it.
    bad_in_a_row = int(np.append(usable[position:], True).argmax())
    next_usable = bad_sample + bad_in_a_row
    remedies = []
    if next_usable < record.count:
        remedies.append(f"{argument('skip', next_usable)} starts after it")
    if bad_sample > 0:
        remedies.append(f"{argument('stop', bad_sample)} stops before it")

    where = record.where(bad_sample)
    message = f"{where}: {fault}, and {WHY_NO_GAPS}"
    if remedies:
        message += ": " + ", or ".join(remedies)
    raise ValueError(message)


def _refuse_misfits(record: Record, values: NDArray[Any], first: int, words: Words) -> None:
    """Refuse a value that is no ADC word. `values` start at the record's sample `first`."""
    misfits = words.misfits(values)
    if misfits is None or not misfits.any():
        return
    position = int(misfits.argmax())
    where = record.where(first + position)
    raise ValueError(
        f"{where}: {values[position]:.17g} is not a word of {words.bits} bits: "
        f"check {argument('bits')}, {argument('radix')} and {argument('offset_binary')}"
    )
