"""Tektronix ISF: settings as text, and then one block of binary words.

    :WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;XINCR 4E-9;YMULT 0.02;…;:CURVE #41000<1000 bytes>

After the "#", one digit says how many digits the block's size has.

RigolWFM reads this format too, but takes unsigned words as signed, and a cut file as a whole one.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_tools.captures._binary import stored_frames
from ddc_tools.captures._names import is_other_than_time, time_unit
from ddc_tools.captures._problems import EXTREMES, damaged, not_against_time, warn
from ddc_tools.captures._record import Channel, Rate, ReadOptions, Record, loaded_channel

SIGNATURE = (
    rb"(:WFM[A-Z]*:(NR_P|BYT_N)|BYT_N)"  # The first setting.
    rb"[^#]*(:CURVE? #|\Z)"  # More settings, up to the block or the end of the bytes at hand.
)
_BLOCK_START = re.compile(r":CURVE? +#(?P<size_digits>[1-9])")
_SETTING = re.compile(
    r"(?:^|[;:])"
    # A key may be spelt out, as XINCR is, or cut to these letters.
    r"(?P<key>BYT_N|BYT_O|BN_F|ENC|WFI|PT_F|XUN|XIN|YMU|YOF|YZE)[A-Z]*"
    r' +(?P<value>"[^"]*"|[^;]*)'
)
_REQUIRED_KEYS = {"BYT_N", "BYT_O", "BN_F", "XIN", "YMU", "YOF", "YZE"}
_BYTE_ORDERS = {"MSB": ">", "LSB": "<"}
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}  # Signed, unsigned and floating-point.
_LONGEST_HEADER = 8192  # Bytes.


def read(path: Path, options: ReadOptions) -> list[Channel]:
    """The file's first waveform, in volts, which is streamed."""
    with path.open("rb") as file:
        head = file.read(_LONGEST_HEADER).decode("latin-1")
    with damaged("Tektronix ISF"):
        block = _BLOCK_START.search(head)
        if not block:
            raise ValueError("no block of samples follows its settings")
        offset = block.end() + int(block["size_digits"])
        size = int(head[block.end() : offset])

        settings = _settings(head[: block.start()])
        byte_order = _BYTE_ORDERS[settings["BYT_O"]]
        kind = _KINDS[settings["BN_F"]]
        word_bytes = int(settings["BYT_N"])
        dtype = np.dtype(f"{byte_order}{kind}{word_bytes}")
        interval = float(settings["XIN"])
        volts_per_count = float(settings["YMU"])
        offset_counts = float(settings["YOF"])
        offset_volts = float(settings["YZE"])

    unit = settings.get("XUN", "")
    if is_other_than_time(unit):
        raise ValueError(not_against_time(unit))
    if settings.get("PT_F", "Y") != "Y":
        raise ValueError(EXTREMES)
    words = stored_frames(path, offset=offset, size=size, channel_count=1, dtype=dtype)
    if path.stat().st_size > offset + size + len("\r\n"):  # A line end may follow.
        warn("more follows the first waveform in the file, and is left out")

    def read_volts(start: int, stop: int) -> NDArray[Any]:
        counts = words.get((slice(start, stop), 0)).astype(float)
        return (counts - offset_counts) * volts_per_count + offset_volts

    rate = Rate.of_interval(interval * (time_unit(unit) or 1), "the ISF header")
    source = settings.get("WFI", "").partition(",")[0]  # As in "Ch1, DC coupling, …".
    record = Record(words.shape[0], read_volts, rate=rate)
    return [loaded_channel(source or "samples", record)]


def _settings(text: str) -> dict[str, str]:
    """The values in the header's `text`, by the short form of their keys."""
    settings = {match["key"]: match["value"].strip('" ') for match in _SETTING.finditer(text)}
    missing = _REQUIRED_KEYS - set(settings)
    if missing:
        raise ValueError(f"it lacks {min(missing)}")
    return settings
