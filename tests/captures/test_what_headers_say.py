"""What a header says besides its scale: other axes, extremes, invalid points, rates and codings."""

import io
import zipfile

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from captures import instrument_files as make
from captures.instrument_files import needs_the_extra, volts
from ddc_core import Design, Sampling
from ddc_tools.captures import CaptureWarning, open_capture
from ddc_tools.cli import main
from ddc_tools.demod import demodulate

COUNTS = np.rint(100 * np.cos(2 * np.pi * 7 / 33 * np.arange(120) + 0.4)).astype(int)
SLOW = np.rint(119 * np.cos(2 * np.pi * np.arange(1024) / 256 + 0.4)).astype(int)
IN_HERTZ = "axis is in 'Hz'"
EXTREMES = "least and greatest"


def table(heading, step=2.5):
    return heading + "\n" + "".join(f"{k * step!r},{x}\n" for k, x in enumerate(COUNTS))


def with_extra(*case):
    return pytest.param(*case, marks=needs_the_extra)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        with_extra(make.lecroy(COUNTS, more=[(244, "2s", b"Hz")]), IN_HERTZ),
        with_extra(make.lecroy(COUNTS, record_type=6), EXTREMES),
        with_extra(make.lecroy(COUNTS, more=[(152, "h", 8)]), EXTREMES),
        with_extra(make.tektronix(COUNTS, changed=[(508, "2s", b"Hz")]), IN_HERTZ),
        with_extra(make.tektronix(COUNTS, changed=[(768, "i", 1)]), IN_HERTZ),
        with_extra(make.tektronix(COUNTS, changed=[(244, "i", 1)]), EXTREMES),
        with_extra(make.tektronix(COUNTS, changed=[(244, "i", 2)]), "histogram"),
        with_extra(make.keysight(COUNTS, more=[(48, "I", 6)]), IN_HERTZ),
        with_extra(make.keysight(COUNTS, more=[(4, "I", 2)]), EXTREMES),
        (b"RG01" + make.keysight(COUNTS, more=[(48, "I", 6)])[4:], IN_HERTZ),
        (make.isf(COUNTS).replace(b'XUN "s"', b'XUN "Hz"'), IN_HERTZ),
        (table("Horizontal Units,Hz\nTIME,MATH"), IN_HERTZ),
        (table("Point Format,ENV\nTIME,CH1"), EXTREMES),
        (table("Frequency (Hz),Level (dBm)"), IN_HERTZ),
        (table("Frequency,Level", step=1000), IN_HERTZ),
    ],
    ids=range(15),
)
def test_what_is_not_samples_in_time_is_refused(opened, content, cause):
    with pytest.raises(ValueError, match=cause):
        opened(content)


def test_hertz_in_a_row_of_units(opened):
    with pytest.raises(ValueError, match=IN_HERTZ):
        opened(table("X,CH1\nkHz,dB"), data_line=3)


def test_hertz_as_the_unit_of_the_axis_and_of_the_signal(opened, tmp_path):
    assert len(opened(table("Time (s),Frequency (Hz)"))) == 120
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("psd", data=COUNTS).attrs["XUnits"] = "Hz"
        file.create_dataset("detuning", data=COUNTS).attrs["Units"] = "Hz"
    assert len(open_capture(tmp_path / "x.h5", "detuning")) == 120
    with pytest.raises(ValueError, match=IN_HERTZ):
        open_capture(tmp_path / "x.h5", "psd")


@needs_the_extra
def test_lecroys_invalid_points_are_left_out(opened):
    with pytest.warns(CaptureWarning, match="points 5 to 99 of 120"):
        capture = opened(make.lecroy(COUNTS, more=[(124, "i", 5), (128, "i", 99)]))
    assert_allclose(capture.read(), volts(COUNTS[5:100]), atol=1e-6)
    # Two of three planned segments were acquired.
    stopped = make.lecroy(COUNTS, 2, more=[(128, "i", 79), (174, "h", 3)])
    with pytest.warns(CaptureWarning, match="points 0 to 79"):
        assert_allclose(opened(stopped, segment=1).read(), volts(COUNTS[40:80]), atol=1e-6)
    with pytest.warns(CaptureWarning, match="one point in 4"):
        opened(make.lecroy(COUNTS, more=[(136, "i", 4)]))


@needs_the_extra
@pytest.mark.parametrize("field", [(150, "I", 2), (154, "H", 2)], ids=["stopped", "envelope"])
def test_a_last_frame_that_holds_no_samples_is_left_out(opened, field):
    with pytest.warns(CaptureWarning, match="left out"):
        capture = opened(make.tektronix(COUNTS, 3, [field]), ignore_time=True)
    assert_allclose(capture.read(), volts(COUNTS[:80]), atol=1e-6)


@needs_the_extra
def test_a_ds1000z(opened):
    with pytest.warns(CaptureWarning, match="not to be trusted"):
        assert opened(make.rigol_ds1000z(COUNTS), name="x.wfm").fs == 25e6
    with pytest.warns(CaptureWarning) as caught:
        opened(make.rigol_ds1000z(COUNTS, mode=1), name="x.wfm")
    assert "peak detect" in str(caught[0].message)


def two_arrays():
    file = io.BytesIO()
    np.save(file, COUNTS)
    np.save(file, COUNTS)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        two_arrays(),
        with_extra(make.keysight(COUNTS) * 2),
        with_extra(make.lecroy(np.tile(COUNTS, 2), more=[(116, "i", 120)])),
    ],
    ids=["npy", "keysight", "lecroy"],
)
def test_more_bytes_than_the_header_counts(opened, content):
    with pytest.warns(CaptureWarning, match="more bytes follow"):
        assert len(opened(content)) == 120


@pytest.mark.parametrize(
    ("settings", "fs"),
    [
        ({"dt": np.float32(4e-9)}, 250e6),
        ({"dt": np.float32(1 / 94.29e6)}, 94.29e6),
        ({"fs": np.float32(94.2901e6)}, 94.2901e6),
        ({"fs": float(np.float32(0.025)) * 1e9}, 25e6),
        ({"time": float(np.float32(4e-9)) * np.arange(120)}, 250e6),
        # These are only near a round rate.
        ({"fs": 25000000.25}, 25000000.25),
        ({"fs": 25000001}, 25000001),
        ({"dt": 1 / 25000000.25}, 25000000.25),
    ],
)
def test_a_rate_that_was_kept_in_single_precision(tmp_path, settings, fs):
    np.savez(tmp_path / "x.npz", adc=COUNTS, **settings)
    assert open_capture(tmp_path / "x.npz").fs == pytest.approx(fs, rel=1e-13)


def test_an_interval_in_single_precision_as_text(opened):
    samples = "\n".join(str(x) for x in COUNTS)
    assert opened(f"# Sample Interval: 3.99999989e-009\n{samples}").fs == 250e6


def test_time_columns_that_start_apart(opened):
    rows = "".join(f"{k}e-6,{x},{k + 0.5}e-6,{x}\n" for k, x in enumerate(COUNTS))
    signal, reference = (opened("t (s),a,t (s),b\n" + rows, name) for name in "ab")
    with pytest.warns(CaptureWarning, match="'a' starts 500 ns before 'b'"):
        demodulate(signal, Design(Sampling(7, 33), "moving-average"), reference=reference)


def zipped(*members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for member in members:
            archive.writestr(member, "0")
    return file.getvalue()


def siglent(version, switch_at, rate_at):
    """A header with one channel on, at 1 GS/s, and then samples."""
    fields = [(0, "I", version), (switch_at, "I", 1), (rate_at, "d", 1), (rate_at + 8, "I", 11)]
    return make.packed(0x2000, "<", fields) + (128 + COUNTS).astype("u1").tobytes()


@pytest.mark.parametrize(
    ("name", "content", "called"),
    [
        ("x.bin", siglent(0, 0, 0xF8), "Siglent"),
        ("x.bin", siglent(2, 4, 0x1EC), "Siglent"),
        ("x.BIN", siglent(4, 12, 0x1F0), "Siglent"),
        ("x.bin", siglent(0, 0x44, 0xAA8), "Siglent"),
        ("x.bin", b"\6\0\0\0\x6c\0\0\0SDS7404A" + bytes(200), "Siglent"),
        ("x.sigmf.zip", zipped("x/x.sigmf-meta", "x/x.sigmf-data"), "zipped SigMF"),
        ("x.xlsx", zipped("xl/workbook.xml"), "spreadsheet"),
        ("x.zip", zipped("x.csv"), "zip archive"),
        ("x.zip", zipped("x.csv")[:-9], "damaged zip"),
        ("x.bin", b"<SALEAE>" + bytes(40), "Saleae"),
        ("x.wdf", b"%WDF" + bytes(range(32)), "Yokogawa"),
    ],
    ids=range(11),
)
def test_a_format_that_is_not_read_is_named(opened, name, content, called):
    with pytest.raises(ValueError, match=f"{called}.*which is not read") as refusal:
        opened(content, name=name)
    assert "dtype" not in str(refusal.value)
    assert "NumPy" not in str(refusal.value)


def test_raw_samples_are_not_taken_for_siglents(opened):
    rng = np.random.default_rng(0)
    for dtype in "<i2", "<i4", "<f8":
        for x in np.zeros(4096), rng.integers(0, 2, 4096), rng.integers(0, 12, 4096):
            assert len(opened(x.astype(dtype).tobytes(), name="x.bin", dtype=dtype)) == 4096


def bus(words, radix="HEX"):
    cells = [f"{x % 256:02x}" if radix == "HEX" else (x + 128) % 256 - 128 for x in words]
    rows = "".join(f"{k},{cell}\n" for k, cell in enumerate(cells))
    return f"Sample in Buffer,d[7:0]\nRadix - UNSIGNED,{radix}\n{rows}"


@pytest.mark.parametrize("radix", ["HEX", "SIGNED"])
@pytest.mark.parametrize("counts", [SLOW, SLOW // 8], ids=["large", "small"])
def test_an_offset_binary_bus_is_read_so(opened, counts, radix):
    with pytest.warns(CaptureWarning, match="read as offset binary.*`bits=8`") as caught:
        assert opened(bus(counts + 128, radix)).read().tolist() == counts.tolist()
    assert len(caught) == 1
    assert opened(bus(counts, radix)).read().tolist() == counts.tolist()
    with pytest.warns(CaptureWarning, match="give `offset_binary=True`"):
        assert opened(bus(counts + 128, radix), bits=8).read(0, 1) == counts[0] - 128


def test_a_clipped_tone_is_not_taken_for_offset_binary(opened):
    clipped = np.clip(2 * SLOW, -128, 127)
    assert opened(bus(clipped)).read().tolist() == clipped.tolist()


def test_the_wrong_coding_is_named_in_place_of_its_effects(tmp_path, capsys):
    path = tmp_path / "x.npy"
    np.save(path, (SLOW + 128).astype("u1").view("i1"))
    assert main(["demod", str(path), "--ratio", "1/256"]) == 0
    warnings = capsys.readouterr().err
    assert "--offset-binary" in warnings
    assert "clipping" not in warnings
    main(["demod", str(path)])
    assert "--offset-binary" in capsys.readouterr().err
