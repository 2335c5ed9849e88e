"""`measure_noise` against formulas, SciPy's estimator and a real record."""

import warnings

import numpy as np
import pytest
from pytest import approx

from ddc_core import ESS, LCLS2, Design, Sampling, simulate_adc
from ddc_core.noise import band_rms, noise_spectra
from ddc_core.signals import SharedNoise
from ddc_tools.captures import CaptureWarning, open_capture
from ddc_tools.noise import measure_noise, plot_noise
from ddc_tools.noise._welch import WelchEstimator

PLAN = Sampling(7, 33, 100e6)
AVERAGE = Design(PLAN, "moving-average")
A, SIGMA, COUNT = 20000, 5, 2**20
FLOOR = 10 * np.log10(2 * SIGMA**2 / (A**2 * PLAN.fs))

pytestmark = pytest.mark.filterwarnings("error")


def adc(envelope=A, count=COUNT, plan=PLAN, **faults):
    return simulate_adc(plan, count, envelope, **{"noise": SIGMA} | faults)


def wobble(*tones, depth=0.0, at=1.0):
    """An envelope with phase modulations (peak radians, Hz), and one of the amplitude."""

    def envelope(t):
        phase = sum(peak * np.sin(2 * np.pi * f * t) for peak, f in tones)
        return A * (1 + depth * np.cos(2 * np.pi * at * t)) * np.exp(1j * phase)

    return envelope


@pytest.fixture
def measure(tmp_path):
    def measure(x, design=AVERAGE, **options):
        def opened(name, samples):
            np.save(tmp_path / f"{name}.npy", samples)
            return open_capture(tmp_path / f"{name}.npy")

        for name in {"reference", "cross"} & set(options):
            options[name] = opened(name, options[name])
        return measure_noise(opened("signal", x), design, **options)

    return measure


@pytest.mark.parametrize(
    "design",
    [
        AVERAGE,
        Design(PLAN),
        Design(PLAN, "notch"),
        Design(PLAN, dc="fir", decimate=100),
        Design(PLAN, lowpass=20e3, decimate=50, order="decimate-first"),
        Design(Sampling(2, 17, 100e6), "notch", dc="highpass"),
        Design(Sampling(1, 4, 100e6), "moving-average", periods=8),
        Design(Sampling(8, 11, 100e6), "moving-average"),
        LCLS2,
        ESS,
    ],
    ids=str,
)
def test_white_noise_has_its_floor_whatever_the_design(measure, design):
    plan = design.sampling
    report = measure(adc(plan=plan), design, band=(1e5, 2.2e6))
    floor = 2 * SIGMA**2 / (A**2 * plan.fs)
    assert report.phase_dbc_hz == approx(10 * np.log10(floor), abs=0.2)
    assert report.amplitude_dbc_hz == approx(10 * np.log10(floor), abs=0.2)
    rms = np.sqrt(2 * floor * 2.1e6)
    assert report.phase_rms_deg == approx(np.degrees(rms), rel=0.02)
    assert report.amplitude_rms_percent == approx(100 * rms, rel=0.02)
    assert report.spurs == ()


@pytest.mark.parametrize("method", ["moving-average", "two-sample", "notch"])
def test_the_floor_is_flat_up_to_the_highest_offset(measure, method):
    plan = Sampling(1, 6, 120e6)
    report = measure(adc(plan=plan), Design(plan, method), band=(15e6, 16e6))
    assert report.phase_dbc_hz == approx(FLOOR - 10 * np.log10(1.2), abs=0.2)


@pytest.mark.parametrize("m", [1, 4, 6, 9])
def test_the_band_ends_before_a_sideband_folds_over_zero_or_half_the_rate(measure, m):
    """Each of these carriers shows at the ADC 10 MHz from 0 or from 50 MHz."""
    plan = Sampling(m, 10, 100e6)
    x = adc(count=2**14, plan=plan)
    assert measure(x, Design(plan, "notch"), band=(1e6, 7.9e6)).band_hz == (1e6, 7.9e6)
    with pytest.raises(ValueError, match="at 10 MHz a sideband folds"):
        measure(x, Design(plan, "notch"), band=(1e6, 8.1e6))


def test_every_resolution_agrees_with_scipy_on_flicker(measure):
    x = adc(count=2**22, flicker=-90)
    f, phase, _ = noise_spectra(AVERAGE.downconvert(x)[65::33], PLAN.fs / 33, 2**15)
    report = measure(x, band=(2e3, 1e5))
    assert np.radians(report.phase_rms_deg) == approx(band_rms(f, phase, (2e3, 1e5)), rel=0.03)
    f, phase, _ = report.spectra
    for low, slack in (1e3, 0.8), (1e4, 0.3), (1e5, 0.1):
        expected = 2 * 1e-9 * np.log(10) + 2 * 10 ** (FLOOR / 10) * 9 * low
        assert 20 * np.log10(band_rms(f, phase, (low, 10 * low))) == approx(
            10 * np.log10(expected), abs=slack
        )
    assert np.diff(f)[0] < np.diff(f)[-2] / 30
    assert report.spurs == ()


def test_a_milliradian_is_a_spur_of_66_db_at_any_offset(measure):
    """With the offsets at which two resolutions meet."""
    count = 2**18
    quiet = measure(adc(count=count))
    meeting = quiet._phase.edges[1:-1][np.diff(quiet._phase.resolution) != 0]
    assert len(meeting) >= 3
    for offset in [*np.geomspace(3e3, 1.4e6, 9), *meeting]:
        report = measure(adc(wobble((1e-3, offset)), count))
        (spur,) = report.spurs
        assert (spur.kind, spur.dbc) == ("phase", approx(-66.02, abs=0.1))
        assert spur.offset_hz == approx(offset, rel=2e-3)
        assert report.phase_dbc_hz == approx(quiet.phase_dbc_hz, abs=0.1)
        assert report.phase_noise_rms_deg == approx(quiet.phase_rms_deg, rel=0.02)
        total = np.hypot(np.degrees(1e-3 / np.sqrt(2)), quiet.phase_rms_deg)
        assert report.phase_rms_deg == approx(total, rel=0.01)


def test_spurs_are_told_apart_sorted_and_kept_to_the_band(measure):
    tones = (1e-4, 300e3), (5e-3, 330e3), (6e-5, 1e6), (1e-3, 20e3)
    report = measure(adc(wobble(*tones, depth=2e-4, at=500e3)), band=(1e5, 1e6))
    found = [(s.kind, s.offset_hz, s.dbc) for s in report.spurs]
    assert found == [
        (kind, approx(f, rel=2e-3), approx(20 * np.log10(peak / 2), abs=0.4))
        for kind, f, peak in [
            ("phase", 330e3, 5e-3),
            ("amplitude", 500e3, 2e-4),
            ("phase", 300e3, 1e-4),
            ("phase", 1e6, 6e-5),
        ]
    ]
    assert report.phase_dbc_hz == approx(FLOOR, abs=0.2)


def test_a_signal_without_noise_has_only_its_spur(measure):
    warnings.filterwarnings("ignore", "the ADC is clipping")  # Its crests repeat exactly.
    report = measure(adc(wobble((1e-3, 2e5)), 2**17, noise=0))
    assert [round(spur.dbc, 1) for spur in report.spurs] == [-66.0]
    assert measure(adc(count=2**14, noise=0)).phase_dbc_hz < -250


@pytest.mark.parametrize("method", ["two-sample", "notch"])
def test_a_lopsided_filter_does_not_turn_phase_into_amplitude(measure, method):
    plan = Sampling(2, 17, 100e6)
    x = adc(wobble((1e-3, 5e6)), 2**17, plan)
    (spur,) = measure(x, Design(plan, method, r=0.5, dc="fir"), band=(1e6, 8e6)).spurs
    assert (spur.kind, spur.dbc) == ("phase", approx(-66.02, abs=0.05))


def test_a_faint_line_stays_in_the_mean_only_where_it_adds_little(measure):
    x = adc(wobble((1.6e-5, 1e6)))  # -102 dBc
    wide, narrow = measure(x, band=(5e5, 1.4e6)), measure(x, band=(0.95e6, 1.05e6))
    assert [spur.in_mean for spur in wide.spurs + narrow.spurs] == [True, False]
    assert wide.phase_dbc_hz == approx(10 * np.log10(10 ** (FLOOR / 10) + 6.4e-11 / 9e5), abs=0.1)
    assert narrow.phase_dbc_hz == approx(FLOOR, abs=0.4)
    assert "the mean includes it" in str(wide)


def test_a_broad_peak_is_noise(measure):
    from scipy.signal import lfilter

    pole = np.exp(2 * np.pi * (-15e3 + 4e5j) / PLAN.fs)
    phase = 2e-6 * lfilter([1], [1, -pole], np.random.default_rng(3).normal(size=COUNT)).real
    report = measure(adc(A * np.exp(1j * phase)), band=(1e4, 1.4e6))
    assert report.spurs == ()
    expected = np.sqrt(phase.var() + 2 * 10 ** (FLOOR / 10) * 1.39e6)
    assert np.radians(report.phase_rms_deg) == approx(expected, rel=0.03)


@pytest.mark.parametrize("offset", [0, 37, -20e3])
def test_180_degrees_and_a_frequency_offset_do_no_harm(measure, offset):
    report = measure(adc(lambda t: -A * np.exp(2j * np.pi * offset * t)), band=(1e3, 2e6))
    assert (report.phase_dbc_hz, report.amplitude_dbc_hz) == approx((FLOOR, FLOOR), abs=0.2)
    assert report.frequency_offset_hz == approx(offset, abs=0.1)
    assert report.spurs == ()


@pytest.mark.parametrize("offset", [300e3, -300e3])
def test_the_droop_is_divided_out_round_the_tone_and_not_its_mirror(measure, offset):
    """The average droops by different amounts on the two sides of a tone that is off the carrier.

    Round -offset, the two sidebands' gains would be swapped, and the correction would turn part of
    the phase's spur into one of the amplitude.
    """
    modulated = wobble((1e-3, 1.2e6))
    x = adc(lambda t: modulated(t) * np.exp(2j * np.pi * offset * t), 2**18)
    report = measure(x, band=(1e5, 1.5e6))
    assert report.frequency_offset_hz == approx(offset, abs=1)
    (spur,) = report.spurs
    assert (spur.kind, spur.dbc) == ("phase", approx(20 * np.log10(1e-3 / 2), abs=0.05))
    assert report.amplitude_dbc_hz == approx(FLOOR, abs=0.3)


@pytest.mark.parametrize("count", [3000, 2**18])
@pytest.mark.parametrize("band", [(None, None), (None, 2e6), (2e5, None), (2e5, 1e6)])
@pytest.mark.parametrize("flicker", [None, -80])
def test_band_rms_takes_a_reports_spectra_and_band(measure, count, band, flicker):
    report = measure(adc(wobble((1e-3, 7e5)), count, flicker=flicker), band=band)
    f, phase, amplitude = report.spectra
    phase_rms = np.degrees(band_rms(f, phase, report.band_hz))
    amplitude_rms = 100 * band_rms(f, amplitude, report.band_hz)
    assert phase_rms == approx(report.phase_noise_rms_deg, rel=0.02)
    assert amplitude_rms == approx(report.amplitude_noise_rms_percent, rel=0.02)


def test_harmonics_and_the_offset_do_not_fold_into_the_band(measure):
    x = adc(offset=500, harmonics={2: 0.12, 3: 0.03})
    report = measure(x, Design(PLAN))
    assert (report.phase_dbc_hz, report.spurs) == (approx(FLOOR, abs=0.2), ())


def test_a_pulse_is_measured_on_its_flat_top(measure):
    count = 2**19

    def pulse(t):
        return A * np.clip(np.minimum(t / t[-1] - 0.1, 0.8 - t / t[-1]) * 50, 0, 1)

    report = measure(adc(pulse, count), band=(5e4, 2e6))
    assert report.pulsed
    assert np.divide(report.span, count) == approx([0.12, 0.78], abs=0.01)
    assert (report.phase_dbc_hz, report.amplitude_dbc_hz) == approx((FLOOR, FLOOR), abs=0.2)
    with pytest.raises(ValueError, match="flat top is too short for a band from"):
        measure(adc(pulse, count), band=(5 * PLAN.fs / count, 1e6))


def test_a_span_keeps_a_disturbance_out(measure):
    x = adc(lambda t: A * np.exp(0.3j * (t > 2e-3)))
    report = measure(x, span=(300_000, None))
    assert (report.span, report.phase_dbc_hz) == ((300_000, COUNT), approx(FLOOR, abs=0.2))
    with pytest.warns(CaptureWarning, match="not steady"):
        assert measure(x).phase_dbc_hz > FLOOR + 20


def test_a_reference_cancels_what_is_common_and_adds_its_own_floor(measure):
    shared = SharedNoise(flicker=-70)
    x, other = (adc(wobble((1e-3, 3e5)), shared=shared, seed=seed) for seed in (1, 2))
    alone = measure(x)
    assert alone.phase_dbc_hz > FLOOR + 15
    report = measure(x, reference=-other)
    assert report.phase_dbc_hz == approx(FLOOR + 3.01, abs=0.2)
    assert report.amplitude_dbc_hz == approx(alone.amplitude_dbc_hz)
    assert report.spurs == ()


def test_a_cross_spectrum_sees_below_each_channels_floor(measure):
    shared = SharedNoise(noise=SIGMA / np.sqrt(10))
    x = adc(wobble((1e-3, 3e5), (1e-3, 7e5)), shared=shared, seed=1)
    other = adc(wobble((1e-3, 3e5)), shared=shared, seed=2) / 3
    report = measure(x, cross=other, band=(1e5, 2e6))
    assert (report.phase_dbc_hz, report.amplitude_dbc_hz) == approx([FLOOR - 10] * 2, abs=0.6)
    assert report.phase_floor_dbc_hz < FLOOR - 20
    assert [(round(s.offset_hz, -3), round(s.dbc, 1)) for s in report.spurs] == [(3e5, -66.0)]
    assert "the averaging reached" in str(report)


def test_the_cross_spectrums_floor_is_the_scatter_of_unrelated_channels(measure):
    band, count, scores = (2e5, 2e6), 2**15, []
    for seed in range(0, 80, 2):
        report = measure(adc(A, count, seed=seed), cross=adc(A, count, seed=seed + 1), band=band)
        scores += [s.mean(*band) / s.floor(*band) for s in (report._phase, report._amplitude)]
        assert report.phase_dbc_hz >= report.phase_floor_dbc_hz
    assert np.sqrt(np.mean(np.square(scores))) == approx(1, abs=0.2)
    # An ideal estimate reaches 1/√(2BT) of the channels' floor. Windows waste some of the record.
    ideal = FLOOR - 5 * np.log10(2 * 1.8e6 * count / PLAN.fs)
    assert ideal < report.phase_floor_dbc_hz < ideal + 1.5


def test_opposed_noise_is_not_passed_off_as_shared(measure):
    phase = np.random.default_rng(0).normal(0, 1e-3, 2**16)
    x, other = (adc(A * np.exp(sign * 1j * phase), 2**16, seed=1 + sign) for sign in (1, -1))
    with pytest.warns(CaptureWarning, match="noise is opposed"):
        report = measure(x, cross=other)
    assert "phase noise is opposed" in report.warnings[0]
    # White phase noise of σ a sample gives σ²/fs, and its image half as much again.
    assert report.phase_dbc_hz == approx(10 * np.log10(1.5 * 1e-3**2 / PLAN.fs), abs=0.4)


@pytest.mark.parametrize("count", [2**16, 2**21], ids=["quarter hops", "half hops"])
def test_overlapping_segments_count_for_the_scatter_that_they_leave(count):
    """The mean of K independent periodograms of white noise has a relative variance of 1/K."""
    rows, size = 16, 4096
    estimator = WelchEstimator(rows=rows, size=size, count=count, rate=1, high=0.27, decimators=[])
    estimator.add(np.random.default_rng(0).normal(size=(rows, 8 * size)), flush=True)
    densities = np.diagonal(estimator.densities()).real[10:]
    assert densities.mean() == approx(1, abs=0.02)
    assert estimator.averages == approx(densities.mean() ** 2 / densities.var(), rel=0.04)


@pytest.mark.parametrize("design", [AVERAGE, Design(PLAN, "notch", r=0.99)], ids=str)
def test_how_the_samples_arrive_changes_nothing(measure, monkeypatch, design):
    x = adc(wobble((1e-3, 4e4)), 300_001)
    whole = measure(x, design)
    monkeypatch.setattr("ddc_tools.noise._decimators._BLOCK", 777)
    monkeypatch.setattr("ddc_tools.noise._queue._BATCH", 100)
    monkeypatch.setattr("ddc_tools.captures._capture.CHUNK", 5003)
    np.testing.assert_allclose(measure(x, design).spectra, whole.spectra, atol=1e-4)


def test_clipping_and_a_stronger_tone_are_warned_of(measure):
    with pytest.warns(CaptureWarning, match="clipping"):
        measure(adc(34000, 2**15, bits=16).astype(np.int16))
    with pytest.warns(CaptureWarning, match="strongest tone is at 30"):
        measure(adc(5000, 2**15) + adc(A, 2**15, Sampling(10, 33)))


def test_the_plot_shows_the_reports_numbers(measure):
    report = measure(adc(wobble((1e-3, 3e5))), band=(1e4, 1e6))
    top, _, bottom = plot_noise(report).axes
    assert top.get_xscale() == "log"
    curves = {line.get_label(): line.get_xydata() for line in [*top.lines, *bottom.lines]}
    assert np.median(curves["phase"][-60:, 1]) == approx(FLOOR, abs=0.3)
    assert curves["phase (°)"][-1] == approx([1e6, report.phase_rms_deg])
    assert curves["amplitude (%)"][-1] == approx([1e6, report.amplitude_rms_percent])


def test_the_plot_keeps_spurs_off_the_axis_of_densities(measure):
    x = adc(wobble((1e-3, 3e5), depth=1e-4, at=1e5))
    densities, spurs, _ = plot_noise(measure(x, band=(1e4, 1e6))).axes
    assert densities.get_ylabel() == "Noise (dBc/Hz)"
    assert densities.get_ylim()[1] < FLOOR + 20
    assert spurs.get_ylabel() == "Spurs (dBc)"
    dots = {line.get_label(): line.get_xydata().tolist() for line in spurs.lines}
    # Each sideband has half the modulation's peak.
    assert dots["phase spurs"] == [approx([3e5, 20 * np.log10(1e-3 / 2)], rel=0.005)]
    assert dots["amplitude spurs"] == [approx([1e5, 20 * np.log10(1e-4 / 2)], rel=0.005)]


def test_a_plot_without_spurs_has_no_panel_for_them(measure):
    panels = plot_noise(measure(adc(), band=(1e4, 1e6))).axes
    assert [ax.get_ylabel() for ax in panels] == ["Noise (dBc/Hz)", "Integrated rms"]


@pytest.mark.parametrize(
    ("channel", "reference", "expected"),
    [
        (0, None, (-153.0, 0.00385, -150.3, 0.0091)),
        (1, None, (-153.3, 0.00371, -150.7, 0.0087)),
        (1, 0, (-149.9, 0.00550, -150.7, 0.0087)),
    ],
)
@pytest.mark.parametrize("method", ["moving-average", "two-sample"])
def test_a_real_reference_signal(shared_captures, method, channel, reference, expected):
    """The values were computed apart from the project, by Welch's method at one resolution."""
    both = [open_capture(shared_captures / "psi_reference.npy", c, fs=249.9e6) for c in (0, 1)]
    report = measure_noise(
        both[channel],
        Design(Sampling(1, 6), method),
        band=(500e3, 5e6),
        reference=None if reference is None else both[reference],
    )
    assert (report.phase_dbc_hz, report.amplitude_dbc_hz) == approx(expected[::2], abs=0.2)
    rms = report.phase_rms_deg, report.amplitude_rms_percent
    assert 20 * np.log10(np.divide(rms, expected[1::2])) == approx([0, 0], abs=0.2)
    # That method counts a faint line at 845 kHz, which is listed here.
    (spur,) = report.spurs
    assert (spur.kind, spur.offset_hz, spur.in_mean) == ("phase", approx(845e3, abs=3e3), True)
