"""The summary and its warnings, against simulated faults of known size."""

import warnings

import numpy as np
import pytest
from pytest import approx

from ddc_core import ESS, LCLS2, Design, Sampling, simulate_adc
from ddc_tools.captures import CaptureWarning
from ddc_tools.demod import demodulate, envelope, plot_summary

SIXTH = Sampling(1, 6, 238e6)


@pytest.fixture
def summarise(saved):
    def summarise(x, design, **options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            summary = demodulate(saved(x), design, **options)
        assert tuple(str(warning.message) for warning in caught) == summary.warnings
        return summary

    return summarise


def phasor(amplitude, degrees):
    return amplitude * np.exp(1j * np.radians(degrees))


@pytest.mark.parametrize(
    "design",
    [
        LCLS2,
        ESS,
        Design(Sampling(8, 11), "moving-average", periods=2),
        Design(Sampling(26, 23), "notch", dc="fir", lowpass=0.01, decimate=3),
        Design(Sampling(4, 17), lowpass=0.002, decimate=5, order="decimate-first"),
    ],
    ids=str,
)
@pytest.mark.parametrize("degrees", [-107, 180])
def test_a_steady_tone_and_its_noise(summarise, design, degrees):
    x = simulate_adc(design.sampling, 200_000, phasor(20000, degrees), noise=10)
    summary = summarise(x, design)
    # Half of the output's noise power, 4σ²‖H‖², lies along the phasor and half across.
    rms = 10 * np.sqrt(2 * design.noise_gain()) / 20000
    assert summary.amplitude == approx(20000, abs=0.2)
    assert (summary.phase_deg - degrees + 180) % 360 - 180 == approx(0, abs=1e-3)
    assert summary.amplitude_rms == approx(rms, rel=0.08)
    assert np.radians(summary.phase_rms_deg) == approx(rms, rel=0.08)
    assert (summary.pulsed, summary.harmonics, summary.warnings) == (False, (), ())


@pytest.mark.parametrize("noise", [1, 100])
def test_the_figures_are_those_of_the_envelope_over_the_span(saved, noise):
    capture = saved(simulate_adc(ESS.sampling, 300_001, phasor(1000, 100), noise=noise))
    summary = demodulate(capture, ESS, span=(1000, 290_000))
    k = 13 + 14 * np.arange(300_001 // 14)
    y = ESS.downconvert(capture.read())[(k >= 1000) & (k < 290_000)]
    phase = np.angle(y, deg=True)
    assert (summary.amplitude, summary.phase_deg) == approx(
        (abs(y).mean(), phase.mean()), rel=1e-10
    )
    assert summary.amplitude_rms == approx(abs(y).std() / abs(y).mean(), rel=1e-8)
    assert summary.phase_rms_deg == approx(phase.std(), rel=1e-8)


@pytest.mark.parametrize(
    "design", [LCLS2, Design(SIXTH, "notch"), Design(SIXTH, dc="fir")], ids=str
)
def test_the_start_up_is_left_out(summarise, design):
    summary = summarise(simulate_adc(design.sampling, 5000, phasor(1, 30)), design)
    assert summary.amplitude_rms < 1e-6
    assert summary.warnings == ()


def test_a_capture_shorter_than_the_start_up(summarise):
    (warning,) = summarise(simulate_adc(LCLS2.sampling, 300), LCLS2).warnings
    assert "settle" in warning


@pytest.mark.parametrize("design", [LCLS2, ESS, Design(Sampling(8, 11), dc="fir")], ids=str)
@pytest.mark.parametrize("noise", [0, 5])
def test_a_pulse_is_summarised_on_its_flat_top(summarise, design, noise):
    k = np.arange(60000)
    shape = np.interp(k, [10000, 12000, 20000, 26000], [0, 1, 1, 0])
    shape += np.interp(k, [40000, 41000, 44000, 45000], [0, 1, 1, 0])  # A shorter one.
    y = shape * phasor(10000, -179.99)
    x = simulate_adc(design.sampling, len(k), y, offset=50, noise=noise, bits=16)
    summary = summarise(x, design)
    assert summary.pulsed and summary.warnings == ()
    assert 11900 < summary.span[0] < 14500 and 19500 < summary.span[1] < 20100
    assert (summary.amplitude, summary.offset) == approx((10000, 50), abs=0.5)
    assert summary.phase_deg == approx(-179.99, abs=0.005)
    assert summary.amplitude_rms < 1e-3
    assert "flat top" in str(summary)


def test_a_noisy_steady_tone_is_no_pulse(summarise):
    assert not summarise(simulate_adc(ESS.sampling, 9000, 10, noise=10), ESS).pulsed


@pytest.mark.parametrize(
    "sampling",
    [LCLS2.sampling, Sampling(8, 11, 1e8), Sampling.from_carrier(21.3456789012e6, 1e8)],
    ids=str,
)
def test_offset_and_harmonics(summarise, sampling):
    faults = {2: 1e-3j, 3: 1e-2, 5: -1e-4}
    x = simulate_adc(sampling, 50000, phasor(9000, 20), offset=-35, harmonics=faults, noise=1)
    summary = summarise(x, Design(sampling, lowpass=1e4))
    assert summary.offset == approx(-35, abs=0.05)
    assert [h.number for h in summary.harmonics] == [3, 2, 5]
    assert [h.dbc for h in summary.harmonics] == approx([-40, -60, -80], abs=0.3)
    mixed = np.array([2, -4]) * sampling.fc
    assert summary.harmonics[0].lands_at == approx(
        mixed - np.rint(mixed / sampling.fs) * sampling.fs
    )


def test_harmonics_that_land_together_or_on_the_carrier(summarise):
    x = simulate_adc(SIXTH, 2048, 1000, harmonics={4: 0.01, 3: 0.001})
    summary = summarise(x, Design(SIXTH, "moving-average"))
    assert [(h.number, h.shared_with) for h in summary.harmonics] == [(2, (4, 8)), (3, (9,))]
    assert [h.dbc for h in summary.harmonics] == approx([-40, -60], abs=1e-6)
    assert summary.on_carrier == (5, 7)
    quarter = Sampling(1, 4)
    summary = summarise(simulate_adc(quarter, 2048, 1000, harmonics={3: 0.01}), Design(quarter))
    assert (summary.amplitude, summary.harmonics) == (approx(1010), ())
    assert "3, 5, 7, 9: on the carrier" in str(summary)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"harmonics": {2: 0.1}}, "harmonic 2"),
        ({"harmonics": {3: 0.1}}, "harmonic 3"),
        ({"offset": 30}, "`dc='highpass'`"),
    ],
)
def test_ripple_is_warned_of_only_where_the_filter_lets_it_through(summarise, fault, named):
    x = simulate_adc(SIXTH, 2048, phasor(1000, 10), **fault)
    summary = summarise(x, Design(SIXTH))
    (warning,) = summary.warnings
    assert "ripple" in warning and named in warning
    seen = np.degrees(abs(Design(SIXTH).downconvert(x)[1:] / phasor(1000, 10) - 1).max())
    assert 1 < seen <= summary.ripple_deg * (1 + 1e-9) < 1.3 * seen
    assert summarise(x, Design(SIXTH, "moving-average")).warnings == ()


@pytest.mark.parametrize(
    ("true", "stated", "mend"),
    [
        (Sampling(3, 14), Sampling(7, 33), "Sampling(m=3, n=14, fs=1.0)` fits"),
        (Sampling(9, 13), Sampling(8, 11), "Sampling(m=9, n=13, fs=1.0)` fits"),
        (Sampling(21, 17), Sampling(5, 4), "Sampling(m=21, n=17, fs=1.0)` fits"),
        (Sampling(3, 14, 1e8), Sampling(7, 33, 1e8), "Sampling(m=3, n=14, fs=100e6)` fits"),
        (Sampling(250123, 10**6, 1e8), Sampling(1, 4, 1e8), "Sampling.from_carrier(2.5012"),
        (Sampling(250123, 10**6, 1e8), Sampling(1, 4, 1e8), "e+07, 100e6)`"),
    ],
)
def test_the_ratio_that_fits_is_suggested(summarise, true, stated, mend):
    x = simulate_adc(true, 20000, 1000, offset=5000, noise=3)
    (warning,) = summarise(x, Design(stated, "moving-average")).warnings
    assert "strongest tone" in warning and mend in warning


def test_a_carrier_slightly_off_shows_as_a_turning_phase(summarise):
    x = simulate_adc(ESS.sampling, 400_000, lambda t: np.exp(-2j * np.pi * 500 * t))
    (warning,) = summarise(x, ESS).warnings
    assert "-500 Hz from the carrier" in warning


@pytest.mark.parametrize(
    "x", [np.zeros(999), np.full(999, 7), np.random.default_rng(0).random(999)]
)
def test_no_tone(summarise, x):
    summary = summarise(x, ESS)
    assert any("no tone" in warning for warning in summary.warnings)
    assert len(plot_summary(summary).axes) == 3


@pytest.mark.parametrize("sampling", [LCLS2.sampling, SIXTH, Sampling(2123, 10007)], ids=str)
@pytest.mark.parametrize(("bits", "scale"), [(16, 1), (12, 1), (12, 16), (10, 0.004)])
@pytest.mark.parametrize("noise", [0, 2])
def test_clipping_whatever_the_word_or_unit(summarise, sampling, bits, scale, noise):
    def clips(level):
        y = phasor(level * 2 ** (bits - 1), 5)
        x = simulate_adc(sampling, 9000, y, noise=noise, bits=bits).astype(np.int16) * scale
        return any("clipping" in w for w in summarise(x, Design(sampling, "notch")).warnings)

    assert not clips(0.97)
    # With no noise, the six values of a clipped tone at 1/6 could be those of a clean one.
    assert clips(1.1) or (sampling == SIXTH and not noise and scale != 1)


@pytest.mark.parametrize(("low", "high", "in_doubt"), [(-900, 900, True), (-2048, 2047, False)])
def test_flat_tops_may_be_a_square_waves_unless_they_fill_the_word(summarise, low, high, in_doubt):
    sampling = Sampling(1, 200)
    x = np.clip(simulate_adc(sampling, 9000, 20_000, noise=2), low, high).astype(np.int16)
    (warning,) = (w for w in summarise(x, Design(sampling, "notch")).warnings if "clipping" in w)
    assert ("square wave" in warning) == in_doubt


@pytest.mark.parametrize("ratio", [(1, 4), (1, 6), (7, 33), (3, 14), (1, 8)])
def test_a_computed_cosine_draws_no_warning(summarise, ratio):
    x = np.cos(2 * np.pi * ratio[0] / ratio[1] * np.arange(1000))
    assert summarise(x, Design(Sampling(*ratio))).warnings == ()


def test_noise_in_a_short_capture_is_no_harmonic(summarise):
    rng = np.random.default_rng(0)
    for x in np.cos(2 * np.pi * 7 / 33 * np.arange(60)) + rng.normal(0, 0.02, (40, 60)):
        assert summarise(x, Design(Sampling(7, 33))).harmonics == ()


def test_a_reference_takes_out_common_phase_and_leaves_the_amplitude(saved):
    wander = np.exp(2j * np.sin(np.arange(70000) / 9000))
    probe = saved(simulate_adc(ESS.sampling, 70000, wander * phasor(300, 170)))
    reference = saved(simulate_adc(ESS.sampling, 70000, wander * phasor(9, -160)), "r")
    summary = demodulate(probe, ESS, reference=reference)
    assert (summary.amplitude, summary.phase_deg) == approx((300, -30), abs=0.01)
    assert summary.phase_rms_deg < 0.02
    assert envelope(probe, ESS, reference=reference) == approx(phasor(300, -30), abs=0.1)
    with pytest.warns(CaptureWarning, match="in the reference 'samples', no tone"):
        demodulate(probe, ESS, reference=saved(np.zeros(70000), "dead"))
    with pytest.raises(ValueError, match=r"one length with .*stop="):
        demodulate(probe, ESS, reference=saved(np.ones(50), "short"))


def test_the_design_runs_at_the_captures_rate(saved):
    x = simulate_adc(LCLS2.sampling, 5000)
    with pytest.warns(CaptureWarning, match="50 MHz.*the design has 94.2857 MHz"):
        y = envelope(saved(x, fs=50e6), LCLS2)
    assert np.array_equal(
        y, Design(Sampling(7, 33, 50e6), dc="highpass", lowpass=1e5).downconvert(x)
    )


def test_the_plot_keeps_a_glitch_and_takes_names_as_text(saved):
    y = np.ones(500_000)
    y[123_456:123_470] = 1.3
    figure = plot_summary(demodulate(saved(simulate_adc(SIXTH, len(y), y), "$^$"), Design(SIXTH)))
    figure.draw_without_rendering()
    band = figure.axes[0].collections[0].get_paths()[0].vertices
    assert 1.29 < band[:, 1].max() < figure.axes[0].get_ylim()[1]
    assert figure.axes[0].get_title("left") == "$^$.npy: samples"


@pytest.mark.parametrize(("n", "scale"), [(6, "linear"), (500, "log")])
def test_the_plot_shows_a_slow_carrier_and_explains_its_shading(n, scale):
    summary = demodulate(simulate_adc(Sampling(1, n), 10_000, 1000, noise=1))
    _, phase, spectrum = plot_summary(summary).axes
    assert spectrum.get_xscale() == scale
    assert "span of the summary" in [text.get_text() for text in phase.get_legend().get_texts()]
