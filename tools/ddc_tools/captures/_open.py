"""Opening a capture: choosing its channel, and applying the caller's options."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_tools.captures._capture import Capture, read_checked
from ddc_tools.captures._choice import choose
from ddc_tools.captures._formats import RAW, TEXT, Format, format_of
from ddc_tools.captures._problems import MOST_SAMPLES, warn
from ddc_tools.captures._record import Rate, ReadOptions, Record
from ddc_tools.captures._sample_rate import sample_rate
from ddc_tools.captures._segments import refuse_breaks, rows_of_segment
from ddc_tools.captures._words import FIRST_SAMPLES, Words, is_tone_in_other_coding

_OPTIONS_FOR_TEXT = ("encoding", "decimal", "radix", "data_line")
_OPTIONS_FOR_RAW = ("dtype", "channels", "header_bytes")


def open_capture(
    path: str | os.PathLike[str],
    channel: str | int | None = None,
    *,
    fs: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    segment: int | None = None,
    ignore_time: bool = False,
    bits: int | None = None,
    offset_binary: bool = False,
    dtype: str | np.dtype[Any] | type[np.generic] | None = None,
    channels: int | None = None,
    header_bytes: int | None = None,
    axis: int | None = None,
    radix: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    data_line: int | None = None,
    progress: bool = False,
) -> Capture:
    """Open one channel of a capture file. The format is told from the file's contents.

    Each option is also a flag of `ddc demod`: `data_line` is ``--data-line``.

    Args:
        path: The file.
        channel: A name or, where no name matches, an index from 0. An int is always an index.
            A file with one channel needs none.
        fs: The sample rate in Hz, in place of the file's.
        skip: Leave out this many of the file's samples. The next one becomes sample 0.
        stop: Stop before this sample, counted from the start of the file.
        segment: Where time jumps, which of the unbroken segments to take, from 0.
        ignore_time: Take the samples as evenly spaced, whatever a time or index column says.
        bits: The samples are two's complement words of this width, sign-extended or not.
        offset_binary: The words are offset binary: half of their range stands for zero.
        dtype: Read the file as headerless binary of this NumPy type, such as `np.int16`, "int16"
            or ">i2".
        channels: How many channels are interleaved in headerless binary.
        header_bytes: How many bytes come before the samples in headerless binary.
        axis: The axis of a 2-D array along which time runs; by default the longer.
        radix: How whole numbers in text are written: "dec", "hex", "oct" or "bin".
        decimal: The decimal mark in text: "point" or "comma".
        encoding: The encoding of text, such as "cp1251".
        data_line: The line of text, from 1, that holds the first sample.
        progress: Show progress on standard error if reading takes long.

    Raises:
        ValueError: If the file is damaged or ambiguous. The message names the option that helps.
        OSError: If the file cannot be opened.
    """
    checks.path(argument("path"), path)
    path = Path(path)
    if isinstance(dtype, type) and issubclass(dtype, np.generic):
        dtype = dtype.__name__
    options = ReadOptions(
        dtype=None if dtype is None else str(dtype),
        channels=channels,
        header_bytes=header_bytes,
        axis=axis,
        encoding=encoding,
        decimal=decimal,
        radix=radix,
        data_line=data_line,
        bits=bits,
        skip=skip,
        progress=progress,
    )
    _check_arguments(options, stop=stop, segment=segment, ignore_time=ignore_time)
    rate = _given_rate(fs)

    try:
        file_format = format_of(path, options)
        _refuse_options_of_other_formats(file_format, options)
        chosen = choose(file_format.read(path, options), channel)
        record = chosen.load()
        rows = _rows_to_keep(record, chosen.name, skip, stop)
        words = Words.of(record, bits, offset_binary)
        if segment is not None:
            rows = rows_of_segment(record, rows, segment)

        # Text is in memory, so all of it can be checked at once.
        is_text = record.fault is not None
        samples = read_checked(record, rows if is_text else rows[:FIRST_SAMPLES], words)
        is_bus = is_text and record.bits is not None
        if is_bus and bits is None and not offset_binary:
            words, samples = _settle_coding(words, samples)
        if segment is None and not ignore_time:
            refuse_breaks(record, rows)

        if rate is None:
            rate = record.rate_at(rows.start) if ignore_time else sample_rate(record, rows)
        doubt = words.doubt(samples[:FIRST_SAMPLES])
        if doubt:
            warn(doubt)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    except MemoryError:
        raise ValueError(f"{path}: it does not fit in memory: save it as .npy or HDF5") from None
    return Capture(path, chosen.name, record, rows, words, rate, doubt)


def _settle_coding(words: Words, samples: NDArray[Any]) -> tuple[Words, NDArray[Any]]:
    """The words of a logic analyser's bus, and its first `samples` as those words give them.

    The file shows bits, and cannot say what they mean. They are taken as offset binary, with a
    warning, if only that makes a clean tone of them. At least `FIRST_SAMPLES` of the samples come
    back, if there are so many.
    """
    if not is_tone_in_other_coding(samples, words.bits):
        return words, samples
    warn(
        f"the words are read as offset binary, since only that makes a clean tone of them: "
        f"{argument('offset_binary', True)} says so, and {argument('bits', words.bits)} reads "
        "them as two's complement"
    )
    first = samples[:FIRST_SAMPLES]
    offset_words = Words(words.bits, "offset")
    # Signed counts have the same bits as the words that they were read from.
    return offset_words, offset_words.counts(first)


def _check_arguments(
    options: ReadOptions, *, stop: int | None, segment: int | None, ignore_time: bool
) -> None:
    """Refuse the arguments that would be wrong for any file."""
    checks.whole(argument("skip"), options.skip, least=0)
    _check_whole_if_given("stop", stop, least=options.skip + 1)
    _check_whole_if_given("segment", segment, least=0)
    _check_whole_if_given("bits", options.bits, least=2)
    _check_whole_if_given("channels", options.channels, least=1)
    _check_whole_if_given("header_bytes", options.header_bytes, least=0)
    _check_whole_if_given("data_line", options.data_line, least=1)
    checks.choice(argument("axis"), options.axis, (None, 0, 1))
    checks.choice(argument("radix"), options.radix, (None, "dec", "hex", "oct", "bin"))
    checks.choice(argument("decimal"), options.decimal, (None, "point", "comma"))
    if segment is not None and ignore_time:
        raise ValueError(
            f"{argument('segment')} needs the times that {argument('ignore_time')} ignores: "
            "give only one"
        )


def _check_whole_if_given(name: str, value: int | None, *, least: int) -> None:
    if value is not None:
        checks.whole(argument(name), value, least)


def _given_rate(fs: float | None) -> Rate | None:
    """The caller's own sample rate, which overrides the file's."""
    if fs is None:
        return None
    hertz = checks.positive(f"the sample rate {argument('fs')}", fs)
    return Rate(hertz, source=argument("fs"))


def _refuse_options_of_other_formats(file_format: Format, options: ReadOptions) -> None:
    """An option that the reader would ignore shows that the file is not what the caller thinks."""
    if not file_format.takes_text_options:
        _refuse_options(_OPTIONS_FOR_TEXT, options, meant_for=TEXT, found=file_format)
    if file_format is not RAW:
        _refuse_options(_OPTIONS_FOR_RAW, options, meant_for=RAW, found=file_format)


def _refuse_options(
    names: tuple[str, ...], options: ReadOptions, *, meant_for: Format, found: Format
) -> None:
    for name in names:
        if getattr(options, name) is None:
            continue
        message = f"{argument(name)} is for {meant_for.name}, and this is {found.name}"
        if found is TEXT:  # Without a type, headerless binary is taken for text.
            message += f": give {argument('dtype')} too"
        raise ValueError(message)


def _rows_to_keep(record: Record, name: str, skip: int, stop: int | None) -> range:
    """The numbers of the samples from `skip` up to `stop`, in the channel called `name`."""
    if record.count == 0:
        raise ValueError(f"{name!r} has no samples")
    if record.count > MOST_SAMPLES:
        raise ValueError(f"it has {record.count} samples, and the limit is {MOST_SAMPLES}")
    rows = range(record.count)[skip:stop]
    if not rows:
        raise ValueError(f"it has {record.count} samples, and {argument('skip')} is {skip}")
    return rows
