"""The least-squares stream, whether it sums directly or slides."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import fftconvolve, lfilter

from ddc_core import Design, Sampling

PLAN = Sampling(7, 33)
CHAINS = [
    {},
    {"dc": "highpass", "decimate": 3},
    {"dc": "fir", "lowpass": 0.01, "decimate": 5},
    {"lowpass": 0.001, "decimate": 50, "order": "decimate-first"},
    {"decimate": 9001},
]


def fit(sampling=PLAN, **options):
    return Design(sampling, "least-squares", **options)


def mixed(sampling, x):
    return 2 * x * sampling.carrier(-np.arange(len(x)))


@pytest.mark.parametrize("chain", CHAINS, ids=str)
@pytest.mark.parametrize("window", [7, 200, 9000])
def test_it_follows_the_filter_however_it_is_split(window, chain):
    rng = np.random.default_rng(1)
    design = fit(window=window, reject=(0, 2), **chain)
    x = rng.integers(-100, 100, 30_000, dtype=np.int16)
    h = design.filter
    expected = lfilter([1], h.a, fftconvolve(mixed(PLAN, x), h.b)[: len(x)])
    whole = design.downconvert(x)
    assert_allclose(whole, expected[design.decimate - 1 :: design.decimate], rtol=0, atol=1e-10)

    stream = design.stream()
    cuts = np.sort([0, 0, 1, 2, 3, 256, 8191, 8192, 8193, *rng.integers(0, len(x), 20)])
    parts = []
    for number, chunk in enumerate(np.split(x, cuts)):
        parts.append(stream.process(chunk.astype([np.int16, np.float32, float][number % 3])))
        stream = pickle.loads(pickle.dumps(stream))
    assert_array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("window", [20, 3000])
@pytest.mark.parametrize(
    "sampling", [Sampling(26, 33), Sampling(1, 12), Sampling(10**20 + 1, 5 * 10**20)], ids=str
)
def test_it_reads_a_tone_among_the_rejected_ones(sampling, window):
    k = np.arange(20_000)
    x = 7 + ((3 + 4j) * sampling.carrier(k)).real
    for harmonic in (2, 3, 5):
        x += (2j * sampling.carrier(harmonic * k)).real
    y = fit(sampling, window=window, reject=(0, 2, 3, 5)).downconvert(x)
    assert_allclose(y[window - 1 :], 3 + 4j, rtol=0, atol=1e-10)


def test_the_callers_samples_stay_writable():
    x = np.ones(10)
    fit().downconvert(x)
    assert x.flags.writeable


@pytest.mark.parametrize(("window", "windows"), [(301, 3000), (65_536, 8)])
def test_no_error_is_left_by_a_huge_transient_or_a_long_record(window, windows):
    design = fit(window=window, reject=(0, 2, 3))
    x = np.random.default_rng(2).normal(size=window * windows)
    x += 1000 * np.resize(PLAN.carrier(np.arange(33)).real, len(x))
    x[50:60] = 1e15
    y = design.downconvert(x)

    taps = design.filter.b.astype(np.clongdouble)
    for k in (3 * window, len(x) // 2 + 17, len(x) - 2, len(x) - 1):
        samples = np.arange(k, k - window, -1)
        direct = np.sum(taps * 2 * x[samples] * PLAN.carrier(-samples))
        assert abs(y[k] - direct) < 1e-9
