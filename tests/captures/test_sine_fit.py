"""The summary's amplitude and phase, against a sine fit that shares no code with it."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from ddc_core import Design, Sampling
from ddc_core.internal.quiet import quietly
from ddc_tools.demod import demodulate

SLOW = Sampling(1, 1000)
USUAL = Sampling(7, 33)


def summarise(x, design=None, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return demodulate(x, design, **options)


def design_of(*arguments, **options):
    with quietly():
        return Design(*arguments, **options)


def sine_fit(x, f):
    """Amplitude, phase at the middle, and frequency, by the four-parameter fit from `f`."""
    t = np.arange(len(x)) - (len(x) - 1) / 2

    def linear(turns):
        angle = 2 * np.pi * (f + turns / len(x)) * t
        basis = np.c_[np.cos(angle), -np.sin(angle), np.ones(len(x))]
        weights = np.linalg.lstsq(basis, x)[0]
        return weights, x - basis @ weights

    (turns,) = least_squares(lambda turns: linear(turns[0])[1], [0.0]).x
    i, q, _ = linear(turns)[0]
    return np.hypot(i, q), np.arctan2(q, i), f + turns / len(x)


def degrees_between(first, second):
    return abs((first - second + 180) % 360 - 180)


def steady_case(seed):
    """A steady tone with some of an ADC's faults, its true frequency, and any design for it."""
    rng = np.random.default_rng(seed)
    ratios = [(7, 33), (1, 4), (8, 11), (26, 23), (1, 1000), (1, 57), (499, 1000), (25025, 10**6)]
    sampling = Sampling(*ratios[rng.integers(len(ratios))])
    named = sampling.m / sampling.n
    room = min(named % 0.5, -named % 0.5)
    count = int(max(rng.choice([2, 2.37, 5.5]) / room, rng.choice([300, 5000, 30_000])))
    f = named + rng.choice([0, 0, 0.03, -0.2, 2.6 * (room * count > 200)]) / count
    k = np.arange(count)
    x = 100 * np.cos(2 * np.pi * f * k + rng.uniform(0, 7)) + rng.choice([0, 3, 128, -2000])
    x += rng.normal(0, rng.choice([0.01, 1, 10, 150 if count > 4000 else 20]), count)
    x += rng.choice([0, 31.6]) * np.cos(2 * np.pi * 0.31 * k)
    if room * count > 400:  # A tone close to the carrier.
        x += rng.choice([0, 0, 45]) * np.cos(2 * np.pi * (f + 40.3 / count) * k)
    design = design_of(
        sampling,
        rng.choice(["two-sample", "moving-average", "notch", "least-squares"]),
        dc=rng.choice([None, "highpass", "fir"]),
        lowpass=rng.choice([None, None, 1e-5, 3e-3]),
        decimate=rng.choice([1, 1, 4, 33]),
        order=rng.choice(["lowpass-first", "decimate-first"]),
    )
    return np.round(x), f, design


def check_steady_case(seed):
    x, f, design = steady_case(seed)
    summary = summarise(x, design)
    amplitude, phase, _ = sine_fit(x, f)
    of_named_carrier = 2 * np.pi * design.sampling.m / design.sampling.n * (len(x) - 1) / 2
    assert summary.amplitude == approx(amplitude, rel=0.01)
    assert degrees_between(summary.phase_deg, np.degrees(phase - of_named_carrier)) < 0.5
    assert not summary.pulsed


@pytest.mark.parametrize("seed", range(16))
def test_any_steady_tone_through_any_design(seed):
    check_steady_case(seed)


@pytest.mark.release
@pytest.mark.parametrize("first", range(16, 400, 48))
def test_many_more_steady_tones(first):
    for seed in range(first, first + 48):
        check_steady_case(seed)


def slow_sine(count=20_000, envelope=100):
    k = np.arange(count)
    noise = np.random.default_rng(0).normal(size=count)
    return np.round(np.real(envelope * SLOW.carrier(k)) + noise)


def test_noise_on_a_slow_sine():
    named = summarise(slow_sine(), design_of(SLOW))
    assert (named.amplitude, named.estimate) == (approx(100, abs=0.1), "sine fit")
    assert "a sine fit to samples 0 to 19999" in str(named) and named.method_chosen is None
    chosen = demodulate(slow_sine(), design=None)
    assert (chosen.design.method, chosen.design.reject) == ("least-squares", (0,))
    assert chosen.amplitude == approx(100, abs=0.1) and chosen.amplitude_rms < 0.002
    assert chosen.carrier_found.frequency == approx(1e-3, rel=1e-4)


def test_another_tone_is_left_out_and_warned_of():
    k = np.arange(20_000)
    x = 1000 * USUAL.carrier(k).real + 316 * np.cos(2 * np.pi * 0.31 * k)
    summary = summarise(x, sampling=USUAL)
    assert summary.amplitude == approx(1000, abs=0.5) and summary.steady
    assert "another tone, at 0.31 fs and -10 dBc" in summary.warnings[0]


def test_a_weak_carrier_beside_a_stronger_tone():
    k = np.arange(50_000)
    x = 100 * USUAL.carrier(k).real + 1000 * np.cos(2 * np.pi * 0.215 * k)
    assert summarise(x, Design(USUAL)).amplitude == approx(100, rel=0.01)


def test_a_long_record_that_is_mistuned_by_thousands_of_turns():
    k = np.arange(-750_000, 750_001)
    x = 100 * np.cos(2 * np.pi * (8 / 11 + 2e-3) * k) + 500
    summary = summarise(x, Design(Sampling(8, 11, 1e6)))
    assert (summary.amplitude, summary.mistuning) == approx((100, 2000), rel=1e-4)
    assert degrees_between(summary.phase_deg, -360 * 8 / 11 * 750_000) < 0.01


def test_a_span_and_a_reference():
    signal = np.r_[slow_sine(5000, 30), slow_sine(5000, 100j)] + 128
    reference = slow_sine(10_000, -60) + 128
    alone = summarise(signal, design_of(SLOW), span=(5250, 9000))
    assert (alone.amplitude, alone.phase_deg) == approx((100, 90), abs=0.1)
    both = summarise(signal, design_of(SLOW), span=(5250, 9000), reference=reference)
    assert (both.amplitude, both.phase_deg) == approx((100, -90), abs=0.1)


MOVING = {
    "slow phase modulation": lambda t: np.exp(1j * np.sin(2 * np.pi * 5 * t)),
    "quick phase modulation": lambda t: np.exp(1j * np.sin(2 * np.pi * 3000 * t)),
    "deep phase modulation": lambda t: np.exp(2.4j * np.sin(2 * np.pi * 40 * t)),
    "a chirp": lambda t: np.exp(60j * (t - 0.5) ** 2),
    "a phase step": lambda t: np.exp(1j * np.sign(t - 0.5)),
    "amplitude modulation": lambda t: 1 + 0.3 * np.sin(2 * np.pi * 20 * t),
    "a droop": lambda t: 1.2 - 0.4 * t,
}


@pytest.mark.parametrize("name", MOVING)
@pytest.mark.parametrize(("offset", "estimate"), [(0, "envelope mean"), (300, "smoothed mean")])
def test_a_carrier_that_moves_keeps_its_mean_amplitude(name, offset, estimate):
    k = np.arange(200_000)
    x = np.real(100 * MOVING[name](k / len(k)) * USUAL.carrier(k)) + offset
    summary = summarise(x + np.random.default_rng(0).normal(size=len(k)), Design(USUAL))
    assert summary.amplitude == approx(100, rel=0.01)
    assert (summary.estimate, summary.steady) == (estimate, False)


@pytest.mark.parametrize("length", [40, 30_000])
def test_a_pulse_on_a_steady_pedestal_is_still_a_pulse(length):
    k = np.arange(60_000)
    envelope = np.where((k >= 9000) & (k < 9000 + length), 1000, 100)
    summary = summarise(envelope * USUAL.carrier(k).real, Design(USUAL))
    assert summary.pulsed and summary.amplitude == approx(1000, rel=0.01)


def test_a_noisy_pulse_is_fitted_on_its_flat_top():
    k = np.arange(400_000)
    x = np.where((k >= 100_000) & (k < 300_000), 100, 0) * USUAL.carrier(k).real
    summary = summarise(x + np.random.default_rng(0).normal(0, 15, len(k)), Design(USUAL))
    assert (summary.pulsed, summary.estimate) == (True, "sine fit")
    assert summary.amplitude == approx(100, abs=0.3)


def test_a_design_and_a_sampling_are_one_too_many():
    with pytest.raises(ValueError, match="only one"):
        demodulate(slow_sine(), Design(USUAL), sampling=USUAL)
