"""Simulated records whose noise and faults are known by construction."""

import warnings

import numpy as np

from ddc_core import Design, Sampling, simulate_adc
from ddc_tools.captures import CaptureWarning
from ddc_tools.noise import measure_noise

PLAN = Sampling(7, 33, 100e6)
AVERAGE = Design(PLAN, "moving-average")
A, SIGMA, COUNT = 20000, 5, 2**17
FLOOR = 10 * np.log10(2 * SIGMA**2 / (A**2 * PLAN.fs))


def adc(envelope=1.0, count=COUNT, plan=PLAN, **faults):
    """Samples of a carrier whose relative `envelope` is values, or a function of time."""
    if callable(envelope):
        envelope = envelope(np.arange(count) / plan.fs)
    return simulate_adc(plan, count, A * envelope, **{"noise": SIGMA} | faults)


def am(depth, f):
    return lambda t: 1 + depth * np.cos(2 * np.pi * f * t)


def pm(peak, f):
    return lambda t: np.exp(1j * peak * np.sin(2 * np.pi * f * t))


def power_law(count, exponent, level, seed):
    """A periodic phase in radians, whose sidebands have the density `level`·(f / 1 kHz)^-exponent.

    Each frequency has exactly its share of the power, and a random phase.
    """
    f = np.fft.rfftfreq(count, 1 / PLAN.fs)[1:]
    density = level * (f / 1e3) ** -float(exponent)
    turns = np.random.default_rng(seed).random(len(f))
    spectrum = np.sqrt(density * PLAN.fs * count) * np.exp(2j * np.pi * turns)
    return np.fft.irfft(np.append(0, spectrum), count)


def measure(x, design=AVERAGE, **options):
    """The report, whose warnings are left in its `warnings`."""
    with warnings.catch_warnings(action="ignore", category=CaptureWarning):
        return measure_noise(x, design, **options)
