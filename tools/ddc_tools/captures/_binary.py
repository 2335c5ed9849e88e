"""Plain arrays in a file: headerless binary, .npy and .npz."""

import math
import re
import warnings
import zipfile
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures._arrays import Array, Index, channels_of, settings
from ddc_tools.captures._problems import MOST_CHANNELS, check_size, damaged, warn_of_rest
from ddc_tools.captures._record import Channel, Rate, ReadOptions, Record, loaded_channel

_BYTES_AT_A_TIME = 2**24

# The names of types that say how wide they are. NumPy's "int" and "float" leave that to the reader.
_SIZED_TYPE = re.compile(
    r"[<>=]?[iuf]\d"  # A byte order, a kind and a number of bytes: ">i2".
    r"|(u?int|float)\d+"
    r"|single|double|short"
)
# Four or more lines of printable ASCII, and nothing else.
_LINES_OF_TEXT = re.compile(rb"(?:[\t -~]*[\r\n]){4,}[\t -~]*")


def stored_array(
    path: Path, *, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any], fortran: bool = False
) -> Array:
    """An array whose values lie in a file, one after another.

    It is read and not mapped, since mapped pages stay in memory.

    Args:
        path: The file.
        offset: The byte at which the values start.
        shape: The array's shape.
        dtype: The type of its values.
        fortran: Whether the first index changes fastest in the file, and not the last.
    """
    missing = offset + math.prod(shape) * dtype.itemsize - path.stat().st_size
    if missing > 0:
        raise ValueError(f"the file is cut short: its last {missing} bytes are missing")
    path = path.absolute()  # The working directory may change before the array is read.

    # How many values apart the neighbours along each axis lie.
    strides = []
    for axis in range(len(shape)):
        faster_axes = shape[:axis] if fortran else shape[axis + 1 :]
        strides.append(math.prod(faster_axes))

    def get(index: Index) -> NDArray[Any]:
        first_value = 0
        for position, stride in zip(index, strides, strict=True):
            if isinstance(position, slice):
                first_value += position.start * stride
                count = position.stop - position.start
                step = stride
            else:
                first_value += position * stride
        first_byte = offset + first_value * dtype.itemsize
        return _read_spaced(path, dtype, first_byte=first_byte, count=count, step=step)

    return Array("", shape, dtype, get)


def _read_spaced(
    path: Path, dtype: np.dtype[Any], *, first_byte: int, count: int, step: int
) -> NDArray[Any]:
    """`count` values of a file that lie `step` values apart, with little more memory than that."""
    values = np.empty(count, dtype)
    step_bytes = step * dtype.itemsize
    batch = max(1, _BYTES_AT_A_TIME // step_bytes)
    with path.open("rb") as file:
        for done in range(0, count, batch):
            part = values[done : done + batch]
            # Values that lie side by side go straight into the result.
            buffer = part if step == 1 else np.empty((len(part) - 1) * step + 1, dtype)
            file.seek(first_byte + done * step_bytes)
            bytes_read = file.readinto(buffer.view(np.uint8).data)
            if bytes_read < buffer.nbytes:
                raise ValueError("the file became shorter while it was being read")
            if step > 1:
                part[:] = buffer[::step]
    return values


def stored_frames(
    path: Path, *, offset: int, size: int, channel_count: int, dtype: np.dtype[Any]
) -> Array:
    """The `size` bytes from `offset` on, as a row for each frame: one sample of each channel."""
    frame_count, left_over = divmod(size, channel_count * dtype.itemsize)
    if left_over or size <= 0:
        raise ValueError(
            f"its {max(size, 0)} bytes of samples are not a whole number of frames of "
            f"{channel_count} × {dtype.name}: it is cut short, or the type, channel count or "
            "header size is wrong"
        )
    return stored_array(path, offset=offset, shape=(frame_count, channel_count), dtype=dtype)


def interleaved_channels(
    frames: Array,
    *,
    rate: Rate | None = None,
    breaks: Sequence[int] = (),
    bits: int | None = None,
    coding: str | None = None,
    files: Sequence[Path] = (),
) -> list[Channel]:
    """A channel for each column of `frames`. The other arguments go into each one's `Record`."""
    frame_count, channel_count = frames.shape
    if channel_count > MOST_CHANNELS:
        raise ValueError(f"it has {channel_count} channels, and the limit is {MOST_CHANNELS}")

    def read_column(column: int, start: int, stop: int) -> NDArray[Any]:
        return frames.get((slice(start, stop), column))

    channels = []
    for column in range(channel_count):
        record = Record(
            count=frame_count,
            read=partial(read_column, column),
            rate=rate,
            breaks=breaks,
            bits=bits,
            coding=coding,
            files=files,
        )
        channels.append(loaded_channel(f"channel {column}", record))
    return channels


def read_raw(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of headerless binary, whose layout the caller gives."""
    dtype = _sample_type(str(options.dtype))
    if dtype is None:
        raise ValueError(
            f"{argument('dtype')} {options.dtype!r} is no type of real sample: give one such as "
            "int16, uint8 or float32, or '>i2' for big-endian int16"
        )
    if options.header_bytes is None and _looks_like_text(path):
        raise ValueError(
            f"this looks like text: leave out {argument('dtype')}, or add "
            f"{argument('header_bytes', 0)}"
        )
    offset = options.header_bytes or 0
    size = path.stat().st_size - offset
    channel_count = options.channels or 1
    frames = stored_frames(path, offset=offset, size=size, channel_count=channel_count, dtype=dtype)
    return interleaved_channels(frames)


def _sample_type(name: str) -> np.dtype[Any] | None:
    """The integer or floating-point type of that name, or None if there is none."""
    name = name.lower()
    if not _SIZED_TYPE.fullmatch(name):
        return None
    try:
        return np.dtype(name)
    except TypeError:  # Such as "int14".
        return None


def _looks_like_text(path: Path) -> bool:
    with path.open("rb") as file:
        return _LINES_OF_TEXT.fullmatch(file.read(4096)) is not None


class _NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]


def _read_npy_header(file: IO[bytes]) -> _NpyHeader:
    """Read the header of the .npy array that starts here, which leaves `file` at its values."""
    with warnings.catch_warnings(action="ignore"):  # Python 2 wrote headers that NumPy warns of.
        version = np.lib.format.read_magic(file)
        if version == (1, 0):
            shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, fortran, dtype = np.lib.format.read_array_header_2_0(file)
    if any(size < 0 for size in shape):
        raise ValueError(f"the shape is {shape}")
    return _NpyHeader(shape, fortran, dtype)


def read_npy(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of a .npy file, which are streamed."""
    with path.open("rb") as file, damaged(".npy"):
        header = _read_npy_header(file)
        offset = file.tell()
    if header.dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded: save a plain array")
    array = stored_array(
        path, offset=offset, shape=header.shape, dtype=header.dtype, fortran=header.fortran
    )
    size = math.prod(header.shape) * header.dtype.itemsize
    warn_of_rest(path.stat().st_size - offset - size)  # As when several arrays are saved in turn.
    return channels_of([array], options.axis)


def read_npz(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of a .npz archive. An array is unpacked whole, when it is first needed."""
    headers = _npz_headers(path)

    @cache
    def unpack(name: str) -> NDArray[Any]:
        header = headers[name]
        check_size(repr(name), math.prod(header.shape) * header.dtype.itemsize)
        with damaged(".npz"), path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return np.asarray(arrays[f"{name}.npy"])

    def get(name: str, index: Index) -> NDArray[Any]:
        return unpack(name)[index]

    scalars = {name: unpack(name) for name in headers if math.prod(headers[name].shape) == 1}
    stated = settings(scalars)
    arrays = [
        Array(name, header.shape, header.dtype, get=partial(get, name), settings=stated)
        for name, header in headers.items()
        if name not in scalars
    ]
    return channels_of(arrays, options.axis)


def _npz_headers(path: Path) -> dict[str, _NpyHeader]:
    """The header of each array in an archive, by its name, but for those of pickled objects."""
    headers = {}
    with damaged(".npz"), zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    headers[member.removesuffix(".npy")] = _read_npy_header(file)
    plain = {name: header for name, header in headers.items() if not header.dtype.hasobject}
    if not plain:
        raise ValueError("it holds pickled objects, which are never loaded: save plain arrays")
    return plain
