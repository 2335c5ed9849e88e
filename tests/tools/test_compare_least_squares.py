"""The fourth entry of a comparison: when it appears, and which chain it is."""

import re
from dataclasses import replace

import numpy as np
import pytest

from cli.reports import report, text
from ddc_core import ESS, Design, Sampling
from ddc_core.internal.quiet import quietly
from ddc_core.loop import Cavity, Loop
from ddc_tools.compare import compare

FS = 100e6
DESIGN = Design(Sampling(7, 33, FS), dc="highpass")
COMMAND = "compare --ratio 7/33 --fs 100MHz --noise-gain -20dB --at 100kHz"


def fit_entry(design, *arguments, **options):
    entries = compare(design, *arguments, least_squares=True, periods=1, **options)
    (entry,) = [entry for entry in entries if entry.method == "least-squares"]
    return entry


def test_it_appears_only_when_asked_for_and_changes_no_other_entry():
    three = compare(DESIGN, 0.01, at=1e5)
    four = compare(DESIGN, 0.01, at=1e5, least_squares=True)
    assert (len(three), len(four)) == (3, 4)
    assert [entry for entry in four if entry.method != "least-squares"] == three
    for asking in ({"method": "least-squares"}, {"window": 5}, {"reject": (0, 2)}):
        assert len(compare(replace(DESIGN, **asking), 0.5, at=1e5)) == 4
    assert len(compare(DESIGN, 0.5, at=1e5, reject=())) == 4


def test_the_text_report_has_it_and_the_json_on_request(capsys):
    assert "least-squares, 5 samples" in text(capsys, f"{COMMAND} --window 5")
    assert "--method least-squares" in text(capsys, COMMAND)
    assert len(report(capsys, COMMAND)["designs"]) == 3
    for flags in ("--least-squares", "--method least-squares", "--window 5", "--reject none"):
        assert len(report(capsys, f"{COMMAND} --noise-gain -5dB {flags}")["designs"]) == 4


def test_its_lag_is_that_of_its_window_and_its_core():
    # Four samples that reject the offset have a noise gain of -5.58 dB, and three have more.
    entry = fit_entry(DESIGN, 10**-0.55, at=1e5)
    design = entry.design
    assert (design.window, design.reject, design.dc, design.lowpass) == (4, (0,), None, None)
    assert entry.phase_lag_deg == pytest.approx(360 * 1e5 / FS * (1.5 + entry.latency_clocks))
    assert "--window 4 --reject 0" in entry.command


@pytest.mark.parametrize(
    ("given", "reject", "expected"),
    [
        ({"window": 9, "reject": (0, 2)}, None, (9, (0, 2), None)),
        ({"window": 9, "reject": (2,)}, None, (9, (2,), "highpass")),
        ({"window": 9}, (), (9, (), "highpass")),
        ({"window": 2}, None, (2, (), "highpass")),
    ],
)
@pytest.mark.parametrize(
    ("equal", "dc"),
    [("noise-gain", "highpass"), pytest.param("drive-noise", None, marks=pytest.mark.release)],
)
def test_a_given_window_and_reject_are_kept_in_a_complete_chain(given, reject, expected, equal, dc):
    design = replace(DESIGN, dc=dc, **given)
    loop = Loop(design, Cavity(1e3), kp=100, delay=300e-9)
    found = fit_entry(design, 0.02, loop=loop, equal=equal, reject=reject).design
    assert (found.window, found.reject, found.dc) == expected


@pytest.mark.parametrize(("m", "n", "level"), [(7, 33, 0.01), (1, 20, 0.05), (2, 17, 0.12)])
@pytest.mark.release
def test_no_window_does_better_than_the_one_that_it_gets(m, n, level):
    with quietly():
        design = Design(Sampling(m, n, FS), "notch")
    lags = [
        fit_entry(replace(design, window=window), level, at=2e5).phase_lag_deg
        for window in range(3, 17)
    ]
    assert fit_entry(design, level, at=2e5).phase_lag_deg == pytest.approx(min(lags))


def test_a_window_that_fills_much_of_the_decimation_needs_no_low_pass():
    design = Design(Sampling(1, 4, FS), decimate=64, order="decimate-first")
    entry = fit_entry(design, 1 / 40, at=1e4)
    assert (entry.design.window, entry.design.lowpass) == (40, None)


@pytest.mark.release
def test_at_equal_drive_noise_it_has_the_given_crossover_and_noise():
    design = replace(DESIGN, lowpass=300e3)
    loop = Loop(design, Cavity(100), kp=1000, delay=300e-9)
    entries = compare(design, loop=loop, equal="drive-noise", periods=1, least_squares=True)
    found = {entry.method: entry for entry in entries}
    ours, given = found["least-squares"], found["two-sample"]
    assert ours.loop.delay == pytest.approx(300e-9 + ours.latency_clocks / FS)
    noises = [entry.loop.noise().control_activity for entry in (ours, given)]
    crossovers = [np.abs(entry.loop.margins().all_crossovers_hz).min() for entry in (ours, given)]
    assert noises[0] == pytest.approx(noises[1], rel=1e-4)
    assert crossovers[0] == pytest.approx(crossovers[1], rel=1e-4)


def test_the_moving_average_comes_first_where_the_two_are_one_filter():
    first, second, *_ = compare(ESS, at=1e5, least_squares=True)
    assert (first.method, second.method) == ("moving-average", "least-squares")
    assert second.phase_lag_deg == pytest.approx(first.phase_lag_deg)


def test_it_has_no_lag_beyond_its_first_zero():
    design = Design(Sampling(1, 4, FS), window=16)
    assert fit_entry(design, 1, at=0.99 * FS / 16).phase_lag_deg is not None
    assert fit_entry(design, 1, at=1.01 * FS / 16).phase_lag_deg is None


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"window": 17}, "core|slid"),
        ({"window": 4, "reject": (0, 2, 3)}, "too short"),
        ({"reject": (32,)}, "lands on the carrier"),
    ],
)
def test_one_that_cannot_be_built_says_why_and_comes_last(given, reason):
    *_, last = compare(replace(DESIGN, **given), 0.01, at=1e5)
    assert last.method == "least-squares"
    assert re.search(reason, last.reason)
