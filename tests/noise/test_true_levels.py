"""No spur that the signal lacks, deep modulation at its level, and steep noise at its own."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from ddc_core import Design, Sampling
from ddc_core.internal.quiet import quietly
from ddc_tools.noise._density import SpectralLine
from ddc_tools.noise._table import save_table
from noise.records import AVERAGE, COUNT, FLOOR, PLAN, adc, am, measure, pm, power_law

pytestmark = pytest.mark.filterwarnings("error")


def spurs(report):
    return [(spur.kind, spur.offset_hz, spur.dbc) for spur in report.spurs]


def one_spur(kind, offset, peak):
    """Each sideband has half the modulation's peak."""
    return [(kind, approx(offset, rel=0.01), approx(20 * np.log10(peak / 2), abs=0.15))]


@pytest.mark.parametrize(
    ("ratio", "options", "top", "harmonics"),
    [
        ((3, 14), {}, 11.7e6, None),
        ((3, 14), {"method": "notch"}, 17e6, None),
        ((3, 14), {"decimate": 8}, 11.7e6, {2: 0.03, 3: 0.01}),
        ((3, 14), {"method": "least-squares", "window": 3}, 11.7e6, {2: 0.03}),
        ((7, 33), {"dc": "fir"}, 12e6, {2: 0.1, 3: 0.03}),
        ((2, 17), {"method": "notch", "dc": "highpass"}, 9e6, {2: 0.01, 3: 0.03}),
        ((8, 11), {}, 8e6, {2: 0.1, 3: 0.03}),
    ],
)
def test_the_offset_and_the_harmonics_make_no_spur_and_hide_none(ratio, options, top, harmonics):
    design = Design(Sampling(*ratio, 100e6), **options)
    faults = {"plan": design.sampling, "offset": 500, "harmonics": harmonics}
    report = measure(adc(**faults), design, band=(1e5, top))
    assert (report.spurs, report.warnings) == ((), ())
    assert report.phase_dbc_hz == approx(FLOOR, abs=0.2)
    true_spur = measure(adc(pm(2e-4, 100e6 / 14), **faults), design, band=(1e5, top))
    assert spurs(true_spur) == one_spur("phase", 100e6 / 14, 2e-4)


@pytest.mark.parametrize("detuning", [0, 2e6])
def test_a_unipolar_adcs_offset_does_not_swamp_a_wide_band(detuning):
    x = adc(lambda t: pm(1e-3, 11e6)(t) * np.exp(2j * np.pi * detuning * t), offset=32768)
    report = measure(x, Design(PLAN), band=(1e5, 12e6))
    assert spurs(report) == one_spur("phase", 11e6, 1e-3)
    assert report.phase_dbc_hz == approx(FLOOR, abs=0.2)


def test_a_harmonic_that_folds_into_the_band_is_a_true_spur():
    """At 7/33, the fourth harmonic shows at 5/33. A tone on one side is 6 dB lower in each kind."""
    report = measure(adc(offset=500, harmonics={4: 1e-3}), Design(PLAN), band=(1e5, 11e6))
    offset = 2 * PLAN.fs / 33
    expected = one_spur("amplitude", offset, 1e-3) + one_spur("phase", offset, 1e-3)
    assert sorted(spurs(report)) == expected


@pytest.mark.parametrize("method", ["moving-average", "two-sample", "notch"])
@pytest.mark.parametrize(("depth", "f"), [(0.4, 1e4), (0.4, 1.3e6), (0.7, 5e3), (0.95, 1e5)])
def test_deep_amplitude_modulation_is_one_spur_and_no_pulse(method, depth, f):
    report = measure(adc(am(depth, f)), Design(PLAN, method))
    assert (report.pulsed, report.warnings) == (False, ())
    assert spurs(report) == one_spur("amplitude", f, depth)
    assert report.amplitude_dbc_hz == approx(FLOOR, abs=0.4)


def test_full_modulation_has_sidebands_but_no_phase():
    report = measure(adc(am(1, 2e4)))
    assert spurs(report) == one_spur("amplitude", 2e4, 1)
    assert "only the amplitude's figures hold" in report.warnings[0]


def test_modulation_that_is_too_slow_for_the_band_is_no_pulse_either():
    report = measure(adc(am(0.6, 2 * PLAN.fs / COUNT)))
    assert not report.pulsed
    assert "the amplitude drifts" in report.warnings[0]


def test_a_train_of_pulses_is_still_pulsed():
    report = measure(adc((np.arange(COUNT) % 16_000 < 8000).astype(float)))
    assert (report.pulsed, report.warnings) == (True, ())


@pytest.mark.parametrize("design", [AVERAGE, Design(PLAN)], ids=str)
@pytest.mark.parametrize(("peak", "f", "detuning"), [(1, 1e5, 0), (0.3, 6e5, 0), (0.1, 4e5, 2e5)])
def test_deep_phase_modulation_leaves_the_amplitude_alone(design, peak, f, detuning):
    x = adc(lambda t: pm(peak, f)(t) * np.exp(2j * np.pi * detuning * t), offset=500)
    report = measure(x, design)
    assert spurs(report) == one_spur("phase", f, peak)
    assert report.frequency_offset_hz == approx(detuning, abs=300)


@pytest.mark.parametrize("exponent", [2, 3])
def test_the_default_band_reads_steep_noise_at_its_level(exponent):
    """Over shifts that cover a periodic record evenly, the scatter of the estimates cancels."""
    count, shifts, level = 2**14, 48, 1e-7
    phase = power_law(3 * count, exponent, level, seed=exponent)
    powers = []
    for shift in range(0, len(phase), len(phase) // shifts):
        report = measure(adc(np.exp(1j * np.roll(phase, shift)[:count]), count, noise=0))
        powers.append(10 ** (report.phase_dbc_hz / 10))
    low, high = np.divide(report.band_hz, 1e3)
    integral = level * (low ** (1 - exponent) - high ** (1 - exponent)) / (exponent - 1)
    assert 10 * np.log10(np.mean(powers) * (high - low) / integral) == approx(0, abs=0.3)


def test_two_spurs_in_one_row_of_the_table_add_up(tmp_path):
    report = measure(adc(count=2**14))
    offset = report._phase.f[40]
    lines = [SpectralLine(offset, 3e-7), SpectralLine(offset + 1, 7e-7)]
    save_table(replace(report, _phase=replace(report._phase, lines=lines)), tmp_path / "table.npy")
    column = np.load(tmp_path / "table.npy")["phase_spur_dbc"]
    assert column[np.isfinite(column)] == approx([-60])


def test_deep_modulation_through_a_filter_that_tilts_its_sidebands(monkeypatch):
    monkeypatch.delattr("ddc_tools.noise._survey.demodulate")  # No pulse may be sought.
    plan = Sampling(15, 33, 100e6)
    with quietly():
        design = Design(plan)
    report = measure(adc(am(0.92, 1.5e6), 2**16, plan), design, band=(1e5, 1.8e6))
    assert spurs(report) == one_spur("amplitude", 1.5e6, 0.92)


def test_a_filter_that_cannot_be_centred_gives_no_warning_of_absent_spurs():
    """The record is just long enough for a flat filter at the carrier, and not at the tone."""
    plan = Sampling(1, 50, 100e6)
    x = adc(lambda t: np.exp(-2j * np.pi * 150e3 * t), 1680, plan) + 4000
    with quietly():
        design = Design(plan)
    report = measure(x, design, band=(4e5, 8e5))
    assert not report.spurs and not report.warnings
