"""A record that is not steady gets a warning that says where, and advice that helps."""

import ast
import re

import numpy as np
import pytest
from pytest import approx

from ddc_core import Design, Sampling
from noise.records import AVERAGE, COUNT, FLOOR, PLAN, A, adc, am, measure, pm, power_law

pytestmark = pytest.mark.filterwarnings("error")

K = np.arange(COUNT)
AT = 50_000


def advice(report):
    """The arguments that the report's one warning recommends."""
    (warning,) = report.warnings
    assert warning.startswith("the record is not steady: ")
    named = re.findall(r"`(span|band)=(.*?)`", warning)
    return {name: ast.literal_eval(value) for name, value in named}


def places(report):
    return [int(k) for k in re.findall(r"sample (\d+)", report.warnings[0])]


def assert_the_advice_helps(x, report, design=AVERAGE, within=0.5, **options):
    again = measure(x, design, **options | advice(report))
    assert again.warnings == ()
    assert (again.phase_dbc_hz, again.amplitude_dbc_hz) == approx((FLOOR, FLOOR), abs=within)
    return again


def with_burst(start, length, rms=500):
    x = adc()
    x[start : start + length] += rms * np.random.default_rng(1).choice([-1, 1], length)
    return x


@pytest.mark.parametrize(
    "design",
    [AVERAGE, Design(PLAN), Design(PLAN, "notch", r=0.99), Design(Sampling(1, 4, 100e6))],
    ids=str,
)
@pytest.mark.parametrize("slip", ["lost", "repeated"])
def test_a_slip_is_named_with_its_sample_and_time(design, slip):
    x = adc(np.exp(0.5j), plan=design.sampling)
    x = np.delete(x, AT) if slip == "lost" else np.insert(x, AT, x[AT - 1])
    report = measure(x, design)
    assert f"as if a sample were {slip} near sample {AT} (500 " in report.warnings[0]
    start, stop = assert_the_advice_helps(x, report, design).span
    assert (start, stop) == (approx(AT + 1500, abs=1500), len(x))


@pytest.mark.parametrize(
    ("after", "what", "within"),
    [
        (np.exp(0.3j), "", 3),
        (np.exp(3j), "", 3),
        (np.exp(3e-4j), "phase", 1500),  # This is about the noise of one ADC sample.
        (1.0003, "amplitude", 1500),
        (1.02, "", 3),
        (np.exp(2j * np.pi * 300 * (K - AT) / PLAN.fs), "phase", 3000),
        (1 + 0.02 * np.exp(-abs(K - AT) / 3000), "", 3),
    ],
    ids=["phase", "half a turn", "faint", "faint gain", "gain", "frequency", "settling"],
)
def test_a_step_is_placed(after, what, within):
    x = adc(np.where(K < AT, 1, after))
    report = measure(x)
    assert places(report) == [approx(AT, abs=within)]
    assert f"{what} changes abruptly" in report.warnings[0]
    assert_the_advice_helps(x, report)


@pytest.mark.parametrize(
    ("start", "length"),
    [(0, 1), (0, 20), (40, 5), (300, 200), (AT, 1), (AT, 20_000), (-200, 30), (-1, 1)],
)
def test_a_burst_is_found_anywhere(start, length):
    start %= COUNT
    x = with_burst(start, length)
    report = measure(x)
    assert places(report) == [approx(start, abs=350)]
    first, stop = assert_the_advice_helps(x, report).span
    assert stop <= start or first >= start + length


def test_a_long_burst_of_only_three_times_the_noise_is_found():
    x = with_burst(AT, 30_000, rms=14)
    assert_the_advice_helps(x, measure(x))


@pytest.mark.parametrize(
    ("gain", "length"), [(0, 300), (1.6, 300), (3, 3000), (0.4, COUNT), (0.55, COUNT)]
)
def test_a_gap_or_a_large_step_does_not_pass_for_a_pulse_without_a_word(gain, length):
    x = adc(np.where((K >= 100_000) & (100_000 + length > K), gain, 1))
    report = measure(x)
    assert places(report)[0] == approx(100_000, abs=400)
    assert_the_advice_helps(x, report)


def test_a_refusal_says_where_too():
    x = adc(np.where(K < 90_000, 1, 0.1))
    with pytest.raises(ValueError, match=r"no steady carrier.*sample 9000\d.*`span=\(\d+, \d+\)"):
        measure(x, span=(0, COUNT))


def test_a_refusal_for_a_drift_recommends_a_span_since_no_band_helps():
    x = adc(np.exp(-1.5 * K / COUNT))
    with pytest.raises(ValueError, match=r"no steady carrier.*amplitude drifts.*`span`$"):
        measure(x, span=(0, COUNT))
    with pytest.raises(ValueError, match="no steady carrier"):
        measure(x, span=(0, COUNT), band=(1e5, None))
    shorter = measure(x, span=(0, COUNT // 4), band=(1e5, None))
    assert shorter.warnings == ()


def test_samples_lost_all_through_the_record_are_no_modulation():
    x = np.delete(adc(), np.arange(4000, COUNT, 8192))
    report = measure(x)
    assert report.warnings[0].count("were lost") == 3
    assert "in 13 more places" in report.warnings[0]
    assert_the_advice_helps(x, report, within=1.5)  # So short a segment scatters by 0.5 dB.


def test_the_advice_raises_a_band_that_the_segment_is_too_short_for():
    x = np.delete(adc(), AT)
    report = measure(x, band=(3.5e3, 1e6))
    assert set(advice(report)) == {"span", "band"}
    assert assert_the_advice_helps(x, report).band_hz[1] == 1e6


def test_a_second_channel_is_checked_but_what_a_reference_cancels_is_not():
    lost = np.delete(adc(count=COUNT + 1, seed=1), AT)
    assert "in `cross`, the phase steps" in measure(adc(), cross=lost).warnings[0]
    assert places(measure(adc(), reference=lost)) == [AT]
    shared = np.exp(1j * (K / COUNT) ** 2)
    assert measure(adc(shared), reference=adc(shared, seed=1)).warnings == ()


@pytest.mark.parametrize(
    ("envelope", "words"),
    [
        (np.exp(1j * np.pi * 1e3 * K**2 / (COUNT * PLAN.fs)), "the frequency drifts by 1 kHz"),
        (np.exp(1j * np.exp(-3 * K / COUNT)), "the frequency drifts"),
        (1 + 0.1 * np.exp(-3 * K / COUNT), "the amplitude drifts"),
    ],
    ids=["ramp", "warming phase", "warming gain"],
)
def test_a_drift_is_told_from_noise(envelope, words):
    x = adc(envelope)
    report = measure(x)
    assert words in report.warnings[0]
    assert f"to {COUNT - 1} (" in report.warnings[0]
    assert set(advice(report)) == {"band"}
    assert_the_advice_helps(x, report)


def steady_records(seed, count):
    """Pairs of a name and a steady record."""
    rng = np.random.default_rng(seed)
    f = PLAN.fs * np.exp(rng.uniform(np.log(5 / count), np.log(0.014)))
    envelopes = {
        "white": 1.0,
        "spur": pm(1e-3, f),
        "deep PM": pm(rng.uniform(0.3, 2), min(f, 3e5)),
        "deep AM": am(rng.uniform(0.4, 0.95), f),
        "square": lambda t: 1 + 0.01 * np.sign(np.sin(2 * np.pi * f * t)),
        "off the carrier": lambda t: np.exp(2j * np.pi * f * t / 10),
    }
    for exponent in 2, 3:
        phase = power_law(4 * count, exponent, 1e-8, seed)[:count]
        envelopes[f"1/f^{exponent}"] = np.exp(1j * phase)
    for name, envelope in envelopes.items():
        yield name, adc(envelope, count, seed=seed, offset=300, harmonics={2: 0.01}, bits=17)


def false_alarms(seeds):
    alarms = []
    for seed in seeds:
        count = (3000, 20_000, 2**17)[seed % 3]
        for name, x in steady_records(seed, count):
            report = measure(x)
            if report.warnings or report.pulsed:
                alarms.append((seed, name, report.warnings))
    return alarms


def test_a_steady_record_gets_no_warning():
    assert false_alarms(range(3)) == []


@pytest.mark.release
def test_false_alarms_are_rare():
    assert len(false_alarms(range(3, 63))) <= 2  # Of 480.


def test_whole_counts_with_next_to_no_noise_are_steady():
    plan = Sampling(1, 4, 100e6)
    x = adc(100.1 * np.exp(0.3j) / A, plan=plan, noise=0.1, bits=8)
    assert not any("steady" in warning for warning in measure(x, Design(plan)).warnings)
