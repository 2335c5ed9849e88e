"""The timing that a TDMS file states, write by write. npTDMS keeps only the last of each property.

The layout is that of NI's article "TDMS File Format Internal Structure". A file is a run of writes,
which NI calls segments. Each has a lead-in, then a list of the objects that are new or changed,
with their properties, and then samples. The samples are a whole number of chunks, each of which
holds a stated number of values of every channel in the list.
"""

import io
import struct
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

from ddc_tools.captures._problems import damaged

# A lead-in is a tag, a word of flags, the version, the bytes in the rest of the write, and the
# bytes in its list of objects.
_LEAD_IN_BYTES = 28
_FLAGS_AT = 4
_LENGTHS_AT = 12
_HAS_LIST_FLAG = 0x02
_NEW_LIST_FLAG = 0x04  # Without this, the list amends that of the write before.
_BIG_ENDIAN_FLAG = 0x40

# In a list, a word follows each object's path. As a rule, it is the length of the description of
# the object's share of a chunk. These values are marks instead.
_NO_SAMPLES = 0xFFFFFFFF
_SHARE_AS_BEFORE = 0
_DAQMX_SCALER_BYTES = {0x1269: 20, 0x126A: 17}  # DAQmx's raw analogue and digital words.

# The types of value, by their codes.
_STRING = 0x20
_TIME_STAMP = 0x44
_NUMBERS = {1: "b", 2: "h", 3: "i", 4: "q", 5: "B", 6: "H", 7: "I", 8: "Q", 9: "f", 10: "d"}
_NUMBERS |= {0x19: "f", 0x1A: "d", 0x21: "B"}  # Floats with a unit, and a boolean.
_VALUE_BYTES = {code: struct.calcsize(f"<{letter}") for code, letter in _NUMBERS.items()}
_VALUE_BYTES |= {0: 0, _TIME_STAMP: 16, 0x08000C: 8, 0x10000D: 16}  # The last two are complex.
_FORMS = {
    byte_order: {letter: struct.Struct(byte_order + letter) for letter in _NUMBERS.values()}
    for byte_order in "<>"
}

_TIMING_PROPERTIES = (b"wf_start_time", b"wf_start_offset", b"wf_increment")


class Restatement(NamedTuple):
    """Properties of a channel's timing that one write sets or changes.

    Attributes:
        sample: How many samples the channel had before that write.
        properties: Their values by name. A time stamp is in seconds from 1904, exactly.
    """

    sample: int
    properties: dict[str, Any]


class _Share(NamedTuple):
    """A channel's part of a chunk: so many `values`, in `size` bytes.

    DAQmx's channels lie in common buffers, and the `size` of each is that of all the buffers.
    """

    values: int
    size: int
    is_daqmx: bool = False


class _Listed(NamedTuple):
    """An object in a write's list. Its `share` is None if it has none, or the same as before."""

    path: str
    has_samples: bool
    share: _Share | None
    timing: dict[str, Any]


class _Write(NamedTuple):
    """One write: its flags, its list of objects as it is stored, and the size of its samples."""

    flags: int
    stored_list: bytes
    sample_bytes: int


def restatements(path: Path) -> dict[str, list[Restatement]]:
    """For each object's path in the file, each change in the properties of its timing.

    Raises:
        ValueError: If the file ends within a write, of which npTDMS would read what there is.
    """
    history = _History()
    with path.open("rb") as file:
        for write in _writes(file, path.stat().st_size):
            history.add(write)
    return history.changes


class _History:
    """What the writes so far have said. Each attribute is by the objects' paths.

    Attributes:
        changes: The changes in timing.
        timing: The properties of timing, as they stand.
        counts: The numbers of samples.
        shares: The latest share of a chunk.
        active: The shares of the channels that now take part in a chunk.
    """

    def __init__(self) -> None:
        self.changes: dict[str, list[Restatement]] = {}
        self.timing: dict[str, dict[str, Any]] = {}
        self.counts: dict[str, int] = {}
        self.shares: dict[str, _Share] = {}
        self.active: dict[str, _Share] = {}
        self._last_list = b""  # A write that repeats this list changes nothing.
        self._chunk_bytes = 0
        self._chunks = 0  # Those since the list last changed, which `counts` does not yet include.

    def add(self, write: _Write) -> None:
        """Take the next write into account."""
        if (write.flags & _HAS_LIST_FLAG) and write.stored_list != self._last_list:
            with damaged("TDMS"):
                self._take_list(write)
        if self._chunk_bytes:
            self._chunks += write.sample_bytes // self._chunk_bytes

    def _take_list(self, write: _Write) -> None:
        for path, share in self.active.items():
            self.counts[path] = self.counts.get(path, 0) + (self._chunks * share.values)
        self._chunks = 0
        if write.flags & _NEW_LIST_FLAG:
            self.active = {}
            self._last_list = write.stored_list
        else:
            self._last_list = b""  # The same bytes, as a new list, would drop the other channels.

        for listed in _parse_list(write.stored_list, _byte_order(write.flags)):
            if listed.share:
                self.shares[listed.path] = listed.share
            if listed.has_samples:
                self.active[listed.path] = self.shares[listed.path]
            else:
                self.active.pop(listed.path, None)
            if listed.timing:
                self._take_timing(listed.path, listed.timing)

        own = [share.size for share in self.active.values() if not share.is_daqmx]
        common = [share.size for share in self.active.values() if share.is_daqmx]
        self._chunk_bytes = sum(own) + max(common, default=0)

    def _take_timing(self, path: str, stated: dict[str, Any]) -> None:
        timing = self.timing.setdefault(path, {})
        changed = {name: value for name, value in stated.items() if timing.get(name) != value}
        if changed:
            timing.update(changed)
            self.changes.setdefault(path, []).append(Restatement(self.counts.get(path, 0), changed))


def _byte_order(flags: int) -> str:
    return ">" if flags & _BIG_ENDIAN_FLAG else "<"


def _writes(file: IO[bytes], size: int) -> Iterator[_Write]:
    """The writes in a file of `size` bytes."""
    position = 0
    while position + _LEAD_IN_BYTES <= size:
        file.seek(position)
        lead_in = file.read(_LEAD_IN_BYTES)
        if lead_in.startswith(b"TDSh"):
            raise ValueError("it is a TDMS index, with no samples: name the .tdms file")
        flags = lead_in[_FLAGS_AT]
        length, list_bytes = struct.unpack_from(f"{_byte_order(flags)}QQ", lead_in, _LENGTHS_AT)
        if not lead_in.startswith(b"TDSm") or list_bytes > length:
            raise ValueError(f"this TDMS file is damaged: no segment starts at byte {position}")
        position += _LEAD_IN_BYTES + length
        if position <= size:
            yield _Write(flags, file.read(list_bytes), length - list_bytes)
    if position != size:
        raise ValueError("this TDMS file is cut short, or was never closed")


@lru_cache(maxsize=16)  # As a rule, a few lists come again and again.
def _parse_list(stored: bytes, byte_order: str) -> list[_Listed]:
    """The objects in a write's list."""
    fields = _TdmsFields(stored, byte_order)
    objects = []
    for _ in range(fields.number("I")):
        path = fields.string().decode(errors="replace")
        mark = fields.number("I")
        share = None if mark in (_NO_SAMPLES, _SHARE_AS_BEFORE) else fields.share(mark)
        timing = {}
        for _ in range(fields.number("I")):
            name = fields.string()
            value = fields.value()
            if name in _TIMING_PROPERTIES and not isinstance(value, bytes):
                timing[name.decode()] = value
        objects.append(_Listed(path, mark != _NO_SAMPLES, share, timing))
    return objects


class _TdmsFields:
    """Reads the fields of a list of objects, one after another."""

    def __init__(self, stored: bytes, byte_order: str) -> None:
        self._read = io.BytesIO(stored).read
        self._byte_order = byte_order
        self._forms = _FORMS[byte_order]

    def number(self, letter: str) -> Any:
        """A number of the type that `struct` knows by this `letter`."""
        form = self._forms[letter]
        return form.unpack(self._read(form.size))[0]

    def string(self) -> bytes:
        """A length, and then that many bytes."""
        return self._read(self.number("I"))

    def value(self) -> Any:
        """A property's type, and then its value: a number, a time stamp, or else bytes."""
        code = self.number("I")
        if code == _STRING:
            return self.string()
        if code in _NUMBERS:
            return self.number(_NUMBERS[code])
        stored = self._read(_VALUE_BYTES[code])
        if code != _TIME_STAMP:
            return stored
        # The seconds are one number of 128 bits, of which 64 lie after the point.
        ticks = int.from_bytes(stored, "big" if self._byte_order == ">" else "little", signed=True)
        return Fraction(ticks, 2**64)

    def share(self, mark: int) -> _Share:
        """A channel's share of a chunk, whose description began with `mark`."""
        code = self.number("I")
        self.number("I")  # The number of dimensions, which is always 1.
        values = self.number("Q")
        if mark in _DAQMX_SCALER_BYTES:
            self._read(self.number("I") * _DAQMX_SCALER_BYTES[mark])
            buffer_widths = [self.number("I") for _ in range(self.number("I"))]
            return _Share(values, values * sum(buffer_widths), is_daqmx=True)
        if code == _STRING:
            return _Share(values, self.number("Q"))
        return _Share(values, values * _VALUE_BYTES[code])
