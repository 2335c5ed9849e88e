"""WAV files whose sizes disagree with the file, and the layouts other than the usual one."""

import struct

import numpy as np
import pytest
from scipy.io import wavfile

from ddc_tools.captures import CaptureWarning, open_capture

X = np.rint(9000 * np.cos(2 * np.pi * 7 / 33 * np.arange(330))).astype("<i2")
FORMAT = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 1, 48000, 96000, 2, 16)


def wav(size=X.nbytes, riff_size=36 + X.nbytes, after=b""):
    header = b"RIFF" + struct.pack("<I", riff_size) + b"WAVE" + FORMAT
    return header + b"data" + struct.pack("<I", size) + X.tobytes() + after


@pytest.mark.parametrize(
    "content",
    [
        wav(0xFFFFFFFF, 0xFFFFFFFF),
        wav(0x7FFFF000, 0x7FFFF024, after=b"\1"),
        wav(riff_size=44 + X.nbytes),
        wav(riff_size=0),
        wav(after=b"cue " + struct.pack("<I", 3) + b"abc\0" + b"bext" + bytes(4)),
        wav(after=b"TAG" + b"x" * 125),
        wav(after=bytes(100)),
    ],
    ids=range(7),
)
def test_all_the_samples_and_nothing_else(opened, content):
    assert opened(content).read().tolist() == X.tolist()


@pytest.mark.parametrize("counted", [0, 100, 329])
def test_a_header_that_counts_too_few(opened, counted):
    with pytest.warns(CaptureWarning, match=f"counts {counted} samples, but the file holds 330"):
        assert opened(wav(2 * counted, 36 + 2 * counted)).read().tolist() == X.tolist()


def test_a_cut_file_and_two_joined_files(opened):
    with pytest.raises(ValueError, match="cut short: its last 2 bytes"):
        opened(wav()[:-2])
    with pytest.warns(CaptureWarning, match="follow the first recording"):
        assert len(opened(wav() * 2)) == 330


def test_a_size_that_has_wrapped(opened, monkeypatch):
    monkeypatch.setattr("ddc_tools.captures._wav._SIZES_WRAP_AT", 256)
    assert len(opened(wav(X.nbytes % 256, after=b"LIST" + bytes(4)))) == 330


def test_rf64(opened):
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 72 + X.nbytes, X.nbytes, len(X), 0)
    header = b"RF64\xff\xff\xff\xffWAVE" + sizes + FORMAT + b"data\xff\xff\xff\xff"
    assert opened(header + X.tobytes() + b"note" + bytes(4)).read().tolist() == X.tolist()


def test_big_endian_words_of_three_bytes(opened):
    values = [-(2**23), -1, 5, 2**23 - 1]
    data = b"".join(value.to_bytes(3, "big", signed=True) for value in values)
    fields = struct.pack(">IHHIIHH", 16, 1, 1, 8000, 24000, 3, 24)
    content = b"RIFX\0\0\0\x30WAVEfmt " + fields + b"data" + struct.pack(">I", 12) + data
    assert opened(content).read().tolist() == values


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
def test_what_scipy_writes(tmp_path, dtype):
    wavfile.write(tmp_path / "x.wav", 8000, np.column_stack([X, -X]).astype(dtype))
    assert open_capture(tmp_path / "x.wav", 1).read().tolist() == (-X).tolist()


def test_compressed_samples_are_refused(opened):
    with pytest.raises(ValueError, match="compressed"):
        opened(wav().replace(b"\x10\0\0\0\x01\0", b"\x10\0\0\0\x07\0"))
