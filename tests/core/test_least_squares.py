"""The least-squares filter, against fits that are made in other ways."""

import warnings
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ddc_core import Design, NoisePenaltyWarning, Sampling, filters
from ddc_core.analysis import analyze
from ddc_core.internal.quiet import quietly
from ddc_core.internal.windows import first_zero
from ddc_core.loop import Cavity, Loop
from ddc_core.loop_simulation import simulate_loop

PLAN = Sampling(7, 33)


def fit(sampling=PLAN, **options):
    return Design(sampling, "least-squares", **options)


def fitted_taps(m, n, window, reject=()):
    """What a real fit of cosines and sines to the last samples does to each of them, at baseband.

    The pseudo-inverse lets columns that coincide or vanish count as they should.
    """
    angles = -2 * np.pi * m / n * np.arange(window)
    columns = [wave(h * angles) for h in (1, *reject) for wave in (np.cos, np.sin)]
    of_cosine, of_sine = np.linalg.pinv(np.column_stack(columns), rcond=1e-10)[:2]
    # a cos θ + b sin θ has the envelope a - ib, and the mixer's 2 is not part of the filter.
    return (of_cosine - 1j * of_sine) * np.exp(1j * angles) / 2


def closed_form(m, n, window):
    delta = 2 * np.pi * m / n
    return window / (window**2 - (np.sin(window * delta) / np.sin(delta)) ** 2)


def exact_noise_gain(m, n, window, reject):
    """The first entry of the inverse of the lines' Gram matrix, in 150 digits."""

    def series(x, term, index):
        total = Decimal(0)
        while abs(term) > Decimal("1e-160"):
            total += term
            term *= -x * x / ((index + 1) * (index + 2))
            index += 2
        return total

    with localcontext(prec=150):
        pi = Decimal(3)
        for _ in range(6):
            pi += series(pi, pi, 1)

        def sine(half_turns):
            angle = pi * (half_turns % 2).numerator / (half_turns % 2).denominator
            return series(angle, angle, 1)

        lines = [Fraction(h * m, n) for h in {-1, *reject, *(-h for h in reject)}]
        lines.append(Fraction(m, n))
        gram = [
            [Decimal(window) if a == b else sine(window * (a - b)) / sine(a - b) for b in lines]
            for a in lines
        ]
        for k, pivot in enumerate(gram):
            for row in gram[k + 1 :]:
                factor = row[k] / pivot[k]
                row[:] = [x - factor * y for x, y in zip(row, pivot, strict=True)]
        return float(1 / gram[-1][-1])


@pytest.mark.parametrize(
    ("m", "n", "window", "reject", "level", "delay"),
    [
        (2, 17, 4, (), -6.000, 1.5),
        (1, 50, 12, (), -8.271, 5.5),
        (7, 33, 4, (0,), -5.583, 1.5),
        (7, 33, 8, (0, 2, 3), -8.273, 3.5),
        (7, 33, 33, (0, 2, 3), -15.185, 16),
    ],
)
def test_reference_values(m, n, window, reject, level, delay):
    design = fit(Sampling(m, n), window=window, reject=reject)
    assert 10 * np.log10(design.noise_gain()) == pytest.approx(level, abs=5e-4)
    assert design.group_delay() == pytest.approx(delay)
    assert_allclose(design.filter.b, fitted_taps(m, n, window, reject), atol=1e-13)


@pytest.mark.parametrize(("m", "n"), [(1, 3), (1, 4), (2, 17), (26, 33), (40, 33), (49, 100)])
def test_the_closed_form_and_both_ends(m, n):
    sampling = Sampling(m, n)
    for window in (2, 3, 7, 50, 1001):
        found = filters.least_squares(sampling, window)
        assert found.noise_gain() == pytest.approx(closed_form(m, n, window), rel=1e-10)
        assert_allclose(found.b, fitted_taps(m, n, window), atol=1e-11)
    assert_allclose(filters.least_squares(sampling, 2).b, filters.two_sample(sampling).b)
    every_harmonic = (0, *range(2, n - 1))
    for reject in ((), (0,), every_harmonic):
        assert_allclose(filters.least_squares(sampling, n, reject).b, 1 / n, atol=1e-13)


@pytest.mark.parametrize(
    ("m", "n", "reject", "shortest"),
    [
        (7, 33, (), 2),
        (7, 33, (0, 2, 3), 7),
        (1, 5, (2, 3), 4),  # Each harmonic's lines lie on the other's.
        (1, 4, (2,), 3),  # Both lines lie at Nyquist.
        (1, 3, (0, 3, 6), 3),  # The harmonics lie on the offset.
        (5, 6, (0, 2, 3, 4, 6, 9), 6),
    ],
)
def test_lines_that_coincide_count_once(m, n, reject, shortest):
    sampling = Sampling(m, n)
    for window in (shortest, shortest + 3):
        found = filters.least_squares(sampling, window, reject)
        assert_allclose(found.b, fitted_taps(m, n, window, reject), atol=1e-12)
    with pytest.raises(ValueError, match=f"too short .* `window={shortest}`"):
        filters.least_squares(sampling, shortest - 1, reject)


@pytest.mark.parametrize(
    ("m", "n", "window", "reject"),
    [
        (1, 10**7, 3, ()),  # The image is next to the carrier,
        (10**7 - 1, 2 * 10**7, 100, (0, 2)),  # and here across Nyquist.
        (1, 10**4, 3000, (0, 2, 3)),
        (10**9 + 1, 4 * 10**9, 1000, (3,)),  # A harmonic is next to the carrier.
        (10**12 + 1, 5 * 10**12, 12, (0, 2, 3, 5)),  # Harmonics are next to each other.
        (4 * 10**12 + 1, 5 * 10**12, 2**17, (0, 2, 3, 5, 7)),
    ],
)
def test_lines_that_nearly_coincide_keep_their_digits(m, n, window, reject):
    sampling = Sampling(m, n)
    found = filters.least_squares(sampling, window, reject)
    assert found.noise_gain() == pytest.approx(exact_noise_gain(m, n, window, reject), rel=1e-6)
    lines = [sampling.landing(sign * h) for h in reject for sign in (1, -1)]
    assert np.abs(found.response([sampling.image, *lines])).max() < 1e-6


@pytest.mark.parametrize(
    ("sampling", "options", "message"),
    [
        (Sampling(1, 4), {"reject": (0, 3)}, "harmonic 3 lands on the carrier"),
        (PLAN, {"reject": (34,)}, "harmonic 34 lands on the carrier"),
        (PLAN, {"reject": (1,)}, "the carrier itself"),
        (PLAN, {"reject": (-2,)}, "each harmonic in `reject`"),
        (PLAN, {"reject": (2.5,)}, "each harmonic in `reject`"),
        (PLAN, {"reject": 0}, "must be a list of harmonics"),
        (PLAN, {"reject": "0,2"}, "must be a list of harmonics"),
        (PLAN, {"window": 4.0}, "`window` must be a whole number"),
        (PLAN, {"window": 2**20 + 1}, "the limit is 1048576"),
        (Sampling(7, 1000), {"reject": range(2, 67)}, "65 different frequencies"),
        (Sampling(1, 5000), {"window": 8, "reject": (0, 2, 3)}, r"double precision: `window=\d+`"),
        (Sampling(1, 2 * 10**6), {"window": 134_013, "reject": (0, 2, 7, 8)}, "double precision"),
        (Sampling(1, 10**30), {"window": 20, "reject": range(2, 9)}, "double precision"),
        (Sampling(1, 10**7), {}, "no least-squares window .* the image lies only 2e-07"),
        (Sampling(10**9 + 1, 4 * 10**9), {"reject": (2, 3)}, "harmonic 3 lies only 1e-09"),
    ],
)
def test_what_cannot_be_made_gets_its_reason(sampling, options, message):
    for make in (fit, filters.least_squares):
        with pytest.raises(ValueError, match=message):
            make(sampling, **options)


def test_a_window_that_amplifies_noise_is_warned_of():
    assert closed_form(1, 50, 5) > 1 > closed_form(1, 50, 6)
    with pytest.warns(NoisePenaltyWarning, match="`window=6` or more") as caught:
        fit(Sampling(1, 50), window=5)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        fit(Sampling(1, 50), window=6)
        fit(Sampling(1, 8), window=2)  # Its noise gain is exactly 1.


@pytest.mark.parametrize(("m", "n"), [(1, 4), (2, 17), (1, 50), (499, 1000), (1, 3_200_000)])
def test_the_default_window_is_the_shortest_within_1_db(m, n):
    windows = np.arange(2.0, 2**20)
    expected = windows[np.argmax(closed_form(m, n, windows) * windows <= 10**0.1)]
    assert str(fit(Sampling(m, n))).endswith(f"least squares over {expected:.0f}")


def test_the_default_window_is_found_where_longer_ones_fail():
    reject = (2, 3, 4, 5)
    excess = {w: w * np.sum(np.abs(fitted_taps(29, 100, w, reject)) ** 2) for w in range(10, 17)}
    assert [window for window in excess if excess[window] <= 10**0.1] == [11, 12, 13, 15, 16]
    assert len(filters.least_squares(Sampling(29, 100), reject=reject).b) == 11


def test_the_design_keeps_what_it_was_given():
    design = fit(reject=np.array([3, 0, 2, 3]))
    assert (design.window, design.reject) == (None, (0, 2, 3))
    assert hash(design) == hash(fit(reject=[0, 2, 3]))
    assert str(design) == "M/N = 7/33, least squares over 8 (rejects the offset and harmonics 2, 3)"
    assert "over 16" in str(replace(design, sampling=Sampling(1, 50), reject=()))
    assert str(fit(window=9, reject=[2])).endswith("over 9 (rejects harmonic 2)")


def test_another_method_checks_the_settings_and_does_not_use_them():
    assert Design(PLAN, window=3, reject=(0, 32)).filter == Design(PLAN).filter
    with pytest.raises(ValueError, match="`window`"):
        Design(PLAN, window=0)


@pytest.mark.parametrize(
    ("m", "n", "window", "reject"),
    [(7, 33, 2, ()), (7, 33, 8, (0, 2, 3)), (1, 50, 16, ()), (49, 50, 70, (0,)), (7, 33, 40, ())],
)
def test_the_first_zero_is_the_nearest_root(m, n, window, reject):
    roots = np.roots(fitted_taps(m, n, window, reject))
    on_the_circle = roots[np.abs(np.abs(roots) - 1) < 1e-6]
    expected = 100 * np.abs(np.angle(on_the_circle)).min() / (2 * np.pi)
    with quietly():
        design = fit(Sampling(m, n, 100), window=window, reject=reject)
    assert first_zero(design) == pytest.approx(expected)


def test_the_simulated_loop_follows_the_analysed_one():
    design = fit(Sampling(7, 33, 100e6), window=40, reject=(0,), lowpass=3e6)
    loop = Loop(design, Cavity(18e3), kp=8, pi_zero=20e3, delay=300e-9)
    field = simulate_loop(loop, np.ones(2000)).field
    assert_allclose(field, loop.step_response(2000), atol=2e-3)


@pytest.mark.release
def test_the_longest_window_does_what_the_moving_average_does():
    sampling = Sampling(3, 16, 100e6)
    chain = {"dc": "highpass", "lowpass": 200.0, "decimate": 1024, "order": "decimate-first"}
    ours = fit(sampling, window=2**20, reject=(0, 2, 3), **chain)
    average = Design(sampling, "moving-average", periods=2**16, **chain)

    def figures(design):
        score = analyze(design, at=10)
        loop = Loop(design, Cavity(1), kp=10)
        return [
            score.noise_gain_db,
            score.delay_samples,
            *score.phase_drop_deg,
            loop.margins().phase_margin_deg,
            first_zero(design),
            abs(simulate_loop(loop, np.ones(5000)).field[-1]),
        ]

    assert figures(ours) == pytest.approx(figures(average), rel=1e-6)
    assert ours.lowpass_for_noise_gain(average.noise_gain()) == pytest.approx(200, rel=1e-5)
