"""The method that `ddc demod` chooses, and each warning's advice, followed on the same file."""

import json
import re

import numpy as np
import pytest
from pytest import approx

from captures.instrument_files import needs_the_extra
from cli.reports import run
from ddc_core import Design, Sampling
from ddc_core.internal.quiet import quietly

K = np.arange(40_000)
USUAL = "--ratio 7/33 --fs 100MHz"
FLAG = re.compile(r"(--[a-z-]+) ([^ ]*[^ ,:])")


def tone(f, amplitude=1000, k=K):
    return np.real(amplitude * np.exp(2j * np.pi * f * k))


def noise(rms=1, count=None):
    return np.random.default_rng(0).normal(0, rms, count or len(K))


@pytest.fixture
def demod(tmp_path, capsys, monkeypatch):
    """Run the command on samples or a file, and return its JSON."""
    monkeypatch.chdir(tmp_path)

    def demod(x, flags=""):
        if isinstance(x, np.ndarray):
            np.save("x.npy", x)
            x = "x.npy"
        code, out, err = run(capsys, f"demod {x} {flags} --json")
        assert code == 0, err
        return json.loads(out)

    return demod


@needs_the_extra
@pytest.mark.parametrize("flags", ["--fc 1kHz", "", "--fc 1kHz --method two-sample"])
def test_two_cycles_from_an_oscilloscope(demod, shared_captures, flags):
    found = demod(shared_captures / "keysight_two_cycles.bin", flags)
    assert found["amplitude"] == approx(0.506, rel=0.005)


@needs_the_extra
def test_the_fundamental_of_an_oscilloscopes_square_wave(demod, shared_captures):
    found = demod(shared_captures / "rigol_ds1054z_square.wfm", "--channel CH1")
    assert found["carrier_found"]["frequency"] == approx(1000, rel=1e-3)


@pytest.mark.parametrize("flags", ["", "--method two-sample"])
def test_a_unipolar_adc(demod, shared_captures, flags):
    found = demod(shared_captures / "adctoolbox_sine.csv", flags)
    assert found["amplitude"] == approx(0.490, rel=0.002)


@pytest.mark.parametrize(
    ("x", "flags", "reason"),
    [
        (tone(1 / 12), "--ratio 1/12", None),
        (tone(1 / 13), "--ratio 1/13", "noise penalty"),
        (tone(6 / 13), "", "noise penalty"),
        (tone(0.001024)[:1953], "--fs 976562.5 --fc 1kHz", "noise penalty"),
        (tone(0.001)[:1200], "--ratio 1/1000", "noise penalty"),
        (tone(7 / 33) + 7, USUAL, None),
        (tone(7 / 33) + 9, USUAL, "ripple of 1 %"),
        (tone(2457 / 8192)[:8192] + 1020, "", "ripple of"),
        (tone(7 / 33) + 500, f"{USUAL} --dc highpass", None),
        (tone(7 / 33) + 500, f"{USUAL} --method two-sample", None),
        (tone(7 / 33) + 500, "--preset lcls2 --dc none --lowpass none", None),
    ],
)
def test_least_squares_is_chosen_where_two_sample_does_not_suit(demod, x, flags, reason):
    found = demod(x + noise(count=len(x)), flags)
    assert found["amplitude"] == approx(1000, rel=0.003)
    if reason is None:
        assert found["method_chosen"] is None and "two-sample" in found["design"]
    else:
        assert reason in found["method_chosen"] and "(rejects the offset)" in found["design"]
        assert found["warnings"] == []


def test_a_named_method_gives_its_own_envelope(demod):
    x = tone(0.001) + noise() + 128
    demod(x, "--ratio 1/1000 --method two-sample -o y.npy")
    with quietly():
        assert np.array_equal(np.load("y.npy"), Design(Sampling(1, 1000)).downconvert(x))


SLOW = tone(0.001, 100) + noise()
DISTORTED = tone(7 / 33) + tone(14 / 33, 50) + tone(21 / 33, 30)
UNLOCKED = tone(0.025025) + tone(0.05005, 50)
LONG = np.arange(400_000)

# A part of the warning, the samples and the flags.
ADVICE = [
    ("the first sample", np.r_[5000, tone(7 / 33)], USUAL),
    ("the last 3 samples", np.r_[tone(7 / 33), 4000, 4000, 4000], USUAL),
    ("strongest tone", tone(3 / 14), USUAL),
    ("strongest tone", tone(0.2234567), USUAL),
    ("strongest tone", tone(0.2234567), "--ratio 7/33"),
    ("strongest tone", tone(0.2234567), "--preset ess"),
    ("is taken exactly", tone(7 / 33), "--fs 94.29MHz --fc 20MHz"),
    ("from the carrier", tone(7 / 33 + 2.1e-5), USUAL),
    ("from the carrier", tone(3 / 14 - 4.1e-6, k=LONG), "--preset ess"),
    ("noise penalty", SLOW, "--ratio 1/1000 --method two-sample"),
    ("noise penalty", SLOW[:1200], "--ratio 1/1000 --method two-sample"),
    ("the DC offset", tone(7 / 33) + 5, USUAL),
    ("the DC offset", SLOW + 128, "--ratio 1/1000 --method two-sample"),
    ("the DC offset", SLOW + 128, "--ratio 1/1000 --method notch"),
    ("the DC offset", tone(7 / 33) + 50, f"{USUAL} --method least-squares"),
    ("harmonic 2", DISTORTED, USUAL),
    ("harmonic 2", DISTORTED[:60], USUAL),
    ("harmonic 2", DISTORTED + 500, USUAL),
    ("harmonic 2", DISTORTED, f"{USUAL} --decimate 33 --order decimate-first --lowpass 10kHz"),
    ("harmonic 2", UNLOCKED, "--fs 1MHz --fc 25025"),
    ("harmonic 2", UNLOCKED, "--fs 1MHz --fc 25025 --method notch"),
    ("another tone", tone(7 / 33) + tone(0.31, 316), USUAL),
    ("another tone", tone(7 / 33) + tone(0.31, 316), "--ratio 7/33"),
    ("noise moves", tone(7 / 33) + noise(1000), USUAL),
    ("noise moves", tone(7 / 33) + noise(1000), "--ratio 7/33"),
    ("average spans 40000", tone(0.025025, k=LONG), "--fs 1MHz --fc 25025 --method moving-average"),
    ("average spans 33", tone(7 / 33)[:50], f"{USUAL} --method moving-average"),
    ("amplitude varies", tone(7 / 33, 1000 * (K > 25_000)), f"{USUAL} --span 100:"),
    ("phase is not steady", tone(7 / 33, np.where(K < 15_000, 1000, 1000j)), USUAL),
]


@pytest.mark.parametrize(("part", "x", "flags"), ADVICE, ids=[f"{a} {c}" for a, _, c in ADVICE])
def test_the_advice_helps(demod, part, x, flags):
    before = demod(x, flags)
    (warning,) = [warning for warning in before["warnings"] if part in warning]
    advice = dict(FLAG.findall(warning.replace("--fc is taken", "")))
    assert advice, warning
    given = dict(FLAG.findall(flags.replace("100:", "100:40000")))
    if "--fc" in advice or "--ratio" in advice:
        given = {flag: value for flag, value in given.items() if flag not in ("--fc", "--ratio")}
    after = demod(x, " ".join(f"{flag} {value}" for flag, value in (given | advice).items()))
    assert not any(part in warning for warning in after["warnings"]) or "reduces" in warning
    if "average spans" in part:
        assert after["startup"] < before["startup"] / 2
    elif "harmonic" in part or "offset" in part:
        assert after["ripple_deg"] < before["ripple_deg"] / 2
    elif "sample" not in part:
        assert after["phase_rms_deg"] < before["phase_rms_deg"] / 2
    assert not any("settle" in warning or "spans" in warning for warning in after["warnings"])


def test_naming_a_guessed_ratio_ends_the_doubt(demod):
    x = (tone(7 / 33) + noise(100))[:300]
    assert "is a guess" in demod(x)["warnings"][0]
    assert demod(x, "--ratio 7/33")["warnings"] == []


@pytest.mark.parametrize(
    ("x", "flags"),
    [
        (tone(20 / 94.29), "--fs 94.29MHz --fc 20MHz"),  # Near 7/33, and truly unlocked.
        (tone(7 / 33, 1000 * np.exp(1j * np.sin(K / 50))), USUAL),  # No span is steadier.
        (noise(), USUAL),
    ],
)
def test_no_flag_is_recommended_where_none_helps(demod, x, flags):
    assert "--" not in " ".join(demod(x, flags)["warnings"])


@pytest.mark.parametrize(
    "command", ["demod", "demod --method two-sample", "demod --method moving-average", "noise"]
)
def test_an_unlocked_carrier_is_given_in_hertz(demod, capsys, command):
    np.save("x.npy", tone(0.01000017) + noise())
    _, out, err = run(capsys, f"{command} x.npy --fs 100MHz --fc 1000017")
    assert "f_c = 1.000017 MHz" in out + err and "1000017/" not in out + err


def trial(f, count=20_000):
    return np.cos(2 * np.pi * f * K[:count] + 0.7)


@pytest.mark.parametrize("flags", ["", "--fc 10kHz"])
@pytest.mark.parametrize("hum", [3 * trial(6e-5), 10 * trial(2e-5), K[:20_000] / 1000])
def test_a_tone_beside_a_stronger_drift(demod, hum, flags):
    found = demod(trial(0.01) + hum + noise(0.01, 20_000), f"--fs 1MHz {flags}")
    assert found["ratio"] == "1/100"
    (warning,) = found["warnings"]
    assert "a drift or a tone below" in warning and "--" not in warning


def test_half_the_sample_rate_is_never_recommended(demod):
    (warning,) = demod(tone(7 / 33) + tone(0.5, 3000) + noise(), USUAL)["warnings"]
    assert "half the sample rate" in warning and "--" not in warning


@pytest.mark.parametrize("x", [1 + noise(1e-4, 60), np.exp(-K[:60] / 60), (-1.0) ** K[:60]])
def test_a_turning_offset_is_not_taken_for_a_mistuned_tone(demod, x):
    assert "--fc" not in " ".join(demod(x, f"{USUAL} --method two-sample")["warnings"])


PULSES = 3.3 * ((K[:5000] * 0.0011 + 0.3) % 1 < 0.1) + noise(0.02, 5000)


@pytest.mark.parametrize("x", [PULSES, tone(7 / 33, np.exp(1.6j * np.sin(K / 50)))])
def test_the_carriers_own_lines_are_no_rivals(demod, x):
    assert "strongest" not in " ".join(demod(x, "--fs 1MHz")["warnings"])


def test_a_harmonic_that_is_named_as_the_carrier_is_still_warned_of(demod):
    assert "strongest tone is at 1.1" in demod(PULSES, "--fs 1MHz --fc 2199.9")["warnings"][0]


@pytest.mark.parametrize("flags", ["", "--fc 12.3kHz"])
@pytest.mark.parametrize(
    ("level", "f", "count"), [(0.2, 0.01225, 1), (0.03, 0.01242, 1), (0.005, 0.01242, 0)]
)
def test_a_tone_too_close_to_show_as_a_line(demod, level, f, count, flags):
    found = demod(trial(0.0123) + level * trial(f) + noise(0.01, 20_000), f"--fs 1MHz {flags}")
    assert len(found["warnings"]) == count
    assert all("another tone" in warning for warning in found["warnings"])


def test_one_round_of_advice_does_for_a_square_wave(demod):
    x = np.sign(trial(0.0123)) + noise(0.01, 20_000)
    (warning,) = demod(x)["warnings"]
    advice = " ".join(" ".join(pair) for pair in FLAG.findall(warning))
    assert demod(x, advice)["warnings"] == []


def test_whole_periods_of_a_pulse_train_give_its_fundamental(demod):
    x = 3.3 * ((K[:2300] + 300) % 1000 < 100) + noise(0.002, 2300)
    found = demod(x, "--ratio 1/1000 --span 0:2000")
    assert found["amplitude"] == approx(2 * 3.3 * np.sin(0.1 * np.pi) / np.pi, rel=0.002)


@pytest.mark.parametrize("command", ["demod", "noise"])
@pytest.mark.parametrize("amplitude", [2000, 32_700])
def test_miscoded_words_get_only_the_warning_on_their_coding(demod, capsys, command, amplitude):
    words = np.round(tone(7 / 33, amplitude) + noise() + 2**15).astype(np.uint16)
    np.save("x.npy", words.view(np.int16))
    _, _, err = run(capsys, f"{command} x.npy {USUAL}")
    (warning,) = err.splitlines()
    assert "--offset-binary" in warning
