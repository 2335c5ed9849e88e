"""WAV files, as the ADC's counts.

After 12 bytes of its own, a file is a run of chunks. Each has a name of four letters, a size, and
that many bytes. "fmt " describes the samples, and "data" holds them. The sizes are often wrong: a
program that writes to a pipe, or is stopped, never fills them in, and they wrap at 4 GiB. SciPy's
reader trusts them, so it is not used.
"""

import re
import struct
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures._arrays import Array, Index
from ddc_tools.captures._binary import interleaved_channels, stored_array
from ddc_tools.captures._problems import damaged, warn, warn_of_rest
from ddc_tools.captures._record import Channel, Rate, ReadOptions

# The format tags.
_INTEGERS = 1
_FLOATS = 3
_EXTENSIBLE = 0xFFFE  # More fields follow: how many bits are valid, and then the true tag.
_EXTENSION_AT = 18  # Their place in the format chunk, in bytes.

_FILE_HEADER_BYTES = 12
_CHUNK_HEADER_BYTES = 8
_LONGEST_FIELDS = 40  # Bytes that are needed of a chunk that describes the samples.
_CHUNK_NAME = re.compile(rb"\w[ -~]{3}")
_TRAILERS = (b"LIST", b"ID3", b"TAG")  # Notes after the samples, whose own sizes do not matter.
_MOST_PADDING = 4096  # So many zeros may fill a file's last block.
_SIZES_WRAP_AT = 2**32
# What programs put for the size of the samples when they do not know it yet.
_UNKNOWN_SIZES = (0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x80000000)
_FRAMES_CHECKED = 2**16


class _WavHeader(NamedTuple):
    """What a file says about its samples.

    Attributes:
        byte_order: "<" or ">".
        kind: NumPy's letter for the words: "f", "i" or "u".
        word_bytes: The size of a stored word.
        valid_bits: How many of its top bits the ADC fills.
        channel_count: The words in a frame, which is one sample of each channel.
        fs: The sample rate in Hz, or 0.
        offset: The byte at which the samples start.
        size: How many bytes they are said to take.
    """

    byte_order: str
    kind: str
    word_bytes: int
    valid_bits: int
    channel_count: int
    fs: int
    offset: int
    size: int


def read_wav(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of a WAV file, streamed. Integers stay counts, and are not scaled to ±1."""
    with path.open("rb") as file:
        with damaged("WAV"):
            header = _read_header(file)
        frame_count = _frame_count(file, header, path.stat().st_size)
    frames = _frames(path, header, frame_count)
    rate = Rate(float(header.fs), "the WAV header") if header.fs else None
    if header.kind == "f":
        return interleaved_channels(frames, rate=rate)

    bits = 8 * header.word_bytes
    if 1 < header.valid_bits < bits:
        unused_bits = bits - header.valid_bits
        if _low_bits_are_zero(frames, unused_bits):
            frames = _shifted_down(frames, unused_bits)
            bits = header.valid_bits
        else:
            warn(
                f"the header says that only the top {header.valid_bits} of {bits} bits are used, "
                "but the others are not zero, so the words are taken whole"
            )
    coding = "offset" if header.kind == "u" else None
    return interleaved_channels(frames, rate=rate, bits=bits, coding=coding)


def _read_header(file: IO[bytes]) -> _WavHeader:
    """Read the chunks up to that of the samples."""
    byte_order = ">" if file.read(_FILE_HEADER_BYTES).startswith(b"RIFX") else "<"
    chunks = {}
    while True:
        chunk_header = file.read(_CHUNK_HEADER_BYTES)
        if len(chunk_header) < _CHUNK_HEADER_BYTES:
            raise ValueError("it ends before its samples start")
        name, size = struct.unpack(f"{byte_order}4sI", chunk_header)
        offset = file.tell()
        if name == b"data":
            break
        if name in (b"fmt ", b"ds64"):
            chunks[name] = file.read(min(size, _LONGEST_FIELDS))
        file.seek(offset + size + (size % 2))  # A chunk is padded to an even size.

    if b"fmt " not in chunks:
        raise ValueError("nothing describes its samples")
    if b"ds64" in chunks:  # RF64 keeps the sizes of the file and the samples here, in 64 bits.
        _, size = struct.unpack_from("<QQ", chunks[b"ds64"])
    return _parse_format(chunks[b"fmt "], byte_order, offset=offset, size=size)


def _parse_format(fields: bytes, byte_order: str, *, offset: int, size: int) -> _WavHeader:
    """The header, from the `fields` of the format chunk and the place of the samples."""
    tag, channel_count, fs, bytes_per_second, frame_bytes, bits = struct.unpack_from(
        f"{byte_order}HHIIHH", fields
    )
    valid_bits = 0
    if tag == _EXTENSIBLE:
        valid_bits, _, tag = struct.unpack_from(f"{byte_order}HII", fields, _EXTENSION_AT)
    if tag not in (_INTEGERS, _FLOATS):
        raise ValueError(f"its samples are compressed, in format {tag}: save them as PCM")

    word_bytes, left_over = divmod(frame_bytes, channel_count)
    possible_sizes = (4, 8) if tag == _FLOATS else range(1, 9)
    if left_over or word_bytes not in possible_sizes or bits > 8 * word_bytes:
        raise ValueError(f"{channel_count} words of {bits} bits do not make {frame_bytes} bytes")
    if tag == _INTEGERS and bytes_per_second != fs * frame_bytes:
        raise ValueError("its samples a second and its bytes a second disagree")

    integer_kind = "u" if word_bytes == 1 else "i"  # In WAV, only bytes are unsigned.
    return _WavHeader(
        byte_order=byte_order,
        kind="f" if tag == _FLOATS else integer_kind,
        word_bytes=word_bytes,
        valid_bits=valid_bits or bits,
        channel_count=channel_count,
        fs=fs,
        offset=offset,
        size=size,
    )


def _frame_count(file: IO[bytes], header: _WavHeader, file_size: int) -> int:
    """The number of frames that the file holds, with a warning if the header counts too few."""
    frame_bytes = header.word_bytes * header.channel_count
    room = file_size - header.offset
    counted = header.size // frame_bytes
    fitting = room // frame_bytes
    is_unknown = header.size in _UNKNOWN_SIZES
    if header.size > room and not is_unknown:
        missing = header.size - room
        raise ValueError(f"this WAV file is cut short: its last {missing} bytes are missing")

    # The true size is the stated one, plus 4 GiB for each time that it wrapped. It is the first of
    # these after which no samples follow.
    for size in range(header.size, room + 1, _SIZES_WRAP_AT):
        end = header.offset + size
        file.seek(end + (size % 2))
        if file.read(4) == b"RIFF":
            warn_of_rest(file_size - end, after="the first recording")
            return size // frame_bytes
        # Not every program pads the samples to an even size.
        for start in (end, end + (size % 2)):
            if _holds_no_samples(file, start, file_size, header.byte_order):
                return size // frame_bytes

    if fitting > counted and not is_unknown:
        message = f"the header counts {counted} samples, but the file holds {fitting}: all are read"
        if counted > 0:
            message += f", and {argument('stop', counted)} keeps to the header"
        warn(message)
    return fitting


def _holds_no_samples(file: IO[bytes], start: int, file_size: int, byte_order: str) -> bool:
    """Whether the file has only chunks, notes or padding from the byte `start` to its end."""
    position = start
    while position < file_size:
        file.seek(position)
        rest = file.read(_MOST_PADDING + 1)
        is_padding = len(rest) <= _MOST_PADDING and not any(rest)
        if is_padding or rest.startswith(_TRAILERS):
            return True
        if len(rest) < _CHUNK_HEADER_BYTES or not _CHUNK_NAME.match(rest):
            return False
        _, size = struct.unpack_from(f"{byte_order}4sI", rest)
        position += _CHUNK_HEADER_BYTES + size
        if position > file_size:
            return False
        position += size % 2
    return True


def _frames(path: Path, header: _WavHeader, frame_count: int) -> Array:
    """The stored words, with a column for each channel."""
    shape = (frame_count, header.channel_count)
    word_bytes = header.word_bytes
    type_bytes = 1 << (word_bytes - 1).bit_length()  # NumPy's sizes are powers of two.
    dtype = np.dtype(f"{header.byte_order}{header.kind}{type_bytes}")
    if type_bytes == word_bytes:
        return stored_array(path, offset=header.offset, shape=shape, dtype=dtype)

    stored = stored_array(path, offset=header.offset, shape=shape, dtype=np.dtype(f"V{word_bytes}"))
    spare_bytes = type_bytes - word_bytes
    top = slice(spare_bytes, None) if header.byte_order == "<" else slice(word_bytes)

    def get(index: Index) -> NDArray[Any]:
        # Each word goes to the top of a wider one. Shifting it down then extends its sign.
        words = stored.get(index).view(np.uint8).reshape(-1, word_bytes)
        widened = np.zeros((len(words), type_bytes), np.uint8)
        widened[:, top] = words
        return widened.view(dtype).ravel() >> (8 * spare_bytes)

    return Array("", shape, dtype, get)


def _low_bits_are_zero(frames: Array, bit_count: int) -> bool:
    """Whether the lowest `bit_count` bits of each word are zero, at the start of every channel."""
    frame_count, channel_count = frames.shape
    rows = slice(0, min(frame_count, _FRAMES_CHECKED))
    mask = 2**bit_count - 1
    return not any((frames.get((rows, column)) & mask).any() for column in range(channel_count))


def _shifted_down(frames: Array, bit_count: int) -> Array:
    def get(index: Index) -> NDArray[Any]:
        return frames.get(index) >> bit_count

    return frames._replace(get=get)
