"""Telling a drift, which is slower than the record can resolve, from noise close to the carrier.

A straight line does no harm, since each segment loses its own. What curves has its power in the
lowest bins of the record's spectrum. So has 1/f³ noise, but that goes on into the next bins, and a
drift does not.
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from ddc_tools._measurement.arrays import Real
from ddc_tools.noise._disturbances import LEAST_ROUGHNESS
from ddc_tools.noise._welch import segment_window

CLEAR_OF_DRIFT = 12  # Periods in the record. From that offset up, no drift leaks in.

_DRIFT_BINS = 4  # The spectrum of a drift has its peak in one of so many lowest bins.
_NOISE_BINS = slice(7, 18)
# A drift's peak has this many times the median power of those bins. That of 1/f³ noise has about
# 1000 times.
_OVER_NOISE = 3e5
_TREND_DEGREE = 4


def drifts(trace: Real) -> bool:
    """Whether a `trace` of the whole record's phase in radians, or relative amplitude, drifts."""
    if len(trace) < 2 * _NOISE_BINS.stop:
        return False
    window = segment_window(len(trace))
    k = np.arange(len(trace))
    line = Polynomial.fit(k, trace, 1, w=np.sqrt(window))
    spectrum = fft.rfft((trace - line(k)) * window)[: _NOISE_BINS.stop]
    power = abs(spectrum / window.sum()) ** 2
    limit = max(_OVER_NOISE * np.median(power[_NOISE_BINS]), LEAST_ROUGHNESS**2)
    return bool(power.argmax() < _DRIFT_BINS and power.max() > limit)


def trend(trace: Real) -> Real:
    """The slow part of a `trace`."""
    k = np.arange(len(trace))
    return np.asarray(Polynomial.fit(k, trace, _TREND_DEGREE)(k))
