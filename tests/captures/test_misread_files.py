"""The shared files that are easy to misread, against the right values in their README."""

import struct

import numpy as np
import pytest

from captures.instrument_files import needs_the_extra
from ddc_core import Design, Sampling
from ddc_tools.captures import CaptureWarning, open_capture
from ddc_tools.captures._instruments._tdms_writes import restatements
from ddc_tools.demod import demodulate


def fitted(x, cycles_per_sample):
    """The complex amplitude of a sine fit with an offset."""
    angle = 2 * np.pi * cycles_per_sample * np.arange(len(x))
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones(len(x))])
    i, q, _ = np.linalg.lstsq(basis, x.astype(float))[0]
    return complex(i, q)


@needs_the_extra
@pytest.mark.parametrize("segment", range(5))
def test_every_fastframe_frame_starts_at_its_own_first_sample(shared_captures, segment):
    tone = open_capture(shared_captures / "made/fastframe_tone.wfm", segment=segment).read()
    assert np.angle(fitted(tone, 7 / 33), deg=True) == pytest.approx(22.918, abs=0.01)
    edge = open_capture(shared_captures / "tek_fastframe.wfm", segment=segment).read()
    is_high = edge > (edge.min() + edge.max()) / 2
    crossings = np.flatnonzero(np.diff(is_high))
    assert len(edge) == 1000
    assert abs(crossings - 500).min() <= 2


@needs_the_extra
@pytest.mark.parametrize(
    ("name", "fs"), [("rigol_ds1054z_square.wfm", 25e6), ("rigol_ds1054z.wfm", 250e6)]
)
def test_a_ds1000z_has_a_round_rate_and_doubtful_volts(shared_captures, name, fs):
    with pytest.warns(CaptureWarning, match="volts .* are not to be trusted"):
        assert open_capture(shared_captures / name, "CH1").fs == fs


@needs_the_extra
def test_tdms_timing(shared_captures):
    made = shared_captures / "made"
    assert open_capture(made / "tdms_ms.tdms").fs == 1e6
    for name, rates in ("tdms_gap.tdms", [1e6, 1e6]), ("tdms_rate.tdms", [1e6, 5e5]):
        with pytest.raises(ValueError, match=r"sample 3300: .* 2 segments"):
            open_capture(made / name)
        assert [open_capture(made / name, segment=k).fs for k in (0, 1)] == rates
    for channel in "ai0", "Dev1/ai1":
        with pytest.raises(ValueError, match=r"'g/Time \(s\)' jumps"):
            open_capture(made / "tdms_slash.tdms", channel)
    signal, reference = (open_capture(made / "tdms_start.tdms", name) for name in ("a", "ref"))
    with pytest.warns(CaptureWarning, match="'g/a' starts 1 µs after 'g/ref'"):
        demodulate(signal, Design(Sampling(7, 33)), reference=reference)


@needs_the_extra
def test_daqmx_raw_words_are_counted_to_place_a_gap(shared_captures, tmp_path):
    # The real file has 2,000 samples a channel. One more write is added, which sets a new start.
    def string(text):
        return struct.pack("<I", len(text)) + text.encode()

    channel = "/'Layer Data'/'Third Chan'"
    listed = struct.pack("<I", 1) + string(channel) + struct.pack("<II", 0xFFFFFFFF, 1)
    listed += string("wf_start_offset") + struct.pack("<Id", 10, 9.0)
    write = b"TDSm" + struct.pack("<IIQQ", 0x02, 4713, len(listed), len(listed)) + listed
    (tmp_path / "x.tdms").write_bytes((shared_captures / "labview_raw1.tdms").read_bytes() + write)
    assert restatements(tmp_path / "x.tdms")[channel][-1] == (2000, {"wf_start_offset": 9.0})


def test_wav_sizes(shared_captures):
    made = shared_captures / "made"
    with pytest.warns(CaptureWarning, match="counts 1000 samples, but the file holds 3300"):
        assert len(open_capture(made / "wav_short_size.wav")) == 3300
    assert len(open_capture(made / "wav_piped.wav")) == 3300
    assert len(open_capture(made / "wav_riff_plus8.wav")) == 3300


def test_an_offset_binary_bus(shared_captures):
    with pytest.warns(CaptureWarning, match="read as offset binary"):
        capture = open_capture(shared_captures / "made/ila_offset_binary.csv")
    assert abs(fitted(capture.read(), 1 / 256)) == pytest.approx(119, abs=0.2)


@needs_the_extra
def test_a_second_keysight_file_has_its_sine(shared_captures):
    capture = open_capture(shared_captures / "keysight_two_cycles.bin")
    assert abs(fitted(capture.read(), 1e3 / capture.fs)) == pytest.approx(0.506, abs=0.001)
