"""The carrier is found in simulated samples whose frequency is known."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

from ddc_core import Design, Sampling, simulate_adc
from ddc_tools.captures import CaptureWarning
from ddc_tools.demod import demodulate, find_carrier
from ddc_tools.demod._carrier import simplest_between


def tone(f, count, noise=1e-4, phase=1.0):
    rng = np.random.default_rng(0)
    return np.cos(2 * np.pi * f * np.arange(count) + phase) + rng.normal(0.3, noise, count)


def test_the_simplest_fraction_agrees_with_trying_every_denominator():
    rng = np.random.default_rng(0)
    for low, width in zip(rng.uniform(0, 1, 200), 10 ** rng.uniform(-5, -1, 200), strict=True):
        low, high = Fraction(low), Fraction(low + width)
        n = next(n for n in range(1, 10**6) if np.ceil(low * n) <= high * n)
        assert simplest_between(low, high) == Fraction(np.ceil(low * n), n)


@pytest.mark.parametrize("ratio", ["1/3", "1/4", "1/6", "3/14", "4/23", "7/33", "1/24", "49/100"])
@pytest.mark.parametrize("count", [2048, 300_000])
def test_a_locked_carrier(saved, ratio, count):
    plan = Sampling(*map(int, ratio.split("/")), 1e8)
    x = simulate_adc(plan, count, 9000j, offset=500, harmonics={2: 0.1, 3: 0.03}, noise=5, bits=16)
    found = find_carrier(saved(x, fs=1e8))
    assert (found.sampling, found.locked) == (plan, True)
    assert abs(found.frequency - plan.fc) < found.tolerance and found.chance < 0.01
    assert str(found).startswith(f"{ratio}, the simplest") and "\nsure: " in str(found)


def test_a_carrier_above_half_the_rate_is_found_as_its_mirror_image(saved):
    found = find_carrier(saved(simulate_adc(Sampling(8, 11), 1000, noise=1e-3)))
    assert str(found.sampling) == "3/11" and "the phase's sign" in str(found)


@pytest.mark.parametrize("count", [5000, 1_000_000])
@pytest.mark.parametrize("fc", [21_234_567.891, 1e8 * 7 / 33 + 500, 1_357_924.6])
def test_an_unlocked_carrier_is_used_as_measured(saved, fc, count):
    capture = saved(tone(fc / 1e8, count), fs=1e8)
    found = find_carrier(capture)
    assert not found.locked and "not locked" in str(found)
    assert abs(found.sampling.fc - fc) < found.tolerance / 10
    summary = demodulate(capture, Design(found.sampling, "notch", dc="highpass"))
    assert (summary.amplitude, summary.phase_deg) == approx((1, np.degrees(1)), abs=0.02)


def test_the_stated_chance_is_how_often_an_unrelated_frequency_fits(saved):
    """Of 150 random frequencies, about a fifth should fit a ratio whose chance is up to 0.2."""
    rng = np.random.default_rng(1)
    found = []
    for f in rng.uniform(0.1, 0.4, 150):
        with warnings.catch_warnings(action="ignore"):
            found.append(find_carrier(saved(tone(f, 512))))
        assert abs(found[-1].frequency - f) < found[-1].tolerance
    assert np.mean([one.chance <= 0.2 for one in found]) == approx(0.2, abs=0.1)


def test_a_short_noisy_record_gives_a_guess(saved):
    with pytest.warns(CaptureWarning, match="7/33 is a guess"):
        assert "not sure" in str(find_carrier(saved(tone(7 / 33, 300, noise=0.1))))


@pytest.mark.parametrize("start", [100, 9000, 60_000])
def test_a_pulse_is_found_wherever_it_lies(saved, start):
    k = np.arange(64_000)
    pulse = 9000 * ((k >= start) & (k < start + 1500))
    x = simulate_adc(Sampling(3, 14), len(k), pulse, offset=100, noise=5)
    assert str(find_carrier(saved(x)).sampling) == "3/14"


def test_the_span_chooses_the_tone(saved):
    capture = saved(np.r_[tone(1 / 6, 2000), tone(3 / 14, 2000)])
    assert str(find_carrier(capture, span=(2000, None)).sampling) == "3/14"
    with pytest.raises(ValueError, match="`span`"):
        find_carrier(capture, span=(0, 5000))


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.random.default_rng(0).normal(size=5000), "no clear tone"),
        (np.random.default_rng(0).normal(size=5000).cumsum(), "no clear tone"),
        (np.zeros(500), "no clear tone"),
        (np.arange(500) > 200, "no clear tone"),
        (tone(0.5, 500), "no clear tone"),
        (tone(0.2, 20), "too few"),
        (tone(0.2, 500) + 0.8 * tone(0.31, 500), "two tones within 6 dB, at 0.2 fs and 0.31 fs"),
    ],
)
def test_without_one_clear_tone_the_carrier_must_be_named(saved, x, cause):
    with pytest.raises(ValueError, match=f"{cause}.*give the design a `Sampling"):
        find_carrier(saved(x.astype(float)))


def found_frequency(x):
    with warnings.catch_warnings(action="ignore", category=CaptureWarning):
        found = find_carrier(x)
    return found.frequency, found.tolerance


@pytest.mark.parametrize(
    "period", [17.3, 976.6, 5500.5, 25_000, pytest.param(400_000.3, marks=pytest.mark.release)]
)
@pytest.mark.parametrize("cycles", [2, 2.4, 3.05, 7])
@pytest.mark.parametrize("shape", ["sine", "square", "pulses"])
def test_any_period_given_two_cycles(period, cycles, shape):
    rng = np.random.default_rng(round(period * cycles))
    if shape != "sine" and period < 100:  # A pulse must be several samples wide.
        period *= 10
    turns = np.arange(np.ceil(period * cycles)) / period + rng.random()
    duty = 0.5 if shape == "square" else 0.1
    x = np.cos(2 * np.pi * turns) if shape == "sine" else 2.0 * (turns % 1 < duty)
    f, tolerance = found_frequency(x + rng.normal(3, 0.02, len(x)))
    assert abs(f - 1 / period) * len(x) < 0.02  # Of a turn, over the record.
    assert abs(f - 1 / period) < tolerance


@pytest.mark.parametrize("period", [20, 333.3, 4000])
@pytest.mark.parametrize("duty", [0.05, 0.25])
def test_a_long_train_of_pulses(period, duty):
    k = np.arange(100_000)
    x = ((k + 0.5) / period % 1 < duty) + np.random.default_rng(0).normal(0, 0.01, len(k))
    assert found_frequency(x)[0] == approx(1 / period, abs=0.02 / len(k))


@pytest.mark.parametrize("repeat", [330, 1000, 4321, 30_000])
@pytest.mark.parametrize("kind", ["bursts", "short bursts", "phase modulation"])
@pytest.mark.parametrize("f", [7 / 33, pytest.param(0.1239876, marks=pytest.mark.release)])
def test_the_carrier_among_its_sidebands(repeat, kind, f):
    k = np.arange(200_000)
    envelope = {
        "bursts": k % repeat < 0.3 * repeat,
        "short bursts": k % repeat < 0.08 * repeat,
        "phase modulation": np.exp(1j * np.sin(2 * np.pi * k / repeat)),
    }[kind]
    x = np.real(envelope * np.exp(2j * np.pi * f * k))
    x += np.random.default_rng(0).normal(0, 0.01, len(k))
    with warnings.catch_warnings(action="ignore", category=CaptureWarning):
        found = find_carrier(x)
    assert found.sampling.fc == approx(f, abs=0.1 / len(k))
    assert found.locked == (f == 7 / 33)


def test_a_slow_tone_outweighs_faint_interference_but_does_not_settle_a_tie():
    hum = tone(1 / 90_000, 300_000)
    square = np.sign(tone(1 / 300_000, 2_100_000, noise=0) - 0.3)
    assert found_frequency(square + 0.01 * tone(0.2, len(square)))[0] == approx(1 / 3e5, rel=1e-3)
    with pytest.raises(ValueError, match="two tones"):
        find_carrier(0.05 * hum + tone(0.2, len(hum)) + tone(0.31, len(hum)))


def test_drift_is_no_slow_tone():
    for seed in range(20):
        with pytest.raises(ValueError, match=r"no clear tone|two tones"):
            find_carrier(np.random.default_rng(seed).normal(size=40_000).cumsum())
