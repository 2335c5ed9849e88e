"""The least-squares filter in each command."""

import re

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from cli.reports import refusal, report, run, text
from ddc_core import Design, Sampling
from ddc_core.plots import FILTER_COLORS, plot_response

SAMPLING = Sampling(7, 33, 100e6)
PLAN = "--ratio 7/33 --fs 100MHz"
FIT = f"{PLAN} --method least-squares"


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    """A carrier of 1000 counts at 30°, with an offset, a second harmonic and 1 count of noise."""
    angle = SAMPLING.delta * np.arange(2**17)
    x = 1000 * np.cos(angle + np.pi / 6) + 40 + 30 * np.cos(2 * angle)
    path = tmp_path_factory.mktemp("fit") / "capture.npy"
    np.save(path, x + np.random.default_rng(5).normal(size=len(x)))
    return path


def test_analyze(capsys):
    found = report(capsys, f"analyze {FIT} --reject 3,0,2")
    assert (found["design"]["window"], found["design"]["reject"]) == (8, [0, 2, 3])
    assert found["noise_gain_db"] == pytest.approx(-8.273, abs=5e-4)
    removed = {spur["harmonic"] for spur in found["spurs"] if spur["rejection_db"] == 200}
    assert removed == {-1, 0, 2, -2, 3, -3}
    assert report(capsys, f"analyze {PLAN}")["design"]["window"] is None


def test_the_response_is_drawn_in_its_own_colour():
    ax = plot_response(Design(SAMPLING, "least-squares"), Figure().subplots())
    others = [to_hex(color) for name, color in FILTER_COLORS.items() if name != "least-squares"]
    assert to_hex(ax.lines[0].get_color()) == to_hex(FILTER_COLORS["least-squares"]) not in others


def test_loop_with_a_whole_period_is_that_of_the_moving_average(capsys):
    loop = "--half-bandwidth 1kHz --kp 100 --delay 300ns"
    ours = report(capsys, f"loop {FIT} --window 33 --reject 0 {loop}")
    average = report(capsys, f"loop {PLAN} --method moving-average {loop}")
    for key in ("phase_margin_deg", "gain_margin_db", "control_activity_rms"):
        assert ours[key] == pytest.approx(average[key], rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{PLAN} --window 4", "--window has no effect without --method least-squares"),
        (f"{PLAN} --reject 0", "--reject has no effect without --method least-squares"),
        (f"{FIT} --periods 2", "--periods has no effect"),
        (f"{FIT} --reject 0;2", "such as 0,2,3"),
        (f"{FIT} --window 4 --reject 0,2,3", "the shortest that works is --window 7"),
        (f"{FIT} --reject 32", "leave it out of --reject"),
    ],
)
def test_bad_flags(capsys, flags, message):
    assert message in refusal(capsys, f"analyze {flags}")


def test_demod_names_the_nulls_that_remove_the_ripple(capsys, capture):
    _, _, err = run(capsys, f"demod {capture} {FIT} --window 3")
    advice = re.search(r"(--reject 0,2) with (--window \d+) removes them", err)
    found = report(capsys, f"demod {capture} {FIT} {advice[1]} {advice[2]}")  # With no warning.
    assert found["amplitude"] == pytest.approx(1000, abs=0.05)
    assert found["phase_deg"] == pytest.approx(30, abs=0.005)


def test_demod_waits_for_the_window_to_fill(capsys, capture):
    found = report(capsys, f"demod {capture} {FIT} --window 5000 --reject 0,2")
    assert found["startup"] == 4999
    assert found["amplitude"] == pytest.approx(1000, abs=0.05)


@pytest.mark.parametrize("chain", ["--window 8", "--window 100", "--window 100 --dc highpass"])
def test_noise_divides_the_response_out(capsys, capture, chain):
    found = report(capsys, f"noise {capture} {FIT} --reject 0,2 {chain} --band 50kHz:750kHz")
    white = 2 / (1000**2 * SAMPLING.fs)  # 2σ²/(A² fs).
    assert found["phase_dbc_hz"] == pytest.approx(10 * np.log10(white), abs=0.5)


def test_noise_keeps_short_of_the_first_zero(capsys, capture):
    command = f"noise {capture} {FIT} --window 330"
    message = refusal(capsys, f"{command} --band 10kHz:300kHz")
    assert "the least-squares filter has a zero at 303" in message
    assert report(capsys, command)["band_hz"][1] == pytest.approx(100e6 / 330 / 2)
    assert "least squares over 330" in text(capsys, command)
