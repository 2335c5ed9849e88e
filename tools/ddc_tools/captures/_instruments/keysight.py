"""Keysight .bin files, through RigolWFM's parser: its common interface has no segments."""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ddc_tools.captures._instruments import parsing
from ddc_tools.captures._problems import EXTREMES, not_against_time, warn_of_rest
from ddc_tools.captures._record import (
    Channel,
    Rate,
    ReadOptions,
    Record,
    Timing,
    joined,
    loaded_channel,
)

# The codes in a waveform's header, which Rigol's .bin files share.
PEAK_DETECT = 2  # A type of waveform.
UNITS_OTHER_THAN_TIME = {1: "V", 4: "A", 5: "dB", 6: "Hz"}
_NO_UNIT_OR_SECONDS = (0, 2)
# The types of buffer.
_SAMPLES = 1
_MAXIMA = 2
_MINIMA = 3


def read(path: Path, options: ReadOptions) -> list[Channel]:
    """The file's analogue channels. Waveforms with the same label are segments of one."""
    by_name: dict[str, list[Any]] = {}
    refusal = None
    with parsing(path, maker="Keysight", module="agilent_agxx_bin") as keysight:
        with path.open("rb") as file:
            waveforms = keysight.AgilentAgxxBin.from_io(file).waveforms
            rest = path.stat().st_size - file.tell()
        for waveform in waveforms:
            reason = _why_not_samples(waveform)
            if reason:
                refusal = refusal or reason
                continue
            name = waveform.wfm_header.waveform_label.strip() or f"waveform {len(by_name)}"
            if name.isdigit():
                name = f"CH{name}"
            by_name.setdefault(name, []).append(waveform)
        channels = [loaded_channel(name, _record(by_name[name])) for name in by_name]
    if refusal and not channels:
        raise ValueError(refusal)
    warn_of_rest(rest)
    return channels


def _why_not_samples(waveform: Any) -> str | None:
    """What a waveform holds in place of samples against time, or None if it holds those."""
    header = waveform.wfm_header
    buffer_types = sorted(int(buffer.data_header.buffer_type) for buffer in waveform.buffers)
    if buffer_types == [_MAXIMA, _MINIMA] or int(header.waveform_type) == PEAK_DETECT:
        return EXTREMES
    if buffer_types != [_SAMPLES]:
        return "it holds no channel of samples, but logic lines or counts"
    unit = int(header.x_units)
    if unit not in _NO_UNIT_OR_SECONDS:
        return not_against_time(UNITS_OTHER_THAN_TIME.get(unit, f"unit {unit}"))
    return None


def _record(waveforms: list[Any]) -> Record:
    """One record, with a segment for each of the `waveforms`."""
    segments = []
    timings = []
    sample = 0
    for waveform in waveforms:
        header = waveform.wfm_header
        volts = np.frombuffer(waveform.buffers[0].data_raw, "<f4")
        if len(volts) != header.n_pts:
            raise ValueError(f"a waveform has {len(volts)} of its {header.n_pts} samples")
        rate = Rate.of_interval(header.x_increment, "the Keysight header")
        start = Fraction(header.x_origin) if math.isfinite(header.x_origin) else None
        segments.append(volts)
        timings.append(Timing(sample, rate, start))
        sample += len(volts)
    return replace(joined(segments, rate=None), timings=timings)
