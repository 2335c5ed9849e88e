"""From a file's named arrays to channels, with their time vectors and sample rate.

NumPy, MATLAB, Octave, HDF5 and TDMS files all hold named arrays. Their readers describe each as an
`Array`, and `channels_of` does the rest.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures import _names, _timing
from ddc_tools.captures._problems import MOST_CHANNELS, warn
from ddc_tools.captures._record import ANY_PLACES, Channel, Clock, Read, Record, Timing

Index = tuple[int | slice, ...]
"""An index into an array: a slice for the axis of time, and an int for each other axis."""

_VALUES_JUDGED = 1024  # Whether a vector is a clock is told from this many at its start.


class Array(NamedTuple):
    """An array in a file, which is read on demand.

    Attributes:
        name: Its name, after those of its groups, as in "rf/probe". It may be empty.
        shape: Its shape.
        dtype: Its type, which may have fields.
        get: Reads the values at an `Index`.
        settings: The scalars and attributes that apply to it, as "name: value", the nearest first.
        chunks: The shape of the pieces in which HDF5 stores it, if it does.
        own_name: Its name without its groups, if that may itself hold a slash or a dot.
        timings: The timing of each of its segments, if the file states that.
        problem: Why it cannot be read. That is an error only if it is chosen.
        caution: A warning for when it is chosen.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    get: Callable[[Index], NDArray[Any]]
    settings: Sequence[str] = ()
    chunks: tuple[int, ...] | None = None
    own_name: str = ""
    timings: Sequence[Timing] = ()
    problem: str | None = None
    caution: str | None = None


class _Axes(NamedTuple):
    """How an array is laid out.

    Attributes:
        time: The axis along which time runs.
        channel: The axis along which channels lie side by side, or None for a vector.
        channel_count: How many do.
        problem: Why the array cannot be read, or None if it can.
    """

    time: int
    channel: int | None
    channel_count: int
    problem: str | None


@dataclass(frozen=True, kw_only=True, eq=False)
class _Vector:
    """A run of values in time: a whole vector, or a row, column or field of an array.

    Attributes:
        name: Its name as a channel.
        role: What `_names.role` makes of its name, or "first" for a matrix's first column, which
            may be the time of the others.
        length: Its number of values.
        read: Reads them.
        array: The array that it is part of.
        block: Reading is cheapest in multiples of this many values.
        problem: Why it cannot be read. That is an error only if this channel is chosen.
    """

    name: str
    role: str | None
    length: int
    read: Read
    array: Array
    block: int
    problem: str | None


def settings(values: Mapping[str, Any]) -> list[str]:
    """The single numbers and strings among `values`, each as "name: value"."""
    found = []
    for name, value in values.items():
        if not isinstance(value, int | float | str | bytes | np.ndarray | np.generic):
            continue
        array = np.asarray(value)
        is_number_or_text = array.dtype.kind in "iufSUO"
        if array.size != 1 or not is_number_or_text:
            continue
        item = array.item()
        if isinstance(item, bytes):
            item = item.decode("latin-1")
        found.append(f"{name}: {item}")
    return found


def channels_of(arrays: Sequence[Array], axis: int | None) -> list[Channel]:
    """A channel for each vector, and for each row, column or field, that holds a signal.

    Args:
        arrays: All the arrays of one file.
        axis: In a matrix, 0 if time runs down it and 1 if across; None for the longer axis.
    """
    vectors: list[_Vector] = []
    for array in arrays:
        vectors += _vectors(array, axis)
    if len(vectors) == 1:  # Whatever its name is, it must be the signal.
        return [_channel(vectors[0], {})]

    clocks: dict[_Vector, Clock] = {}
    for vector in vectors:
        clock = _as_clock(vector)
        if clock is not None:
            clocks[vector] = clock
    return [
        _channel(vector, clocks)
        for vector in vectors
        if vector.role not in ("time", "index", "bookkeeping")
    ]


def _channel(vector: _Vector, clocks: Mapping[_Vector, Clock]) -> Channel:
    """The channel of `vector`. One of the `clocks` is not listed, but can still be named."""
    return Channel(
        name=vector.name,
        load=partial(_load, vector, clocks),
        alias=vector.array.own_name,
        listed=vector not in clocks,
    )


def _load(vector: _Vector, clocks: Mapping[_Vector, Clock]) -> Record:
    """The record of `vector`, with those of the file's `clocks` that belong to it."""
    if vector.problem:
        raise ValueError(vector.problem)
    array = vector.array
    _names.refuse_other_than_samples(array.settings)
    if array.caution:
        warn(array.caution)
    return Record(
        count=vector.length,
        read=vector.read,
        rate=_names.stated_rate(array.settings),
        clocks=[clock for times, clock in clocks.items() if _belongs_to(times, vector)],
        breaks=[timing.sample for timing in array.timings[1:]],
        timings=array.timings,
        block=vector.block,
    )


def _belongs_to(times: _Vector, signal: _Vector) -> bool:
    """Whether the clock `times` gives the times of `signal`'s samples."""
    if times.length != signal.length:
        return False
    if times.role == "first" and times.array is not signal.array:
        return False  # A first column serves only its own matrix.
    top_level = ""
    return _group(times.array) in (_group(signal.array), top_level)


def _group(array: Array) -> str:
    return array.name.removesuffix(array.own_name).rpartition("/")[0]


def _own_name(array: Array) -> str:
    """The array's name, less its groups and structures."""
    return array.own_name or array.name.rpartition("/")[2].rpartition(".")[2]


def _label(array: Array) -> str:
    """What a message calls the array."""
    return repr(array.name) if array.name else "the array"


def _vectors(array: Array, axis: int | None) -> Iterator[_Vector]:
    """A vector for each channel of each numeric field of `array`."""
    if not array.shape or 0 in array.shape:
        return
    axes = _axes(array, axis)
    block = array.chunks[axes.time] if array.chunks else 1

    for field, kind in _fields(array.dtype).items():
        if kind not in "iufc":
            continue
        problem = array.problem or axes.problem
        if kind == "c":
            problem = f"{_label(array)} is complex: the input must be real, as an ADC gives it"
        field_name = ".".join(part for part in (array.name, field) if part) or "samples"
        for column in range(axes.channel_count):
            if axes.channel_count == 1:
                name = field_name
                role = _names.role(field or _own_name(array))
            else:
                name = f"{field_name}[{column}]"
                role = "first" if column == 0 else None
            yield _Vector(
                name=name,
                role=role,
                length=array.shape[axes.time],
                read=partial(_read, array, axes, column, field),
                array=array,
                block=block,
                problem=problem,
            )


def _fields(dtype: np.dtype[Any]) -> dict[str, str]:
    """NumPy's letter for the kind of each field. A plain type has one field, with an empty name."""
    if not dtype.names:
        return {"": dtype.kind}
    if dtype.names == ("real", "imag"):  # MATLAB's complex numbers.
        return {"": "c"}
    return {field: dtype[field].kind for field in dtype.names}


def _axes(array: Array, axis: int | None) -> _Axes:
    """The layout of `array`. Axes of length 1 do not count, nor does `axis` count them."""
    shape = array.shape
    label = _label(array)
    long_axes = [number for number, size in enumerate(shape) if size > 1]
    longest = shape.index(max(shape))
    if len(long_axes) < 2:
        return _Axes(time=longest, channel=None, channel_count=1, problem=None)
    if len(long_axes) > 2:
        too_deep = f"{label} has the shape {shape}: save a vector or a matrix"
        return _Axes(time=longest, channel=None, channel_count=1, problem=too_deep)

    down, across = long_axes
    time = longest if axis is None else long_axes[axis]
    channel = across if time == down else down
    channel_count = shape[channel]
    problem = None
    if channel_count > MOST_CHANNELS:
        problem = f"{label} would have {channel_count} channels, and the limit is {MOST_CHANNELS}"
        channel_count = 1
    elif axis is None and shape[down] == shape[across]:
        problem = (
            f"{label} is square: give {argument('axis', 0)} if time runs down it, or "
            f"{argument('axis', 1)} if across"
        )
    return _Axes(time=time, channel=channel, channel_count=channel_count, problem=problem)


def _read(
    array: Array, axes: _Axes, column: int, field: str, start: int, stop: int
) -> NDArray[Any]:
    """The values from `start` up to `stop`, in one column and one field of `array`."""
    index: list[int | slice] = [0] * len(array.shape)
    index[axes.time] = slice(start, stop)
    if axes.channel is not None:
        index[axes.channel] = column
    values = array.get(tuple(index))
    return values[field] if field else values


def _as_clock(vector: _Vector) -> Clock | None:
    """The vector as a clock, if its name says that it is one, or may be and its values agree."""
    if vector.problem or vector.role not in ("time", "index", "maybe", "first"):
        return None
    head = vector.read(0, min(vector.length, _VALUES_JUDGED))
    is_integer_type = head.dtype.kind != "f"

    if vector.role == "first":
        # With no name to go by, integers must be exactly 0, 1, 2, …: an ADC can record a ramp.
        if is_integer_type and not np.array_equal(head, np.arange(len(head))):
            return None
        if not _timing.rises_evenly(head, fewest=16):
            return None
    if vector.role == "maybe" and not _timing.rises_evenly(head, fewest=3):
        return None

    unit = _names.time_unit(vector.name) or _names.stated_unit(vector.array.settings)
    whole_with_no_unit = not unit and bool(np.all(head == np.rint(head)))
    is_single_precision = head.dtype.char == "f"
    return Clock(
        name=vector.name,
        read=vector.read,
        unit=unit,
        is_index=vector.role == "index" or whole_with_no_unit,
        digits=7 if is_single_precision else 16,
        places=0 if is_integer_type else ANY_PLACES,
    )
