"""`ddc noise`, as a user types it."""

import io
import json
import re

import numpy as np
import pytest
from pytest import approx

from cli.reports import refusal, report, run, text
from ddc_core import Sampling, simulate_adc

PLAN = Sampling(7, 33, 100e6)
FLOOR = 10 * np.log10(2 * 5**2 / (20000**2 * PLAN.fs))
NOISE = "noise two.npy --ratio 7/33 --fs 100MHz --channel 0"


def modulated(t):
    return 20000 * np.exp(1e-3j * np.sin(2 * np.pi * 300e3 * t))


@pytest.fixture(scope="module")
def samples():
    channels = [simulate_adc(PLAN, 2**18, modulated, noise=5, seed=s, bits=16) for s in (0, 1)]
    return np.column_stack(channels).astype(np.int16)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, samples):
    monkeypatch.chdir(tmp_path)
    np.save("two.npy", samples)
    return tmp_path


def test_json_has_the_figures(capsys):
    found = report(capsys, f"{NOISE} --band 10kHz:2MHz --rf 1.3GHz")
    assert "moving average of 33" in found["design"]
    assert found["band_hz"] == [10e3, 2e6]
    assert [found["phase_dbc_hz"], found["amplitude_dbc_hz"]] == approx([FLOOR] * 2, abs=0.2)
    power = 2 * 10 ** (FLOOR / 10) * 1.99e6
    assert found["amplitude_rms_percent"] == approx(100 * power**0.5, rel=0.02)
    rms = np.sqrt(power + 1e-6 / 2)
    assert found["phase_rms_deg"] == approx(np.degrees(rms), rel=0.01)
    assert 1e15 * found["jitter_s"] == approx(1e15 * rms / (2 * np.pi * 1.3e9), rel=0.01)
    assert found["spurs"] == [
        {
            "kind": "phase",
            "offset_hz": approx(300e3, rel=1e-3),
            "dbc": approx(-66.02, abs=0.05),
            "in_mean": False,
        }
    ]
    assert report(capsys, NOISE)["jitter_s"] is None


def test_the_text_gives_units_and_the_spur_apart(capsys):
    out = text(capsys, f"{NOISE} --band 10kHz: --rf 1.3GHz")
    assert "Band 10 kHz to 1.52 MHz" in out
    assert "Spurs -66.0 dBc at 300 kHz, in the phase" in out
    assert "without the spurs" in out
    assert "fs rms at 1.3 GHz" in out


def test_a_second_channel(capsys):
    difference = report(capsys, f"{NOISE} --reference 1")
    assert (difference["phase_dbc_hz"], difference["spurs"]) == (approx(FLOOR + 3, abs=0.25), [])
    cross = report(capsys, f"{NOISE} --cross 1")
    assert cross["phase_floor_dbc_hz"] <= cross["phase_dbc_hz"] < FLOOR - 13
    assert cross["spurs"][0]["dbc"] == approx(-66.02, abs=0.05)


def test_the_carrier_is_found_locked_or_not(capsys):
    assert report(capsys, "noise two.npy --fs 100MHz --channel 0")["ratio"] == "7/33"
    unlocked = Sampling.from_carrier(21.2345e6, 100e6)
    np.save("free.npy", simulate_adc(unlocked, 2**18, modulated, noise=5))
    for flags in ("", "--fc 21.2345MHz"):
        code, out, _ = run(capsys, f"noise free.npy --fs 100MHz --band 10kHz:2MHz --json {flags}")
        assert (code, json.loads(out)["phase_dbc_hz"]) == (0, approx(FLOOR, abs=0.2))


@pytest.mark.parametrize("cross", ["", "--cross 1"])
def test_the_files_hold_the_reports_numbers(capsys, folder, cross):
    found = report(capsys, f"{NOISE} {cross} --band 10kHz:1MHz -o out.csv --plot out.svg")
    text(capsys, f"{NOISE} {cross} --band 10kHz:1MHz -o out.npy")
    table, array = np.genfromtxt("out.csv", delimiter=",", names=True), np.load("out.npy")
    assert table.dtype.names == array.dtype.names
    for name in table.dtype.names:
        np.testing.assert_allclose(table[name], array[name], rtol=1e-8)
    assert (np.diff(table["offset_hz"]) > 0).all()
    assert table["phase_rms_deg"][-1] == approx(found["phase_rms_deg"], rel=1e-3)
    (row,) = table[np.isfinite(table["phase_spur_dbc"])]
    assert (row["offset_hz"], row["phase_spur_dbc"]) == approx((300e3, -66.02), rel=0.01)
    if cross:
        assert np.median(table["phase_floor_dbc_hz"]) < FLOOR - 5
    else:
        assert np.median(table["phase_dbc_hz"]) == approx(FLOOR, abs=0.5)
    assert b"<svg" in (folder / "out.svg").read_bytes()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("noise two.npy --channel 0 --ratio 7/33", "needs the sample rate"),
        (f"{NOISE} --band 100Hz:1MHz", "needs 4000000 samples (40 ms)"),
        (f"{NOISE} --stop 60", "too short"),
        (f"{NOISE} --span 1000:2000 --band 10kHz:1MHz", "--span is too short"),
        (f"{NOISE} --span 0:999999", "--span must lie within"),
        (f"{NOISE} --band 1MHz:5MHz", "a zero at 3.03 MHz"),
        (f"{NOISE} --band 1MHz:20MHz --method two-sample", "at 21.2 MHz a sideband folds"),
        (f"{NOISE} --band 1MHz:1kHz", "--band must rise"),
        (f"{NOISE} --band 0:1MHz", "the low end of --band must be above zero"),
        (f"{NOISE} --band 1MHz", "is not LOW:HIGH"),
        (f"{NOISE} --rf 0", "--rf must be above zero"),
        (f"{NOISE} --cross 1 --reference 1", "give only one"),
        (f"{NOISE} --cross 0", "names the channel itself"),
        (f"{NOISE} --ratio 4/33", "--ratio 7/33 fits it"),
        (f"{NOISE} -o two.npy", "would replace the capture"),
        (f"{NOISE} -o out.xlsx", "must end in"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(capsys, folder, command, message):
    assert message in refusal(capsys, f"{command} --plot out.png")
    assert [path.name for path in folder.iterdir()] == ["two.npy"]


def test_the_advice_for_a_bad_band_works(capsys):
    low = refusal(capsys, f"{NOISE} --band 100Hz:1MHz").split("allow --band from ")[1].strip()
    high = refusal(capsys, f"{NOISE} --band :5MHz").split("end it by ")[1].split(",")[0]
    assert report(capsys, f"{NOISE} --band '{low}:{high}'")["phase_dbc_hz"] == approx(
        FLOOR, abs=0.2
    )


@pytest.mark.parametrize("x", [np.zeros(5000), np.random.default_rng(0).normal(size=5000)])
def test_a_channel_with_no_carrier_is_refused(capsys, x):
    np.save("dead.npy", x)
    assert "no steady carrier" in refusal(capsys, "noise dead.npy --ratio 7/33 --fs 100MHz")


def test_a_real_pulse_uses_the_flat_top_that_demod_finds(capsys, shared_captures):
    flags = f"{shared_captures / 'psi_adc_raw.mat'} --ratio 1/6 --method moving-average --json"
    noise, demod = (
        json.loads(run(capsys, f"{command} {flags} --channel kly_raw")[1])
        for command in ("noise", "demod")
    )
    assert noise["pulsed"]
    assert noise["span"] == approx(demod["span"], abs=6)
    assert noise["amplitude"] == approx(demod["amplitude"], rel=0.01)


@pytest.mark.parametrize("fault", ["lost sample", "drift"])
def test_the_flags_that_an_unsteady_record_is_told_to_use_help(capsys, fault):
    k = np.arange(2**17)
    drift = np.exp(1j * (k / len(k)) ** 2) if fault == "drift" else 1
    x = simulate_adc(PLAN, len(k), 20000 * drift, noise=5)
    np.save("unsteady.npy", np.delete(x, 90_000) if fault == "lost sample" else x)
    command = "noise unsteady.npy --ratio 7/33 --fs 100MHz"
    code, _, warning = run(capsys, command)
    assert code == 0
    assert "the record is not steady" in warning
    (flag,) = re.findall(r"--(?:span|band) [\d.:]+", " ".join(warning.split()))
    found = report(capsys, f"{command} {flag}")
    assert (found["phase_dbc_hz"], found["warnings"]) == (approx(FLOOR, abs=0.3), [])


@pytest.mark.parametrize(
    "method", ["", "--method two-sample", "--method least-squares --window 3 --reject 0"]
)
def test_a_poor_ratio_costs_nothing_and_gets_no_warning(capsys, method):
    # A moving average would span 40,000 samples here, and the record would be refused.
    slow = Sampling(1001, 40000, 100e6)
    np.save("slow.npy", simulate_adc(slow, 2**17, 20000, noise=5, seed=1))
    command = f"noise slow.npy --ratio 1001/40000 --fs 100MHz --json {method}"
    code, out, warning = run(capsys, command)
    found = json.loads(out)
    assert (code, warning, found["warnings"]) == (0, "", [])
    assert [found["phase_dbc_hz"], found["amplitude_dbc_hz"]] == approx([FLOOR] * 2, abs=0.5)


@pytest.mark.parametrize("flag", ["", "--json"])
def test_the_report_is_flushed_before_the_warnings(capsys, monkeypatch, flag):
    written = io.BytesIO()
    before_the_warnings = []
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", io.TextIOWrapper(written, encoding="utf-8"))
        patch.setattr(
            "ddc_tools.cli._noise.issue_warnings",
            lambda _: before_the_warnings.append(written.getvalue()),
        )
        run(capsys, f"{NOISE} {flag}")
    assert b"amplitude" in before_the_warnings[0]
