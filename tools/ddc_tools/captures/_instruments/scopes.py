"""The oscilloscopes whose files RigolWFM's common interface reads: Rigol, and Rohde & Schwarz."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ddc_tools.captures._instruments import keysight, parsing
from ddc_tools.captures._problems import check_size, not_against_time, warn
from ddc_tools.captures._record import Channel, Rate, ReadOptions, joined, loaded_channel

# Rigol's .bin files. By a file's first bytes, the place of its first waveform's header.
_WAVEFORM_HEADER_AT = {b"RG01": 12, b"RG03": 16}
# Two fields of that header: the type of waveform, and the unit of its horizontal axis.
_TYPE_AND_UNIT = struct.Struct("<4xI40xI")

# Against the oscilloscope's own CSV files, a division is 23, 20 and 16 counts at 1, 2 and 5 V a
# division. Neither that gain nor the zero is in any known field, and the library takes 20 counts.
_DS1000Z_VOLTS = (
    "the volts of a Rigol DS1000Z .wfm file are not to be trusted, since it does not hold the "
    "oscilloscope's calibration: amplitudes can be 20 % off, and the offset by volts. "
    "Frequency, phase and dBc are not affected. For volts, save the waveform as CSV"
)
_RIGOL_PEAK_DETECT = (
    "it was acquired with peak detect, so it may hold least and greatest values in turn, and not "
    "samples: acquire in the normal mode"
)


def read_rohde_schwarz(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of a pair: settings in NAME.bin, and samples in NAME.Wfm.bin. Name either."""
    settings_path = path
    if path.name.lower().endswith(".wfm.bin"):
        settings_path = path.with_suffix("").with_suffix(".bin")
    samples_path = settings_path.with_suffix(".Wfm.bin")
    pair = (settings_path, samples_path)
    for file in pair:
        if not file.is_file():
            raise ValueError(f"Rohde & Schwarz saves a pair of files, and {file.name} is missing")
    check_size("the file", samples_path.stat().st_size)
    return _read_model(settings_path, maker="Rohde & Schwarz", model="RohdeSchwarz", files=pair)


def read_rigol(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of a Rigol file, or of any other .wfm file whose maker the library knows."""
    _check_rigol_bin(path)
    return _read_model(path, maker="Rigol or other oscilloscope's", model="auto")


def _check_rigol_bin(path: Path) -> None:
    """Refuse a .bin file whose first waveform is a spectrum, and warn of peak detect."""
    with path.open("rb") as file:
        header_at = _WAVEFORM_HEADER_AT.get(file.read(4))
        if header_at is None:
            return
        file.seek(header_at)
        header = file.read(_TYPE_AND_UNIT.size).ljust(_TYPE_AND_UNIT.size, b"\0")
    waveform_type, unit = _TYPE_AND_UNIT.unpack(header)
    if keysight.UNITS_OTHER_THAN_TIME.get(unit) == "Hz":
        raise ValueError(not_against_time("Hz"))
    if waveform_type == keysight.PEAK_DETECT:
        warn(_RIGOL_PEAK_DETECT)


def _warn_of_rigol_settings(waveform: Any) -> None:
    """Warn of what the library's `waveform` may have wrong. Only some families state their mode."""
    header = waveform.channels[0].waveform.header
    mode = getattr(header, "acq_mode", None) or getattr(header, "acquisition_mode", None)
    if getattr(mode, "name", "") == "peak":
        warn(_RIGOL_PEAK_DETECT)
    if waveform.parser_name == "wfm1000z":
        warn(_DS1000Z_VOLTS)


def _read_model(path: Path, *, maker: str, model: str, files: Sequence[Path] = ()) -> list[Channel]:
    """Read through the library's common interface. `model` is its name for the oscilloscope."""
    with parsing(path, maker=maker, module="wfm") as wfm:
        waveform = wfm.Wfm.from_file(str(path), model)
    if waveform.channels:
        _warn_of_rigol_settings(waveform)
    channels = []
    for trace in waveform.channels:
        if trace.volts is None:
            continue
        rate = Rate.of_interval(trace.seconds_per_point, "the oscilloscope's header")
        record = replace(joined([trace.volts], rate), files=files)
        channels.append(loaded_channel(f"CH{trace.channel_number}", record))
    return channels
