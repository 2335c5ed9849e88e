"""Tektronix .wfm files, in volts.

RigolWFM parses the header. The samples are read here: it trusts each later frame's own offsets,
which an oscilloscope may leave at zero, and the first frame's hold for all.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_tools.captures._binary import stored_array
from ddc_tools.captures._instruments import library, parsing, stored_text
from ddc_tools.captures._names import is_other_than_time
from ddc_tools.captures._problems import EXTREMES, not_against_time, warn
from ddc_tools.captures._record import Channel, Rate, ReadOptions, Record, joined, loaded_channel

# The codes in the header.
_WORD_TYPES = {0: "i2", 1: "i4", 2: "u4", 3: "u8", 4: "f4", 5: "f8", 6: "u1", 7: "i1"}
_SPECTRAL_BASES = (1, 2)  # Magnitude and phase.
_STORED_AS_EXTREMES = 1
_STORED_AS_HISTOGRAM_OR_PICTURE = (2, 3, 4, 5)
_PICTURE_TYPES = (3, 5)  # A pixel map and a waveform database.
_SUMMARY_IS_ENVELOPE = 2

_BIG_ENDIAN_MARK = b"\xf0\xf0"
_VERSION_AT = 3


def read(path: Path, options: ReadOptions) -> list[Channel]:
    """The file's one channel. The frames of a FastFrame acquisition are its segments."""
    with parsing(path, maker="Tektronix", module="tek") as tek:
        first_frame = tek.from_file(str(path))
        fields = _fields(path)
    header = first_frame.header
    if any(key.startswith("IQ_") for key in first_frame.tekmeta):
        raise ValueError("it holds I and Q: the input must be real, as an ADC gives it")
    if header.channel_data[0] is None:
        return []  # Logic lines.
    if fields is not None:
        _refuse_what_is_not_samples(fields.wfm_header)

    rate = Rate.of_interval(header.x_increment, "the Tektronix header")
    if header.frame_count == 1:
        record = joined([header.channel_data[0]], rate)
    else:
        record = _record_of_frames(path, fields, length=header.n_pts, rate=rate)
    return [loaded_channel(header.trace_label or "samples", record)]


def _fields(path: Path) -> Any:
    """The fields of the header, or None for the older layout, LLWFM, which has other ones."""
    with path.open("rb") as file:
        head = file.read(16)
        if b"LLWFM" in head:
            return None
        # Each byte order has its own parser, and that of version 2 also reads version 3.
        version = "001" if head.startswith(b"WFM#001", _VERSION_AT) else "002"
        byte_order = "be" if head.startswith(_BIG_ENDIAN_MARK) else "le"
        module = library(f"RigolWFM.tektronix_wfm_{version}_{byte_order}_wfm", "Tektronix")
        file.seek(0)
        return getattr(module, f"TektronixWfm{version}{byte_order.title()}Wfm").from_io(file)


def _refuse_what_is_not_samples(header: Any) -> None:
    storage = int(header.exp_dim1.storage_type)
    unit = stored_text(header.imp_dim1.units)
    if is_other_than_time(unit):
        raise ValueError(not_against_time(unit))
    if int(header.time_base1.type_of_base) in _SPECTRAL_BASES:
        raise ValueError(not_against_time("Hz"))
    if storage == _STORED_AS_EXTREMES:
        raise ValueError(EXTREMES)
    if storage in _STORED_AS_HISTOGRAM_OR_PICTURE or int(header.data_type) in _PICTURE_TYPES:
        raise ValueError("it holds a histogram or a picture of many sweeps, and not samples")


def _frames_of_samples(fields: Any) -> int:
    """How many frames hold samples, with a warning about any others after them."""
    header = fields.wfm_header
    stored = int(fields.n_frames)
    acquired = int(header.num_acquired_fast_frames)
    if 0 < acquired < stored:
        warn(f"only {acquired} of its {stored} frames were acquired, and the rest are left out")
        return acquired
    if int(getattr(header, "summary_frame_type", 0)) == _SUMMARY_IS_ENVELOPE:
        warn("its last frame holds the least and greatest values of the others, and is left out")
        return stored - 1
    return stored


def _record_of_frames(path: Path, fields: Any, *, length: int, rate: Rate | None) -> Record:
    """A record whose segments are the frames, of `length` samples each, read when needed."""
    curve = fields.wfm_header.curve
    vertical = fields.wfm_header.exp_dim1
    is_big_endian = fields.static_file_info.byte_order.to_bytes(2, "big") == _BIG_ENDIAN_MARK
    word_type = _WORD_TYPES.get(int(vertical.format), "i2")  # The default is RigolWFM's.
    dtype = np.dtype((">" if is_big_endian else "<") + word_type)
    # Some words before and after each frame's samples serve only for interpolation.
    frame_words = curve.end_of_curve_buffer_offset // dtype.itemsize
    leading_words = curve.data_start_offset // dtype.itemsize
    if length == 0 or leading_words + length > frame_words:
        raise ValueError("this Tektronix file is damaged: its samples do not fit its frames")
    count = _frames_of_samples(fields)
    offset = fields.static_file_info.byte_offset_to_curve_buffer
    words = stored_array(path, offset=offset, shape=(count * frame_words,), dtype=dtype)

    def read_volts(start: int, stop: int) -> NDArray[Any]:
        if stop <= start:
            return np.empty(0, np.float32)
        frames, samples = np.divmod(np.arange(start, stop), length)
        places = (frames * frame_words) + leading_words + samples
        stretch = words.get((slice(int(places[0]), int(places[-1]) + 1),))
        counts = stretch[places - places[0]].astype(float)
        return np.asarray((counts * vertical.dim_scale) + vertical.dim_offset, np.float32)

    total = count * length
    return Record(total, read_volts, rate=rate, breaks=range(length, total, length))
