import csv
import errno
import json
import os
import runpy
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from ddc_core import ESS, LCLS2, Design, Sampling, simulate_adc
from ddc_tools import progress
from ddc_tools.cli import main
from ddc_tools.demod import _binned, _run

ROOT = Path(__file__).parents[2]
PULSE = ROOT / "data" / "cavity_pulse.csv"
STORED = ROOT / "tests" / "captures" / "stored"
X = simulate_adc(LCLS2.sampling, 5000, 3000 + 4000j, noise=2, bits=16).astype(np.int16)


@pytest.fixture
def demod(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds x.npy, and return its code, output and errors."""
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X)

    def demod(line, *more):
        try:
            code = main(["demod", *line.split(), *map(str, more)])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return demod


def report(demod, line):
    code, out, _ = demod(f"{line} --json")
    assert code == 0
    return json.loads(out, parse_constant=pytest.fail)


def files():
    return sorted(path.name for path in Path().iterdir())


def test_the_simulated_pulse_is_current():
    script = runpy.run_path(str(ROOT / "data" / "make_capture.py"))
    assert PULSE.read_text().splitlines() == script["text"]().splitlines()


def test_the_first_command_a_reader_tries(demod):
    code, out, err = demod(
        "--preset lcls2 -o envelope.csv --plot envelope.png --no-progress", PULSE
    )
    assert (code, err) == (0, "")
    for part in "94.28571 MHz, from 'Sample rate'", "flat top", "24000.0", "2: -60.0 dBc":
        assert part in out
    assert Path("envelope.png").read_bytes().startswith(b"\x89PNG")
    table = np.loadtxt("envelope.csv", delimiter=",", skiprows=1)
    y = LCLS2.downconvert(np.loadtxt(PULSE, skiprows=3))
    t = np.arange(len(y)) / LCLS2.sampling.fs
    assert np.array_equal(table[:, :3], np.c_[t, y.real, y.imag])  # The text loses no bit.
    # NumPy's vector and scalar loops may round a magnitude or an angle differently.
    np.testing.assert_allclose(table[:, 3:], np.c_[abs(y), np.angle(y, deg=True)], rtol=1e-12)


def test_npy_holds_every_output_with_the_start_up(demod):
    x = simulate_adc(ESS.sampling, 600_001, 100, noise=1)
    np.save("long.npy", x)
    assert demod("long.npy --preset ess -o y.NPY")[0] == 0
    y = np.load("y.NPY")
    assert y.dtype == np.complex128 and np.array_equal(y, ESS.downconvert(x))


def test_decimated_rows_carry_the_number_of_their_last_sample(demod):
    _, out, _ = demod("x.npy --ratio 7/33 --decimate 3 -o y.csv")
    assert "time is in samples" in out
    with Path("y.csv").open() as file:
        assert [row["sample"] for row in csv.DictReader(file)] == list(map(str, range(2, 5000, 3)))


def test_the_first_version_of_the_envelope_files_is_still_what_is_written(demod):
    Path("iq.txt").write_text("3\n-4\n-3\n4\n")
    expected = [3 + 0j, 3 + 4j, 3 + 4j, 3 + 4j]
    for name in "envelope_v1.csv", "envelope_v1.npy":
        demod(f"iq.txt --ratio 1/4 --fs 4Hz -o {name}")
    for folder in STORED, Path():
        assert np.load(folder / "envelope_v1.npy") == approx(expected)
        table = np.genfromtxt(folder / "envelope_v1.csv", delimiter=",", names=True)
        assert table.dtype.names == ("time_s", "i", "q", "amplitude", "phase_deg")
        assert table[-1].tolist() == approx((0.75, 3, 4, 5, 53.13010235415598))
        assert table["i"] + 1j * table["q"] == approx(expected)


def test_the_rate_comes_from_the_flag_then_the_file_then_the_preset(demod):
    np.savez("rated.npz", x=X, fs=50e6)
    for line, fs, source, warned in [
        ("rated.npz --preset lcls2 --fs 80MHz", 80e6, "--fs", False),
        ("rated.npz --preset lcls2", 50e6, "'fs' in the file", True),
        ("x.npy --preset lcls2", 1320e6 / 14, "the preset lcls2", False),
        ("x.npy --ratio 7/33", None, None, False),
    ]:
        found = report(demod, line)
        assert (found["fs"], found["fs_source"]) == (fs, source)
        assert ["the preset lcls2 has 94.2857 MHz" in w for w in found["warnings"]] == [
            True
        ] * warned
        assert (found["amplitude"], found["phase_deg"]) == approx((5000, 53.13), abs=0.2)


def test_json_keys(demod):
    assert set(report(demod, "x.npy --preset lcls2")) >= {
        *("path", "channel", "reference", "samples", "fs", "fs_source", "design", "ratio"),
        *("startup", "span", "pulsed", "amplitude", "amplitude_rms", "phase_deg", "phase_rms_deg"),
        *("offset", "harmonics", "on_carrier", "ripple_deg", "warnings"),
    }


@pytest.mark.parametrize("text", ["0\n", "5\n", "5\n-1\n", "0\n" * 200, "1e30\n-1e-30\n" * 50])
def test_degenerate_captures_give_valid_json(demod, text):
    Path("tiny").write_text(text)
    found = report(demod, "tiny --preset lcls2 -o y.csv")
    assert found["samples"] == text.count("\n")
    assert not any("encountered" in warning for warning in found["warnings"])


def test_fc_is_taken_exactly_with_a_hint_near_a_small_ratio(demod):
    fc, k = 21_234_567.891, np.arange(100_000)
    np.save("free.npy", 7 * np.cos(2 * np.pi * fc / 1e8 * k + 1))
    found = report(demod, f"free.npy --fs 100MHz --fc {fc}")
    assert (found["amplitude"], found["phase_deg"]) == approx((7, np.degrees(1)), rel=1e-9)
    assert (found["phase_rms_deg"] < 1e-7, found["warnings"]) == (True, [])
    code, out, err = demod("x.npy --fs 94.29MHz --fc 20MHz")
    assert code == 0 and "M/N = 2000/9429" in out and "give --ratio 7/33" in err


def test_with_no_ratio_the_carrier_is_found(demod):
    named, found = report(demod, "x.npy --ratio 7/33"), report(demod, "x.npy")
    assert found == named | {"carrier_found": found["carrier_found"]}
    assert named["carrier_found"] is None
    assert (found["carrier_found"]["ratio"], found["carrier_found"]["locked"]) == ("7/33", True)
    out = demod("--dc highpass", PULSE)[1]
    assert "Found        7/33, the simplest ratio that fits 20.000" in out and " sure: " in out


def test_with_no_ratio_an_unlocked_carrier_is_used_and_noise_is_refused(demod):
    np.save("free.npy", 7 * np.cos(2 * np.pi * 0.21234567891 * np.arange(9000) + 1))
    found = report(demod, "free.npy --fs 100MHz")
    assert (found["amplitude"], found["phase_deg"]) == approx((7, np.degrees(1)), abs=1e-3)
    assert found["carrier_found"]["frequency"] == approx(21_234_567.891, abs=0.01)
    assert "not locked" in demod("free.npy")[1]
    np.save("noise.npy", np.random.default_rng(0).normal(size=9000))
    code, out, err = demod("noise.npy")
    assert (code, out) == (2, "") and "give --ratio M/N" in err


def test_a_reference_in_interleaved_binary(demod):
    other = simulate_adc(LCLS2.sampling, 5000, 900j, bits=16)
    np.c_[other, X].astype(">i2").tofile("dump")
    found = report(demod, "dump --dtype >i2 --channels 2 --channel 1 --reference 0 --preset lcls2")
    assert (found["amplitude"], found["phase_deg"]) == approx((5000, 53.13 - 90), abs=0.2)


def test_the_first_sample_kept_is_sample_zero(demod):
    demod("x.npy --ratio 7/33 --skip 5 --stop 100 -o y.npy")
    assert np.array_equal(np.load("y.npy"), Design(Sampling(7, 33)).downconvert(X[5:100]))
    assert report(demod, "x.npy --ratio 7/33 --span 100:")["span"] == [100, 5000]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x.npy --stop 20", "--ratio"),
        ("absent.csv --preset ess", "absent.csv: No such file"),
        ("x.npy --ratio 7/33 --lowpass 100kHz", "give --fs"),
        ("x.npy --fc 20MHz", "give --fs"),
        ("x.npy --fc 20MHz --ratio 7/33", "only one"),
        ("x.npy --preset ess --fs 0", "--fs must be above zero"),
        ("x.npy --preset ess --stop 5", "too few"),
        ("x.npy --preset ess --span 10:99999", "--span"),
        ("x.npy --preset ess --span 1us", "START:STOP"),
        ("x.npy --preset ess --reference 4", "no channel '4'"),
        ("x.npy --preset ess -o y.txt", ".csv or .npy"),
        ("x.npy --preset ess -o y.npy --plot y.doc", ".png"),
        ("x.npy --preset ess -o y.npy --plot no/y.png", "no folder"),
        ("x.npy --preset ess -o ./x.npy", "would replace the capture"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(demod, line, message):
    code, out, err = demod(line)
    assert (code, out, err.count("\n"), files()) == (2, "", 1, ["x.npy"])
    assert message in err


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("flags", ["-o alias.npy", "--plot alias.png"])
def test_the_input_is_not_replaced_through_a_link(demod, link, flags):
    link("x.npy", flags.split()[1])
    assert "would replace the capture" in demod(f"x.npy --preset lcls2 {flags}")[2]
    assert np.array_equal(np.load("x.npy"), X)


def full_disk(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(("owner", "step"), [(_binned.BinnedEnvelope, "add"), (_run, "save_plot")])
@pytest.mark.parametrize(
    ("failure", "code"), [(full_disk, 2), (lambda *_: signal.raise_signal(signal.SIGTERM), 130)]
)
def test_a_failure_midway_leaves_things_as_they_were(
    demod, monkeypatch, owner, step, failure, code
):
    Path("y.csv").write_text("earlier")
    monkeypatch.setattr(owner, step, failure)
    assert demod("x.npy --preset lcls2 -o y.csv --plot y.png")[0] == code
    assert (files(), Path("y.csv").read_text()) == (["x.npy", "y.csv"], "earlier")


def test_a_bad_sample_far_into_a_stream_leaves_no_output(demod):
    x = simulate_adc(ESS.sampling, 400_000)
    x[399_000] = np.inf
    np.save("x.npy", x)
    code, _, err = demod("x.npy --preset ess -o y.npy")
    assert (code, files()) == (2, ["x.npy"]) and "sample 399000" in err


def test_an_envelope_too_large_for_the_disk_is_refused_at_once(demod, monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=16 * len(X) - 1))
    assert "--decimate" in demod("x.npy --preset lcls2 -o y.npy")[2]
    assert files() == ["x.npy"]


def test_a_long_run_shows_progress(demod, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    assert "downconverting: 100%" in demod("x.npy --preset lcls2")[2]
    assert demod("x.npy --preset lcls2 --no-progress")[2] == ""
